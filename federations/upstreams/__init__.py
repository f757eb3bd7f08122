"""Interfederation: other federations' signed SAML feeds."""
