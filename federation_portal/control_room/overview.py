"""All that the home page and /api/v1/overview/ know, within one viewer's grants."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from django.utils import timezone

from federation_portal.control_room.saml import Saml, saml_of
from federation_portal.control_room.signing import Freshness, freshness_of
from federation_portal.control_room.tallies import Tally, tallies_count
from federation_portal.control_room.trust import Trust, trust_of
from federation_portal.models import Census
from federations.models import ChangeRequest, Document, Federation
from federations.selectors import (
    change_requests_readable,
    federations_granted,
    participants_readable,
)
from participants.selectors import confirmation_overdue
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.jobs.heartbeat import Pulse, pulses
from tenants.jobs.models import Job
from tenants.jobs.selectors import ended_in_the_last_week, jobs_readable
from tenants.notices.selectors import notices_readable, recently_failed


@dataclass(frozen=True)
class FederationState:
    federation: Federation
    configuration: Freshness
    # None while it publishes no statement.
    statements: Freshness | None
    tally: Tally
    # None if the tally was made just now.
    counted_at: datetime | None
    trust: Trust
    saml: Saml = field(default_factory=Saml)

    @property
    def last_signed_at(self) -> datetime:
        return max(each.last_signed_at for each in (self.configuration, self.statements) if each)


@dataclass(frozen=True)
class Overview:
    now: datetime
    federations: Sequence[FederationState]
    pulses: Sequence[Pulse]
    waiting: int
    oldest_request: ChangeRequest | None
    failed_jobs: int
    # None for a viewer who may not open the list of mail.
    failed_mail: int | None
    overdue_confirmations: int


def overview_of(actor: Actor, grants: Grants) -> Overview:
    """For someone who may read the tenant, or one of its federations."""
    now = timezone.now()
    censuses = {census.federation_id: census for census in Census.objects.all()}
    queue = change_requests_readable(grants).filter(ChangeRequest.OPEN)
    jobs = jobs_readable(actor, grants).filter(ended_in_the_last_week(), status=Job.Status.FAILED)
    mail = recently_failed(notices_readable(actor, grants))
    if None in censuses and grants.cover_tenant(Action.READ):
        overdue = censuses[None].figures["overdue"]
    else:
        overdue = participants_readable(grants).filter(confirmation_overdue()).count()
    return Overview(
        now=now,
        federations=_states(grants, censuses, now),
        pulses=pulses(),
        waiting=queue.count(),
        oldest_request=queue.order_by("created_at", "pk").first(),
        failed_jobs=jobs.count(),
        failed_mail=mail.count() if grants.hold_anywhere(Action.WRITE) else None,
        overdue_confirmations=overdue,
    )


def _states(
    grants: Grants, censuses: dict[int | None, Census], now: datetime
) -> list[FederationState]:
    granted = federations_granted(grants, Action.READ)
    federations = list(granted.select_related("base_url").order_by("name"))
    stored = {each.pk: censuses[each.pk] for each in federations if each.pk in censuses}
    tallies = tallies_count([each for each in federations if each.pk not in stored], now)
    tallies |= {key: Tally(**census.figures["tally"]) for key, census in stored.items()}
    landmarks = {key: census.figures["landmarks"] for key, census in stored.items()}
    documents, trust = freshness_of(federations, landmarks), trust_of(federations)
    saml = saml_of(federations)
    return [
        FederationState(
            federation,
            configuration=documents[federation.pk][Document.Kind.CONFIGURATION],
            statements=documents[federation.pk].get(Document.Kind.STATEMENT),
            tally=tallies[federation.pk],
            counted_at=stored[federation.pk].counted_at if federation.pk in stored else None,
            trust=trust[federation.pk],
            saml=saml[federation.pk],
        )
        for federation in federations
        if documents[federation.pk]  # Or it has been deleted this moment.
    ]
