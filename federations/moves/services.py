from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, QuerySet
from django.utils.translation import gettext

from federations.chains.selectors import reading_for
from federations.locking import federation_locked
from federations.models import Federation, Move, MoveRow, Registration
from federations.moves.steps import MOVE_JOB
from federations.selectors import federations_granted
from federations.services.four_eyes import four_eyes_off_require
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants, require
from tenants.audit.services import audit_record
from tenants.doors.jwks import key_set_read
from tenants.doors.jws import own_claims
from tenants.doors.key_facts import KeySummary, key_summaries
from tenants.jobs.models import Job
from tenants.jobs.services import job_create
from tenants.limits.callers import fetch_count
from tenants.validation import CONFLICT, blaming


def moves_readable(grants: Grants) -> QuerySet[Move]:
    moves = Move.objects.filter(federation__in=federations_granted(grants, Action.READ))
    return moves.select_related("federation", "job")


def anchor_keys(move: Move) -> list[KeySummary]:
    """Those in the old anchor's configuration."""
    return key_summaries(
        own_claims(move.configuration.encode())["jwks"] if move.configuration else None
    )


def move_counts(move: Move) -> dict[str, Any]:
    """Rows by result and by comparison, and how many entities only we publish."""
    counts = {
        column: dict.fromkeys(choices.values, 0)
        | dict(move.rows.values_list(column).annotate(Count("pk")))
        for column, choices in (("result", MoveRow.Result), ("comparison", MoveRow.Comparison))
    }
    published = move.federation.registrations.filter(Registration.PUBLISHED)
    return counts | {
        "only_here": published.exclude(identifier__in=move.rows.values("subject")).count()
    }


@transaction.atomic
def move_preview(
    *,
    actor: Actor,
    federation: Federation,
    source: str,
    pinned_keys: Any = None,
    lease_job: bool = False,
) -> Move:
    """Start reading the old anchor, which changes nothing. It also compares it with us."""
    require(actor, Action.WRITE, federation)
    with blaming("source"):
        reading_for(federation).identifier_read(source)
    with blaming("pinned_keys"):
        keys = key_set_read(pinned_keys) if pinned_keys else None
    move = Move(federation=federation, source=source, pinned_keys=keys)
    move.job = _job(actor, move, f"Read {source}", total=0, leased=lease_job)
    move.save()
    audit_record(actor=actor, action="move.previewed", target=move, within=federation)
    return move


def move_start(*, actor: Actor, move: Move, lease_job: bool = False) -> Move:
    """Register the statements that the preview read, and no later ones."""
    require(actor, Action.WRITE, move.federation)
    with federation_locked(move.federation) as locked:
        four_eyes_off_require(actor, locked)
        if not locked.moves.filter(pk=move.pk, stage=Move.Stage.PREVIEWED).exists():
            raise ValidationError(
                gettext("Only a finished preview can be imported."), code=CONFLICT
            )
        move.refresh_from_db()
        options: dict[str, Any] = {"total": move.rows.count(), "leased": lease_job, "gated": True}
        move.stage, move.job = Move.Stage.IMPORTING, _job(actor, move, f"Import {move}", **options)
        move.save(update_fields=["stage", "job"])
        audit_record(actor=actor, action="move.started", target=move, within=locked)
    return move


def move_delete(*, actor: Actor, move: Move) -> None:
    """Discard the report. What it has registered stays."""
    require(actor, Action.WRITE, move.federation)
    if move.is_at_work:
        raise ValidationError(gettext("Cancel its job first."), code=CONFLICT)
    with transaction.atomic():
        audit_record(actor=actor, action="move.discarded", target=move, within=move.federation)
        move.delete()


def _job(actor: Actor, move: Move, title: str, **options: Any) -> Job:
    fetch_count()
    arguments = {"federation": move.federation.uid}
    return job_create(actor=actor, kind=MOVE_JOB, title=title, arguments=arguments, **options)
