"""Celery, whose messages only wake the workers."""

from os import environ

from federation_portal.settings.base import PORTAL_DATA_DIR

PORTAL_REDIS_URL = environ.get("REDIS_URL", "")
CELERY_BROKER_URL = PORTAL_REDIS_URL or "filesystem://localhost"
if PORTAL_REDIS_URL:
    CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, object] = {
        # A request that wakes a worker must not wait for a Redis that is away.
        "socket_connect_timeout": 2,
        "socket_timeout": 3,
        "max_retries": 0,
        # Kombu would record acknowledgements in Redis. One that fails there, it counts as still
        # outstanding, and the worker never takes another message. Sweeps make redelivery needless.
        "ack_emulation": False,
    }
else:
    CELERY_BROKER_TRANSPORT = "federation_portal.folder_queue:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(PORTAL_DATA_DIR / "queue"),
        "data_folder_out": str(PORTAL_DATA_DIR / "queue"),
        "control_folder": str(PORTAL_DATA_DIR / "queue" / "control"),
        "polling_interval": 0.1,
    }
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
# A busy worker then takes no message that an idle one could answer. Any task may run twice.
CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
