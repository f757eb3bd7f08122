"""What the chain doctor, the superiors and the trust marks add to the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from django.db.models import Count, OuterRef, Subquery

from entities.findings import Finding
from federations.marks.selectors import is_expiring
from federations.models import Federation, Superior, TrustChain, TrustMark
from federations.superiors.selectors import alerts_of

# Every opening of the home page counts, so it stops here.
LONGEST_COUNT = 1000


@dataclass
class Trust:
    # By state, for those that are broken or at risk.
    chains: dict[str, int] = field(default_factory=dict)
    alerts: list[tuple[Superior, Finding]] = field(default_factory=list)
    expiring_marks: int = 0


def trust_of(federations: Sequence[Federation]) -> dict[int, Trust]:
    """By the federation's primary key."""
    trust = {each.pk: Trust() for each in federations}
    for state in (TrustChain.State.BROKEN, TrustChain.State.AT_RISK):
        chains = TrustChain.objects.filter(TrustChain.LIVE, state=state)
        # Not `Exists`, which PostgreSQL turns into a join of all chains.
        one = Subquery(chains.filter(federation=OuterRef("pk")).values("pk")[:1])
        troubled = Federation.objects.alias(one=one).filter(one__isnull=False, pk__in=trust)
        for key in troubled.values_list("pk", flat=True):
            trust[key].chains[state] = chains.filter(federation=key)[: LONGEST_COUNT + 1].count()
    for superior in Superior.objects.filter(federation__in=trust).select_related("federation"):
        trust[superior.federation_id].alerts += [(superior, each) for each in alerts_of(superior)]
    marks = TrustMark.objects.filter(is_expiring(), federation__in=trust)
    for key, count in marks.values_list("federation").annotate(Count("pk")):
        trust[key].expiring_marks = count
    return trust
