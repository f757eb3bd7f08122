"""POST /stepup/command: its envelope, the table of commands, and the order of checks."""
