"""Publishes the approved revisions as SAML, and takes in other federations' feeds."""
