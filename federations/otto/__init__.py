"""The OTTO API."""
