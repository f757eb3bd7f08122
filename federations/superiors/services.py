from collections.abc import Mapping, Sequence
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from entities.openid.marks import mark_read
from federations.chains.asking import Asker
from federations.chains.rechecks import chains_recheck
from federations.chains.selectors import federation_at, reading_for
from federations.locking import federation_locked
from federations.models import ChangeRequest, Federation, Superior
from federations.publishing.documents import configuration_republish
from federations.services.four_eyes import needs_second_person
from federations.services.proposals import Topic, proposal_file, proposals_drop, unmoved_require
from federations.superiors.watching import MAX_HELD_MARKS, superior_watch
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwks, key_set_read, secrets_refuse
from tenants.doors.key_facts import key_fingerprints
from tenants.keys.signing import public_key_set
from tenants.limits.callers import fetch_count
from tenants.validation import CONFLICT, blaming

MAX_SUPERIORS = 10
MAX_MARK_LENGTH = 16_000


def superior_keys_offered(*, actor: Actor, federation: Federation, identifier: str) -> Jwks:
    """What its configuration says, for a person to compare with a second channel and then pin."""
    require(actor, Action.WRITE, federation)
    reading = reading_for(federation)
    with blaming("identifier"):
        own = Asker(federation, reading).configuration(reading.identifier_read(identifier))
    return key_set_read(own.jwks)


def superior_save(
    *,
    actor: Actor,
    federation: Federation,
    identifier: str,
    pinned_keys: Any = None,
    is_immediate: bool = True,
) -> Superior | ChangeRequest:
    """Add it, or pin other keys. A federation of this tenant needs none."""
    require(actor, Action.WRITE, federation)
    with blaming("identifier"):
        reading_for(federation).identifier_read(identifier)
    with federation_locked(federation) as locked:
        superior = _stored_or_new(locked, identifier)
        if upper := federation_at(identifier):
            pinned_keys, is_immediate = public_key_set(upper.key_ring_id), True
        with blaming("pinned_keys"):
            new = {"is_immediate": is_immediate, "pinned_keys": key_set_read(pinned_keys)}
        if new == (old := _values(superior)):
            return superior
        if needs_second_person(actor, locked):
            about: dict[str, Any] = {"target": identifier, "label": identifier}
            return proposal_file(actor, locked, Topic.SUPERIOR, old=old, new=new, **about)
        proposals_drop(actor, locked, Topic.SUPERIOR, identifier)
        _write(actor, locked, superior, new)
    return superior


def superior_request_fulfil(actor: Actor, locked: Federation, request: ChangeRequest) -> None:
    superior = _stored_or_new(locked, request.target)
    unmoved_require(request.proposal["old"], _values(superior))
    _write(actor, locked, superior, request.proposal["new"])


def superior_remove(*, actor: Actor, superior: Superior) -> None:
    require(actor, Action.WRITE, superior.federation)
    with federation_locked(superior.federation) as locked:
        proposals_drop(actor, locked, Topic.SUPERIOR, superior.identifier)
        audit_record(actor=actor, action="superior.removed", target=superior, within=locked)
        Superior.objects.filter(pk=superior.pk).delete()
        _republish(locked)


def superior_check(*, actor: Actor, superior: Superior) -> None:
    """Now, and not when it is next due."""
    require(actor, Action.WRITE, superior.federation)
    superior_watch(superior)


def held_marks_set(*, actor: Actor, superior: Superior, marks: Sequence[str]) -> None:
    """Publish marks that were issued to us and cannot be fetched, in place of earlier ones."""
    require(actor, Action.WRITE, superior.federation)
    federation = superior.federation
    with blaming("marks"):
        secrets_refuse(list(marks))
        if len(marks) > MAX_HELD_MARKS or any(len(each) > MAX_MARK_LENGTH for each in marks):
            message = gettext("Give up to %(count)s marks, each of up to %(size)s characters.")
            raise BadInput(message % {"count": MAX_HELD_MARKS, "size": f"{MAX_MARK_LENGTH:,}"})
        reading = reading_for(federation)
        entries = [mark_read(each, reading, subject=federation.identifier).entry for each in marks]
    with federation_locked(federation) as locked:
        current = _stored_or_new(locked, superior.identifier)
        if current.pk and entries != current.pasted_marks:
            gate_require(actor)
            current.pasted_marks, current.version = entries, current.version + 1
            current.save()
            types = [entry["trust_mark_type"] for entry in entries]
            audit_record(
                actor=actor, action="superior.marks_set", target=current, within=locked, types=types
            )
            _republish(locked)


def _stored_or_new(locked: Federation, identifier: str) -> Superior:
    if stored := locked.superiors.filter(identifier=identifier).first():
        return stored
    with blaming("identifier"):
        if _lies_under(identifier, locked.identifier):
            raise BadInput(gettext("That would put the federation above itself."))
    if locked.superiors.count() >= MAX_SUPERIORS:
        message = gettext("A federation has up to %(limit)s superiors.") % {"limit": MAX_SUPERIORS}
        raise ValidationError(message, code=CONFLICT)
    return Superior(federation=locked, identifier=identifier)


def _lies_under(lower: str, upper: str) -> bool:
    """As far as this tenant's own federations go."""
    reached, level = {lower}, {lower}
    while level:
        above = Superior.objects.filter(federation__identifier__in=level)
        level = set(above.values_list("identifier", flat=True)) - reached
        reached |= level
    return upper in reached


def _values(superior: Superior) -> dict[str, Any]:
    names = ("is_immediate", "pinned_keys") if superior.pk else ()
    return {name: getattr(superior, name) for name in names}


def _write(actor: Actor, locked: Federation, superior: Superior, values: Mapping[str, Any]) -> None:
    gate_require(actor)
    action = "superior.changed" if superior.pk else "superior.added"
    superior.is_immediate, superior.pinned_keys = values["is_immediate"], values["pinned_keys"]
    # Nothing that was verified with the former keys counts any longer.
    superior.configuration, superior.statements, superior.checked_at = "", [], None
    superior.problem_code = superior.problem = ""
    fetch_count()
    superior.due_at, superior.version = 0, superior.version + 1
    superior.save()
    details = {
        "keys": list(key_fingerprints(superior.pinned_keys)),
        "immediate": superior.is_immediate,
    }
    audit_record(actor=actor, action=action, target=superior, within=locked, **details)
    _republish(locked)


def _republish(locked: Federation) -> None:
    configuration_republish(locked)
    # The way to an anchor further up may have come or gone.
    locked.superiors.filter(is_immediate=False).update(due_at=0)
    chains_recheck([locked.identifier], refetch=True)
