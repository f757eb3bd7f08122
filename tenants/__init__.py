"""Tenants, their URLs, and what everything in a tenant relies on."""
