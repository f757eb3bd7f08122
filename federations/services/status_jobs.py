"""Suspends, reinstates or revokes any number of registrations, as a job.

A job carries out a decision that was made when it was confirmed, so it gives way to later ones.
The audit log shows which those are: a federation's entries are written under its lock, so their
keys rise in the order of the decisions. Versions would not do, since a new revision raises them
too, and must not let an entity slip out of a suspension.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from django.db.models import QuerySet

from federations.checks.checker import barred_among
from federations.locking import federation_locked
from federations.models import Federation, Registration
from federations.publishing.documents import BATCH_SIZE
from federations.services.four_eyes import needs_second_person
from federations.services.selections import keys_among, keys_pack, keys_unpack
from federations.services.status import (
    REINSTATE,
    REVOKE,
    SUSPEND,
    SUSPENSION_UPHELD,
    TRANSITIONS,
    Transition,
    chosen_reinstate,
    reason_read,
)
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.models import AuditEntry
from tenants.audit.services import audit_entry, audit_store
from tenants.batches import batched
from tenants.jobs.kinds import Advance
from tenants.jobs.models import Job
from tenants.jobs.services import job_create

# The audit actions that a job of each direction would undo.
_RESTORING = ("registration.reinstated", "registration.readmitted")
_WITHDRAWING = ("registration.suspended", "registration.revoked", SUSPENSION_UPHELD)


@dataclass(frozen=True)
class StartedJob:
    job: Job
    # How many registrations have changed already.
    changed: int


def status_job_start(
    *,
    actor: Actor,
    federation: Federation,
    transition: Transition,
    matches: QuerySet[Registration],
    reason: str = "",
) -> StartedJob:
    """Queue the change for those of `matches` that are in the federation now, and for no others."""
    require(actor, Action.WRITE, federation)
    reason = reason_read(reason)
    # A withdrawal covers the suspended too, so that no earlier job goes on to reinstate them.
    covered = Registration.ADMITTED if transition.withdraws else transition.applies_to
    rows = matches.filter(federation=federation, status__in=covered).order_by("pk")
    batches, counts = [], []
    for batch in batched(rows.values_list("pk", "status").iterator(), BATCH_SIZE):
        batches.append(keys_pack([key for key, _ in batch]))
        counts.append(sum(status in transition.applies_to for _, status in batch))

    with federation_locked(federation) as locked:
        entry = audit_entry(
            actor=actor,
            action=f"federation.bulk_{transition.verb}_requested",
            target=locked,
            reason=reason,
            count=sum(counts),
        )
        audit_store([entry])
        job = job_create(
            actor=actor,
            kind=transition.job_kind,
            title=f"{transition.verb.capitalize()} entities in {locked}",
            arguments={
                "federation": locked.uid,
                "reason": reason,
                "audit_entry": entry.pk,
                "batches": batches,
                "counts": counts,
            },
            total=sum(counts),
            gated=not (transition.withdraws or needs_second_person(actor, locked)),
        )
        # Not left to a worker, which may be busy. It will find this batch done.
        starts_now = transition.withdraws and batches
        return StartedJob(job, _batch_apply(actor, locked, job, 0) if starts_now else 0)


def status_step(actor: Actor, job: Job) -> Advance:
    federation = Federation.objects.filter(uid=job.arguments["federation"]).first()
    counts, position = job.arguments["counts"], job.cursor or 0
    if federation is None or not counts:
        return Advance(done=0)
    _batch_apply(actor, federation, job, position)
    following = position + 1
    return Advance(done=counts[position], cursor=following if following < len(counts) else None)


def _batch_apply(actor: Actor, federation: Federation, job: Job, position: int) -> int:
    transition = next(each for each in TRANSITIONS.values() if each.job_kind == job.kind)
    keys, reason = keys_unpack(job.arguments["batches"][position]), job.arguments["reason"]
    choose = partial(_still_due, job, transition, keys)
    if transition is REINSTATE:
        return chosen_reinstate(actor=actor, federation=federation, choose=choose, reason=reason)
    with federation_locked(federation):
        return transition.service(
            actor=actor, federation=federation, registrations=choose(), reason=reason
        )


def _still_due(job: Job, transition: Transition, keys: Sequence[int]) -> list[Registration]:
    """Those that the change still applies to, and that nobody has since decided otherwise for."""
    if transition is REINSTATE:
        keys = list(set(keys) - _awaiting_withdrawal(job, keys))
    rows = Registration.objects.filter(pk__in=keys, status__in=transition.applies_to)
    by_target = {
        (each.entity or each).resource: each
        for each in rows.select_related("federation", "entity", "revision")
    }
    contrary = AuditEntry.objects.filter(
        pk__gt=job.arguments["audit_entry"],
        action__in=_RESTORING if transition.withdraws else _WITHDRAWING,
        target__in=by_target,
    )
    # The federation is compared here, as its index would have SQLite read all of the job's entries.
    overruled = set(contrary.values_list("target", "within"))
    revisions = [] if transition.withdraws else [each.approved for each in by_target.values()]
    barred = barred_among(revisions)
    return [
        registration
        for target, registration in by_target.items()
        if (target, registration.federation.resource) not in overruled
        and registration.revision not in barred
    ]


def _awaiting_withdrawal(job: Job, keys: Sequence[int]) -> set[int]:
    """Those that a later job withdraws. Until it reaches them, the audit log has no word of it."""
    later = Job.objects.filter(
        pk__gt=job.pk,
        kind__in=[SUSPEND.job_kind, REVOKE.job_kind],
        arguments__federation=job.arguments["federation"],
    )
    return keys_among(keys, (batch for each in later for batch in each.arguments["batches"]))
