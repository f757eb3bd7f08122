"""Works out, as a job, whom a change of rules would break or alter."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, F, QuerySet
from django.utils import timezone
from django.utils.translation import gettext

from entities.openid.content import Metadata
from entities.openid.operators import values_equal
from entities.openid.parameters import changed_parameters
from entities.openid.resolution import metadata_resolve
from federations.chains.resolver import Resolver
from federations.models import Impact, ImpactPreview, Registration, Superior
from federations.policies.cases import Case, Claims, members_of
from federations.policies.services import Ruled, federation_of, rules_fit_check, rules_parse
from federations.publishing.documents import BATCH_SIZE
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.doors.errors import BadInput
from tenants.inserts import record_new, records_insert
from tenants.jobs.kinds import Advance
from tenants.jobs.leases import lease_keep, lease_renew
from tenants.jobs.models import Job
from tenants.jobs.services import job_create

IMPACT_JOB = "rules.preview"
KEPT_FOR = timedelta(weeks=1)

Effect = Impact.Effect


def rules_preview_start(
    *, actor: Actor, owner: Ruled, rules: Mapping[str, Any], lease_job: bool = False
) -> ImpactPreview:
    """Rules that could not be saved are refused here too. For `lease_job`, see `job_create`."""
    federation = federation_of(owner)
    require(actor, Action.WRITE, federation)
    wanted = rules_parse(rules)
    rules_fit_check(owner, wanted)
    registration = owner if isinstance(owner, Registration) else None
    about = {"registration": registration, "old_rules": owner.rules or {}, "rules": wanted}
    return _start(actor, ImpactPreview(federation=federation, **about), lease_job)


def superior_preview_start(
    *, actor: Actor, superior: Superior, lease_job: bool = False
) -> ImpactPreview:
    """Compares resolving to the federation itself with resolving to this superior."""
    require(actor, Action.WRITE, superior.federation)
    _statements_above(superior)
    return _start(
        actor, ImpactPreview(federation=superior.federation, superior=superior), lease_job
    )


def effect_counts(preview: ImpactPreview) -> dict[str, int]:
    counted = preview.impacts.values_list("effect").annotate(Count("pk"))
    return dict.fromkeys(Effect.values, 0) | dict(counted)


def previews_prune() -> None:
    for preview in ImpactPreview.objects.filter(created_at__lt=timezone.now() - KEPT_FOR)[:10]:
        preview.delete()


def impact_step(actor: Actor, job: Job) -> Advance:
    preview = ImpactPreview.objects.filter(job=job).first()
    if preview is None:
        return Advance(done=0)
    ahead = _covered(preview).filter(pk__gt=preview.position).order_by("pk")
    keys = list(ahead.values_list("pk", flat=True)[:BATCH_SIZE])
    if not keys:
        return Advance(done=0)
    impacts, examined, estimated = [], 0, 0
    for case, before, after in _trials(preview, Registration.objects.filter(pk__in=keys)):
        examined, estimated = examined + 1, estimated + case.is_estimate
        if found := _impact(_outcome(case, before), _outcome(case, after)):
            about = {"subject": case.subject, "is_estimate": case.is_estimate}
            impacts.append(record_new(Impact, preview_id=preview.pk, **about, **found))
        if examined % BATCH_SIZE == 0:
            lease_keep(job)
    with transaction.atomic():
        lease_renew(job)
        records_insert(impacts)
        ImpactPreview.objects.filter(pk=preview.pk).update(
            position=keys[-1],
            examined=F("examined") + examined,
            estimated=F("estimated") + estimated,
        )
    return Advance(done=len(keys), cursor=keys[-1])


@transaction.atomic
def _start(actor: Actor, preview: ImpactPreview, lease_job: bool) -> ImpactPreview:
    preview.job = job_create(
        actor=actor,
        kind=IMPACT_JOB,
        title=f"Preview rules in {preview.federation}",
        arguments={"federation": preview.federation.uid},
        total=_covered(preview).count(),
        leased=lease_job,
    )
    preview.save()
    return preview


def _covered(preview: ImpactPreview) -> QuerySet[Registration]:
    published = preview.federation.registrations.filter(Registration.PUBLISHED)
    return published.filter(pk=preview.registration_id) if preview.registration_id else published


def _trials(
    preview: ImpactPreview, registrations: QuerySet[Registration]
) -> Iterator[tuple[Case, list[Claims], list[Claims]]]:
    """Each case, with the statements from ours upwards as they are, and as they would be."""
    federation = preview.federation
    issuer, general = federation.identifier, federation.rules
    above = _statements_above(preview.superior) if preview.superior else []
    for member in members_of(federation, registrations):
        present = wanted = member.statement(issuer, general, member.rules)
        if preview.registration_id:
            wanted = member.statement(issuer, general, preview.rules)
        elif not preview.superior_id:
            wanted = member.statement(issuer, preview.rules, member.rules)
        for case in member.cases:
            yield case, [present], [wanted, *above]


def _statements_above(superior: Superior) -> list[Claims]:
    federation = superior.federation
    chain = Resolver(federation).resolution(federation.identifier, superior.identifier).chain
    if not chain.is_valid:
        message = gettext("There is no valid chain from us to this superior. %(cause)s")
        raise ValidationError(message % {"cause": chain.cause})
    return [link.claims for link in chain.links if not link.is_configuration]


def _outcome(case: Case, statements: Sequence[Claims]) -> Metadata | BadInput:
    try:
        return metadata_resolve(case.metadata, [*case.statements, *statements])
    except BadInput as error:
        return error


def _impact(before: Metadata | BadInput, after: Metadata | BadInput) -> dict[str, Any] | None:
    if isinstance(before, BadInput):
        return None if isinstance(after, BadInput) else {"effect": Effect.RECOVERS.value}
    if isinstance(after, BadInput):
        return {"effect": Effect.STOPS.value, "cause": str(after)}
    old: Metadata = {name: {} for name in before.keys() - after.keys()}
    new: Metadata = {name: {} for name in after.keys() - before.keys()}
    for entity_type, name, was, becomes in changed_parameters(before, after):
        for side, value in ((old, was), (new, becomes)):
            if value is not None and not values_equal(was, becomes):
                side.setdefault(entity_type, {})[name] = value
    return {"effect": Effect.CHANGES.value, "old": old, "new": new} if old or new else None
