"""Declaring an incident, and reinstating what it suspended."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext

from federations.checks.checker import barred_among
from federations.incidents.barring import key_bar, reason_require
from federations.incidents.copies import BATCH_SIZE, copies_usable_until
from federations.incidents.log import (
    CONTAINED,
    DECLARED,
    REFERENCE_LENGTH,
    Containment,
    Incident,
    incident_record,
)
from federations.incidents.mail import incident_notices
from federations.incidents.scopes import Scope
from federations.locking import federations_locked
from federations.models import BarredKey, ChangeRequest, Federation, Registration
from federations.publishing import documents
from federations.selectors import federations_granted
from federations.services.change_requests import requests_close
from federations.services.four_eyes import needs_second_person
from federations.services.status import SUSPENSION_UPHELD, chosen_reinstate, registrations_withdraw
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants, grants_of
from tenants.audit.services import audit_links
from tenants.batches import batched
from tenants.concurrency import until_settled
from tenants.models import new_uid
from tenants.notices.services import notices_queue
from tenants.validation import CONFLICT

Status = Registration.Status


@dataclass
class Reinstatement:
    """How many registrations met each fate."""

    reinstated: int = 0
    awaiting_review: int = 0
    holding_barred_key: int = 0


def incident_declare(
    *, actor: Actor, scope: Scope, reason: str, bar_key: bool = False, mail: bool = True
) -> Incident:
    """Suspend all in scope, in every federation that the actor may write to, all or nothing.

    It signs nothing and leaves nothing to a worker, so the next fetch already fails.
    """
    grants = grants_of(actor)
    writable = _writable(grants)
    reason = reason_require(reason)
    if bar_key and not scope.is_key:
        raise ValidationError({"bar_key": gettext("Only an incident about a key can bar one.")})

    def attempt() -> Incident:
        with federations_locked(writable) as federations:
            bars_anew = bar_key and not BarredKey.objects.filter(fingerprint=scope.id).exists()
            if bar_key:
                key_bar(actor=actor, fingerprint=scope.id, reason=reason)
            # Read under the locks, so that an approval which got in first is caught.
            covered = _by_federation(scope.registrations.select_related("entity"), federations)
            former = _by_federation(scope.former_holders, federations)
            admitted = [each for rows in covered.values() for each in rows if each.is_admitted]
            if not (bars_anew or any(each.status == Status.ACTIVE for each in admitted)):
                message = gettext("Nothing of this is active in a federation that you manage.")
                raise ValidationError(message, code=CONFLICT)

            uid = new_uid()
            about = {"kind": scope.kind, "id": scope.id, "barred": bar_key, "mailed": mail}
            entry = incident_record(
                actor, uid, scope, DECLARED, actor.tenant, reason=reason, **about
            )
            containments = [
                _contain(actor, uid, scope, locked, covered[locked.pk], former[locked.pk], reason)
                for locked in federations
                if covered[locked.pk] or former[locked.pk]
            ]
            if mail:
                notices = incident_notices(
                    actor,
                    scope,
                    admitted,
                    usable_until={c.federation: c.copies_usable_until for c in containments},
                    reference=uid[:REFERENCE_LENGTH],
                    reason=reason,
                    is_barred=bar_key,
                )
                notices_queue(notices)
        return Incident(entry, containments)

    return until_settled(attempt)


def incident_reinstate(*, actor: Actor, incident: Incident, reason: str) -> Reinstatement:
    """Reinstate, or under four eyes ask to, all that it suspended and that has no barred key."""
    writable = {federation.pk: federation for federation in _writable(grants_of(actor))}
    reason = reason_require(reason)
    outcome = Reinstatement()
    for containment in incident.containments:
        if federation := writable.get(containment.federation.pk):
            suspended = incident.still_suspended(containment)
            for keys in batched(suspended.values_list("pk", flat=True), documents.BATCH_SIZE):
                choose = partial(_without_barred_key, suspended.filter(pk__in=keys))
                free = len(choose())
                outcome.holding_barred_key += len(keys) - free
                outcome.awaiting_review += free if needs_second_person(actor, federation) else 0
                outcome.reinstated += chosen_reinstate(
                    actor=actor, federation=federation, choose=choose, reason=reason
                )
    return outcome


def _writable(grants: Grants) -> QuerySet[Federation]:
    federations = federations_granted(grants, Action.WRITE)
    if not (grants.cover_tenant(Action.WRITE) or federations.exists()):
        raise PermissionDenied(gettext("This needs the write permission on a federation."))
    return federations


def _by_federation(
    registrations: QuerySet[Registration], federations: Sequence[Federation]
) -> defaultdict[int, list[Registration]]:
    groups = defaultdict(list)
    for registration in registrations.filter(federation__in=federations):
        groups[registration.federation_id].append(registration)
    return groups


def _contain(
    actor: Actor,
    uid: str,
    scope: Scope,
    locked: Federation,
    covered: Sequence[Registration],
    former: Sequence[Registration],
    reason: str,
) -> Containment:
    # First, since the statements and their `exp` go with the suspension.
    usable_until = copies_usable_until(
        locked, covered=[each.pk for each in covered], former=[each.pk for each in former]
    )
    for batch in batched((each for each in covered if each.status == Status.SUSPENDED), BATCH_SIZE):
        _suspensions_uphold(actor, locked, batch, reason)
    suspended = sum(
        registrations_withdraw(actor, locked, batch, reason, to=Status.SUSPENDED)
        for batch in batched((each for each in covered if each.status == Status.ACTIVE), BATCH_SIZE)
    )
    facts = {"copies_usable_until": usable_until.isoformat()} if usable_until else {}
    entry = incident_record(actor, uid, scope, CONTAINED, locked, suspended=suspended, **facts)
    return Containment(locked, entry)


def _suspensions_uphold(
    actor: Actor, locked: Federation, suspended: Sequence[Registration], reason: str
) -> None:
    """So that no waiting request, running job or earlier incident goes on to reinstate them."""
    requests = locked.change_requests.filter(registration__in=suspended)
    requests_close(actor, requests, ChangeRequest.Status.REJECTED, reason)
    targets = [registration.entity or registration for registration in suspended]
    audit_links(actor=actor, action=SUSPENSION_UPHELD, targets=targets, within=locked)


def _without_barred_key(registrations: QuerySet[Registration]) -> list[Registration]:
    found = list(registrations.select_related("entity", "revision"))
    barred = barred_among([registration.approved for registration in found])
    return [registration for registration in found if registration.approved not in barred]
