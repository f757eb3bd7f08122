"""Where a rollover stands, and the earliest safe time for each step (§11.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from federations.marks.issuing import marks_of_other_keys
from federations.models import Federation
from federations.publishing.refresh import RESIGN_JOB
from federations.superiors.selectors import vouching_of
from tenants.doors.key_facts import KeySummary, key_fingerprint, key_summary
from tenants.jobs.models import Job
from tenants.keys.models import KeyStatus, SigningKey


@dataclass(frozen=True)
class Step:
    """What can be done next with one key."""

    key: SigningKey
    # "switch", "retire", or nothing.
    verb: str = ""
    # None while something other than time stands in the way.
    safe_at: datetime | None = None
    obstacles: Sequence[str] = ()

    @property
    def is_safe(self) -> bool:
        return self.safe_at is not None and self.safe_at <= timezone.now()

    @property
    def summary(self) -> KeySummary:
        return key_summary(self.key.public_jwk)


def steps_of(federation: Federation) -> list[Step]:
    """One for each key, the newest first."""
    return [step_of(federation, key) for key in federation.key_ring.keys.order_by("-pk")]


def step_of(federation: Federation, key: SigningKey) -> Step:
    match key.status:
        case KeyStatus.NEXT:
            return _switch(federation, key)
        case KeyStatus.FORMER if _is_still_served(federation, key):
            obstacle = gettext("Statements or trust marks are still being signed anew.")
            return Step(key, "retire", obstacles=[obstacle])
        case KeyStatus.FORMER:
            return Step(key, "retire", key.safe_at)
        case KeyStatus.SPARE:
            return Step(key, "retire", key.created_at)
    return Step(key)


def next_rollover_at(federation: Federation, signing: SigningKey) -> datetime | None:
    days = federation.rollover_days
    return (signing.signing_since or signing.created_at) + timedelta(days=days) if days else None


def historical_keys(federation: Federation) -> list[dict[str, Any]]:
    """As §8.7.2 lists them."""
    keys = []
    for key in federation.key_ring.keys.order_by("pk"):
        if key.retired_at:
            dates = {"iat": int(key.created_at.timestamp()), "exp": int(key.retired_at.timestamp())}
            keys.append(key.public_jwk | dates)
        if key.retired_at and key.revoked_at:
            at = int(key.revoked_at.timestamp())
            keys[-1]["revoked"] = {"revoked_at": at, "reason": key.revocation_reason}
    return keys


def _is_still_served(federation: Federation, key: SigningKey) -> bool:
    """Whether we may hold something in date that this former key has signed."""
    since = Job.objects.filter(
        kind=RESIGN_JOB, arguments__federation=federation.uid, created_at__gte=key.signing_until
    )
    have_expired = key.safe_at is not None and key.safe_at <= timezone.now()
    are_replaced = have_expired or since.filter(status=Job.Status.DONE).exists()
    return not are_replaced or marks_of_other_keys(federation).filter(kid=key.kid).exists()


def _switch(federation: Federation, key: SigningKey) -> Step:
    times, obstacles = [key.safe_at or key.created_at], []
    for superior in federation.superiors.filter(is_immediate=True):
        if listed_at := vouching_of(superior).key_times.get(key_fingerprint(key.public_jwk)):
            times.append(listed_at)
        else:
            message = gettext("%(superior)s does not list this key yet.")
            obstacles.append(message % {"superior": superior})
    return Step(key, "switch", None if obstacles else max(times), obstacles)
