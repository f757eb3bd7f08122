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
from federations.models import ChangeRequest, Federation, Registration
from federations.publishing.documents import Publisher, documents_store, documents_withdraw
from federations.services.change_requests import requests_close
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_entry, audit_store
from tenants.concurrency import Stale
from tenants.doors.json_text import is_storable
from tenants.doors.jwks import may_hold_secret
from tenants.validation import UNCONFIRMED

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
        complete = [each for each in suspended if each.approved.content.is_publishable]
        documents = [publisher.statement(each, each.approved.content) for each in complete]
        with federation_unchanged(current) as locked:
            if registrations_moved(suspended):
                raise Stale
            _move(actor, locked, suspended, reason, to=Status.ACTIVE)
            Registration.objects.filter(pk__in=[r.pk for r in complete]).update(withdrawn_at=None)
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
        return registrations_withdraw(actor, locked, registrations, reason, to=to)


def registrations_withdraw(
    actor: Actor,
    locked: Federation,
    registrations: Sequence[Registration],
    reason: str,
    *,
    to: Status,
) -> int:
    """For a service that has checked the actor, and holds the federation."""
    moving = _to_move(locked, registrations, to=to)
    _move(actor, locked, moving, reason, to=to)
    documents_withdraw(moving)
    if to == Status.REVOKED:
        # Or approving an older request would bring the entity back.
        overtaken = locked.change_requests.filter(entity__in=[each.entity_id for each in moving])
        requests_close(actor, overtaken, ChangeRequest.Status.WITHDRAWN)
    return len(moving)


def withdrawal_size_check(federation: Federation, count: int) -> None:
    """Refuse to let one unconfirmed call end more publications than the federation allows."""
    if count > federation.withdrawal_limit:
        raise ValidationError(
            f"This would withdraw {count:,} published entities from {federation}, and more than "
            f"{federation.withdrawal_limit:,} need confirming.",
            code=UNCONFIRMED,
        )


def _request_read(actor: Actor, federation: Federation, reason: str) -> str:
    """Check the actor, and return the reason as it may be stored."""
    require(actor, Action.WRITE, federation)
    return reason_read(reason)


def reason_read(reason: str) -> str:
    if not is_storable(reason):
        raise ValidationError({"reason": "It must not hold a NUL character."})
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
        withdrawn_at=stamp,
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
