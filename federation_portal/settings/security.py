"""What keeps a deployment safe behind TLS."""
