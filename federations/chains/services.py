"""Checking one chain now, for a person who asks."""

from collections.abc import Sequence

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext

from entities.openid.chains import MAX_INTERMEDIATES
from entities.openid.discovery import Discovery
from federations.chains.asking import Asker
from federations.chains.checkups import chain_below, chains_check
from federations.chains.doctor import Diagnosis, diagnose
from federations.chains.selectors import federation_at, reading_for
from federations.chains.upkeep import chains_start, with_links
from federations.locking import federation_locked
from federations.models import Federation, Registration, TrustChain
from federations.selectors.access import may_change_entity
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants, grants_of
from tenants.concurrency import ATTEMPTS
from tenants.doors.errors import BadInput
from tenants.inserts import records_insert
from tenants.validation import blaming


def may_verify(grants: Grants, federation: Federation, subject: str) -> bool:
    """Operators for anything, and a member's people for it and for what is known below it."""
    if grants.allow(Action.WRITE, federation):
        return True
    own = federation.registrations.filter(identifier=subject)
    above = Registration.objects.filter(chains__federation=federation, chains__subject=subject)
    entities = [each.entity for each in (own if own.exists() else above).select_related("entity")]
    return any(entity and may_change_entity(grants, entity) for entity in entities)


def chain_verify(
    *, actor: Actor, federation: Federation, subject: str, anchor: str = ""
) -> Diagnosis:
    """Fetch the entity's configuration and every statement above it, and judge the chain."""
    if not may_verify(grants_of(actor), federation, subject):
        raise PermissionDenied(gettext("You may not change this entity."))
    with blaming("entity_id"):
        reading_for(federation).identifier_read(subject)
    try:
        _way_refresh(federation, subject)
    except BadInput as obstacle:
        return diagnose(federation, subject, anchor=anchor, obstacle=obstacle)
    return diagnose(federation, subject, anchor=anchor)


def _way_refresh(federation: Federation, subject: str) -> None:
    registration = federation.registrations.filter(identifier=subject).first()
    if subject == federation.identifier or (registration and registration.is_admitted):
        _path_check(federation, [subject])
    elif (
        known := federation.chains.filter(TrustChain.LIVE, subject=subject)
        .order_by("depth")
        .first()
    ):
        path = [subject]
        while known := known.superior:
            path.insert(0, known.subject)
        _path_check(federation, path)
    else:
        asker = Asker(federation, reading_for(federation))
        hints = asker.configuration(subject).claims.get("authority_hints", [])
        found = Discovery(asker.configuration).path_up(
            hints, start=subject, anchor=federation.identifier
        )
        _path_check(federation, [*(each.subject for each in reversed(found)), subject])


def _path_check(federation: Federation, path: Sequence[str]) -> None:
    """`path` runs from a member down to the subject."""
    record = None
    for position, subject in enumerate(path[: MAX_INTERMEDIATES + 1]):
        record = _record_check(federation, subject, record)
        if record is None:
            return
        if lower := federation_at(subject):
            _path_check(lower, path[position + 1 :])
            return


def _record_check(
    federation: Federation, subject: str, superior: TrustChain | None
) -> TrustChain | None:
    for _ in range(ATTEMPTS):
        with federation_locked(federation) as locked:
            record = _record_ensure(locked, subject, superior)
        if record is None:
            return None
        record.fetch_at = 0
        if chains_check(locked, [record]):
            break
    return record


def _record_ensure(
    locked: Federation, subject: str, superior: TrustChain | None
) -> TrustChain | None:
    if superior is None:
        members = locked.registrations.filter(Registration.PUBLISHED, identifier=subject)
        if (registration := members.first()) is None:
            return None
        chains = registration.chains.filter(subject=subject)
        if not chains.filter(registration_version=registration.version).exists():
            chains_start([registration])
    else:
        family = TrustChain.objects.filter(registration=superior.registration_id)
        chains = family.filter(subject=subject)
        if not chains.exists() and family.filter(pk=superior.pk).exists():
            records_insert([chain_below(superior, subject)])
    return with_links(chains).first()
