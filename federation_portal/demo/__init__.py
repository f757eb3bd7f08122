"""A federation of made-up organisations, on hosts that the portal never contacts."""
