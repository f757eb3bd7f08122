"""Imports: `tables` reads a file, an `Importer` gives its rows their meaning, `steps` runs it."""
