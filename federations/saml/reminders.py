"""Tells members, once a month, of a certificate that is about to expire."""

from collections import defaultdict

from django.db import transaction
from django.db.models import CharField, Exists, OuterRef, Value
from django.db.models.functions import Concat
from django.utils import timezone

from entities.models import Entity
from entities.saml_checks import CERTIFICATE_EXPIRING
from federations.checks.selectors import findings_in_force
from federations.models import Federation
from federations.services.reminders import REMINDER_INTERVAL, REMINDERS_PER_BATCH, member_page_url
from participants.selectors import contact_addresses
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.notices.models import Notice
from tenants.notices.services import notice_compose, notices_queue

TOPIC = "certificate_expiring"


def expiry_reminders_send(*, actor: Actor) -> int:
    """Remind one batch of the entities that are due, and return how many there were."""
    require(actor, Action.WRITE, actor.tenant)
    in_force = findings_in_force(Federation.objects.all(), by_code=True)
    findings = in_force.filter(code=CERTIFICATE_EXPIRING)
    reminded = Notice.objects.filter(
        about=Concat(Value("entity:"), OuterRef("uid"), output_field=CharField()),
        topic=TOPIC,
        created_at__gt=timezone.now() - REMINDER_INTERVAL,
    )
    due = Entity.objects.filter(~Exists(reminded), pk__in=findings.values("registration__entity"))
    if not (keys := list(due.values_list("pk", flat=True)[:REMINDERS_PER_BATCH])):
        return 0
    with transaction.atomic():
        # Read again once they are held, or two workers would both find them due.
        rows = Entity.objects.filter(pk__in=keys).order_by("pk")
        list(rows.select_for_update(no_key=True).values("pk"))
        entities = list(due.filter(pk__in=keys).select_related("participant"))
        certificates = defaultdict(set)
        held = findings.filter(registration__entity__in=keys)
        for key, certificate in held.values_list("registration__entity", "subject"):
            certificates[key].add(certificate)
        # Never the descriptor's own contacts, who have not agreed to hear from this portal.
        contacts = contact_addresses(
            [e.participant for e in entities if e.participant], "technical"
        )
        notices_queue(
            [
                notice_compose(
                    actor,
                    TOPIC,
                    about=each,
                    writers_of=filter(None, [each, each.participant]),
                    addresses=contacts.get(each.participant_id or 0, ()),
                    certificates=sorted(certificates[each.pk]),
                    link=member_page_url("entity_saml", each),
                )
                for each in entities
            ]
        )
    return len(keys)
