"""How a federation's SAML stands."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple
from urllib.parse import quote

from django.db.models import Count, Prefetch, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext

from entities.findings import Findings
from federations.models import (
    Category,
    CategoryGrant,
    Federation,
    Feed,
    FeedEdition,
    Registration,
    SamlEntry,
    Upstream,
    UpstreamEntity,
)
from federations.saml.feeds import RESIGN_SECONDS
from federations.saml.serving import MDQ_PATH
from federations.selectors.access import federations_granted
from tenants.access.models import Action
from tenants.access.rules import Grants

REFUSED = "refused"
UPSTREAM_SELECTIONS = {
    REFUSED: ~Q(refusal=""),
    **{change: Q(change=change) for change in UpstreamEntity.Change.values},
    "accepted": Q(refusal="") & ~Q(change=UpstreamEntity.Change.REMOVED),
}
UPSTREAM_NOTICE = timedelta(days=2)


def feeds_with_editions() -> QuerySet[Feed]:
    """Each has its `edition`, if any, without the large columns."""
    editions = Prefetch("edition", FeedEdition.objects.defer("body", "entity_ids"))
    return Feed.objects.select_related("federation").prefetch_related(editions).order_by("pk")


def feeds_readable(grants: Grants) -> QuerySet[Feed]:
    return feeds_with_editions().filter(_is_readable(grants))


def upstreams_readable(grants: Grants) -> QuerySet[Upstream]:
    return Upstream.objects.filter(_is_readable(grants)).select_related("federation")


def categories_readable(grants: Grants) -> QuerySet[Category]:
    return Category.objects.filter(_is_readable(grants)).select_related("federation")


def category_grants_readable(grants: Grants) -> QuerySet[CategoryGrant]:
    related = (
        "federation",
        "category",
        "registration__entity",
        "subject",
        "acting_subject",
        "mark",
    )
    return CategoryGrant.objects.filter(_is_readable(grants)).select_related(*related)


def edition_of(feed: Feed) -> FeedEdition | None:
    return getattr(feed, "edition", None)


def query_url(federation: Federation, entity_id: str = "") -> str:
    """Without an entityID, the base URL that an MDQ client is given."""
    if not entity_id:
        return federation.endpoint(MDQ_PATH.removesuffix("entities"))
    return federation.endpoint(f"{MDQ_PATH}/{quote(entity_id, safe='')}")


def feed_alerts(feed: Feed) -> Findings:
    alerts, edition, now = Findings(), edition_of(feed), time.time()
    values = {
        "feed": feed,
        "cause": feed.failure,
        "held": len(feed.held_for),
        "out": len(feed.left_out),
    }
    if edition and edition.count and edition.expires_at <= now:
        alerts.error("", "expired", gettext("The SAML feed %(feed)s has expired.") % values)
    elif edition and edition.count and now - edition.issued_at > 2 * RESIGN_SECONDS:
        message = gettext("The SAML feed %(feed)s has not been signed for over two days.")
        alerts.error("", "late", message % values)
    if feed.failure:
        message = gettext("The SAML feed %(feed)s could not be built. %(cause)s")
        alerts.error("", "failed", message % values)
    if feed.held_for:
        message = gettext("The SAML feed %(feed)s would lose %(held)s entities, and waits for you.")
        alerts.error("", "held", message % values)
    if feed.left_out:
        message = gettext("Entities left out of the SAML feed %(feed)s: %(out)s.")
        alerts.warn("", "left_out", message % values)
    return alerts


def upstream_alerts(upstream: Upstream) -> Findings:
    alerts, end = Findings(), upstream.valid_until
    values = {"upstream": upstream, "cause": upstream.failure}
    if upstream.succeeded_at and (end is None or end <= timezone.now()):
        message = gettext(
            "The copy of %(upstream)s is no longer valid. Its entities are withdrawn."
        )
        alerts.error("", "expired", message % values)
    elif end and end <= timezone.now() + UPSTREAM_NOTICE:
        message = gettext("The copy of %(upstream)s expires within two days.")
        alerts.error("", "expiring", message % values)
    if upstream.failure:
        message = gettext("The upstream feed %(upstream)s was not accepted. %(cause)s")
        alerts.warn("", "failed", message % values)
    return alerts


def upstream_counts(upstream: Upstream) -> dict[str, int]:
    counts = {name: Count("pk", filter=each) for name, each in UPSTREAM_SELECTIONS.items()}
    return upstream.entities.aggregate(**counts)


class Placing(NamedTuple):
    feed: Feed
    is_in: bool
    # Why it is left out.
    cause: str


@dataclass(frozen=True)
class SamlPresence:
    """Where one of our entities is served."""

    entry: SamlEntry | None
    url: str
    placings: Sequence[Placing]


def presence_of(registration: Registration) -> SamlPresence:
    entity_id, federation = registration.saml_id or "", registration.federation
    feeds = feeds_with_editions().filter(federation=federation).exclude(due_at=None)
    members = dict(FeedEdition.objects.filter(feed__in=feeds).values_list("feed", "entity_ids"))
    return SamlPresence(
        SamlEntry.objects.filter(registration=registration).first(),
        query_url(federation, entity_id),
        [
            Placing(each, entity_id in members.get(each.pk, ()), each.left_out.get(entity_id, ""))
            for each in feeds
        ],
    )


def _is_readable(grants: Grants) -> Q:
    return Q(federation__in=federations_granted(grants, Action.READ))
