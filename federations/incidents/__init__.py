"""Stops the harm of a leaked key or a rogue service, in one confirmed action."""
