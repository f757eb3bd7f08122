"""Finds entities by what the checks found in them, or by a key, for the admin and the API alike."""

from collections.abc import Iterable

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from entities.checks import CHECKS
from entities.fields import has_any_word
from federations.checks.selectors import codes_in_force, findings_in_force, findings_unwaived
from federations.models import Federation, Registration, StoredFinding
from federations.selectors.access import registrations_readable
from tenants.access.models import Action
from tenants.access.rules import Grants

# Up to this many findings lead to their entities. Among more, trying each entity soon fills a page.
RARE = 5000

FAILING, ANY = "failing", "any"
FINDING_CHOICES = {
    FAILING: _("Failing"),
    ANY: _("Any finding"),
    **{code: check.title for code, check in CHECKS.items()},
}


def findings_called(
    choice: str, federations: Iterable[Federation], *, by_code: bool = False
) -> QuerySet[StoredFinding]:
    """For one of FINDING_CHOICES. A code also finds what a check that is off would."""
    if choice in (FAILING, ANY):
        return findings_in_force(federations, only_failing=choice == FAILING, by_code=by_code)
    return findings_unwaived(federations, by_code=by_code).filter(code=choice)


def has_finding(grants: Grants, choice: str, *, slug: str = "") -> Q:
    """Entities with such a finding where the reader may look, or in the federation `slug`."""
    federations = list(_federations(slug))
    codes = [choice]
    if choice in (FAILING, ANY):
        codes = codes_in_force(federations, only_failing=choice == FAILING)
    is_rare = not StoredFinding.objects.filter(code__in=codes)[RARE:].exists()
    findings = findings_called(choice, federations, by_code=is_rare)
    if not grants.cover_tenant(Action.READ):
        readable = registrations_readable(grants).filter(pk=OuterRef("registration"))
        findings = findings.filter(Exists(readable))
    if is_rare:
        return Q(pk__in=findings.values("registration__entity"))
    return Q(Exists(findings.filter(registration__entity=OuterRef("pk"))))


def holds_key(grants: Grants, fingerprint: str, *, slug: str = "") -> Q:
    """Likewise, active and suspended entities whose approved revision has this key."""
    holders = registrations_readable(grants).filter(
        has_any_word("revision__fingerprints", [fingerprint]),
        status__in=Registration.ADMITTED,
        federation__in=_federations(slug),
    )
    return Q(pk__in=holders.values("entity"))


def _federations(slug: str) -> QuerySet[Federation]:
    return Federation.objects.filter(slug=slug) if slug else Federation.objects.all()
