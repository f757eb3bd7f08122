"""Finds entities by what the checks found in them, or by a key, for the admin and the API alike."""

from collections.abc import Iterable

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from entities.checks import CHECKS
from entities.fields import has_any_word
from federations.checks.selectors import findings_in_force, findings_unwaived
from federations.models import Federation, Registration, StoredFinding
from federations.selectors.access import registrations_readable
from tenants.access.models import Action
from tenants.access.rules import Grants

FAILING, ANY = "failing", "any"
FINDING_CHOICES = {
    FAILING: _("Failing"),
    ANY: _("Any finding"),
    **{code: check.title for code, check in CHECKS.items()},
}


def findings_called(choice: str, federations: Iterable[Federation]) -> QuerySet[StoredFinding]:
    """For one of FINDING_CHOICES. A code also finds what a check that is off would."""
    if choice in (FAILING, ANY):
        return findings_in_force(federations, only_failing=choice == FAILING)
    return findings_unwaived(federations).filter(code=choice)


def has_finding(grants: Grants, choice: str, *, slug: str = "") -> Q:
    """Entities with such a finding where the reader may look, or in the federation `slug`."""
    findings = findings_called(choice, _federations(slug))
    if not grants.cover_tenant(Action.READ):
        findings = findings.filter(registration__in=registrations_readable(grants))
    return Q(pk__in=findings.values("registration__entity"))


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
