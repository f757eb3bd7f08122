"""Drops stored answers inside the transaction of a change that no version column shows."""

from collections.abc import Sequence

from django.db.models import F, QuerySet
from django.db.models.functions import Least

from federations.models import ResolveAnswer, TrustChain, TrustMark


def chains_outdate(chains: QuerySet[TrustChain], *, refetch: bool = False) -> None:
    # The rows first: a worker that is about to store an answer checks their version.
    awake = chains.filter(due_at__isnull=False)
    awake.update(
        due_at=Least("depth", TrustChain.AFTER_MEMBERS),
        version=F("version") + 1,
        **({"fetch_at": 0} if refetch else {}),
    )
    ResolveAnswer.objects.filter(chain__in=chains).delete()


def chains_recheck(subjects: Sequence[str], *, refetch: bool = False, forget: bool = False) -> None:
    """In all of the tenant's federations. `forget` drops the configurations on record too."""
    chains = TrustChain.objects.filter(subject__in=subjects)
    chains_outdate(chains, refetch=refetch)
    if forget:
        chains.update(configuration="", state=TrustChain.State.PENDING)


def other_ways_close(federation_id: int, subjects: Sequence[str | None]) -> None:
    """For withdrawn members that an intermediate lists too, and all that lies below them there."""
    level = TrustChain.objects.filter(federation=federation_id, subject__in=subjects, depth__gt=0)
    while level.exists():
        chains_outdate(level)
        level.update(state=TrustChain.State.PENDING)
        level = TrustChain.objects.filter(superior__in=level)


def marks_recheck(marks: Sequence[TrustMark], *, revoked: bool = False) -> None:
    subjects = [each.subject for each in marks]
    chains_recheck(subjects)
    ended = {(each.subject, each.type.identifier) for each in marks} if revoked else set()
    # The collection reads these columns, and must not wait for the worker.
    for chain in TrustChain.objects.filter(subject__in=[subject for subject, _ in ended]):
        kept = [e for e in chain.marks if (chain.subject, e["trust_mark_type"]) not in ended]
        chain.marks, chain.mark_types = kept, [entry["trust_mark_type"] for entry in kept]
        chain.save(update_fields=["marks", "mark_types"])
