"""Registers entities in a federation, one or a million, by the same rules."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial

from django.core.exceptions import ValidationError

from entities.models import Entity, Revision
from entities.services import configurations_cache, entities_store
from entities.submissions import Proposal, Submission, submission_check
from federations.locking import federation_unchanged, registrations_moved, settled_in, stamp_take
from federations.models import Federation, Membership, Registration
from federations.publishing.documents import BATCH_SIZE, Publisher, documents_store
from federations.services.admission_plan import Admission, AdmissionPlanner, Outcome
from participants.models import Participant
from participants.services import participants_create
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of, require
from tenants.audit.models import AuditEntry
from tenants.audit.services import audit_entry, audit_store
from tenants.batches import batched
from tenants.concurrency import Stale
from tenants.deployment import deployment_is_local, outbound

Status = Registration.Status


def entities_register(
    *,
    actor: Actor,
    federation: Federation,
    submissions: Iterable[Submission],
    readmit: bool = False,
    only_new: bool = False,
) -> Iterator[Outcome]:
    """Yield each submission's outcome, in order, once its batch is published.

    Nothing happens until this is iterated. Good rows go in although others are refused.
    With `only_new`, a submission stands alone: it inherits nothing from a known entity, and
    is refused if the entity is admitted here already.
    """
    require(actor, Action.WRITE, federation)
    allow_loopback_http = deployment_is_local()
    seen: set[str] = set()

    def attempt(proposals: Sequence[Proposal]) -> list[Outcome]:
        current = Federation.objects.get(pk=federation.pk)
        grants = grants_of(actor)
        grants.require(Action.WRITE, current)
        planner = AdmissionPlanner(grants, current, proposals, readmit=readmit, only_new=only_new)
        outcomes = [planner.plan(proposal) for proposal in proposals]
        _publish(actor, current, outcomes)
        return outcomes

    for batch in batched(submissions, BATCH_SIZE):
        proposals = [submission_check(s, allow_loopback_http=allow_loopback_http) for s in batch]
        _repeats_refuse(proposals, seen)
        _missing_keys_fetch(proposals, federation if only_new else None)
        yield from settled_in(federation, partial(attempt, proposals))


def entity_register(
    *, actor: Actor, federation: Federation, submission: Submission, **options: bool
) -> Entity:
    """As `entities_register` for one entity, but a refusal raises, with every error by field."""
    (outcome,) = entities_register(
        actor=actor, federation=federation, submissions=[submission], **options
    )
    if outcome.admission is None:
        raise ValidationError(outcome.findings.errors_by_field)
    return outcome.admission.change.entity


def _repeats_refuse(proposals: Sequence[Proposal], seen: set[str]) -> None:
    for proposal in proposals:
        if proposal.identifier in seen:
            proposal.findings.error("identifier", "repeated", "An earlier row has this identifier.")
        elif proposal.identifier:
            seen.add(proposal.identifier)


def _missing_keys_fetch(proposals: Sequence[Proposal], new_to: Federation | None) -> None:
    """Read the configuration of each entity without keys that is new to the tenant, or `new_to`."""
    keyless = {p.identifier: p for p in proposals if not p.has_keys and not p.findings.errors}
    if not keyless:
        return
    records = new_to.registrations.exclude(status=Status.REVOKED) if new_to else Entity.objects
    known = set(records.filter(identifier__in=keyless).values_list("identifier", flat=True))
    door = outbound()
    for identifier, proposal in keyless.items():
        if identifier not in known:
            proposal.configuration_fetch(door)


def _publish(actor: Actor, federation: Federation, outcomes: Sequence[Outcome]) -> None:
    admissions = [outcome.admission for outcome in outcomes if outcome.admission]
    if not admissions:
        return
    publisher = Publisher(federation)
    documents = [
        publisher.statement(admission.registration, admission.approve)
        for admission in admissions
        if admission.approve and admission.status == Status.ACTIVE
    ]
    owners = {p.name: p for admission in admissions if (p := admission.change.participant)}

    with federation_unchanged(federation) as locked:
        if registrations_moved(a.registration for a in admissions if a.registration.pk):
            raise Stale
        if new_owners := [owner for owner in owners.values() if owner.pk is None]:
            participants_create(actor=actor, participants=new_owners)
        _memberships_ensure(actor, locked, list(owners.values()))
        revisions = entities_store(actor=actor, changes=[a.change for a in admissions])
        approvals = [
            (a, latest) for a, latest in zip(admissions, revisions, strict=True) if a.approve
        ]
        if approvals:
            _registrations_write(actor, locked, approvals)
        documents_store(documents)
        configurations_cache(
            [
                (outcome.admission.change.entity, outcome.proposal.configuration)
                for outcome in outcomes
                if outcome.admission and outcome.proposal.configuration
            ]
        )


def _memberships_ensure(
    actor: Actor, locked: Federation, participants: Sequence[Participant]
) -> None:
    memberships = locked.memberships.filter(participant__in=participants)
    members = set(memberships.values_list("participant", flat=True))
    joining = [participant for participant in participants if participant.pk not in members]
    Membership.objects.bulk_create(
        Membership(federation=locked, participant=participant, status=Membership.Status.ACTIVE)
        for participant in joining
    )
    audit_store(
        audit_entry(actor=actor, action="membership.admitted", target=participant, within=locked)
        for participant in joining
    )


def _registrations_write(
    actor: Actor, locked: Federation, approvals: Sequence[tuple[Admission, Revision]]
) -> None:
    stamp = stamp_take(locked)
    entries: list[AuditEntry] = []
    new: list[Registration] = []
    for admission, latest in approvals:
        registration = admission.registration
        action = _approve(admission, latest, stamp)
        if registration.pk is None:
            new.append(registration)
        else:
            registration.version += 1
            registration.save()
        entries.append(
            audit_entry(
                actor=actor,
                action=action,
                target=admission.change.entity,
                within=locked,
                identifier=registration.identifier,
                revision=registration.approved.number,
            )
        )
    Registration.objects.bulk_create(new)
    audit_store(entries)


def _approve(admission: Admission, latest: Revision, stamp: datetime) -> str:
    """Point the registration at the content that was signed, and name what that amounts to."""
    registration, before = admission.registration, admission.registration.status
    registration.entity = admission.change.entity
    if admission.approve and not admission.approve.differences(latest.content):
        registration.revision = latest
    registration.updated_at = stamp
    if before in (Status.ACTIVE, Status.SUSPENDED):
        return "registration.revision_approved"
    registration.status = admission.status
    registration.registered_at = stamp
    registration.withdrawn_at = stamp if registration.under_suspension else None
    registration.reason = ""
    return "registration.readmitted" if before == Status.REVOKED else "registration.admitted"
