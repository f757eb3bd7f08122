"""Tells an organisation's administrators of a change, in the transaction of that change."""

from collections.abc import Iterable
from typing import Any

from tenants.access.actors import Actor
from tenants.access.models import Subject
from tenants.access.resources import covering_resources
from tenants.access.selectors import people_administering
from tenants.models import TENANT_RESOURCE, PublicRecord
from tenants.notices.services import notice_compose, notices_queue


def change_announce(
    actor: Actor, record: PublicRecord, change: str, *, also: Iterable[Subject] = (), **facts: Any
) -> None:
    """`record` is an organisation or one of its own, and `change` a case of the mail's template."""
    resources = [each for each in covering_resources(record) if each != TENANT_RESOURCE]
    administrators = people_administering(resources).values_list("pk", flat=True)
    if people := [*administrators, *(each.pk for each in also)]:
        facts |= {"change": change, "actor_name": actor.subject, "token": actor.token}
        notices_queue([notice_compose(actor, "organisation", about=record, people=people, **facts)])
