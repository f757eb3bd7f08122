"""Durable background work. Due work is a row, and a message only wakes a worker."""

SWEEP_SECONDS = 5
# Messages expire, so that a worker that was away does not come back to a pile of them.
MESSAGE_LIFETIME_SECONDS = 60
