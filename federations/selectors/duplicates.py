"""Organisations that are likely the same body. They are pointed out, and never merged by guess."""

from collections.abc import Collection

from django.db.models import Q, QuerySet

from federations.bulk.likeness import likeness
from participants.models import Domain, Participant

MAX_SHOWN = 10


def likely_duplicates(
    among: QuerySet[Participant], *, name: str, domains: Collection[str] = ()
) -> list[Participant]:
    """Those that have a like name or legal name, or one of these domains."""
    wanted = likeness(name)
    alike = [
        key
        for key, other, legal_names in among.values_list("pk", "name", "legal_names").iterator()
        if wanted in map(likeness, [other, *(line.partition(":")[2] for line in legal_names)])
    ]
    sharing = Domain.objects.filter(name__in=domains).values("participant")
    found = among.filter(Q(pk__in=alike[:MAX_SHOWN]) | Q(pk__in=sharing))
    return list(found.order_by("name")[:MAX_SHOWN])
