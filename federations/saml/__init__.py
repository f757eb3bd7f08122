"""Publishes the approved revisions, and what is accepted from upstream, as SAML."""
