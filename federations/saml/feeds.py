"""Builds a feed from the stored entries, proves its bytes, and swaps it in."""

import gzip
import io
import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from entities.saml.aggregates import Piece, pieces_of
from entities.saml.signing import Part, Validity, aggregate_prove, aggregate_sign, part_of
from federations.locking import federation_locked
from federations.models import Federation, Feed, FeedEdition, Registration, SamlEntry
from federations.saml.entries import SamlPublisher, etag_of
from federations.saml.setup import feeds_in_use
from federations.saml.shrinkage import is_sharp
from federations.services.announcements import operators_alert
from tenants.batches import batched
from tenants.concurrency import Stale, until_settled
from tenants.doors.errors import BadInput
from tenants.doors.saml_schemas import schema_check
from tenants.doors.xml_trees import tree_parse
from tenants.keys.models import SigningKey

logger = logging.getLogger(__name__)

# How long other workers leave a claimed feed alone, and the wait after a failure.
CLAIM_SECONDS = 120
# Daily, so that a copy always has nearly its whole validity ahead of it.
RESIGN_SECONDS = 86400
_READ_AT_ONCE = 200


@dataclass
class _Choice:
    # The entries' primary keys, by entityID.
    keys: dict[str, int] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)


def due_feeds_build(federation: Federation) -> bool:
    """Build one feed that is due, and say whether there was one."""
    now = int(time.time())
    for feed in federation.feeds.filter(due_at__lte=now).order_by("due_at", "pk"):
        if Feed.objects.filter(pk=feed.pk, due_at=feed.due_at).update(due_at=now + CLAIM_SECONDS):
            feed_build(feed)
            return True
    return False


def feeds_catch_up(federation: Federation) -> list[Feed]:
    """Build those that are behind now, for a caller that waits. Returns those in trouble."""
    in_use = feeds_in_use(federation).order_by("pk")
    for feed in in_use.all():
        if not FeedEdition.objects.filter(feed=feed, feed_version=feed.version).exists():
            Feed.objects.filter(pk=feed.pk).update(due_at=int(time.time()) + CLAIM_SECONDS)
            feed_build(feed)
    return [each for each in in_use.all() if each.failure or each.held_for or each.left_out]


def feed_build(feed: Feed) -> None:
    """A failure is stored on the feed, and what was published stays."""
    try:
        until_settled(lambda: _attempt(feed.pk))
    except (BadInput, ValidationError) as error:
        failure = " ".join(error.messages) if isinstance(error, ValidationError) else str(error)
        logger.error("%s could not be built: %s", feed, failure)
        with transaction.atomic():
            if Feed.objects.filter(pk=feed.pk).exclude(failure=failure).update(failure=failure):
                operators_alert(feed.federation, "feed", feed=feed, failure=failure)


def edition_pieces(feed: Feed) -> Iterator[Piece]:
    """What is being served, entity by entity."""
    body = FeedEdition.objects.filter(feed=feed).values_list("body", flat=True).first()
    return pieces_of(io.BytesIO(gzip.decompress(body))) if body else iter(())


def entries_in(feed: Feed) -> QuerySet[SamlEntry]:
    """Those that it should hold."""
    entries = SamlEntry.objects.filter(federation=feed.federation_id)
    if feed.kind == Feed.Kind.EXPORT:
        return entries.filter(registration__is_exported=True)
    return entries if feed.kind == Feed.Kind.COMBINED else entries.filter(source=None)


def _attempt(feed_id: int) -> None:
    feed = Feed.objects.select_related("federation").filter(pk=feed_id).first()
    if feed is None:
        return
    publisher = SamlPublisher(feed.federation)
    former = FeedEdition.objects.filter(feed=feed).defer("body").first()
    choice, served = _choose(feed), set(former.entity_ids) if former else set()
    lost = _lost_by_accident(feed, served - choice.keys.keys())
    is_held = former is not None and is_sharp(len(lost), former.count, publisher.settings)
    try:
        if former and is_held:
            edition = _held_edition(feed, former, publisher, choice, lost)
        else:
            entity_ids = sorted(choice.keys)
            parts = _parts(choice, entity_ids)
            edition = _edition(feed, publisher, publisher.validity(), entity_ids, parts)
    except BadInput:
        if _damaged_mark(choice):
            raise Stale from None
        raise
    if is_held:
        _swap(feed, edition, choice, held_for=sorted(lost))
    else:
        _swap(feed, edition, choice, added=choice.keys.keys() - served)


def _choose(feed: Feed) -> _Choice:
    choice, owners = _Choice(), dict[str, str]()
    columns = ("pk", "entity_id", "problem", "export_obstacles", "xml_ids", "source")
    # Ours first, and the oldest first, so that a newcomer cannot push another entity out.
    rows = sorted(entries_in(feed).values_list(*columns), key=lambda row: (bool(row[-1]), row[0]))
    for key, entity_id, problem, obstacles, xml_ids, _ in rows:
        if feed.kind == Feed.Kind.EXPORT and not problem:
            problem = " ".join(obstacles)
        for shared in (each for each in xml_ids if each in owners and not problem):
            problem = f"{owners[shared]} has the XML ID {shared[:100]} too."
        if problem:
            choice.left_out[entity_id] = problem
        else:
            choice.keys[entity_id] = key
            owners |= dict.fromkeys(xml_ids, entity_id)
    return choice


def _lost_by_accident(feed: Feed, gone: set[str]) -> set[str]:
    """Those of ours that are still meant to be there. An upstream's losses have their own guard."""
    meant = feed.federation.registrations.filter(status=Registration.Status.ACTIVE)
    if feed.kind == Feed.Kind.EXPORT:
        meant = meant.filter(is_exported=True)
    batches = batched(gone - set(feed.released), 500)
    rows = (meant.filter(saml_id__in=each).values_list("saml_id", flat=True) for each in batches)
    return {str(entity_id) for batch in rows for entity_id in batch}


def _parts(choice: _Choice, entity_ids: Iterable[str]) -> Iterator[Part]:
    """Those of these entities, in the same order."""
    for batch in batched((choice.keys[each] for each in entity_ids), _READ_AT_ONCE):
        rows = SamlEntry.objects.filter(pk__in=batch).values_list("pk", "xml", "canonical")
        by_key = {key: Part(bytes(xml), bytes(canonical)) for key, xml, canonical in rows}
        if len(by_key) < len(batch):
            raise Stale
        yield from (by_key[key] for key in batch)


def _edition(
    feed: Feed,
    publisher: SamlPublisher,
    validity: Validity,
    entity_ids: Sequence[str],
    parts: Iterator[Part],
) -> FeedEdition:
    data = body = b""
    if entity_ids:
        names = {"name": feed.name, "publisher": publisher.settings.registration_authority}
        aggregate = aggregate_sign(parts, validity, publisher.signer, **names)
        data = aggregate.data
        with ThreadPoolExecutor(1) as pool:
            packing = pool.submit(gzip.compress, data, mtime=0, compresslevel=4)
            aggregate_prove(aggregate, publisher.signer)
            body = packing.result()
    return FeedEdition(
        feed=feed,
        feed_version=feed.version,
        count=len(entity_ids),
        kid=publisher.signer.kid,
        etag=etag_of(body),
        issued_at=int(validity.starts_at.timestamp()),
        expires_at=int(validity.ends_at.timestamp()),
        size=len(data),
        entity_ids=entity_ids,
        body=body,
    )


def _held_edition(
    feed: Feed, former: FeedEdition, publisher: SamlPublisher, choice: _Choice, lost: set[str]
) -> FeedEdition | None:
    """It keeps the lost entities as they were, gains no other, and lasts no longer."""
    if former.feed_version == feed.version or former.expires_at <= time.time():
        return None
    kept = {
        e.entity_id: part_of(tree_parse(e.text))
        for e in edition_pieces(feed)
        if e.entity_id in lost
    }
    staying = [each for each in former.entity_ids if each in lost or each in choice.keys]
    current = _parts(choice, (each for each in staying if each not in lost))
    parts = (kept[each] if each in lost else next(current) for each in staying)
    return _edition(feed, publisher, publisher.validity(former.expires_at), staying, parts)


def _damaged_mark(choice: _Choice) -> bool:
    """Find the entries that spoilt an aggregate, so that the next attempt leaves them out."""
    found = False
    for entity_id, part in zip(choice.keys, _parts(choice, choice.keys), strict=True):
        try:
            schema_check(entity := tree_parse(part.xml))
            if part_of(entity).canonical != part.canonical:
                raise BadInput("Its stored form is damaged.")
        except BadInput as fault:
            entry = SamlEntry.objects.filter(pk=choice.keys[entity_id])
            found |= bool(entry.update(problem=str(fault)))
    return found


def _swap(
    feed: Feed,
    edition: FeedEdition | None,
    choice: _Choice,
    *,
    added: set[str] | None = None,
    held_for: Sequence[str] = (),
) -> None:
    with federation_locked(feed.federation) as locked:
        current = Feed.objects.get(pk=feed.pk)
        former = FeedEdition.objects.filter(feed=feed).defer("body", "entity_ids").first()
        if former and former.feed_version > feed.version:
            return
        is_current = current.version == feed.version
        if edition:
            _still_true_check(current, edition, set() if is_current else added or set())
            if former:
                is_same_size = former.count == edition.count
                edition.former_count = former.former_count if is_same_size else former.count
                FeedEdition.objects.filter(feed=feed).only("pk").delete()
            edition.save()
        is_news = bool(held_for and not current.held_for) or bool(
            choice.left_out.keys() - current.left_out.keys()
        )
        current.left_out, current.held_for, current.failure = choice.left_out, list(held_for), ""
        if is_current:
            current.due_at = int(time.time()) + RESIGN_SECONDS
            current.released = current.released if held_for else []
        current.save()
        if is_news:
            operators_alert(locked, "feed", feed=current)


def _still_true_check(feed: Feed, edition: FeedEdition, added: set[str]) -> None:
    """A newer change gets its own build, but this one must bring in no dead key or entity."""
    signing = SigningKey.objects.filter(ring=feed.federation.saml.key_ring_id, signs=True)
    if not signing.filter(kid=edition.kid).exists():
        raise Stale
    if added and added.difference(entries_in(feed).values_list("entity_id", flat=True)):
        raise Stale
