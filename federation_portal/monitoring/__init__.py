"""Tells operators how the portal is doing: probes, metrics, logs and alerts."""
