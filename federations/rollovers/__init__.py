"""Changing a federation's own keys."""
