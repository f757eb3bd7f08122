"""Works out whom an operator's chase would reach, and composes its mails."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from django.db.models import Q, QuerySet
from django.utils import timezone

from entities.models import Entity
from federations.selectors.access import federations_granted
from federations.selectors.chases import CHASE_TOPIC
from federations.selectors.matches import ANY, findings_called
from federations.selectors.operators import (
    entities_overseen,
    oversight_require,
    participants_overseen,
)
from federations.services.previews import preview_token
from federations.services.reminders import member_page_url
from participants.models import Participant
from participants.selectors import contact_addresses
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of
from tenants.access.selectors import resources_with_writers
from tenants.notices.models import Notice
from tenants.notices.services import notice_compose

MAX_ENTITIES_IN_A_MAIL = 50


@dataclass(frozen=True)
class ChasePlan:
    # The primary keys of the entities to write about, by their organisation's.
    entity_keys: Mapping[int, Sequence[int]]
    # How many of the chosen records no mail is about.
    left_out: int = 0
    # Which findings the mails name: one of FINDING_CHOICES, in the federation `slug` or in all.
    finding: str = ANY
    slug: str = ""

    @property
    def token(self) -> str:
        return preview_token(list(self.entity_keys.items()), self.finding, self.slug)


@dataclass(frozen=True)
class ChaseMail:
    organisation: Participant
    notice: Notice
    # False if the organisation has neither people nor a technical contact.
    is_heard: bool


def entities_chase_plan(
    *, actor: Actor, entities: QuerySet[Entity], finding: str = ANY, slug: str = ""
) -> ChasePlan:
    """About those that are active where the actor manages, and belong to a member there."""
    grants = grants_of(actor)
    oversight_require(grants)
    reached = entities_overseen(grants, entities).filter(
        participant__in=participants_overseen(grants)
    )
    by_owner = defaultdict(list)
    for owner, key in reached.order_by("participant", "pk").values_list("participant", "pk"):
        by_owner[owner].append(key)
    return ChasePlan(
        dict(by_owner), entities.count() - sum(map(len, by_owner.values())), finding, slug
    )


def participants_chase_plan(*, actor: Actor, participants: QuerySet[Participant]) -> ChasePlan:
    grants = grants_of(actor)
    oversight_require(grants)
    reached = participants_overseen(grants).filter(pk__in=participants.values("pk"))
    keys = list(reached.order_by("pk").values_list("pk", flat=True))
    return ChasePlan(dict.fromkeys(keys, ()), participants.count() - len(keys))


def chase_mails(actor: Actor, plan: ChasePlan, message: str, *, limit: int) -> list[ChaseMail]:
    """The first of them, unsaved, with the findings as they are stored now."""
    grants = grants_of(actor)
    chosen = participants_overseen(grants).filter(pk__in=list(plan.entity_keys)[:limit])
    organisations = list(chosen.order_by("pk"))
    keys = [k for each in organisations for k in plan.entity_keys[each.pk][:MAX_ENTITIES_IN_A_MAIL]]
    federations = federations_granted(grants, Action.WRITE).filter(
        Q(slug=plan.slug) if plan.slug else Q()
    )
    findings = findings_called(plan.finding, federations).filter(registration__entity__in=keys)
    # Two federations that find the same thing make one line.
    fixes: defaultdict[int | None, dict[str, str]] = defaultdict(dict)
    for finding in findings.select_related("registration").order_by("code", "subject"):
        fixes[finding.registration.entity_id][finding.message] = finding.fix
    items = defaultdict(list)
    for entity in Entity.objects.filter(pk__in=keys).order_by("name"):
        link = member_page_url("entity", entity)
        items[entity.participant_id].append((entity, fixes[entity.pk].items(), link))
    contacts = contact_addresses(organisations, "technical")
    heard = resources_with_writers(each.resource for each in organisations)

    def mail_to(organisation: Participant) -> ChaseMail:
        is_overdue = organisation.confirmation_due_at <= timezone.now()
        notice = notice_compose(
            actor,
            CHASE_TOPIC,
            about=organisation,
            writers_of=[organisation],
            addresses=contacts[organisation.pk],
            message=message,
            items=items[organisation.pk],
            more=max(len(plan.entity_keys[organisation.pk]) - MAX_ENTITIES_IN_A_MAIL, 0),
            confirm_link=is_overdue and member_page_url("organisation_confirm", organisation),
        )
        is_heard = organisation.resource in heard or bool(contacts[organisation.pk])
        return ChaseMail(organisation, notice, is_heard)

    return [mail_to(each) for each in organisations]
