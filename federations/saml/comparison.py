"""Compares a feed of ours with the old system's, entity by entity."""

import zlib
from collections.abc import Iterator
from typing import IO

from django.db import transaction
from django.db.models import Count

from entities.saml.aggregates import pieces_of
from entities.saml.publication import strip
from entities.saml_differences import entity_differences
from federations.locking import federation_locked
from federations.models import ComparedEntity, Feed, FeedComparison
from federations.saml.feeds import edition_pieces
from federations.saml.sources import source_opened
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.batches import batched
from tenants.doors.errors import BadInput
from tenants.doors.json_text import made_storable
from tenants.doors.xml_trees import tree_parse
from tenants.inserts import record_new, records_insert
from tenants.jobs.kinds import Advance
from tenants.jobs.leases import lease_keep, lease_renew
from tenants.jobs.models import Job
from tenants.jobs.services import job_create
from tenants.uploads.sealed_files import file_delete, file_opened, file_store

COMPARISON_JOB = "feed.compare"

Result = ComparedEntity.Result


def comparison_start(
    *,
    actor: Actor,
    feed: Feed,
    file: IO[bytes] | None = None,
    url: str = "",
    text: str = "",
    lease_job: bool = False,
) -> FeedComparison:
    """With the old feed as a file, as text or at a URL. It replaces the feed's last comparison."""
    require(actor, Action.WRITE, feed.federation)
    source, name = source_opened(file=file, url=url, text=text)
    comparison = FeedComparison(feed=feed, source=name)
    try:
        file_store(source, name=comparison.upload_name)
        with federation_locked(feed.federation) as locked:
            FeedComparison.objects.filter(feed=feed).delete()
            comparison.job = job_create(
                actor=actor,
                kind=COMPARISON_JOB,
                title=f"Compare {feed} with the old system's",
                arguments={"feed": feed.uid},
                total=0,
                leased=lease_job,
            )
            comparison.save()
            audit_record(actor=actor, action="feed.compared", target=feed, within=locked)
    except BaseException:
        file_delete(comparison.upload_name)
        raise
    return comparison


def comparison_step(actor: Actor, job: Job) -> Advance:
    comparison = FeedComparison.objects.filter(job=job).select_related("feed").first()
    if comparison is None:
        return Advance(done=0)
    comparison.rows.only("pk").delete()
    done = 0
    try:
        for batch in batched(_rows(comparison, job), 500):
            with transaction.atomic():
                lease_renew(job)
                records_insert(batch)
            done += len(batch)
    except BadInput as error:
        comparison.rows.only("pk").delete()
        FeedComparison.objects.filter(pk=comparison.pk).update(problem=str(error))
    return Advance(done=done)


def results_counted(comparison: FeedComparison) -> dict[str, int]:
    counts = dict(comparison.rows.values_list("result").annotate(Count("pk")))
    return {result: counts.get(result, 0) for result in Result.values}


def _rows(comparison: FeedComparison, job: Job) -> Iterator[ComparedEntity]:
    def row(entity_id: str, result: Result, **more: object) -> ComparedEntity:
        lease_keep(job)
        entity_id = made_storable(entity_id[:2000])
        return record_new(
            ComparedEntity, comparison=comparison, entity_id=entity_id, result=result, **more
        )

    ours = {}
    for piece in edition_pieces(comparison.feed):
        lease_keep(job)
        ours[piece.entity_id] = zlib.compress(piece.text.encode(), 1)
    unseen = set(ours)
    with file_opened(comparison.upload_name) as file:
        for piece in pieces_of(file):
            unseen.discard(piece.entity_id)
            if piece.entity_id not in ours:
                yield row(piece.entity_id, Result.MISSING)
                continue
            strip(old := tree_parse(piece.text))
            found = entity_differences(old, tree_parse(zlib.decompress(ours[piece.entity_id])))
            shown = [{"label": each.label, "old": each.old, "new": each.new} for each in found]
            yield row(
                piece.entity_id, Result.DIFFERENT if found else Result.SAME, differences=shown
            )
    yield from (row(entity_id, Result.ADDED) for entity_id in sorted(unseen))
