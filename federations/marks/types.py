"""The types of trust mark that a federation recognises."""

import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext

from entities.openid.marks import delegation_verify
from federations.chains.selectors import reading_for
from federations.locking import federation_locked
from federations.marks.issuing import delegation_sign, marks_issue
from federations.marks.selectors import is_unexpired
from federations.models import ChangeRequest, Federation, TrustMark, TrustMarkType
from federations.models.marks import MAX_MARK_DAYS
from federations.publishing.documents import BATCH_SIZE, Publisher, configuration_republish
from federations.services.four_eyes import needs_second_person
from federations.services.proposals import Topic, proposal_file, proposals_drop, unmoved_require
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.batches import batched
from tenants.doors.jwks import key_set_read
from tenants.doors.jws import own_claims
from tenants.validation import CONFLICT, blaming, editable_fields, fields_assign, without_values

TYPE_FIELDS = editable_fields(TrustMarkType, without=("identifier",))
MAX_TYPES = 100

_DESCRIPTIVE = {"name", "description", "open_to_applications", "logo_url", "reference_url"}
_IN_EACH_MARK = {"logo_url", "reference_url", "owner", "delegation"}


def mark_type_save(
    *, actor: Actor, federation: Federation, identifier: str, only_new: bool = False, **fields: Any
) -> TrustMarkType | ChangeRequest:
    """Create or change it. Under four eyes, whatever widens trust comes back as a request."""
    require(actor, Action.WRITE, federation)
    with federation_locked(federation) as locked:
        mark_type = _stored_or_new(locked, identifier)
        if only_new and mark_type.pk:
            taken = ValidationError(gettext("The federation has this type."), code=CONFLICT)
            raise ValidationError({"identifier": taken})
        old = _values(mark_type)
        changes = _assign(mark_type, fields)
        if mark_type.pk and not changes:
            return mark_type
        if needs_second_person(actor, locked) and _widens(mark_type, changes):
            new = {name: getattr(mark_type, name) for name in TYPE_FIELDS}
            about: dict[str, Any] = {"target": identifier, "label": mark_type.name}
            return proposal_file(actor, locked, Topic.MARK_TYPE, old=old, new=new, **about)
        proposals_drop(actor, locked, Topic.MARK_TYPE, identifier)
        _write(actor, locked, mark_type, changes)
    return mark_type


def mark_type_request_fulfil(actor: Actor, locked: Federation, request: ChangeRequest) -> None:
    mark_type = _stored_or_new(locked, request.target)
    unmoved_require(request.proposal["old"], _values(mark_type))
    _write(actor, locked, mark_type, _assign(mark_type, request.proposal["new"]))


def mark_type_delete(*, actor: Actor, mark_type: TrustMarkType) -> None:
    require(actor, Action.WRITE, mark_type.federation)
    with federation_locked(mark_type.federation) as locked:
        _no_marks_require(mark_type)
        proposals_drop(actor, locked, Topic.MARK_TYPE, mark_type.identifier)
        audit_record(actor=actor, action="mark_type.deleted", target=mark_type, within=locked)
        TrustMarkType.objects.filter(pk=mark_type.pk).delete()
        configuration_republish(locked)


def delegation_issue(*, actor: Actor, mark_type: TrustMarkType, issuer: str, days: int) -> str:
    """The JWT by which the federation, as the owner, lets one of the type's issuers issue."""
    require(actor, Action.WRITE, mark_type.federation)
    if not mark_type.is_owned_here:
        raise ValidationError(gettext("Only a type's owner can delegate it."), code=CONFLICT)
    if issuer not in mark_type.other_issuers:
        raise ValidationError({"issuer": gettext("Add it to the type's other issuers first.")})
    days_check(days)
    gate_require(actor)
    with federation_locked(mark_type.federation) as locked:
        details = {"within": locked, "issuer": issuer, "days": days}
        audit_record(actor=actor, action="mark_type.delegated", target=mark_type, **details)
        return delegation_sign(
            Publisher(locked), mark_type, issuer, int(time.time()) + days * 86400
        )


def days_check(days: int) -> None:
    if not 1 <= days <= MAX_MARK_DAYS:
        message = gettext("Give 1 to %(limit)s days.") % {"limit": MAX_MARK_DAYS}
        raise ValidationError({"days": message})


def delegation_check(mark_type: TrustMarkType) -> None:
    """Refuse an outside owner's delegation that would not let the federation issue now."""
    federation = mark_type.federation
    if mark_type.is_issued_here and mark_type.owner and not mark_type.is_owned_here:
        delegation_verify(
            mark_type.delegation or None,
            reading_for(federation),
            mark_type=mark_type.identifier,
            issuer=federation.identifier,
            owner={"sub": mark_type.owner, "jwks": mark_type.owner_keys},
        )


def _stored_or_new(locked: Federation, identifier: str) -> TrustMarkType:
    new = TrustMarkType(federation=locked)
    fields_assign(new, {"identifier": identifier}, allowed=("identifier",))
    stored = locked.mark_types.filter(identifier=identifier).first()
    if stored is None and locked.mark_types.count() >= MAX_TYPES:
        raise ValidationError(
            gettext("A federation has up to %(limit)s types.") % {"limit": MAX_TYPES}
        )
    return stored or new


def _values(mark_type: TrustMarkType) -> dict[str, Any]:
    return {name: getattr(mark_type, name) for name in TYPE_FIELDS} if mark_type.pk else {}


def _assign(mark_type: TrustMarkType, fields: Mapping[str, Any]) -> dict[str, Any]:
    changes = fields_assign(mark_type, fields, allowed=TYPE_FIELDS)
    reading = reading_for(mark_type.federation)
    with blaming("other_issuers"):
        for issuer in mark_type.other_issuers:
            reading.identifier_read(issuer)
        # The configuration would hold an empty list, which accepts anyone.
        if not (
            mark_type.is_issued_here or mark_type.other_issuers or mark_type.accepts_any_issuer
        ):
            raise ValidationError(gettext("A type needs an issuer."))
    if mark_type.owner and not mark_type.is_owned_here:
        with blaming("owner"):
            reading.identifier_read(mark_type.owner)
        with blaming("owner_keys"):
            mark_type.owner_keys = key_set_read(mark_type.owner_keys)
        with blaming("delegation"):
            if mark_type.delegation and not mark_type.is_issued_here:
                raise ValidationError(gettext("Only an issuer needs a delegation."))
            delegation_check(mark_type)
    elif mark_type.delegation or mark_type.owner_keys:
        raise ValidationError({"owner": gettext("Keys and a delegation need an outside owner.")})
    if mark_type.pk and not mark_type.is_issued_here:
        _no_marks_require(mark_type)
    return changes


def _widens(mark_type: TrustMarkType, changes: Mapping[str, Any]) -> bool:
    def narrows(name: str, old: Any, new: Any) -> bool:
        if name == "other_issuers":
            return set(new) <= set(old)
        return name in _DESCRIPTIVE or new is False

    return not (mark_type.pk and all(narrows(name, **each) for name, each in changes.items()))


def _no_marks_require(mark_type: TrustMarkType) -> None:
    if TrustMarkType.objects.filter(pk=mark_type.pk).exists() and _unended(mark_type).exists():
        raise ValidationError(gettext("Revoke the marks of this type first."), code=CONFLICT)


def _unended(mark_type: TrustMarkType) -> QuerySet[TrustMark]:
    return mark_type.marks.filter(is_unexpired(), revoked_at=None)


def _write(
    actor: Actor, locked: Federation, mark_type: TrustMarkType, changes: Mapping[str, Any]
) -> None:
    gate_require(actor)
    action = "mark_type.changed" if mark_type.pk else "mark_type.created"
    end = mark_type.delegation and own_claims(mark_type.delegation.encode()).get("exp")
    mark_type.delegation_ends_at = datetime.fromtimestamp(end, UTC) if end else None
    mark_type.save()
    details = without_values(changes, "owner_keys", "delegation", "description")
    audit_record(actor=actor, action=action, target=mark_type, within=locked, **details)
    configuration_republish(locked)
    if _IN_EACH_MARK & changes.keys():
        for marks in batched(list(_unended(mark_type)), BATCH_SIZE):
            marks_issue(locked, marks)
