"""Celery, whose messages only wake the workers."""

from os import environ

if environ.get("REDIS_URL"):
    CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, object] = {
        # A request that wakes a worker must not wait for a Redis that is away.
        "socket_connect_timeout": 2,
        "socket_timeout": 3,
        "max_retries": 0,
        # Kombu would record acknowledgements in Redis. One that fails there, it counts as still
        # outstanding, and the worker never takes another message. Sweeps make redelivery needless.
        "ack_emulation": False,
    }
