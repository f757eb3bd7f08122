"""The authorities above a federation."""
