"""Fetches an upstream feed. Only a verified, current one replaces the last good copy."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from entities.saml.aggregates import Piece
from entities.saml.descriptors import descriptor_in, entity_check, is_entity_id
from entities.saml.upstream import VerifiedFeed, feed_verify
from federations.locking import federation_locked
from federations.models import Federation, Upstream, UpstreamEntity
from federations.saml.entries import entries_withdraw, sifting_want
from federations.saml.setup import saml_ensure
from federations.saml.shrinkage import is_sharp
from federations.saml.sources import ACCEPT, aggregate_door
from federations.services.announcements import operators_alert
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.audit.services import audit_record
from tenants.batches import batched
from tenants.doors.certificates import certificates_read
from tenants.doors.errors import BadInput
from tenants.doors.saml_schemas import schema_check
from tenants.doors.xml_trees import canonical, serialised, tree_parse
from tenants.inserts import record_new, records_insert
from tenants.models import current_tenant

REFRESH_SECONDS = 3600
# Also how long other workers leave a claimed one alone.
RETRY_SECONDS = 600

Change = UpstreamEntity.Change

_REPLACED = (
    "digest",
    "change",
    "problem",
    "authority",
    "scopes",
    "fingerprints",
    "valid_until",
    "xml",
)


class _Overtaken(Exception):
    """Its settings have changed, or another worker has taken it."""


def due_upstream_refresh(federation: Federation) -> bool:
    """Fetch one that is due, and say whether there was one."""
    return upstream_refresh(federation.upstreams.filter(due_at__lte=int(time.time())))


def upstream_refresh(among: QuerySet[Upstream]) -> bool:
    """Fetch the one that has waited longest. A worker that is still at it then writes no more."""
    with transaction.atomic():
        if (upstream := among.select_for_update(no_key=True).order_by("due_at").first()) is None:
            return False
        upstream.due_at, upstream.version = int(time.time()) + RETRY_SECONDS, upstream.version + 1
        upstream.save(update_fields=["due_at", "version"])
    with suppress(_Overtaken):
        _refresh(upstream)
    return True


def _refresh(upstream: Upstream) -> None:
    now = timezone.now()
    try:
        is_current = upstream.valid_until and upstream.valid_until > now
        data, validators = aggregate_door().fetch_changed(
            upstream.url, accept=ACCEPT, validators=upstream.validators if is_current else {}
        )
        copy = {} if data is None else _copy_replace(upstream, data) | {"validators": validators}
    except BadInput as error:
        with _held(
            upstream, attempted_at=now, failure=str(error), failure_code=error.code
        ) as locked:
            if error.code != upstream.failure_code:
                operators_alert(locked, "upstream", upstream=upstream, failure=str(error))
        return
    success = {"attempted_at": now, "succeeded_at": now, "failure": "", "failure_code": ""}
    counts = {"held_count": None, "accepted_count": None}
    due_at = int(time.time()) + REFRESH_SECONDS
    with _held(upstream, due_at=due_at, **success, **counts, **copy) as locked:
        if copy:
            sifting_want(locked.pk)


def _copy_replace(upstream: Upstream, data: bytes) -> dict[str, Any]:
    """Store its entities, and return the upstream's columns for the new copy."""
    pinned, now = certificates_read(upstream.certificates), timezone.now()
    feed = feed_verify(data, pinned, now=now, not_before=upstream.copy_created_at)
    present = upstream.entities.exclude(change=Change.REMOVED)
    known = dict(present.values_list("entity_id", "digest"))
    offered = set(_names(feed))
    _size_check(upstream, lost=len(known.keys() - offered), before=len(known), size=len(offered))

    counts, is_reported = dict.fromkeys(Change.values, 0), False
    changed = (
        each for each in _entities(upstream, feed) if known.get(each.entity_id) != each.digest
    )
    for batch in batched(changed, 200):
        for each in batch:
            each.change = Change.CHANGED if each.entity_id in known else Change.ADDED
            counts[each.change] += 1
        with _held(upstream) as locked:
            is_reported = is_reported or _report_start(upstream)
            sifting_want(locked.pk)
            records_insert(batch, unique=["upstream", "entity_id"], update=_REPLACED)
    for gone in batched(known.keys() - offered, 500):
        with _held(upstream) as locked:
            is_reported = is_reported or _report_start(upstream)
            removed = upstream.entities.filter(entity_id__in=gone)
            entries_withdraw(
                locked.pk, locked.saml_entries.filter(source__in=removed), is_ours=False
            )
            counts[Change.REMOVED] += removed.update(change=Change.REMOVED, refusal="", xml=b"")
    if is_reported:
        with _held(upstream, changed_at=now) as locked:
            actor = Actor.system(current_tenant(), Route.TASK)
            audit_record(
                actor=actor, action="upstream.changed", target=upstream, within=locked, **counts
            )
    return {
        "copy_created_at": feed.created_at,
        "valid_until": feed.valid_until,
        "signed_with": feed.signed_with.fingerprint,
    }


def _size_check(upstream: Upstream, *, lost: int, before: int, size: int) -> None:
    is_accepted = upstream.accepted_count is not None and size >= upstream.accepted_count
    if is_sharp(lost, before, saml_ensure(upstream.federation)) and not is_accepted:
        Upstream.objects.filter(pk=upstream.pk).update(held_count=size)
        message = f"The feed has lost {lost:,} of its {before:,} entities, and waits for a person."
        raise BadInput(message, code="shrunk")


def _report_start(upstream: Upstream) -> bool:
    """The marks of the change before this one go."""
    upstream.entities.filter(change=Change.REMOVED).only("pk").delete()
    upstream.entities.exclude(change="").update(change="")
    return True


def _names(feed: VerifiedFeed) -> list[str]:
    """Each entityID, with a number behind one that is repeated or unfit to be stored."""
    names: dict[str, None] = {}
    for entity_id in feed.entity_ids():
        name, numbers = entity_id, count(2)
        while name in names or not is_entity_id(name):
            name = " ".join([*ascii(entity_id)[1:-1][:200].split(), f"({next(numbers)})"])
        names[name] = None
    return list(names)


def _entities(upstream: Upstream, feed: VerifiedFeed) -> Iterator[UpstreamEntity]:
    for name, (piece, valid_until) in zip(_names(feed), feed.pieces(), strict=True):
        yield _entity(upstream, name, piece, valid_until)


def _entity(
    upstream: Upstream, name: str, piece: Piece, valid_until: datetime | None
) -> UpstreamEntity:
    entity, problem = tree_parse(piece.text), ""
    descriptor = descriptor_in(entity)
    try:
        entity_check(entity)
        schema_check(entity)
        canonical(entity)
        if name != piece.entity_id:
            raise BadInput("An earlier entity of the feed has this entityID.")
    except BadInput as fault:
        problem = str(fault)
    xml = serialised(entity)
    return record_new(
        UpstreamEntity,
        upstream=upstream,
        entity_id=name,
        digest=hashlib.sha256(xml + str(valid_until).encode()).hexdigest(),
        problem=problem,
        authority=descriptor.authority,
        scopes=descriptor.scope_words,
        fingerprints=descriptor.key_fingerprints,
        valid_until=valid_until,
        xml=xml,
    )


@contextmanager
def _held(upstream: Upstream, **columns: Any) -> Iterator[Federation]:
    with federation_locked(upstream.federation) as locked:
        rows = Upstream.objects.filter(pk=upstream.pk, version=upstream.version)
        if not rows.update(version=upstream.version, **columns):
            raise _Overtaken
        yield locked
