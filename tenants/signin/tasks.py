from typing import cast

from celery import shared_task
from django.contrib.sessions.models import Session
from django.core.cache import cache
from django.db import transaction
from django.utils import timezone

from tenants.signin.attempts import AttemptCache

BATCH_SIZE = 500


@shared_task(name="sessions.sweep")
def sessions_sweep() -> None:
    """Deletes expired sessions, and the counts of attempts that no longer matter."""
    expired = Session.objects.filter(expire_date__lt=timezone.now())
    while keys := list(expired.values_list("pk", flat=True)[:BATCH_SIZE]):
        with transaction.atomic():
            expired.filter(pk__in=keys).delete()
    cast(AttemptCache, cache).expired_delete()
