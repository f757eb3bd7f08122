"""Alerts: `conditions` finds them, `tracking` keeps them, and `messages` tells recipients."""
