"""Hands due notices to the mail server. A worker that dies may cause one mail to go twice."""

from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from tenants.access.models import Subject
from tenants.access.selectors import people_writing
from tenants.notices.models import Delivery, Notice
from tenants.web.mail import MailFailure, text_send

LEASE = timedelta(minutes=5)
# With pauses that double from a minute, the last one is after some 17 hours.
MAX_ATTEMPTS = 11


def next_notice_send() -> bool:
    """Try the notice that has been due for longest, and say whether there was one."""
    now = timezone.now()
    notice = Notice.objects.filter(due_at__lte=now).order_by("due_at").first()
    if notice is None:
        return False
    row = Notice.objects.filter(pk=notice.pk)
    with transaction.atomic():
        leased = {"due_at": now + LEASE, "attempts": notice.attempts + 1, "audience": None}
        if not row.filter(attempts=notice.attempts).update(**leased):
            return True
        if notice.audience:
            _deliveries_create(notice, **notice.audience)

    unsent = notice.deliveries.filter(sent_at=None)
    for delivery in unsent.select_related("subject__account").order_by("pk"):
        _deliver(notice, delivery)
    tries_again = unsent.exists() and notice.attempts + 1 < MAX_ATTEMPTS
    pause = timedelta(minutes=2**notice.attempts)
    with transaction.atomic():
        row.update(due_at=timezone.now() + pause if tries_again else None)
    return True


def _deliveries_create(
    notice: Notice, *, writers_of: list[str], people: list[int], addresses: list[str]
) -> None:
    named = Subject.objects.filter(pk__in=people, is_active=True, account__is_active=True)
    everyone = (people_writing(writers_of) | named).select_related("account").order_by("pk")
    deliveries = [Delivery(notice=notice, subject=person) for person in everyone]
    reached = {delivery.address for delivery in deliveries}
    deliveries += [
        Delivery(notice=notice, contact_address=each) for each in addresses if each not in reached
    ]
    Delivery.objects.bulk_create(deliveries)


def _deliver(notice: Notice, delivery: Delivery) -> None:
    try:
        text_send(to=delivery.address, subject=notice.title, text=notice.text)
    except MailFailure as error:
        sent_at, failure = None, str(error)
    else:
        sent_at, failure = timezone.now(), ""
    with transaction.atomic():
        Delivery.objects.filter(pk=delivery.pk).update(sent_at=sent_at, failure=failure)
