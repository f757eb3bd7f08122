"""Short ways to ask, decide, and read the mail about it."""

from dataclasses import replace

from django.core import mail

from entities.selectors import latest_revision
from federations.checks.services import review_rules_set
from federations.models import ChangeRequest
from federations.services.entities import revision_submit
from tenants.notices.sending import next_notice_send
from tests.support.records import system


def rules_set(federation, weights=None, **fields):
    review_rules_set(actor=system(), federation=federation, weights=weights or {}, **fields)
    federation.refresh_from_db()


def change_send(actor, entity, federation, note="", **parts):
    """The request that the change files, or None if it was approved as it was made."""
    entity.refresh_from_db()
    content = replace(latest_revision(entity).content, **parts)
    requests = revision_submit(
        actor=actor, entity=entity, content=content, federations=[federation], note=note
    )
    return requests[0] if requests else None


def waiting(**filters):
    return ChangeRequest.objects.filter(ChangeRequest.OPEN, **filters)


def status_of(request):
    request.refresh_from_db()
    return request.status


def mail_sent():
    """Send what is due, as a worker would, and return the mails since the last call."""
    while next_notice_send():
        pass
    sent, mail.outbox = mail.outbox, []
    return sent
