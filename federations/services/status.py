"""Suspending, reinstating and revoking. Each returns how many registrations it changed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from django.core.exceptions import ValidationError
from django.db.models import F, Q

from federations.checks.checker import barred_keys_refuse
from federations.locking import (
    federation_locked,
    federation_unchanged,
    registrations_moved,
    settled_in,
    stamp_take,
)
from federations.marks.issuing import holders_strip
from federations.models import ChangeRequest, Document, Federation, Registration
from federations.publishing.documents import Publisher, documents_store, documents_withdraw
from federations.saml.entries import entries_sign, entries_store, registrations_unpublish
from federations.saml.grants import leavers_strip
from federations.saml.identifiers import saml_id_noted
from federations.services.announcements import records_announce
from federations.services.change_requests import reinstatements_request, requests_close
from federations.services.four_eyes import needs_second_person
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_entry, audit_store
from tenants.concurrency import Stale
from tenants.doors.json_text import is_storable
from tenants.doors.jwks import may_hold_secret
from tenants.jobs.models import Job
from tenants.validation import CONFLICT, UNCONFIRMED

Status = Registration.Status

MAX_REASON_LENGTH = 2000
SUSPENSION_UPHELD = "registration.suspension_upheld"
_REINSTATED = "registration.reinstated"
_HOLDER_LEFT = "Its holder has left the federation."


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
    return chosen_reinstate(
        actor=actor,
        federation=federation,
        choose=lambda: _to_move(federation, registrations, to=Status.ACTIVE),
        reason=reason,
    )


@dataclass(frozen=True)
class Transition:
    verb: str
    applies_to: Sequence[Status]
    service: StatusService
    withdraws: bool

    @property
    def job_kind(self) -> str:
        return f"registrations.{self.verb}"


SUSPEND = Transition("suspend", [Status.ACTIVE], registrations_suspend, withdraws=True)
REINSTATE = Transition("reinstate", [Status.SUSPENDED], registrations_reinstate, withdraws=False)
REVOKE = Transition("revoke", Registration.ADMITTED, registrations_revoke, withdraws=True)
TRANSITIONS = {each.verb: each for each in (SUSPEND, REINSTATE, REVOKE)}


def chosen_reinstate(
    *, actor: Actor, federation: Federation, choose: Callable[[], list[Registration]], reason: str
) -> int:
    """`choose` reads suspended registrations: before signing, and again under the lock.

    Under four eyes, this files a request for each, and changes none.
    """
    reason = _request_read(actor, federation, reason)

    def attempt() -> int:
        current = Federation.objects.get(pk=federation.pk)
        suspended, waits = choose(), needs_second_person(actor, current)
        documents = [] if waits else _statements_sign(current, suspended)
        entries = [] if waits else entries_sign(current, suspended)
        with federation_unchanged(current) as locked:
            if registrations_moved(suspended) or set(choose()) != set(suspended):
                raise Stale
            barred_keys_refuse([each.approved for each in suspended])
            if waits:
                reinstatements_request(actor, locked, suspended, reason)
                return 0
            _reinstate(actor, locked, suspended, documents, reason)
            entries_store(locked, entries)
        return len(suspended)

    return settled_in(federation, attempt)


def reinstatement_approve(
    actor: Actor, locked: Federation, registration: Registration, reason: str
) -> None:
    """For a service that has checked the actor, and holds the federation."""
    suspended = _to_move(locked, [registration], to=Status.ACTIVE)
    barred_keys_refuse([each.approved for each in suspended])
    _reinstate(actor, locked, suspended, _statements_sign(locked, suspended), reason)
    entries_store(locked, entries_sign(locked, suspended))


def _statements_sign(federation: Federation, suspended: Sequence[Registration]) -> list[Document]:
    publisher = Publisher(federation)
    complete = [each for each in suspended if each.approved.is_publishable]
    return [publisher.statement(each, each.approved.content) for each in complete]


def _reinstate(
    actor: Actor,
    locked: Federation,
    suspended: Sequence[Registration],
    documents: Sequence[Document],
    reason: str,
) -> None:
    if suspended:
        gate_require(actor)
    _move(actor, locked, suspended, reason, to=Status.ACTIVE)
    complete = [each.pk for each in suspended if each.approved.is_publishable]
    Registration.objects.filter(pk__in=complete).update(withdrawn_at=None)
    documents_store(documents)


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
        if to == Status.SUSPENDED:
            _suspensions_uphold(actor, locked, registrations, reason)
        return registrations_withdraw(actor, locked, registrations, reason, to=to)


def _suspensions_uphold(
    actor: Actor, locked: Federation, registrations: Sequence[Registration], reason: str
) -> None:
    """Suspending again overrules a request, or a job, that is about to reinstate."""
    reinstatements = locked.change_requests.filter(registration__in=[r.pk for r in registrations])
    requests_close(actor, reinstatements, ChangeRequest.Status.REJECTED, reason)
    jobs = Job.objects.filter(kind=REINSTATE.job_kind, arguments__federation=locked.uid)
    suspended = locked.registrations.filter(
        pk__in=[each.pk for each in registrations], status=Status.SUSPENDED
    ).select_related("entity")
    if suspended and jobs.exclude(status=Job.Status.DONE).exists():
        _audit(actor, locked, list(suspended), reason, action=SUSPENSION_UPHELD)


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
    registrations_unpublish(moving)
    if to == Status.REVOKED:
        # Or approving an older request would bring the entity back.
        overtaken = locked.change_requests.filter(
            Q(entity__in=[each.entity_id for each in moving])
            | Q(revision__identifier__in=[each.identifier for each in moving])
            | Q(revision__saml_id__in=[each.saml_id for each in moving])
        )
        requests_close(actor, overtaken, ChangeRequest.Status.WITHDRAWN)
        holders_strip(
            actor,
            locked,
            [each.identifier for each in moving],
            _HOLDER_LEFT,
        )
        leavers_strip(actor, locked, moving, _HOLDER_LEFT)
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
                f"{registration.any_identifier} is {registration.status}, and needs to be admitted "
                "first: with Readmit on its page, or register --readmit.",
                code=CONFLICT,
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
        was_unlinked=False,
        reason=reason,
        updated_at=stamp,
        withdrawn_at=stamp,
        version=F("version") + 1,
    )
    action = _REINSTATED if reinstating else f"registration.{to}"
    _audit(actor, locked, registrations, reason, action=action)
    reinstatements = locked.change_requests.filter(registration__in=[r.pk for r in registrations])
    outcome = ChangeRequest.Status.APPROVED if reinstating else ChangeRequest.Status.WITHDRAWN
    requests_close(actor, reinstatements, outcome)
    entities = [each.entity for each in registrations]
    records_announce(
        actor, "status", locked, entities, contact_roles=["technical"], status=to, reason=reason
    )


def _audit(
    actor: Actor,
    locked: Federation,
    registrations: Sequence[Registration],
    reason: str,
    *,
    action: str,
) -> None:
    audit_store(
        audit_entry(
            actor=actor,
            action=action,
            target=registration.entity or registration,
            within=locked,
            reason=reason,
            identifier=registration.identifier,
            **saml_id_noted(registration),
            # A restore lets it back in only as it was then.
            **({"revision": registration.approved.number} if action == _REINSTATED else {}),
        )
        for registration in registrations
    )
