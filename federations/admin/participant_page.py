"""What an organisation's page shows above its form."""

from typing import Any

from django.http import HttpRequest
from django.utils import timezone

from federations.models import ChangeRequest, Membership
from federations.selectors import change_requests_readable, participants_readable
from federations.selectors.duplicates import likely_duplicates
from federations.selectors.memberships import memberships_readable
from federations.selectors.operators import oversees_any
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.notices.selectors import notices_readable
from tenants.web.admin import role_links

RECENT_MAILS = 10


def participant_overview(request: HttpRequest, participant: Participant) -> dict[str, Any]:
    actor, grants = request_actor(request), request_grants(request)
    memberships = memberships_readable(grants).filter(participant=participant)
    applications = change_requests_readable(grants).filter(
        ChangeRequest.OPEN, participant=participant
    )
    mails = notices_readable(actor, grants).filter(about=participant.resource).order_by("-pk")
    domains = list(participant.domains.order_by("name"))
    others = participants_readable(grants).exclude(pk=participant.pk)
    return {
        **role_links(request, participant),
        "memberships": [
            (each, each.status in Membership.IN_FORCE, grants.allow(Action.WRITE, each.federation))
            for each in memberships.select_related("federation").order_by("federation__name")
        ],
        "applications": applications.select_related("federation").order_by("pk"),
        "domains": domains,
        "is_overdue": participant.confirmation_due_at <= timezone.now(),
        "duplicates": participant.is_provisional
        and likely_duplicates(others, name=participant.name, domains=[d.name for d in domains]),
        "mails": mails[:RECENT_MAILS],
        "is_operator": oversees_any(grants),
        "may_vouch": grants.cover_tenant(Action.WRITE),
        "may_merge": grants.cover_tenant(Action.ADMIN),
    }
