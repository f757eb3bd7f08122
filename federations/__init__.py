"""Federations, every link to one, and what they publish."""
