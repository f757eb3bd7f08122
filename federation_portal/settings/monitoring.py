"""Health, metrics, logs and alerts."""
