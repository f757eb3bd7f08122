"""Configurations that the portal publishes for members whose software cannot."""
