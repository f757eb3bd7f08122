"""Registers entities in a federation, one or a million, by the same rules."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from django.core.exceptions import ValidationError

from entities.models import Entity, Revision
from entities.services import configurations_cache, entities_store
from entities.submissions import Proposal, Submission, submission_check
from federations.locking import federation_unchanged, registrations_moved, settled_in
from federations.models import Federation, Registration
from federations.publishing.documents import BATCH_SIZE, Publisher, documents_store
from federations.services.admission_plan import Admission, AdmissionPlanner, Outcome
from federations.services.approvals import Approval, approvals_write
from federations.services.members import memberships_admit
from participants.services import participants_create
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of, require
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
    with_keys = Entity.objects.filter(revisions__jwks__isnull=False)
    records = new_to.registrations.exclude(status=Status.REVOKED) if new_to else with_keys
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
        newcomers = [a.change.participant for a in admissions if not a.registration.is_admitted]
        memberships_admit(actor, locked, [owner for owner in newcomers if owner])
        revisions = entities_store(actor=actor, changes=[a.change for a in admissions])
        approvals = [
            _approval(a, latest)
            for a, latest in zip(admissions, revisions, strict=True)
            if a.approve
        ]
        approvals_write(actor, locked, approvals)
        documents_store(documents)
        configurations_cache(
            [
                (outcome.admission.change.entity, outcome.proposal.configuration)
                for outcome in outcomes
                if outcome.admission and outcome.proposal.configuration
            ]
        )


def _approval(admission: Admission, latest: Revision) -> Approval:
    """Point the registration at the revision that holds the content that was signed."""
    is_latest = admission.approve and not admission.approve.differences(latest.content)
    revision = latest if is_latest else admission.baseline
    registration, entity = admission.registration, admission.change.entity
    return Approval(registration, entity, revision or latest, registration.vouched_for)
