"""Decides which upstream entities are published, and brings the entries into line."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from django.db.models import F, Q, QuerySet
from django.utils import timezone

from federations.locking import federation_locked, federation_unchanged
from federations.models import (
    BarredKey,
    Federation,
    Registration,
    SamlEntry,
    SamlSettings,
    UpstreamEntity,
)
from federations.saml.entries import SamlPublisher, entries_store, entries_withdraw
from federations.saml.refresh import BATCH_SIZE
from federations.saml.setup import saml_ensure
from tenants.batches import batched
from tenants.concurrency import Stale

BLOCKED = "It is on the block list."
OURS = "The federation has registered this entityID itself."


def entries_lapsed() -> QuerySet[SamlEntry]:
    """Upstream ones whose copy has expired."""
    now = timezone.now()
    ended = Q(source__upstream__valid_until__lte=now) | Q(source__valid_until__lte=now)
    return SamlEntry.objects.filter(ended, expires_at__lte=now.timestamp())


def upstreams_sift(federation: Federation) -> bool:
    """Withdraw all that is refused and sign one batch of the rest. False if nothing was due."""
    settings = saml_ensure(federation)
    has_lapsed = entries_lapsed().filter(federation=federation).exists()
    if settings.sifting_done >= settings.sifting_wanted and not has_lapsed:
        return False
    sources = UpstreamEntity.objects.filter(upstream__federation=federation)
    sources = sources.exclude(change=UpstreamEntity.Change.REMOVED)
    rows = list(sources.defer("xml").prefetch_related("upstream").order_by("upstream", "pk"))
    refusals = _Sieve(federation, settings).refusals(rows) if rows else {}
    entries = federation.saml_entries.exclude(source=None)
    published = dict(entries.values_list("source", "digest"))
    _refusals_store(federation, rows, refusals, published)

    due = [e.pk for e in rows if e.pk not in refusals and published.get(e.pk) != e.digest]
    batch = sources.filter(pk__in=due[:BATCH_SIZE]).select_related("upstream")
    with suppress(Stale):  # The next turn starts again.
        current = Federation.objects.get(pk=federation.pk)
        _publish(current, settings, batch, is_last=len(due) <= BATCH_SIZE)
    return True


class _Sieve:
    def __init__(self, federation: Federation, settings: SamlSettings) -> None:
        self.authority, self.now = settings.registration_authority, timezone.now()
        ours = local_registrations(federation).values_list("saml_id", "revision__scopes")
        self.taken = {entity_id: OURS for entity_id, _ in ours}
        self.scopes = {scope for _, scopes in ours for scope in scopes or ()} - {"."}
        self.barred = set(BarredKey.objects.values_list("fingerprint", flat=True))

    def refusals(self, rows: Iterable[UpstreamEntity]) -> dict[int, str]:
        """By primary key. The rows come in the order of their feeds."""
        refusals = {}
        for row in rows:
            if refusal := self._refusal(row):
                refusals[row.pk] = refusal
            else:
                self.taken[row.entity_id] = (
                    f"{row.upstream} has this entityID too, and comes first."
                )
        return refusals

    def _refusal(self, row: UpstreamEntity) -> str:
        upstream = row.upstream
        if self._has_ended(upstream.valid_until) or self._has_ended(
            row.valid_until or upstream.valid_until
        ):
            return "Its copy is no longer valid."
        if row.entity_id in upstream.blocked:
            return BLOCKED
        if row.authority == self.authority:
            return "It names our own registration authority."
        if cause := self.taken.get(row.entity_id) or row.problem:
            return cause
        if barred := self.barred.intersection(row.fingerprints):
            return f"It has the barred key {min(barred)}."
        if row.entity_id not in upstream.may_share_scopes and (scope := self._shared(row.scopes)):
            return f"It could speak for {scope.lstrip('.')}, a scope of one of our members."
        return ""

    def _has_ended(self, end: datetime | None) -> bool:
        return end is None or end <= self.now

    def _shared(self, claimed: Iterable[str]) -> str | None:
        """A word with a dot in front stands for its domain and all below it."""
        for theirs in claimed:
            labels = theirs.lstrip(".").split(".")
            above = {"." + ".".join(labels[start:]) for start in range(len(labels))}
            if hits := self.scopes & {theirs, *above}:
                return min(hits)
            if theirs.startswith("."):
                below = (each for each in self.scopes if f".{each}".endswith(theirs.rstrip(".")))
                if hit := min(below, default=None):
                    return hit
        return None


def local_registrations(federation: Federation) -> QuerySet[Registration]:
    """Those whose entityID no upstream may have. So a suspended one cannot come back that way."""
    held = Q(status__in=Registration.ADMITTED) | Q(under_suspension=True)
    return federation.registrations.filter(held, saml_id__isnull=False)


def _refusals_store(
    federation: Federation,
    rows: Iterable[UpstreamEntity],
    refusals: dict[int, str],
    published: dict[int, str],
) -> None:
    by_cause = defaultdict(list)
    for row in rows:
        refusal = refusals.get(row.pk, "")
        if refusal != row.refusal or (refusal and row.pk in published):
            by_cause[refusal].append(row.pk)
    for refusal, keys in by_cause.items():
        for batch in batched(keys, 500):
            with federation_locked(federation) as locked:
                UpstreamEntity.objects.filter(pk__in=batch).update(refusal=refusal)
                if refusal:
                    entries = locked.saml_entries.filter(source__in=batch)
                    entries_withdraw(locked.pk, entries, is_ours=False)


def _publish(
    federation: Federation,
    settings: SamlSettings,
    batch: QuerySet[UpstreamEntity],
    *,
    is_last: bool,
) -> None:
    entries = []
    if sources := [each for each in batch if each.xml and each.upstream.valid_until]:
        publisher = SamlPublisher(federation)
        entries = publisher.signed(map(publisher.upstream_entry, sources))
    with federation_unchanged(federation) as locked:
        # A suspension, a registration or a block since the sieve ran may concern any of them.
        unmoved = SamlSettings.objects.filter(
            pk=settings.pk, sifting_wanted=settings.sifting_wanted
        )
        if not unmoved.exists() or batch.all().count() < len(sources):
            raise Stale
        entries_store(locked, entries, is_bulk=not is_last)
        if is_last:
            unmoved.update(sifting_done=F("sifting_wanted"))
