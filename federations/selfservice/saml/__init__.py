"""The members' pages for SAML descriptors."""
