"""The one write path. Each function checks its actor, changes state and writes the audit log."""
