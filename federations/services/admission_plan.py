"""Works out, without writing, what admitting a batch of entities would do."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from django.utils import timezone

from entities.findings import Findings
from entities.models import Entity, Revision
from entities.openid.configuration import configuration_advice
from entities.openid.content import Content, content_advice
from entities.saml.categories import Label, requirements_of
from entities.selectors import latest_revisions
from entities.services import EntityChange
from entities.submissions import Proposal
from federations.models import Federation, Registration
from federations.saml.standing import Standings
from federations.selectors import entities_readable, may_change_entity, revisions_in_force_of
from federations.services.admission_records import KnownRecords
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.doors.xml_trees import tree_parse
from tenants.inserts import record_new
from tenants.models import RecordT, neighbouring_uids
from tenants.validation import name_plain

Status = Registration.Status

PROVISIONAL = (
    "Someone has applied under this name, and nobody has checked that they may. Admit or delete "
    "that organisation first."
)


class Result(StrEnum):
    CREATED = "created"
    UPDATED = "updated"
    UNCHANGED = "unchanged"
    REFUSED = "refused"


@dataclass(frozen=True)
class Admission:
    """What is to be written for one entity."""

    change: EntityChange
    # Unsaved, if the entity is new to the federation.
    registration: Registration
    # The content to approve, or None if the registration stays as it is.
    approve: Content | None
    # The revision that a known entity's submission was laid over.
    baseline: Revision | None = None
    # In place of `approve`, where a second person must.
    ask: Content | None = None
    # The categories that an operator's import grants, since its descriptor newly claims them.
    gaining: Collection[Label] = ()

    @property
    def status(self) -> Status:
        return Status.SUSPENDED if self.registration.under_suspension else Status.ACTIVE


@dataclass
class Outcome:
    """What became of one submission."""

    proposal: Proposal
    findings: Findings = field(default_factory=Findings)
    result: Result = Result.REFUSED
    admission: Admission | None = None
    # What an update changes: fields, parts of the content, and the status.
    changes: Sequence[str] = ()


class AdmissionPlanner:
    """Reads all that a batch touches in a fixed number of queries, then decides row by row."""

    def __init__(
        self,
        grants: Grants,
        federation: Federation,
        proposals: Sequence[Proposal],
        *,
        readmit: bool,
        only_new: bool,
        migrate: bool = False,
    ) -> None:
        self.grants, self.federation = grants, federation
        self.writes_anywhere = grants.cover_tenant(Action.WRITE)
        self._now, self._uids = timezone.now(), neighbouring_uids()
        self.readmit, self.only_new, self.migrate = readmit, only_new, migrate

        self.known = KnownRecords(federation, proposals)
        entities = self.known.entities
        self.latest = latest_revisions(entities)
        self.in_force = revisions_in_force_of(grants, entities)
        keys = [entity.pk for entity in entities]
        self.readable = set(
            entities_readable(grants).filter(pk__in=keys).values_list("pk", flat=True)
        )
        self.saml = Standings(federation, keys)

        anywhere = Registration.objects.filter(entity__in=keys).values_list(
            "entity", "federation", "identifier", "revision", "status", named=True
        )
        self.approved_identifiers: dict[int | None, str | None] = {
            each.entity: each.identifier for each in anywhere if each.federation == federation.pk
        }
        self.ever_approved = {each.revision for each in anywhere}
        self.withdrawn = {each.entity for each in anywhere if each.status != Status.ACTIVE}

        organisations = set(filter(None, (p.organisation_for_new_entity for p in proposals)))
        organisations |= set(map(name_plain, organisations))
        participants = Participant.objects.filter(name__in=organisations)
        self.participants = {participant.name: participant for participant in participants}
        names = [
            name
            for proposal in proposals
            for name in _names_for(proposal.name_for_new_entity, proposal.any_identifier)
        ]
        self.taken_names = set(Entity.objects.filter(name__in=names).values_list("name", flat=True))

    def plan(self, proposal: Proposal) -> Outcome:
        outcome = Outcome(proposal, Findings(proposal.findings))
        findings = outcome.findings
        if not proposal.any_identifier:
            return outcome
        entity, identifier = self.known.entity_for(proposal, findings)
        if any(each.code == "conflict" for each in findings):
            return outcome
        registration = self.known.registration_for(proposal, entity, identifier) or self._new(
            Registration, federation=self.federation, identifier=identifier, status=Status.PENDING
        )
        baseline = self._baseline(registration, entity)
        inherited = baseline.content if baseline and self._inherits(baseline) else None
        saml_id = proposal.saml_id or (inherited.saml_id if inherited else "")
        if holder := self.known.other_holder(proposal, saml_id, registration, findings):
            registration.under_suspension |= holder.under_suspension
        is_revoked = any(each and each.status == Status.REVOKED for each in (registration, holder))
        self._standing_check(registration, findings, is_revoked=is_revoked)
        self._identity_check(registration, entity, findings)
        if findings.errors:
            return outcome

        content = proposal.content_over(inherited)
        content = content if proposal.identifier else replace(content, identifier=identifier or "")
        if entity is None or baseline is None:
            change = self._creation(proposal, content, findings)
        else:
            change = self._update(proposal, entity, content, baseline.content, findings)
            self._inheritance_warn(proposal, registration, change, findings)
        if content.jwks is None and (proposal.identifier or not content.descriptor):
            findings.error("jwks", "required", "Give the entity's public keys.")
        if findings.errors:
            return outcome

        self._reserve(change)
        findings += content_advice(content)
        if proposal.configuration:
            findings += configuration_advice(
                proposal.configuration, approved=content, authority=self.federation.identifier
            )
        stays = registration.is_admitted and not content.differences(registration.approved.content)
        is_redated = self._date_set(registration, content)
        stays = stays and not is_redated
        outcome.admission = Admission(
            change,
            registration,
            None if stays else content,
            baseline,
            gaining=self._labels_gained(proposal, registration),
        )
        if registration.pk is None:
            outcome.result = Result.CREATED
        else:
            unchanged = stays and not change.changed_fields
            outcome.result = Result.UNCHANGED if unchanged else Result.UPDATED
            outcome.changes = [
                *change.changed_fields,
                *(content.differences(baseline.content) if baseline and not stays else ()),
                *(() if registration.is_admitted else ["status"]),
                *(["registered"] if is_redated else ()),
            ]
        return outcome

    def _new(self, model: type[RecordT], **values: Any) -> RecordT:
        tenant_id, uid = self.federation.tenant_id, next(self._uids)
        return record_new(model, tenant_id=tenant_id, uid=uid, created_at=self._now, **values)

    def _baseline(self, registration: Registration, entity: Entity | None) -> Revision | None:
        """What a known entity's row is laid over."""
        if entity is None:
            return None
        is_own = registration.entity_id == entity.pk
        return registration.approved if is_own else self.in_force[entity.pk]

    def _inherits(self, baseline: Revision) -> bool:
        """An empty cell keeps a value, but must not approve what a member alone has written."""
        is_trusted = not baseline.is_unreviewed or baseline.pk in self.ever_approved
        return is_trusted and not self.only_new

    def _date_set(self, registration: Registration, content: Content) -> bool:
        """Returns whether a migration moves the date that the registration had."""
        if not content.saml:
            return False
        had = registration.saml_registered_at
        kept = content.saml.registered_at if self.migrate else None
        registration.saml_registered_at = kept or had or self._now.replace(microsecond=0)
        return had not in (None, registration.saml_registered_at)

    def _labels_gained(self, proposal: Proposal, registration: Registration) -> set[Label]:
        """Only new claims, so that repeating an import brings back no withdrawn grant."""
        if not proposal.saml:
            return set()
        live = registration.revision and registration.revision.content.saml
        before = {label for label, _ in live.labels} if live else set()
        claimed = self.saml.governed.intersection(label for label, _ in proposal.saml.labels)
        new = set(claimed - before - self.saml.granted[registration.entity_id])
        if self.migrate or not new:
            return new
        entity = tree_parse(proposal.parts["descriptor"])
        checks = {label: requirements_of(label, entity, list(claimed)) for label in new}
        return {label for label in new if all(each.is_met for each in checks[label])}

    def _standing_check(
        self, registration: Registration, findings: Findings, *, is_revoked: bool
    ) -> None:
        if registration.identifier == self.federation.identifier:
            findings.error(
                "identifier", "own_identifier", "This is the federation's own identifier."
            )
        elif is_revoked and not self.readmit:
            findings.error(
                "identifier",
                "revoked",
                f"This entity was revoked in {self.federation}. It comes back only on purpose: "
                "tick Readmit in the admin, or use register --readmit.",
            )
        elif self.only_new and registration.is_admitted:
            findings.error(
                "identifier",
                "already_registered",
                f"This identifier is already registered in {self.federation}.",
            )
        elif registration.under_suspension:
            findings.warn(
                "identifier",
                "suspended",
                f"This entity is suspended in {self.federation}, and is not published until it "
                "is reinstated.",
            )

    def _identity_check(
        self, registration: Registration, entity: Entity | None, findings: Findings
    ) -> None:
        """Refuse an entity between two identifiers, where a row could mean either."""
        key = entity.pk if entity else None
        linked_as = self.approved_identifiers.get(key, registration.identifier)
        is_anothers = registration.is_admitted and registration.entity_id != key
        is_linked = key is not None and registration.entity_id == key
        if (linked_as != registration.identifier and not is_linked) or is_anothers:
            findings.error(
                "identifier",
                "identifier_changing",
                f"This entity's identifier has changed, and {self.federation} has not approved "
                "that. Settle it on the entity's page first.",
            )

    def _creation(self, proposal: Proposal, content: Content, findings: Findings) -> EntityChange:
        participant = None
        if organisation := proposal.organisation_for_new_entity:
            participant = (
                self.participants.get(organisation)
                or self.participants.get(plain := name_plain(organisation))
                or Participant(name=plain)
            )
            authority = participant if participant.pk else self.grants.tenant
            if not (self.writes_anywhere or self.grants.allow(Action.WRITE, authority)):
                findings.error(
                    "organisation", "forbidden", "You may not add entities for this organisation."
                )
            elif participant.is_provisional:
                findings.error("organisation", "provisional", PROVISIONAL)
        name = self._free_name(proposal.name_for_new_entity, proposal.any_identifier, findings)
        held = {"identifier": proposal.identifier or None, "saml_id": proposal.saml_id or None}
        return EntityChange(
            self._new(Entity, participant=participant, **held),
            None,
            name,
            participant,
            content,
        )

    def _update(
        self,
        proposal: Proposal,
        entity: Entity,
        content: Content,
        baseline: Content,
        findings: Findings,
    ) -> EntityChange:
        name, latest = entity.name, self.latest[entity.pk]
        if proposal.name and name_plain(name.strip()) not in _names_for(
            name_plain(proposal.name), proposal.any_identifier
        ):
            name = self._free_name(proposal.name, proposal.any_identifier, findings)
        # Another federation may have moved the entity on. Repeating ours must not turn it back.
        stored = content if content.differences(baseline) else latest.content
        change = EntityChange(entity, latest, name, entity.participant, stored)

        alters = change.revised_parts or change.changed_fields
        if entity.pk not in self.readable or (
            alters and not may_change_entity(self.grants, entity)
        ):
            findings.error(
                "identifier", "forbidden", "This entity belongs to someone you may not act for."
            )
        elif proposal.organisation and name_plain(proposal.organisation) != name_plain(
            str(entity.participant or "")
        ):
            findings.warn(
                "organisation",
                "owner_kept",
                "The organisation was left as it is: registering never changes a known entity's.",
            )
        return change

    def _inheritance_warn(
        self,
        proposal: Proposal,
        registration: Registration,
        change: EntityChange,
        findings: Findings,
    ) -> None:
        """Say when a value that the submission left out is not what its sender would assume."""
        if self.only_new:
            return
        inherits_keys = change.content.jwks and not proposal.has_keys
        if inherits_keys and not registration.pk and change.entity.pk in self.withdrawn:
            findings.warn(
                "jwks",
                "withdrawn_elsewhere",
                "Another federation has withdrawn this entity, and its stored keys are used here.",
            )
        if (
            change.content.intermediate
            and not registration.pk
            and "intermediate" not in proposal.parts
        ):
            findings.warn(
                "intermediate",
                "inherited",
                "The entity is an intermediate elsewhere, and so becomes one here.",
            )
        given = {*proposal.parts, *(["jwks"] if proposal.has_keys else [])}
        if behind := [part for part in change.revised_parts if part not in given]:
            findings.warn(
                behind[0],
                "behind",
                f"The new revision keeps this federation's {' and '.join(behind)}, which another "
                "revision had since replaced.",
            )

    def _free_name(self, wanted: str, identifier: str, findings: Findings) -> str:
        for name in _names_for(wanted, identifier):
            if name not in self.taken_names:
                return name
        findings.error("name", "name_taken", "Another entity has this name.")
        return wanted

    def _reserve(self, change: EntityChange) -> None:
        """Let the later rows of the batch see this one's name and organisation."""
        self.taken_names.add(change.name)
        if change.participant:
            self.participants.setdefault(change.participant.name, change.participant)


def _names_for(wanted: str, identifier: str) -> tuple[str, str]:
    return wanted, f"{wanted} ({identifier})"
