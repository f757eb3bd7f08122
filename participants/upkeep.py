"""What an organisation's own people change about it. Its administrators hear of each change."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from participants.announcements import change_announce
from participants.contacts import contacts_replace
from participants.domains import domain_read, domains_change
from participants.models import Contact, Domain, Participant, Person
from participants.selectors import persons_by_role
from participants.services import participant_update
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.concurrency import overtaken
from tenants.doors.json_text import json_canonical
from tenants.validation import CONFLICT, blaming

DETAILS = ("name", "legal_names", "url", "description", "privacy_statement_url")


def details_of(participant: Participant) -> dict[str, Any]:
    return {name: getattr(participant, name) for name in DETAILS}


def digest_of(shown: Mapping[str, Any]) -> str:
    """Stands for what a form showed, so that a colleague's edit since then is noticed."""
    return hashlib.sha256(json_canonical(shown).encode()).hexdigest()


def details_change(*, actor: Actor, participant: Participant, based_on: str, **fields: Any) -> None:
    """`based_on` is the digest of the details that the actor saw."""
    with participant_locked(actor, participant) as current:
        before = details_of(current)
        if before | fields == before:  # As when a form is sent twice.
            return
        if based_on != digest_of(before):
            raise overtaken(current)
        current = participant_update(actor=actor, participant=current, **fields)
        changes = {
            name: {"old": before[name], "new": value}
            for name, value in details_of(current).items()
            if value != before[name]
        }
        if changes:
            change_announce(actor, current, "details", changes=changes_labelled(changes))


def changes_labelled(changes: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    fields = Participant._meta.fields
    return [(field.verbose_name, changes[field.name]) for field in fields if field.name in changes]


def contacts_change(
    *,
    actor: Actor,
    participant: Participant,
    based_on: str,
    persons: Mapping[str, Sequence[Person]],
) -> None:
    """`based_on` is the digest of the contacts that the actor saw."""
    with participant_locked(actor, participant) as current:
        before = persons_by_role(current)
        if based_on != digest_of(before):
            raise overtaken(current)
        contacts_replace(actor=actor, owner=current, persons=persons)
        if changed := [role for role in persons if list(persons[role]) != before[role]]:
            contacts = current.contact_persons.filter(role__in=changed).order_by("role", "pk")
            roles = [Contact.Role(role).label for role in changed]
            change_announce(actor, current, "contacts", roles=roles, contacts=contacts)


def domain_add(*, actor: Actor, participant: Participant, name: str) -> Domain:
    with participant_locked(actor, participant) as current:
        with blaming("name"):
            name = domain_read(name)
        if current.domains.filter(name=name).exists():
            message = gettext("The organisation has this domain already.")
            raise ValidationError({"name": ValidationError(message, code=CONFLICT)})
        domains_change(actor=actor, participant=current, add=[name])
        change_announce(actor, current, "domain_added", domain=name)
        return current.domains.get(name=name)


def domain_remove(*, actor: Actor, domain: Domain) -> None:
    """Its proof goes with it."""
    with participant_locked(actor, domain.participant) as current:
        if current.domains.filter(name=domain.name).exists():
            domains_change(actor=actor, participant=current, remove=[domain.name])
            change_announce(actor, current, "domain_removed", domain=domain.name)


def participant_confirm(*, actor: Actor, participant: Participant) -> Participant:
    """Record the actor's word that its details, contacts, people and entities are right."""
    with participant_locked(actor, participant) as current:
        current.confirmed_at = timezone.now()
        current.save(update_fields=["confirmed_at"])
        audit_record(actor=actor, action="participant.confirmed", target=current)
    return current


@contextmanager
def participant_locked(actor: Actor, participant: Participant) -> Iterator[Participant]:
    """A transaction, and the organisation as it is now, for an actor who may change it."""
    with transaction.atomic():
        require(actor, Action.WRITE, participant)
        rows = Participant.objects.select_for_update(no_key=True)
        current = rows.filter(pk=participant.pk).first()
        if current is None:
            raise ValidationError(gettext("The organisation has been deleted."), code=CONFLICT)
        yield current
