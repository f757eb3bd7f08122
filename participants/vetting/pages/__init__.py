"""Registering a factor, the desk, and keeping its authorities and institutions."""
