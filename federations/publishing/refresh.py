"""Signs stored documents anew: those that are due, or all of a federation's."""

import time
from collections.abc import Sequence
from dataclasses import fields

from django.db import transaction

from entities.openid.content import Content
from federations.locking import federation_locked, federation_unchanged, stamp_take, versions_moved
from federations.marks.issuing import marks_catch_up
from federations.models import Document, Federation, Registration
from federations.publishing.documents import BATCH_SIZE, Publisher, documents_store
from tenants.access.actors import Actor
from tenants.batches import batched
from tenants.concurrency import until_settled
from tenants.jobs.kinds import Advance
from tenants.jobs.leases import lease_keep, lease_renew
from tenants.jobs.models import Job, JobPart
from tenants.jobs.parts import parts_help
from tenants.jobs.services import job_create, parts_create

RESIGN_JOB = "federation.resign"
PART_SIZE = 4 * BATCH_SIZE

_DIVIDED = "divided"
_CONTENT_COLUMNS = [
    f"revision__{part.name}" for part in fields(Content) if part.name != "descriptor"
]

# How long other workers leave a claimed document alone. Short enough that a second attempt
# still fits into the shortest lifetime.
CLAIM_SECONDS = 10


def due_documents_refresh(federation: Federation) -> int:
    """Sign one batch of what is due, and return how many that was."""
    now = int(time.time())
    with federation_locked(federation):
        due = federation.documents.filter(refresh_at__lte=now)
        # Every chain needs the configuration, so after downtime it goes first.
        claimed = dict(due.filter(subject="").values_list("pk", "registration"))
        claimed.update(due.order_by("refresh_at").values_list("pk", "registration")[:BATCH_SIZE])
        Document.objects.filter(pk__in=claimed).update(refresh_at=now + CLAIM_SECONDS)
    if claimed:
        registration_ids = [pk for pk in claimed.values() if pk]
        _resign(federation.pk, registration_ids, with_configuration=None in claimed.values())
    return len(claimed)


def resign_queue(
    *, actor: Actor, federation: Federation, leased: bool = False, is_update: bool = False
) -> Job:
    """With `is_update`, each registration's `updated` moves as its new statement is stored."""
    return job_create(
        actor=actor,
        kind=RESIGN_JOB,
        title=f"Sign the statements of {federation} anew",
        arguments={"federation": federation.uid} | ({"is_update": True} if is_update else {}),
        total=federation.registrations.filter(Registration.PUBLISHED).count(),
        leased=leased,
    )


def resign_step(actor: Actor, job: Job) -> Advance:
    """Sign the marks and the configuration, and leave the statements to any workers, in ranges."""
    federation = Federation.objects.filter(uid=job.arguments["federation"]).first()
    if federation is None:
        return Advance(done=0)
    if job.cursor == _DIVIDED:
        return Advance(done=0, cursor=_DIVIDED if parts_help(job) else None)
    while marks_catch_up(federation):
        lease_keep(job)
    _resign(federation.pk, [], with_configuration=True)
    keys = federation.registrations.order_by("pk").values_list("pk", flat=True)
    ranges = [[part[0], part[-1]] for part in batched(keys.iterator(), PART_SIZE)]
    with transaction.atomic():
        lease_renew(job)
        Job.objects.filter(pk=job.pk).update(cursor=_DIVIDED, done=0)
        parts_create(job, ranges)
    return Advance(done=0, cursor=_DIVIDED)


def resign_part_step(actor: Actor, part: JobPart) -> int:
    federation = Federation.objects.filter(uid=part.job.arguments["federation"]).first()
    if federation is None:
        return 0
    published = federation.registrations.filter(Registration.PUBLISHED, pk__range=part.arguments)
    keys = list(published.order_by("pk").values_list("pk", flat=True))
    for batch in batched(keys, BATCH_SIZE):
        lease_keep(part)
        is_update = part.job.arguments.get("is_update", False)
        _resign(federation.pk, batch, with_configuration=False, is_update=is_update)
    return len(keys)


def _resign(
    federation_id: int,
    registration_ids: Sequence[int],
    *,
    with_configuration: bool,
    is_update: bool = False,
) -> None:
    def attempt() -> None:
        federation = Federation.objects.filter(pk=federation_id).first()
        if federation is None:
            return
        publisher = Publisher(federation)
        # Plain values: model instances would cost as much as the signatures.
        rows = Registration.objects.filter(Registration.PUBLISHED, pk__in=registration_ids)
        as_read = list(rows.values_list("pk", "version", "rules", *_CONTENT_COLUMNS))
        documents = [
            publisher.statement_again(key, Content(*parts), rules)
            for key, _, rules, *parts in as_read
        ]
        if with_configuration:
            documents.append(publisher.configuration())
        with federation_unchanged(federation) as locked:
            # Whoever changed a registration meanwhile has stored or withdrawn its statement.
            moved = versions_moved({(key, version) for key, version, *_ in as_read})
            documents_store([each for each in documents if each.registration_id not in moved])
            if is_update:
                rows.update(updated_at=stamp_take(locked))

    until_settled(attempt)
