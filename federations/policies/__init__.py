"""Metadata policy and constraints, and what a change to them would do."""
