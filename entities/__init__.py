"""Entities, their revisions, and the checks on them."""
