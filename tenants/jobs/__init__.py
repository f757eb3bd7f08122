"""Durable background work. Due work is a row, and a message only wakes a worker."""

SWEEP_SECONDS = 5
# Messages expire, so that a worker that was away does not come back to a pile of them.
MESSAGE_LIFETIME_SECONDS = 60

# How long a job keeps a worker before it queues again, behind the others.
TURN_SECONDS = 2
# How many more workers one job or refresh asks for.
MAX_ASSISTANTS = 7

# Imports wait apart, so that they never stand in front of a refresh, a withdrawal or a mail.
PROMPT_QUEUE = "celery"
BULK_QUEUE = "bulk"
QUEUES = (PROMPT_QUEUE, BULK_QUEUE)
