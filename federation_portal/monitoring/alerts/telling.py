"""Tells a recipient how the open alerts differ from what it last heard.

So there is no queue: after an outage it gets one message, about how things stand then.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from federation_portal.monitoring.alerts.messages import (
    Item,
    Message,
    Sending,
    item_of,
    sending_prepare,
)
from federation_portal.monitoring.models import Alert, Recipient
from tenants.models import current_tenant

logger = logging.getLogger(__name__)

# Longer than a mail server can take. If the process dies meanwhile, the message may go twice.
LEASE = timedelta(minutes=2)
SHORTEST_GAP = timedelta(seconds=30)
FIRST_RETRY = timedelta(seconds=5)
LONGEST_RETRY = timedelta(minutes=10)
REMINDER = timedelta(days=1)


@dataclass(frozen=True)
class Telling:
    """A message that this process alone has taken on."""

    recipient: Recipient
    send: Sending
    told: dict[str, Item]

    def finish(self, failure: str) -> None:
        now, failures = timezone.now(), self.recipient.failures
        if failure:
            logger.warning("An alert did not reach %s. %s", self.recipient, failure)
            pause = min(FIRST_RETRY * 2 ** min(failures, 10), LONGEST_RETRY)
            outcome = {"failures": failures + 1, "quiet_until": now + pause}
        else:
            quiet_until = now + SHORTEST_GAP
            outcome = {"failures": 0, "quiet_until": quiet_until, "sent_at": now, "told": self.told}
        with transaction.atomic():
            _unchanged(self.recipient).update(failure=failure, **outcome)


def telling_take(recipient: Recipient, alerts: Sequence[Alert]) -> Telling | None:
    """None if there is nothing to tell it yet, or another process is doing so."""
    now, tenant, told = timezone.now(), current_tenant(), recipient.told
    # A longer pause than any of ours began before the clock was set back.
    if now < recipient.quiet_until <= now + LONGEST_RETRY:
        return None
    is_reminder = recipient.sent_at is not None and now - recipient.sent_at >= REMINDER
    firing = [
        item_of(alert, tenant)
        for alert in alerts
        if alert.cleared_at is None
        and recipient.email not in alert.mailed_to
        and (is_reminder or _is_worse(alert, told.get(alert.key)))
    ]
    still_open = {alert.key: told[alert.key] for alert in alerts if alert.key in told}
    resolved = [item for key, item in told.items() if key not in still_open]
    if not (firing or resolved):
        return None
    with transaction.atomic():
        if not _unchanged(recipient).update(quiet_until=now + LEASE):
            return None
    recipient.quiet_until = now + LEASE
    send = sending_prepare(recipient, Message(tenant, firing, resolved))
    return Telling(recipient, send, still_open | {item["key"]: item for item in firing})


def _is_worse(alert: Alert, told: Item | None) -> bool:
    return told is None or alert.severity == Alert.Severity.CRITICAL != told["severity"]


def _unchanged(recipient: Recipient) -> QuerySet[Recipient]:
    return Recipient.objects.filter(pk=recipient.pk, quiet_until=recipient.quiet_until)
