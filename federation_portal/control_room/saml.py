"""What the SAML feeds, the upstream feeds and the members' certificates add to the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from django.db.models import Count
from django.utils import timezone

from entities.saml_checks import CERTIFICATE_EXPIRING
from federations.checks.selectors import findings_in_force
from federations.models import CategoryGrant, Federation, Feed, Upstream
from federations.saml.selectors import feeds_with_editions


@dataclass
class Saml:
    # Those in use.
    feeds: list[Feed] = field(default_factory=list)
    upstreams: list[Upstream] = field(default_factory=list)
    expiring_entities: int = 0
    grants_to_review: int = 0


def saml_of(federations: Sequence[Federation]) -> dict[int, Saml]:
    """By the federation's primary key."""
    saml = {each.pk: Saml() for each in federations}
    for feed in feeds_with_editions().filter(federation__in=saml).exclude(due_at=None):
        saml[feed.federation_id].feeds.append(feed)
    if not (using := [each for each in federations if saml[each.pk].feeds]):
        return saml
    for upstream in Upstream.objects.filter(federation__in=using).order_by("pk"):
        saml[upstream.federation_id].upstreams.append(upstream)
    expiring = findings_in_force(using, by_code=True).filter(code=CERTIFICATE_EXPIRING)
    entities = Count("registration", distinct=True)
    for key, count in expiring.values_list("registration__federation").annotate(entities):
        saml[key].expiring_entities = count
    due = CategoryGrant.objects.filter(federation__in=using, review_on__lte=timezone.localdate())
    for key, count in due.values_list("federation").annotate(Count("pk")):
        saml[key].grants_to_review = count
    return saml
