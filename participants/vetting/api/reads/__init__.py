"""The routes that change nothing."""
