import logging
from typing import Any

from celery import shared_task
from celery.signals import worker_ready

from federation_portal.recovery.journal import journal_write
from tenants.keys.holds import HOLD_MESSAGE, signing_is_held

logger = logging.getLogger(__name__)


@shared_task(name="journal.sweep")
def journal_sweep() -> None:
    """Write what a crash or a full disk left pending, and find out early if that cannot be done."""
    journal_write(is_sweep=True)


@shared_task(name="restore.remind")
def restore_remind() -> None:
    if signing_is_held():
        logger.warning("%s", HOLD_MESSAGE)


@worker_ready.connect
def on_worker_ready(**_context: Any) -> None:
    journal_sweep.delay()
    restore_remind.delay()
