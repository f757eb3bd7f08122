"""Reads the stored findings, with each federation's weights and waivers as they are now."""

from collections.abc import Iterable, Sequence

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from entities.checks import CHECKS, Weight
from entities.saml_checks import RULES
from federations.checks.checker import Checker, Remark, weight_of
from federations.models import Federation, Registration, StoredFinding, Waiver
from federations.selectors.access import federations_granted
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.indexes import Unindexed


def registration_remarks(registration: Registration) -> list[Remark]:
    """About what is approved, checked now."""
    entity, content = registration.approved.entity, registration.approved.content
    return Checker(registration.federation, [entity]).remarks(entity, content, live=content)


def findings_unwaived(
    federations: Iterable[Federation], *, by_code: bool = False
) -> QuerySet[StoredFinding]:
    """Of active entities, whatever their weight: whom a check would fail if it were switched on.

    `by_code` is for a caller that wants rare codes: no entity without one is then read.
    """
    saml_id = OuterRef("registration__saml_id")
    waivers = Waiver.objects.filter(
        Q(finding_subject="") | Q(finding_subject=OuterRef("subject")),
        Q(code__in=RULES, identifier=saml_id)
        | (
            ~Q(code__in=RULES)
            & Q(identifier=Coalesce(OuterRef("registration__identifier"), saml_id))
        ),
        federation=OuterRef("registration__federation"),
        code=OuterRef("code"),
        last_day__gte=timezone.localdate(),
    )
    column = (Unindexed if by_code else F)("registration__federation")
    return StoredFinding.objects.alias(found_in=column).filter(
        ~Exists(waivers),
        found_in__in=[each.pk for each in federations],
        registration__status=Registration.Status.ACTIVE,
    )


def findings_in_force(
    federations: Iterable[Federation], *, only_failing: bool = False, by_code: bool = False
) -> QuerySet[StoredFinding]:
    """Less those of checks that are off. Failing ones are errors, or break logins."""
    federations, counted = list(federations), Q(pk__in=[])
    for federation in federations:
        codes = codes_in_force([federation], only_failing=only_failing)
        counted |= Q(found_in=federation.pk, code__in=codes)
    return findings_unwaived(federations, by_code=by_code).filter(counted)


def codes_in_force(federations: Sequence[Federation], *, only_failing: bool) -> list[str]:
    return [
        code
        for code in CHECKS
        if any(_counts(each, code, only_failing=only_failing) for each in federations)
    ]


def entities_counted_by_check(federation: Federation) -> dict[str, int]:
    """How many entities each check would fail, also one that is off."""
    counts = findings_unwaived([federation]).values_list("code")
    return dict(counts.annotate(Count("registration", distinct=True)))


def waivers_readable(grants: Grants) -> QuerySet[Waiver]:
    return Waiver.objects.filter(federation__in=federations_granted(grants, Action.READ))


def _counts(federation: Federation, code: str, *, only_failing: bool) -> bool:
    weight = weight_of(federation, code)
    if weight is Weight.WARNING:
        return CHECKS[code].breaks_logins or not only_failing
    return weight is Weight.ERROR
