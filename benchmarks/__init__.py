"""Ratios measured on a real server. Run them with `make bench`."""
