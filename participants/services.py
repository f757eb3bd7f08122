from collections.abc import Sequence
from typing import Any

from django.db import transaction

from participants.models import Participant
from participants.signals import participant_identity_changed, participants_deleting
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of, require
from tenants.access.services.roles import creator_enrol, roles_discard
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.inserts import records_insert
from tenants.validation import (
    editable_fields,
    fields_assign,
    saving_with_unique_name,
    without_values,
)

EDITABLE_FIELDS = editable_fields(Participant)
# What a federation goes by when it admits an organisation.
IDENTITY_FIELDS = ("name", "legal_names", "url")


@transaction.atomic
def participants_create(*, actor: Actor, participants: Sequence[Participant]) -> None:
    """Store validated participants for an import, whose author joins none of their groups."""
    require(actor, Action.WRITE, actor.tenant)
    records_insert(participants)
    audit_store(
        audit_entry(actor=actor, action="participant.created", target=participant)
        for participant in participants
    )


@transaction.atomic
def participant_create(*, actor: Actor, **fields: Any) -> Participant:
    participant = Participant()
    fields_assign(participant, fields, allowed=EDITABLE_FIELDS)
    with saving_with_unique_name(participant):
        participants_create(actor=actor, participants=[participant])
    creator_enrol(actor=actor, record=participant)
    return participant


def applicant_create(actor: Actor, **fields: Any) -> Participant:
    """A provisional organisation that the actor administers, for a service that files for it."""
    participant = Participant(is_provisional=True)
    fields_assign(participant, fields, allowed=EDITABLE_FIELDS)
    with saving_with_unique_name(participant):
        participant.save()
    audit_record(actor=actor, action="participant.created", target=participant, provisional=True)
    creator_enrol(actor=actor, record=participant)
    return participant


@transaction.atomic
def participant_update(*, actor: Actor, participant: Participant, **fields: Any) -> Participant:
    require(actor, Action.WRITE, participant)
    current = Participant.objects.select_for_update(no_key=True).get(pk=participant.pk)
    if changes := fields_assign(current, fields, allowed=EDITABLE_FIELDS):
        with saving_with_unique_name(current):
            current.save(update_fields=changes)
        audit_record(
            actor=actor, action="participant.changed", target=current, **without_values(changes)
        )
    if identity := {name: changes[name] for name in IDENTITY_FIELDS if name in changes}:
        participant_identity_changed.send(
            Participant, actor=actor, participant=current, changes=identity
        )
    return current


@transaction.atomic
def participants_delete(*, actor: Actor, participants: Sequence[Participant]) -> None:
    """Their memberships go with them. Their entities stay, with no organisation."""
    grants = grants_of(actor)
    for participant in participants:
        grants.require(Action.ADMIN, participant)
    participants_deleting.send(Participant, participants=participants)
    roles_discard(participants)
    Participant.objects.filter(pk__in=[participant.pk for participant in participants]).delete()
    audit_store(
        audit_entry(actor=actor, action="participant.deleted", target=participant)
        for participant in participants
    )
