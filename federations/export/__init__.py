"""Keeps the public documents in a folder, for a web server to serve while the portal is down."""
