"""Uploaded files, encrypted, in a storage that every worker can reach."""
