"""Thin callers: they parse a request, call a service or a selector, and show the result."""
