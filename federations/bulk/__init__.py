"""Registration from files."""
