"""Reminds members of their yearly confirmation."""

from datetime import timedelta

from django.db import transaction
from django.db.models import CharField, Exists, OuterRef, QuerySet, Value
from django.db.models.functions import Concat
from django.urls import get_script_prefix, reverse
from django.utils import timezone

from federations.models import Membership
from federations.selectors.chases import REMINDER_TOPIC
from participants.models import Participant
from participants.selectors import confirmation_overdue, contact_addresses
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.access.selectors import resources_with_writers
from tenants.models import PublicRecord, current_tenant
from tenants.notices.models import Notice
from tenants.notices.services import notice_compose, notices_queue

REMINDER_INTERVAL = timedelta(days=30)
REMINDERS_PER_BATCH = 100


def reminders_send(*, actor: Actor) -> int:
    """Remind one batch of the members that are due, and return how many there were."""
    require(actor, Action.WRITE, actor.tenant)
    keys = list(_due().values_list("pk", flat=True)[:REMINDERS_PER_BATCH])
    if not keys:
        return 0
    with transaction.atomic():
        # Read again once they are held, or two workers would both find them due.
        rows = Participant.objects.filter(pk__in=keys).order_by("pk")
        list(rows.select_for_update(no_key=True).values("pk"))
        due = list(_due().filter(pk__in=keys))
        heard = resources_with_writers(each.resource for each in due)
        # Contacts cannot confirm, so they hear of it only if nobody else would.
        contacts = contact_addresses(
            [each for each in due if each.resource not in heard], "technical", "executive"
        )
        notices_queue(
            [
                notice_compose(
                    actor,
                    REMINDER_TOPIC,
                    about=each,
                    writers_of=[each],
                    addresses=contacts.get(each.pk, ()),
                    link=member_page_url("organisation_confirm", each),
                )
                for each in due
            ]
        )
    return len(keys)


def member_page_url(name: str, record: PublicRecord) -> str:
    """For a mail. The issuer holds the tenant's path, which `reverse` adds only in a request."""
    path = reverse(f"portal:{name}", args=[record.uid]).removeprefix(get_script_prefix())
    return current_tenant().url(f"/{path}")


def _due() -> QuerySet[Participant]:
    reminded = Notice.objects.filter(
        about=Concat(Value("participant:"), OuterRef("uid"), output_field=CharField()),
        topic=REMINDER_TOPIC,
        created_at__gt=timezone.now() - REMINDER_INTERVAL,
    )
    members = Membership.objects.filter(status__in=Membership.IN_FORCE).values("participant")
    overdue = Participant.objects.filter(confirmation_overdue(), pk__in=members)
    return overdue.filter(~Exists(reminded)).order_by("pk")
