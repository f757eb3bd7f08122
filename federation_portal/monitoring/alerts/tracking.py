"""Keeps an alert open through a condition that comes and goes."""

from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from federation_portal.monitoring.models import Alert

# How long a condition must have been gone for its alert to be over.
CALM = timedelta(minutes=1)


def alerts_track(found: Sequence[Alert]) -> list[Alert]:
    """Store what has changed, and return the alerts that are open now."""
    now, stored = timezone.now(), {alert.key: alert for alert in Alert.objects.all()}
    changed = [alert for alert in found if _is_news(alert, stored.get(alert.key))]
    gone = [stored[key] for key in stored.keys() - {alert.key for alert in found}]
    clearing = [alert.pk for alert in gone if alert.cleared_at is None]
    over = [alert.pk for alert in gone if alert.cleared_at and abs(now - alert.cleared_at) >= CALM]
    if not (changed or clearing or over):
        return sorted(stored.values(), key=lambda alert: alert.pk)
    with transaction.atomic():
        Alert.objects.bulk_create(
            changed,
            update_conflicts=True,
            unique_fields=["key", "tenant"],
            update_fields=["code", "severity", "message", "path", "mailed_to", "cleared_at"],
        )
        Alert.objects.filter(pk__in=clearing).update(cleared_at=now)
        Alert.objects.filter(pk__in=over).delete()
    return list(Alert.objects.order_by("pk"))


def _is_news(found: Alert, stored: Alert | None) -> bool:
    compared = ("code", "message", "mailed_to", "cleared_at")
    return stored is None or any(getattr(found, each) != getattr(stored, each) for each in compared)
