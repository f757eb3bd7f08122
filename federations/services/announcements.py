"""Tells reviewers and members by mail, in the transaction of the change.

A batch makes one mail for each organisation. Whoever has a single entity delegated to them gets
a mail about that one alone.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from entities.models import Entity
from federations.models import ChangeRequest, Federation
from federations.selectors.access import Operator
from participants.models import Participant
from participants.selectors import contact_addresses
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.access.selectors import resources_with_writers
from tenants.models import current_tenant
from tenants.notices.services import notice_compose, notices_queue


def operators_announce(actor: Actor, topic: str, federation: Federation, **context: Any) -> None:
    """Tell those who may write the federation, or its tenant."""
    audience = [federation, actor.tenant]
    notices_queue([notice_compose(actor, topic, about=federation, writers_of=audience, **context)])


def operators_alert(federation: Federation, topic: str, **context: Any) -> None:
    """The same, about what background work has found."""
    operators_announce(Actor.system(current_tenant(), Route.TASK), topic, federation, **context)


def requests_announce(actor: Actor, federation: Federation, filed: Sequence[ChangeRequest]) -> None:
    operators_announce(actor, "review", federation, requests=filed)
    records_announce(actor, "submitted", federation, [request.applicant for request in filed])


def decision_announce(
    actor: Actor, federation: Federation, request: ChangeRequest, status: str, comment: str
) -> None:
    about = request.applicant
    owner = about.participant if isinstance(about, Entity) else None
    notice = notice_compose(
        actor,
        "decided",
        about=owner or about,
        writers_of=filter(None, [about, owner]),
        people=request.author_ids,
        federation=federation,
        change_request=request,
        status=status,
        comment=comment,
    )
    notices_queue([notice])


def transfer_announce(
    actor: Actor, entities: Sequence[Entity], *, former: Operator | None, owner: Operator | None
) -> None:
    sides = [each for each in (former, owner) if isinstance(each, Participant)]
    heard = resources_with_writers(each.resource for each in sides)
    facts: dict[str, Any] = {"records": entities, "owner": owner}
    notices_queue(
        [
            notice_compose(actor, "transferred", about=each, writers_of=[each], **facts)
            for each in sides
            if each.resource in heard
        ]
    )


def merge_announce(
    actor: Actor, source: Participant, target: Participant, applications: Sequence[ChangeRequest]
) -> None:
    """Also to whoever applied for `source`, since they may have no right on `target`."""
    applicants = [key for each in applications for key in each.author_ids]
    if applicants or resources_with_writers([target.resource]):
        notice = notice_compose(
            actor, "merged", about=target, writers_of=[target], people=applicants, source=source
        )
        notices_queue([notice])


def records_announce(
    actor: Actor,
    topic: str,
    federation: Federation,
    records: Iterable[Entity | Participant | Federation | None],
    *,
    contact_roles: Sequence[str] = (),
    **context: Any,
) -> None:
    """Tell those who look after these entities or organisations, and contacts in these roles."""
    by_owner: defaultdict[int | None, list[Entity | Participant]] = defaultdict(list)
    news: dict[Entity | Participant, list[Entity | Participant]] = {}
    for record in records:
        if isinstance(record, Entity):
            by_owner[record.participant_id].append(record)
            news[record] = [record]
        elif isinstance(record, Participant):
            by_owner[record.pk].append(record)
    owners = Participant.objects.filter(pk__in=[key for key in by_owner if key]).only("uid", "name")
    news |= {owner: by_owner[owner.pk] for owner in owners}
    addresses = contact_addresses(owners, *contact_roles) if contact_roles else {}
    heard = resources_with_writers(each.resource for each in news)

    notices = []
    for about, named in news.items():
        contacts = addresses.get(about.pk, []) if isinstance(about, Participant) else []
        if contacts or about.resource in heard:
            audience: dict[str, Any] = {"writers_of": [about], "addresses": contacts}
            facts = {"federation": federation, "records": named, **context}
            notices.append(notice_compose(actor, topic, about=about, **audience, **facts))
    notices_queue(notices)
