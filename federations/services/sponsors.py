"""The organisations behind a federation. It may start with none, but never loses its last."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError

from federations.locking import federation_locked
from federations.models import Federation, Sponsorship
from federations.services.members import either_end_require, readable_require
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of
from tenants.audit.services import audit_links
from tenants.validation import CONFLICT


def sponsors_add(*, actor: Actor, owner: Federation, records: Sequence[Participant]) -> None:
    grants = grants_of(actor)
    grants.require(Action.WRITE, owner)
    readable_require(grants, records)
    with federation_locked(owner) as locked:
        present = set(locked.sponsorships.values_list("participant", flat=True))
        new = [each for each in dict.fromkeys(records) if each.pk not in present]
        Sponsorship.objects.bulk_create(
            Sponsorship(federation=locked, participant=each) for each in new
        )
        audit_links(actor=actor, action="sponsorship.added", targets=new, within=locked)


def sponsors_remove(*, actor: Actor, owner: Federation, records: Sequence[Participant]) -> None:
    either_end_require(grants_of(actor), owner, records)
    with federation_locked(owner) as locked:
        ending = locked.sponsorships.filter(participant__in=records)
        leavers = [sponsorship.participant for sponsorship in ending.select_related("participant")]
        if leavers and len(leavers) == locked.sponsorships.count():
            raise ValidationError({"sponsors": "A federation keeps at least one sponsor."})
        ending.delete()
        audit_links(actor=actor, action="sponsorship.removed", targets=leavers, within=locked)


def sponsors_remain_check(leaving: Sequence[Participant]) -> None:
    """Refuse, in the transaction that would delete them, a federation's last sponsors."""
    sponsored = Sponsorship.objects.filter(participant__in=leaving).values("federation")
    federations = Federation.objects.filter(pk__in=sponsored).order_by("pk")
    for federation in federations.select_for_update(no_key=True):
        if not federation.sponsorships.exclude(participant__in=leaving).exists():
            raise ValidationError(
                f"{federation} has no other sponsor. Give it one first.", code=CONFLICT
            )
