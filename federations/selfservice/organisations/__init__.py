"""Joining, and looking after an organisation: its details, people, tokens and domains."""
