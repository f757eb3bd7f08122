"""Works out, without writing, what merging one organisation into another would do."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from federations.models import ChangeRequest, Federation, Membership
from federations.services.four_eyes import needs_second_person
from federations.services.previews import preview_token
from federations.services.record_rights import Holder, groups_around, holders_on
from participants.contacts import MAX_PERSONS
from participants.domains import MAX_DOMAINS
from participants.models import Domain, Participant, ParticipantContact
from participants.services import EDITABLE_FIELDS
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.doors.json_text import json_canonical
from tenants.validation import CONFLICT

Status = Membership.Status

# Of two memberships in one federation the later here stays, so a merge lifts no suspension.
_PRECEDENCE = (Status.APPLIED, Status.ENDED, Status.ACTIVE, Status.SUSPENDED)


@dataclass(frozen=True)
class MembershipMove:
    membership: Membership
    # The target's own in that federation.
    present: Membership | None
    # Four eyes are on there, and the target would become a member.
    waits: bool

    @property
    def status(self) -> Membership.Status:
        """Once it has moved, and any second person has approved."""
        both = [each.status for each in (self.membership, self.present) if each]
        return Status(max(both, key=_PRECEDENCE.index))


@dataclass(frozen=True)
class MergePlan:
    source: Participant
    target: Participant
    entity_keys: Sequence[int]
    memberships: Sequence[MembershipMove]
    applications: Sequence[ChangeRequest]
    # Those about its entities, which go on waiting.
    requests: Sequence[ChangeRequest]
    sponsored: Sequence[Federation]
    # Those that the target lacks, or has not proved.
    domains: Sequence[Domain]
    contacts: Sequence[ParticipantContact]
    people: Sequence[Holder]
    # The groups that the target's role groups would join.
    outer_groups: Sequence[str]
    # The target's fields that gain from the source's, with their new values.
    gained: dict[str, Any]
    # What the source says where the target says otherwise.
    overruled: dict[str, Any]

    @property
    def loses_import_key(self) -> bool:
        return bool(self.source.import_key and self.target.import_key)

    @property
    def token(self) -> str:
        return preview_token(
            [(each.uid, each.is_provisional) for each in (self.source, self.target)],
            self.entity_keys,
            [(each.membership.pk, each.status, each.waits) for each in self.memberships],
            [[r.pk for r in rows] for rows in (self.applications, self.requests, self.sponsored)],
            [(each.name, each.verified_at) for each in self.domains],
            [(each.role, each.person) for each in self.contacts],
            [self.people, self.outer_groups, self.gained, self.overruled],
        )


def merge_plan(*, actor: Actor, source: Participant, target: Participant) -> MergePlan:
    """It moves memberships and people, which only an administrator of the tenant may do at once."""
    require(actor, Action.ADMIN, actor.tenant)
    if source == target:
        raise ValidationError(gettext("An organisation cannot be merged into itself."))
    if target.is_provisional and not source.is_provisional:
        message = gettext("%(target)s is only an applicant. Merge it into %(source)s instead.")
        raise ValidationError(message % {"source": source, "target": target}, code=CONFLICT)
    applications = source.change_requests.filter(ChangeRequest.OPEN).select_related("federation")
    requests = ChangeRequest.objects.filter(ChangeRequest.OPEN, entity__participant=source)
    gained, overruled = _details_compare(source, target)
    return MergePlan(
        source=source,
        target=target,
        entity_keys=list(source.entities.order_by("pk").values_list("pk", flat=True)),
        memberships=_membership_moves(actor, source, target),
        applications=list(applications.order_by("pk")),
        requests=list(requests.select_related("entity", "federation").order_by("pk")),
        sponsored=list(Federation.objects.filter(sponsorships__participant=source).order_by("pk")),
        domains=_domains_gained(source, target),
        contacts=_contacts_gained(source, target),
        people=holders_on([source]),
        outer_groups=groups_around(source),
        gained=gained,
        overruled=overruled,
    )


def _membership_moves(
    actor: Actor, source: Participant, target: Participant
) -> list[MembershipMove]:
    own = {each.federation_id: each for each in target.memberships.all()}
    moves = []
    for membership in source.memberships.select_related("federation").order_by("federation"):
        present = own.get(membership.federation_id)
        is_member = present is not None and present.status in Membership.IN_FORCE
        joins = membership.status == Status.ACTIVE and not is_member
        waits = joins and needs_second_person(actor, membership.federation)
        moves.append(MembershipMove(membership, present, waits))
    return moves


def _domains_gained(source: Participant, target: Participant) -> list[Domain]:
    proofs = dict(target.domains.values_list("name", "verified_at"))
    gained = [
        each
        for each in source.domains.order_by("name")
        if each.name not in proofs or (each.verified_at and not proofs[each.name])
    ]
    if len({*proofs, *(each.name for each in gained)}) > MAX_DOMAINS:
        message = gettext("Together they have more than %(count)d domains. Remove some first.")
        raise ValidationError(message % {"count": MAX_DOMAINS}, code=CONFLICT)
    return gained


def _contacts_gained(source: Participant, target: Participant) -> list[ParticipantContact]:
    present = list(target.contact_persons.all())
    known = {(each.role, json_canonical(each.person)) for each in present}
    gained = [
        each
        for each in source.contact_persons.order_by("pk")
        if (each.role, json_canonical(each.person)) not in known
    ]
    if max(Counter(each.role for each in (*present, *gained)).values(), default=0) > MAX_PERSONS:
        message = gettext(
            "Together they have over %(count)d contacts in a role. Remove some first."
        )
        raise ValidationError(message % {"count": MAX_PERSONS}, code=CONFLICT)
    return gained


def _details_compare(
    source: Participant, target: Participant
) -> tuple[dict[str, Any], dict[str, Any]]:
    gained, overruled = {}, {}
    for name in EDITABLE_FIELDS:
        theirs, ours = getattr(source, name), getattr(target, name)
        merged, left = _values_merge(name, theirs, ours)
        if merged != ours:
            gained[name] = merged
        if left:
            overruled[name] = left
    return gained, overruled


def _values_merge(name: str, theirs: Any, ours: Any) -> tuple[Any, Any]:
    """Our value, completed by theirs, and what of theirs has no room in it."""
    if isinstance(ours, dict):
        return theirs | ours, {
            key: value for key, value in theirs.items() if ours.get(key, value) != value
        }
    if isinstance(ours, list):
        new = [line for line in theirs if line not in ours]
        languages = set(map(_language, ours)) if name == "legal_names" else set()
        left = [line for line in new if _language(line) in languages]
        return [*ours, *(line for line in new if line not in left)], left
    return ours or theirs, theirs if ours and theirs != ours else ""


def _language(legal_name: str) -> str:
    return legal_name.partition(":")[0].lower()
