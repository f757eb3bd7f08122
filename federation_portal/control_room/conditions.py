"""What each figure counts. The list behind a figure filters by the same condition."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta

from django.db.models import Q

from federations.checks.selectors import findings_unwaived
from federations.models import Federation, Registration
from tenants.doors.key_facts import key_summaries

RECENT = timedelta(weeks=1)

# `withdrawn_at` alone says nothing of SAML: an active entity without a statement has it too.
_LEFT_SAML = Q(saml_id__isnull=False, saml_registered_at__isnull=False) & ~Registration.IN_SAML


def published_at_end_of(day: date) -> Q:
    """By its present dates, so a suspension that has been lifted leaves no dent."""
    end = datetime.combine(day, time.max, UTC)
    left_later = Q(withdrawn_at__gt=end)
    in_openid = Q(registered_at__lte=end) & (Q(withdrawn_at=None) | left_later)
    return in_openid | Q(saml_registered_at__lte=end) & (
        Registration.IN_SAML | _LEFT_SAML & left_later
    )


def recently_added(now: datetime) -> Q:
    in_saml = Registration.IN_SAML & Q(saml_registered_at__gt=now - RECENT)
    return Q(registered_at__gt=now - RECENT, withdrawn_at=None) | in_saml


def recently_withdrawn(now: datetime) -> Q:
    return (Q(registered_at__isnull=False) | _LEFT_SAML) & Q(withdrawn_at__gt=now - RECENT)


def key_expiries(federations: Iterable[Federation]) -> Iterator[tuple[int, int, float]]:
    """The federation, the registration and the end of each key that the checks have flagged."""
    unwaived = findings_unwaived(federations, by_code=True)
    findings = unwaived.filter(code__in=["key_expired", "key_expiring"])
    rows = findings.values_list(
        "registration__federation", "registration", "registration__revision__jwks", "subject"
    )
    for federation_id, registration_id, jwks, fingerprint in rows.iterator():
        for key in key_summaries(jwks):
            if key.fingerprint == fingerprint and key.expires_at:
                yield federation_id, registration_id, key.expires_at.timestamp()
