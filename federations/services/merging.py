"""Merges one organisation, the source, into another, the target."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F
from django.utils.translation import gettext

from entities.models import Entity
from federations.models import ChangeRequest, Federation, Membership, Sponsorship
from federations.publishing.documents import BATCH_SIZE
from federations.selectors.memberships import MERGED
from federations.services.agreements import Agreement, agreements_of
from federations.services.announcements import merge_announce
from federations.services.change_requests import requests_close
from federations.services.members import membership_ask
from federations.services.merge_plan import MembershipMove, MergePlan, merge_plan
from federations.services.previews import preview_check
from federations.services.record_rights import rights_end, rights_move
from federations.signals import participants_merging
from participants.models import Domain, Participant, ParticipantContact
from participants.services import participant_update, participants_delete
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_entry, audit_links, audit_record, audit_store
from tenants.batches import batched
from tenants.notices.models import Notice
from tenants.validation import without_values


@transaction.atomic
def participants_merge(
    *,
    actor: Actor,
    source: Participant,
    target: Participant,
    preview: str,
    keep_people: bool | None = None,
) -> None:
    """Move all that `source` has, as the plan with the token `preview` says, and delete it.

    Unless `keep_people` says otherwise, its people come along, but an applicant's do not.
    """
    require(actor, Action.ADMIN, actor.tenant)
    source, target = _locked(source, target)
    plan = merge_plan(actor=actor, source=source, target=target)
    preview_check(preview, plan.token)
    gate_require(actor)
    keeps_people = not source.is_provisional if keep_people is None else keep_people

    _entities_move(actor, plan, keeps_delegates=keeps_people or not source.is_provisional)
    for move in plan.memberships:
        _membership_move(actor, target, move)
    _requests_move(actor, plan)
    _sponsorships_move(actor, plan)
    _details_move(actor, plan)
    if keeps_people:
        rights_move(actor, source, target)
    participants_merging.send(
        Participant, actor=actor, source=source, target=target, keeps_people=keeps_people
    )
    if not keeps_people:
        rights_end(actor, [source])
    audit_record(
        actor=actor,
        action=MERGED,
        target=target,
        source=source.resource,
        people_kept=keeps_people,
        **{f"former_{name}": value for name, value in without_values(plan.overruled).items()},
    )
    merge_announce(actor, source, target, plan.applications)
    participants_delete(actor=actor, participants=[source])
    if source.import_key and not target.import_key:
        Participant.objects.filter(pk=target.pk).update(import_key=source.import_key)


def _locked(source: Participant, target: Participant) -> tuple[Participant, Participant]:
    """Both as they are now. All federations come first, since any may hold one of the entities."""
    list(Federation.objects.select_for_update(no_key=True).order_by("pk").values("pk"))
    rows = Participant.objects.select_for_update().filter(pk__in=[source.pk, target.pk])
    current = {each.pk: each for each in rows.order_by("pk")}
    if not {source.pk, target.pk} <= current.keys():
        raise ValidationError(gettext("One of the organisations has been deleted."))
    return current[source.pk], current[target.pk]


def _entities_move(actor: Actor, plan: MergePlan, *, keeps_delegates: bool) -> None:
    change = {"old": str(plan.source), "new": str(plan.target)}
    for keys in batched(plan.entity_keys, BATCH_SIZE):
        rows = Entity.objects.filter(pk__in=keys)
        entities = list(rows.only("uid", "name"))
        rows.update(participant=plan.target, version=F("version") + 1)
        audit_store(
            audit_entry(actor=actor, action="entity.changed", target=each, operator=change)
            for each in entities
        )
        if not keeps_delegates:
            rights_end(actor, entities)


def _membership_move(actor: Actor, target: Participant, move: MembershipMove) -> None:
    theirs, ours, federation = move.membership, move.present, move.membership.federation
    agreement = Agreement(theirs.agreement_url, theirs.agreed_on)
    if move.waits:
        note = gettext("The member %(source)s was merged into it.") % {"source": theirs.participant}
        membership_ask(actor, federation, target, agreement, note)
    elif ours is None:
        Membership.objects.filter(pk=theirs.pk).update(participant=target)
    else:
        is_overtaken = ours.status not in Membership.IN_FORCE and ours.status != move.status
        takes_theirs = is_overtaken or not Agreement(ours.agreement_url, ours.agreed_on)
        columns = agreement.columns if takes_theirs else {}
        Membership.objects.filter(pk=ours.pk).update(status=move.status, **columns)
    if not move.waits and move.status in Membership.IN_FORCE:
        fulfilled = federation.change_requests.filter(participant=target)
        requests_close(actor, fulfilled, ChangeRequest.Status.SUPERSEDED)
    audit_record(
        actor=actor,
        action="membership.merged",
        target=target,
        within=federation,
        source=str(theirs.participant),
        status=theirs.status,
        agreement_url=agreement.url,
        agreed_on=agreement.day.isoformat() if agreement.day else "",
    )


def _requests_move(actor: Actor, plan: MergePlan) -> None:
    """A request that waits is made anew, so that nobody admits the target unawares."""
    agreements = [agreements_of([each])[plan.source.pk] for each in plan.applications]
    requests_close(actor, plan.source.change_requests.all(), ChangeRequest.Status.SUPERSEDED)
    plan.source.change_requests.update(participant=plan.target)
    in_force = plan.target.memberships.filter(status__in=Membership.IN_FORCE)
    member_of = set(in_force.values_list("federation", flat=True))
    for earlier, agreement in zip(plan.applications, agreements, strict=True):
        if earlier.federation_id not in member_of:
            anew = membership_ask(actor, earlier.federation, plan.target, agreement, earlier.note)
            ChangeRequest.objects.filter(pk=earlier.pk).update(successor=anew)
            ChangeRequest.objects.filter(pk=anew.pk).update(
                author_ids=_authors(actor, [earlier, anew]),
                created_at=min(earlier.created_at, anew.created_at),
            )


def _authors(actor: Actor, requests: Sequence[ChangeRequest]) -> list[int]:
    everyone = {actor.person_id, *(key for each in requests for key in each.author_ids)}
    return sorted(filter(None, everyone))


def _sponsorships_move(actor: Actor, plan: MergePlan) -> None:
    for federation in plan.sponsored:
        _, added = Sponsorship.objects.get_or_create(federation=federation, participant=plan.target)
        if added:
            audit_links(
                actor=actor, action="sponsorship.added", targets=[plan.target], within=federation
            )


def _details_move(actor: Actor, plan: MergePlan) -> None:
    source, target = plan.source, plan.target
    participant_update(actor=actor, participant=target, **plan.gained)
    target.domains.filter(name__in=[each.name for each in plan.domains]).delete()
    Domain.objects.filter(pk__in=[each.pk for each in plan.domains]).update(participant=target)
    contacts = ParticipantContact.objects.filter(pk__in=[each.pk for each in plan.contacts])
    contacts.update(participant=target)
    Notice.objects.filter(about=source.resource).update(about=target.resource)
