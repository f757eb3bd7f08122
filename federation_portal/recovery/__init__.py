"""Backups, and the journal that keeps a restore from bringing back what was withdrawn since."""
