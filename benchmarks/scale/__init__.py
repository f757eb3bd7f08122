"""A million entities on SQLite, against ten thousand."""
