"""The contacts of an organisation, or of any other record that has `contact_persons`."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext

from participants.models import Contact, Participant, ParticipantContact, Person
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.doors.json_text import json_canonical
from tenants.doors.jwks import secrets_refuse
from tenants.inserts import records_insert
from tenants.validation import blaming, properties_check

MAX_PERSONS = 50
MAX_PERSON_BYTES = 4000


@transaction.atomic
def contacts_replace(*, actor: Actor, owner: Any, persons: Mapping[str, Sequence[Person]]) -> None:
    """Give each named role these persons, in this order. The other roles stay as they are."""
    require(actor, Action.WRITE, owner)
    type(owner).objects.select_for_update(no_key=True).filter(pk=owner.pk).exists()
    stored: list[Contact] = list(owner.contact_persons.order_by("pk"))
    changed = []
    for role, wanted in persons.items():
        with blaming(f"{role} contacts"):
            persons_check(wanted)
        rows = [contact for contact in stored if contact.role == role]
        if json_canonical([row.person for row in rows]) != json_canonical(wanted):
            _rows_write(owner, role, rows, wanted)
            changed.append(role)
    if changed:
        action = f"{owner._meta.model_name}.contacts_changed"
        audit_record(actor=actor, action=action, target=owner, roles=changed)


def contacts_add(
    actor: Actor, persons: Mapping[Participant, Mapping[str, Sequence[Person]]]
) -> None:
    """Store checked, new contacts by their role for an import, in its transaction."""
    contacts = []
    for owner, by_role in persons.items():
        for role, in_role in by_role.items():
            for person in in_role:
                contacts.append(ParticipantContact(participant=owner, role=role))
                contacts[-1].person_set(person)
    records_insert(contacts)
    audit_store(
        audit_entry(
            actor=actor, action="participant.contacts_changed", target=owner, roles=[*roles]
        )
        for owner, roles in persons.items()
    )


def persons_check(persons: Sequence[Person]) -> None:
    if len(persons) > MAX_PERSONS:
        message = gettext("A role has up to %(limit)s contacts.")
        raise ValidationError(message % {"limit": MAX_PERSONS})
    for person in persons:
        properties_check(person)
        secrets_refuse(person)
        if len(json_canonical(person).encode()) > MAX_PERSON_BYTES:
            message = gettext("A contact takes up to %(size)s bytes.")
            raise ValidationError(message % {"size": f"{MAX_PERSON_BYTES:,}"})


def _rows_write(owner: Any, role: str, rows: Sequence[Contact], wanted: Sequence[Person]) -> None:
    contacts = owner.contact_persons
    for row, person in zip_longest(rows, wanted):
        if person is None:
            row.delete()
        else:
            contact = row or contacts.model(role=role, **{contacts.field.name: owner})
            contact.person_set(person)
            contact.save()
