"""The first page, and registering and changing entities."""
