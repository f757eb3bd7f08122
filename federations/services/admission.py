"""Registers entities in a federation, one or a million, by the same rules."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from django.core.exceptions import ValidationError
from django.db.models import F, Q

from entities.models import Entity, Revision
from entities.services import (
    configurations_cache,
    entities_store,
    identifier_hold,
    revision_propose,
)
from entities.submissions import Proposal, Submission, configurations_fetch, submission_check
from federations.locking import federation_unchanged, registrations_moved, settled_in
from federations.models import Document, Federation, Registration, SamlEntry
from federations.publishing.documents import BATCH_SIZE, Publisher, documents_store
from federations.saml.entries import SamlPublisher, entries_store
from federations.saml.grants import imported_grants_store
from federations.saml.identifiers import saml_id_follow
from federations.services.admission_plan import Admission, AdmissionPlanner, Outcome
from federations.services.admission_review import outcomes_review
from federations.services.approvals import Approval, approvals_write
from federations.services.change_requests import revisions_request
from federations.services.four_eyes import four_eyes_off_require
from federations.services.members import memberships_join
from participants.services import participants_create
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of, require
from tenants.batches import batched
from tenants.concurrency import Stale
from tenants.deployment import deployment_is_local, outbound

Status = Registration.Status

# More entities than this are taken for one batch of many, whose feed is built at the end.
BULK_SIZE = 100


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

    for batch in batched(submissions, BATCH_SIZE):
        proposals = [submission_check(s, allow_loopback_http=allow_loopback_http) for s in batch]
        _repeats_refuse(proposals, seen)
        missing_keys_fetch(proposals, new_to=federation if only_new else None)
        yield from proposals_admit(
            actor=actor,
            federation=federation,
            proposals=proposals,
            readmit=readmit,
            only_new=only_new,
        )


def proposals_plan(
    actor: Actor,
    federation: Federation,
    proposals: Sequence[Proposal],
    *,
    readmit: bool,
    only_new: bool = False,
    migrate: bool = False,
) -> list[Outcome]:
    """What `proposals_admit` would do now."""
    grants = grants_of(actor)
    grants.require(Action.WRITE, federation)
    if migrate:
        four_eyes_off_require(actor, federation)
    options = {"readmit": readmit, "only_new": only_new, "migrate": migrate}
    planner = AdmissionPlanner(grants, federation, proposals, **options)
    outcomes = [planner.plan(proposal) for proposal in proposals]
    outcomes_review(actor, federation, outcomes, migrate=migrate)
    return outcomes


def proposals_admit(
    *,
    actor: Actor,
    federation: Federation,
    proposals: Sequence[Proposal],
    readmit: bool,
    only_new: bool = False,
    migrate: bool = False,
    before_commit: Callable[[list[Outcome]], None] | None = None,
) -> list[Outcome]:
    """Publish one batch in one transaction, which `before_commit` may add to or refuse."""

    def attempt() -> list[Outcome]:
        current = Federation.objects.get(pk=federation.pk)
        options = {"readmit": readmit, "only_new": only_new, "migrate": migrate}
        outcomes = proposals_plan(actor, current, proposals, **options)
        admissions = [outcome.admission for outcome in outcomes if outcome.admission]
        documents = _statements_sign(current, admissions)
        entries = _entries_sign(current, admissions)
        with federation_unchanged(current) as locked:
            _write(actor, locked, admissions)
            documents_store(documents)
            entries_store(locked, entries, is_bulk=len(entries) > BULK_SIZE)
            configurations_cache(
                [
                    (outcome.admission.change.entity, outcome.proposal.configuration)
                    for outcome in outcomes
                    if outcome.admission and outcome.proposal.configuration
                ]
            )
            if before_commit:
                before_commit(outcomes)
        return outcomes

    return settled_in(federation, attempt)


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
        names = {proposal.identifier, proposal.saml_id} - {""}
        if names & seen:
            proposal.findings.error("identifier", "repeated", "An earlier row has this identifier.")
        seen |= names


def missing_keys_fetch(
    proposals: Sequence[Proposal],
    *,
    new_to: Federation | None = None,
    meanwhile: Callable[[], None] | None = None,
) -> None:
    """Read the configuration of each entity without keys that is new to the tenant, or `new_to`."""
    keyless = {
        p.identifier: p
        for p in proposals
        if p.identifier and not p.has_keys and not p.findings.errors
    }
    if not keyless:
        return
    with_keys = Entity.objects.filter(
        Q(revisions__is_unreviewed=False) | Q(registrations__isnull=False),
        revisions__number=F("latest_revision_number"),
        revisions__jwks__isnull=False,
    )
    records = new_to.registrations.exclude(status=Status.REVOKED) if new_to else with_keys
    known = set(records.filter(identifier__in=keyless).values_list("identifier", flat=True))
    if unknown := [proposal for identifier, proposal in keyless.items() if identifier not in known]:
        configurations_fetch(unknown, outbound(), meanwhile=meanwhile)


def _statements_sign(federation: Federation, admissions: Sequence[Admission]) -> list[Document]:
    if not admissions:
        return []
    publisher = Publisher(federation)
    return [
        publisher.statement(admission.registration, admission.approve)
        for admission in admissions
        if admission.approve
        and admission.approve.is_publishable
        and admission.status == Status.ACTIVE
    ]


def _entries_sign(federation: Federation, admissions: Sequence[Admission]) -> Sequence[SamlEntry]:
    described = [
        (a, a.approve.descriptor) for a in admissions if a.approve and a.approve.descriptor
    ]
    if not described:
        return []
    publisher = SamlPublisher(federation, [each.registration.entity_id for each, _ in described])
    return publisher.signed(
        publisher.local_entry(each.registration, text, gaining=each.gaining)
        for each, text in described
        if each.status == Status.ACTIVE
    )


def _write(actor: Actor, locked: Federation, admissions: Sequence[Admission]) -> None:
    if registrations_moved(a.registration for a in admissions if a.registration.pk):
        raise Stale
    owners = {p.name: p for admission in admissions if (p := admission.change.participant)}
    if new_owners := [owner for owner in owners.values() if owner.pk is None]:
        participants_create(actor=actor, participants=new_owners)
    newcomers = (a.change.participant for a in admissions if not a.registration.is_admitted)
    memberships_join(actor, locked, list({p.name: p for p in newcomers if p}.values()))
    revisions = entities_store(actor=actor, changes=[a.change for a in admissions])
    stored = list(zip(admissions, revisions, strict=True))
    approvals = [_approval(a, latest) for a, latest in stored if a.approve]
    for each in approvals:
        identifier_hold(each.entity, each.entity.identifier or each.revision.identifier)
        saml_id_follow(locked, each.entity, each.revision.saml_id)
    approvals_write(actor, locked, approvals)
    imported_grants_store(actor, locked, [(a.registration, a.gaining) for a in admissions])
    proposals = [
        revision_propose(a.change.entity, a.ask) if a.ask.differences(latest.content) else latest
        for a, latest in stored
        if a.ask
    ]
    if proposals:
        revisions_request(actor, locked, proposals)


def _approval(admission: Admission, latest: Revision) -> Approval:
    """Point the registration at the revision that holds the content that was signed."""
    is_behind = (
        admission.baseline and admission.approve and admission.approve.differences(latest.content)
    )
    revision = admission.baseline if is_behind else latest
    registration, entity = admission.registration, admission.change.entity
    return Approval(registration, entity, revision or latest, registration.vouched_for)
