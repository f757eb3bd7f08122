"""Suspending, reinstating and revoking. Each returns how many registrations it changed."""

from collections.abc import Sequence
from typing import Protocol

from django.core.exceptions import ValidationError
from django.db.models import F

from federations.locking import (
    federation_locked,
    federation_unchanged,
    registrations_moved,
    settled_in,
    stamp_take,
)
from federations.models import Federation, Registration
from federations.publishing.documents import Publisher, documents_store, documents_withdraw
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_entry, audit_store
from tenants.concurrency import Stale
from tenants.doors.jwks import may_hold_secret

Status = Registration.Status

MAX_REASON_LENGTH = 2000


class StatusService(Protocol):
    def __call__(
        self,
        *,
        actor: Actor,
        federation: Federation,
        registrations: Sequence[Registration],
        reason: str = "",
    ) -> int: ...


def registrations_suspend(
    *, actor: Actor, federation: Federation, registrations: Sequence[Registration], reason: str = ""
) -> int:
    return _withdraw(actor, federation, registrations, reason, to=Status.SUSPENDED)


def registrations_revoke(
    *, actor: Actor, federation: Federation, registrations: Sequence[Registration], reason: str = ""
) -> int:
    return _withdraw(actor, federation, registrations, reason, to=Status.REVOKED)


def registrations_reinstate(
    *, actor: Actor, federation: Federation, registrations: Sequence[Registration], reason: str = ""
) -> int:
    reason = _request_read(actor, federation, reason)

    def attempt() -> int:
        current = Federation.objects.get(pk=federation.pk)
        suspended = _to_move(current, registrations, to=Status.ACTIVE)
        publisher = Publisher(current)
        documents = [publisher.statement(each, each.approved.content) for each in suspended]
        with federation_unchanged(current) as locked:
            if registrations_moved(suspended):
                raise Stale
            _move(actor, locked, suspended, reason, to=Status.ACTIVE)
            documents_store(documents)
        return len(suspended)

    return settled_in(federation, attempt)


def _withdraw(
    actor: Actor,
    federation: Federation,
    registrations: Sequence[Registration],
    reason: str,
    *,
    to: Status,
) -> int:
    """Needs no key and checks no version, so that nothing can make a withdrawal wait or fail."""
    reason = _request_read(actor, federation, reason)
    with federation_locked(federation) as locked:
        moving = _to_move(locked, registrations, to=to)
        _move(actor, locked, moving, reason, to=to)
        documents_withdraw(moving)
    return len(moving)


def _request_read(actor: Actor, federation: Federation, reason: str) -> str:
    """Check the actor, and return the reason as it may be stored."""
    require(actor, Action.WRITE, federation)
    if len(reason) > MAX_REASON_LENGTH:
        raise ValidationError({"reason": f"Keep it within {MAX_REASON_LENGTH} characters."})
    # Someone reporting a leak may paste the key. That must not delay the withdrawal.
    return "(Left out, as it held a private key.)" if may_hold_secret(reason) else reason


def _to_move(
    federation: Federation, registrations: Sequence[Registration], *, to: Status
) -> list[Registration]:
    """The registrations as they are now, less those that already have the status."""
    if any(registration.federation_id != federation.pk for registration in registrations):
        raise ValueError("A registration belongs to another federation.")
    rows = Registration.objects.filter(pk__in=[each.pk for each in registrations])
    moving = list(rows.exclude(status=to).select_related("entity", "revision"))
    for registration in moving:
        if to != Status.REVOKED and registration.status in (Status.REVOKED, Status.PENDING):
            raise ValidationError(
                f"{registration.identifier} is {registration.status}, and needs to be admitted "
                "first: with Readmit on its page, or register --readmit."
            )
    return moving


def _move(
    actor: Actor,
    locked: Federation,
    registrations: Sequence[Registration],
    reason: str,
    *,
    to: Status,
) -> None:
    if not registrations:
        return
    stamp = stamp_take(locked)
    reinstating = to == Status.ACTIVE
    Registration.objects.filter(pk__in=[each.pk for each in registrations]).update(
        status=to,
        under_suspension=F("under_suspension") if to == Status.REVOKED else not reinstating,
        reason=reason,
        updated_at=stamp,
        withdrawn_at=None if reinstating else stamp,
        version=F("version") + 1,
    )
    audit_store(
        audit_entry(
            actor=actor,
            action="registration.reinstated" if reinstating else f"registration.{to}",
            target=registration.entity or registration,
            within=locked,
            reason=reason,
            identifier=registration.identifier,
        )
        for registration in registrations
    )
