"""Signs stored documents anew: those that are due, or all of a federation's."""

import time
from collections.abc import Sequence

from federations.locking import federation_locked, federation_unchanged, registrations_moved
from federations.models import Document, Federation, Registration
from federations.publishing.documents import BATCH_SIZE, Publisher, documents_store
from tenants.access.actors import Actor
from tenants.concurrency import until_settled
from tenants.jobs.models import Job
from tenants.jobs.runner import Advance
from tenants.jobs.services import job_create

RESIGN_JOB = "federation.resign"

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


def resign_queue(*, actor: Actor, federation: Federation, leased: bool = False) -> Job:
    return job_create(
        actor=actor,
        kind=RESIGN_JOB,
        title=f"Sign the statements of {federation} anew",
        arguments={"federation": federation.uid},
        total=federation.registrations.filter(Registration.PUBLISHED).count(),
        leased=leased,
    )


def resign_step(actor: Actor, job: Job) -> Advance:
    federation = Federation.objects.filter(uid=job.arguments["federation"]).first()
    if federation is None:
        return Advance(done=0)
    remaining = federation.registrations.filter(Registration.PUBLISHED, pk__gt=job.cursor or 0)
    batch = list(remaining.order_by("pk").values_list("pk", flat=True)[:BATCH_SIZE])
    _resign(federation.pk, batch, with_configuration=job.cursor is None)
    return Advance(done=len(batch), cursor=batch[-1] if len(batch) == BATCH_SIZE else None)


def _resign(
    federation_id: int, registration_ids: Sequence[int], *, with_configuration: bool
) -> None:
    def attempt() -> None:
        federation = Federation.objects.filter(pk=federation_id).first()
        if federation is None:
            return
        publisher = Publisher(federation)
        registrations = Registration.objects.select_related("revision").filter(
            Registration.PUBLISHED, pk__in=registration_ids
        )
        documents = [publisher.statement(each, each.approved.content) for each in registrations]
        if with_configuration:
            documents.append(publisher.configuration())
        with federation_unchanged(federation):
            # Whoever changed a registration meanwhile has stored or withdrawn its statement.
            moved = registrations_moved(registrations)
            documents_store([each for each in documents if each.registration_id not in moved])

    until_settled(attempt)
