"""Where federations and vetting meet: forgetting people, merging and deleting organisations."""

from collections.abc import Sequence
from typing import Any

from django.dispatch import receiver

from entities.models import Entity
from federations.models import (
    BarredKey,
    ChangeRequest,
    Draft,
    Federation,
    FederationContact,
    Import,
    Registration,
    Waiver,
)
from federations.services.federations import federation_update
from federations.signals import participants_merging
from participants.models import Participant
from participants.signals import participants_deleting
from participants.vetting.services.erasing import contacts_erase
from participants.vetting.services.organisations import institution_move, institutions_release
from participants.vetting.signals import person_forgetting
from participants.vetting.traces import Traces
from tenants.access.actors import Actor


@receiver(person_forgetting)
def federation_contacts_erase(*, actor: Actor, traces: Traces, **_: Any) -> None:
    contacts_erase(actor, traces, FederationContact.objects.all(), owner="federation")
    system = Actor.system(actor.tenant, actor.route)
    for federation in Federation.objects.order_by("pk"):
        kept = [each for each in federation.contacts if not traces.unmistakable.are_in(each)]
        if kept != federation.contacts:
            # These are published, so the configuration is signed anew.
            federation_update(actor=system, federation=federation, contacts=kept)


@receiver(person_forgetting)
def remarks_erase(*, traces: Traces, **_: Any) -> None:
    """None of these fields is signed."""
    traces.blank_in(ChangeRequest.objects.all(), "note", "comment")
    for model in (Registration, Waiver, BarredKey):
        traces.blank_in(model.objects.all(), "reason")
    traces.blank_in(Federation.objects.all(), "joining_instructions")
    traces.blank_in(Entity.objects.all(), "description")
    traces.blank_in(Import.objects.all(), "file_name", "problem", "notes")
    traces.unmistakable.blank_in(Draft.objects.all(), "typed")


@receiver(participants_deleting)
def institutions_follow_deletion(*, participants: Sequence[Participant], **_: Any) -> None:
    institutions_release(participants)


@receiver(participants_merging)
def institution_follow_merge(
    *, actor: Actor, source: Participant, target: Participant, **_: Any
) -> None:
    institution_move(actor, source, target)
