"""Replays what was withdrawn from entities."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from entities.models import Entity
from entities.services import revision_propose
from federation_portal.recovery.events import Event
from federation_portal.recovery.replays.base import Replayer, find, one_by_one, uids_in
from federations.hosting.services import hosting_stop
from federations.locking import federation_locked
from federations.marks.services import mark_revoke
from federations.models import CategoryGrant, Federation, HostedEntity, Registration, TrustMark
from federations.saml.categories import grant_withdraw
from federations.saml.services import exports_set
from federations.selfservice.entities.key_sets import keys_of, signing_keys
from federations.services.approvals import revisions_approve
from federations.services.entities import entities_delete
from federations.services.status import registrations_revoke, registrations_suspend
from federations.services.tombstones import tombstones_create

Status = Registration.Status

_KEY_IS_GONE = "It was restored from a backup, with a key that it has given up since."


def suspensions_replay(replayer: Replayer, events: Sequence[Event]) -> None:
    _status_replay(replayer, events, Status.SUSPENDED)


def revocations_replay(replayer: Replayer, events: Sequence[Event]) -> None:
    _status_replay(replayer, events, Status.REVOKED)


def _status_replay(replayer: Replayer, events: Sequence[Event], to: Registration.Status) -> None:
    """All events have the same federation and reason."""
    actor, reason, federation = replayer.actor, events[0].reason, find(Federation, events[0].within)
    if federation is None:
        return
    found = _registrations_of(events)
    known = {each.pk: each for each in found if each}.values()
    service = registrations_suspend if to == Status.SUSPENDED else registrations_revoke
    admitted = [each for each in known if each.is_admitted]
    service(actor=actor, federation=federation, registrations=admitted, reason=reason)
    tombstones_create(
        actor=actor,
        federation=federation,
        identifiers=[
            (event.details.get("identifier"), event.details.get("saml_id"))
            for event, registration in zip(events, found, strict=True)
            if not (registration and registration.is_admitted)
        ],
        reason=reason,
        under_suspension=to == Status.SUSPENDED,
    )


def return_counts(replayer: Replayer, event: Event, undoing: Event) -> bool:
    """Only if it was let back in as the backup has it. It may have had to mend something first."""
    (registration,) = _registrations_of([event])
    if registration is None or not registration.is_admitted:
        return event.details.get("identifier") in (None, undoing.details["identifier"])
    if registration.approved.number == undoing.details.get("revision"):
        return True
    replayer.note(event, "It came back later with changes that the backup lacks, so it stays out.")
    return False


@one_by_one
def key_removal_replay(replayer: Replayer, event: Event) -> None:
    (registration,) = _registrations_of([event])
    fingerprint = event.details["fingerprint"]
    if not (registration and registration.is_admitted and registration.entity):
        return
    if fingerprint not in registration.approved.fingerprints:
        return
    content = registration.approved.content
    others = [key for name, key in keys_of(content).items() if name != fingerprint]
    remaining = replace(content, jwks={"keys": others})
    if signing_keys(remaining) and fingerprint not in remaining.fingerprints:
        with (
            suppress(ValidationError),
            transaction.atomic(),
            federation_locked(registration.federation) as locked,
        ):
            revision = revision_propose(registration.entity, remaining)
            revisions_approve(replayer.actor, locked, [(registration.entity, revision)])
            return
    registrations_suspend(
        actor=replayer.actor,
        federation=registration.federation,
        registrations=[registration],
        reason=_KEY_IS_GONE,
    )
    replayer.note(event, "It is suspended. Give it its present keys, and reinstate it.")


def deletions_replay(replayer: Replayer, events: Sequence[Event]) -> None:
    entities = Entity.objects.filter(uid__in=uids_in(Entity, (each.target for each in events)))
    entities_delete(actor=replayer.actor, entities=list(entities), revoke=True)


def unexports_replay(replayer: Replayer, events: Sequence[Event]) -> None:
    if federation := find(Federation, events[0].within):
        known = [each for each in _registrations_of(events) if each]
        exports_set(
            actor=replayer.actor, federation=federation, registrations=known, exported=False
        )


@one_by_one
def hosting_stop_replay(replayer: Replayer, event: Event) -> None:
    for hosted in HostedEntity.objects.filter(entity__uid__in=uids_in(Entity, [event.target])):
        hosting_stop(actor=replayer.actor, hosted=hosted)


@one_by_one
def mark_revocation_replay(replayer: Replayer, event: Event) -> None:
    if mark := find(TrustMark, event.target):
        mark_revoke(actor=replayer.actor, mark=mark, reason=event.reason)


@one_by_one
def grant_withdrawal_replay(replayer: Replayer, event: Event) -> None:
    holders = [each for each in _registrations_of([event]) if each]
    grants = CategoryGrant.objects.filter(category__name=event.details["category"])
    for grant in grants.filter(registration__in=holders):
        grant_withdraw(actor=replayer.actor, grant=grant, reason=event.reason)


def _registrations_of(events: Sequence[Event]) -> list[Registration | None]:
    """Of one federation. A registration follows its identifier, so that counts first."""
    federation = find(Federation, events[0].within)
    if federation is None:
        return [None] * len(events)
    targets = [each.target for each in events]
    entities = Entity.objects.filter(uid__in=uids_in(Entity, targets))
    by_name: dict[tuple[str, str | None], Registration] = {}
    # One query for each index: with OR, SQLite would read all of the federation.
    for match in (
        Q(identifier__in=[each.details.get("identifier") for each in events]),
        Q(saml_id__in=[each.details.get("saml_id") for each in events], saml_id__isnull=False),
        Q(entity__in=list(entities.values_list("pk", flat=True))),
        Q(uid__in=uids_in(Registration, targets)),
    ):
        for row in federation.registrations.filter(match).select_related("entity", "revision"):
            names = {"identifier": row.identifier, "saml_id": row.saml_id}
            names["target"] = (row.entity or row).resource
            by_name |= {pair: row for pair in names.items() if pair[1]}

    def registration_of(event: Event) -> Registration | None:
        identifier = event.details.get("identifier")
        if named := by_name.get(("identifier", identifier)):
            return named
        other = by_name.get(("saml_id", event.details.get("saml_id")))
        other = other or by_name.get(("target", event.target))
        return None if other and other.identifier and identifier else other

    return [registration_of(each) for each in events]
