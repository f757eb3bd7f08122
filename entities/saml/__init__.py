"""SAML metadata: descriptors and aggregates. Plain data in and out, without Django."""
