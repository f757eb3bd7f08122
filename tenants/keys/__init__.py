"""Key rings, and the one door for signing."""
