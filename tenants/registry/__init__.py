"""The tenants registry: the deployment's own API, admin pages and services."""
