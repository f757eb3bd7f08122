"""How long what a federation has signed can stay in use."""

from datetime import datetime, timedelta

from federations.models import Federation, SamlSettings
from tenants.audit.models import AuditEntry

# Lifetimes in seconds, each with the last moment that it was in force.
Lifetimes = list[tuple[datetime, int]]

_DAY_SECONDS = 86400


def longer_lifetimes(federation: Federation) -> Lifetimes:
    """Those of statements that were longer than today's."""
    earlier = _earlier_values(federation, "federation.changed", "lifetime_seconds")
    return [(until, seconds) for until, seconds in earlier if seconds > federation.lifetime_seconds]


def longer_validities(settings: SamlSettings) -> Lifetimes:
    """Those of SAML signatures that were longer than today's."""
    earlier = _earlier_values(settings.federation, "federation.saml_changed", "validity_days")
    return [
        (until, days * _DAY_SECONDS) for until, days in earlier if days > settings.validity_days
    ]


def copies_expire_by(federation: Federation, signed_until: datetime) -> datetime:
    """When every statement that was signed up to that moment will have expired."""
    return _expiry(signed_until, federation.lifetime_seconds, longer_lifetimes(federation))


def saml_copies_expire_by(
    settings: SamlSettings, signed_until: datetime, longer: Lifetimes
) -> datetime:
    """The same for SAML. `longer` has those of `longer_validities` that it may be signed with."""
    return _expiry(signed_until, settings.validity_days * _DAY_SECONDS, longer)


def _expiry(signed_until: datetime, present_seconds: int, longer: Lifetimes) -> datetime:
    lifetimes = [(signed_until, present_seconds), *longer]
    return max(min(until, signed_until) + timedelta(seconds=span) for until, span in lifetimes)


def _earlier_values(federation: Federation, action: str, name: str) -> list[tuple[datetime, int]]:
    changes = AuditEntry.objects.filter(
        target=federation.resource, action=action, details__has_key=name
    )
    return [(change.at, change.details[name]["old"]) for change in changes]
