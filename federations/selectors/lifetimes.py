"""How long what a federation has signed can stay in use."""

from datetime import datetime, timedelta

from federations.models import Federation
from tenants.audit.models import AuditEntry


def longer_lifetimes(federation: Federation) -> list[tuple[datetime, int]]:
    """Each lifetime that was longer than today's, with the last moment that it was in force."""
    changes = AuditEntry.objects.filter(
        target=federation.resource, action="federation.changed", details__has_key="lifetime_seconds"
    )
    earlier = ((change.at, change.details["lifetime_seconds"]["old"]) for change in changes)
    return [(until, seconds) for until, seconds in earlier if seconds > federation.lifetime_seconds]


def copies_expire_by(federation: Federation, signed_until: datetime) -> datetime:
    """When every document that was signed up to that moment will have expired."""
    lifetimes = [(signed_until, federation.lifetime_seconds), *longer_lifetimes(federation)]
    return max(min(until, signed_until) + timedelta(seconds=span) for until, span in lifetimes)
