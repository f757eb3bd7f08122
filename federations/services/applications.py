"""An organisation asks a federation to admit it."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils.translation import gettext

from federations.locking import federation_locked
from federations.models import ChangeRequest, Federation
from federations.selectors.applications import applicants_made_by, federations_to_apply_to
from federations.services.members import members_add
from participants.contacts import contacts_replace
from participants.domains import domains_change
from participants.models import Participant, Person
from participants.services import applicant_create, participants_delete
from participants.upkeep import participant_locked
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.access.services.guards import access_locked
from tenants.validation import CONFLICT, name_plain

MAX_APPLICANTS_PER_PERSON = 3


def applicant_file(
    *,
    actor: Actor,
    federation: Federation,
    name: str,
    domains: Sequence[str],
    persons: Mapping[str, Sequence[Person]],
    agreement_url: str,
    note: str = "",
    **details: Any,
) -> Participant:
    """Make a provisional organisation that the actor administers, and apply for it."""
    if actor.subject is None or actor.subject.pk != actor.person_id:
        raise PermissionDenied(gettext("Only a person applies, in their own name."))
    with federation_locked(federation) as locked, access_locked():
        if applicants_made_by(actor.subject).count() >= MAX_APPLICANTS_PER_PERSON:
            message = gettext(
                "You have %(count)d organisations that no federation has admitted yet. "
                "Wait for a decision, or delete one of them."
            )
            raise ValidationError(message % {"count": MAX_APPLICANTS_PER_PERSON})
        participant = applicant_create(actor, name=name_plain(name), **details)
        domains_change(actor=actor, participant=participant, add=domains)
        contacts_replace(actor=actor, owner=participant, persons=persons)
        application_file(
            actor=actor,
            federation=locked,
            participant=participant,
            agreement_url=agreement_url,
            note=note,
        )
    return participant


def application_file(
    *,
    actor: Actor,
    federation: Federation,
    participant: Participant,
    agreement_url: str,
    note: str = "",
) -> ChangeRequest | None:
    """Apply, accepting the agreement at this URL. None means that it was admitted at once."""
    require(actor, Action.ADMIN, participant)
    with federation_locked(federation) as locked:
        if not federations_to_apply_to(participant).filter(pk=locked.pk).exists():
            message = gettext("%(federation)s takes no application from this organisation now.")
            raise ValidationError(message % {"federation": locked}, code=CONFLICT)
        if locked.agreement_url and not agreement_url:
            raise ValidationError({"agreement_url": gettext("Accept the agreement to apply.")})
        requests = members_add(
            actor=actor, owner=locked, records=[participant], note=note, agreement_url=agreement_url
        )
    return requests[0] if requests else None


@transaction.atomic
def applicant_discard(*, actor: Actor, participant: Participant) -> None:
    """Delete an organisation that was never admitted, which frees its name."""
    with participant_locked(actor, participant) as current:
        if not current.is_provisional:
            raise ValidationError(gettext("A federation has admitted it. Ask its operator."))
        if current.change_requests.filter(ChangeRequest.OPEN).exists():
            raise ValidationError(gettext("Withdraw its application first."))
        if current.entities.exists():
            raise ValidationError(gettext("Delete its entities first."))
        participants_delete(actor=actor, participants=[current])
