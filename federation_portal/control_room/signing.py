"""How fresh a federation's documents are. This is read for each page, never from a census."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from django.db.models import F, Max, Min, Q

from federations.models import Document, Federation

SAMPLE_SIZE = 200


@dataclass(frozen=True)
class Freshness:
    """Of a federation's documents of one kind."""

    last_signed_at: datetime
    first_expires_at: datetime
    # A worker renews each before 60% of its lifetime has gone. This is when one reaches 75%.
    late_at: datetime


def landmarks_of(federation: Federation) -> list[int]:
    """The primary keys of the statements that expire first and were signed last. It is slow."""
    keys = federation.documents.filter(kind=Document.Kind.STATEMENT).values_list("pk", flat=True)
    return [key for order in ("expires_at", "-issued_at") for key in keys.order_by(order)[:1]]


def freshness_of(
    federations: Sequence[Federation], landmarks: Mapping[int, Sequence[int]]
) -> defaultdict[int, dict[str, Freshness]]:
    """By the federation's primary key, then by the kind of document.

    Of a federation that has landmarks, it reads only those and the two ends of the order in which
    documents come due. While signing goes on, the extremes are near those ends. Once it has
    stopped, the landmarks stay true.
    """
    large = [federation for federation in federations if federation.pk in landmarks]
    sample = [key for each in large for key in landmarks[each.pk]] + _sampled(large)
    chosen = [
        Q(federation__in=[each for each in federations if each not in large]),
        Q(pk__in=sample),
    ]
    found: defaultdict[int, dict[str, Freshness]] = defaultdict(dict)
    for condition in chosen:
        rows = Document.objects.filter(condition).values_list("federation", "kind")
        for federation_id, kind, *moments in rows.annotate(
            signed=Max("issued_at"),
            expires=Min("expires_at"),
            late=Min(F("expires_at") - (F("expires_at") - F("issued_at")) / 4),
        ):
            times = (datetime.fromtimestamp(moment, UTC) for moment in moments)
            found[federation_id][kind] = Freshness(*times)
    return found


def _sampled(federations: Sequence[Federation]) -> list[int]:
    own = Document.objects.filter(subject="", federation__in=federations)
    keys = list(own.values_list("pk", flat=True))
    for federation in federations:
        documents = federation.documents.values_list("pk", flat=True)
        for order in ("refresh_at", "-refresh_at"):
            keys += documents.order_by(order)[:SAMPLE_SIZE]
    return keys
