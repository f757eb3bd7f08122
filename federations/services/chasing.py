"""Sends one mail to each organisation of a chase, as a job."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext

from federations.selectors.operators import oversight_require
from federations.services.chase_plan import ChasePlan, chase_mails
from federations.services.previews import preview_check
from federations.services.selections import keys_pack, keys_unpack
from tenants.access.actors import Actor
from tenants.access.rules import grants_of
from tenants.audit.models import AuditEntry
from tenants.audit.services import audit_entry, audit_store
from tenants.batches import batched
from tenants.doors.jwks import secrets_refuse
from tenants.jobs.kinds import Advance
from tenants.jobs.leases import lease_renew
from tenants.jobs.models import Job
from tenants.jobs.services import job_create
from tenants.notices.services import notices_queue
from tenants.validation import blaming, description_check

CHASE_JOB = "organisations.chase"
MAILS_PER_STEP = 100

_CHASED = "participant.chased"


def chase_message_check(message: str) -> None:
    with blaming("message"):
        secrets_refuse(message)
        description_check(message)
        if not message.strip():
            raise ValidationError(gettext("Say what you ask of them."))


@transaction.atomic
def chase_start(*, actor: Actor, plan: ChasePlan, message: str, preview: str) -> Job:
    """Mail as the plan says, if it still has the token `preview`. The first batch goes at once."""
    oversight_require(grants_of(actor))
    chase_message_check(message)
    preview_check(preview, plan.token)
    if not plan.entity_keys:
        raise ValidationError(gettext("There is no organisation to write to."))
    owners = [(key, keys and keys_pack(keys)) for key, keys in plan.entity_keys.items()]
    job = job_create(
        actor=actor,
        kind=CHASE_JOB,
        title=gettext("Write to organisations"),
        arguments={
            "message": message,
            "finding": plan.finding,
            "federation": plan.slug,
            "batches": list(batched(owners, MAILS_PER_STEP)),
        },
        total=len(owners),
    )
    _batch_send(actor, job, job.arguments["batches"][0])
    return job


@transaction.atomic
def chase_step(actor: Actor, job: Job) -> Advance:
    oversight_require(grants_of(actor))
    lease_renew(job)
    batches, position = job.arguments["batches"], job.cursor or 0
    _batch_send(actor, job, batches[position])
    following = position + 1 if position + 1 < len(batches) else None
    return Advance(done=len(batches[position]), cursor=following)


def _batch_send(actor: Actor, job: Job, owners: list[Any]) -> None:
    """The audit log says who has had this job's mail, so a repeated step sends none twice."""
    plan = ChasePlan(
        {key: keys_unpack(packed) if packed else () for key, packed in owners},
        finding=job.arguments["finding"],
        slug=job.arguments["federation"],
    )
    mails = chase_mails(actor, plan, job.arguments["message"], limit=MAILS_PER_STEP)
    entries = AuditEntry.objects.filter(
        target__in=[each.organisation.resource for each in mails],
        action=_CHASED,
        details__job=job.resource,
    )
    told = set(entries.values_list("target", flat=True))
    mails = [each for each in mails if each.organisation.resource not in told]
    notices_queue([each.notice for each in mails])
    audit_store(
        audit_entry(actor=actor, action=_CHASED, target=each.organisation, job=job.resource)
        for each in mails
    )
