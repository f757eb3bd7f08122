"""What anyone may ask a federation: its OpenID Federation endpoints and its public page."""
