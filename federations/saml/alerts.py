from typing import Any

from federations.models import Federation
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.models import current_tenant
from tenants.notices.services import notice_compose, notices_queue


def operators_alert(federation: Federation, topic: str, **context: Any) -> None:
    """By mail, once the caller's transaction commits."""
    actor = Actor.system(current_tenant(), Route.TASK)
    audience = [federation, actor.tenant]
    notices_queue([notice_compose(actor, topic, about=federation, writers_of=audience, **context)])
