"""The actor behind a browser's request.

Tenants on one host share a cookie, so each decides for itself whether a session counts.
"""

from datetime import UTC, datetime, timedelta

from django.contrib.sessions.backends.base import SessionBase
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.access.levels import factor_levels
from tenants.access.models import Level, Route, Subject
from tenants.access.privileges import Privileges, privileges_of
from tenants.access.rules import Grants, grants_of
from tenants.models import Tenant, current_tenant

# How long the use of a vetted factor counts.
LEVEL_LASTS = timedelta(minutes=5)

_BEGAN_AT = "portal.began_at"
_CONFINED_TO = "portal.confined_to"
_FACTORS_USED = "portal.factors_used"  # By tenant, then by factor.
_SEEN_AT = "portal.seen_at"  # By tenant, so that work in one does not keep another open.
# Spares most requests a write.
_SEEN_AT_PRECISION = timedelta(seconds=15)


def request_subject(request: HttpRequest) -> Subject | None:
    subject = _subject_of(request, request.user.pk) if request.user.is_authenticated else None
    return subject if subject and subject.is_active else None


def request_actor(request: HttpRequest, route: Route = Route.ADMIN) -> Actor:
    subject = request_subject(request)
    if subject is None:
        raise PermissionDenied("You are not signed in to this tenant.")
    level, factor = _best_factor_used(request, subject)
    confined = session_is_confined(request)
    return Actor(
        current_tenant(), route, subject, confined=confined, level=level, vouched_by=factor
    )


def request_grants(request: HttpRequest) -> Grants:
    """What the page may show. Services read the grants again before they write."""
    cache = vars(request)
    if "_grants" not in cache:
        known = request_subject(request) is not None
        cache["_grants"] = (
            grants_of(request_actor(request)) if known else Grants(current_tenant(), {})
        )
    grants: Grants = cache["_grants"]
    return grants


def request_privileges(request: HttpRequest) -> Privileges:
    cache = vars(request)
    if "_privileges" not in cache:
        cache["_privileges"] = privileges_of(request_actor(request))
    privileges: Privileges = cache["_privileges"]
    return privileges


def session_begin(request: HttpRequest) -> None:
    """Start the clocks of someone who has just signed in."""
    request.session[_BEGAN_AT] = timezone.now().timestamp()
    request.session[_SEEN_AT] = {}
    request.session.pop(_CONFINED_TO, None)
    request_rights_forget(request)


def request_rights_forget(request: HttpRequest) -> None:
    """For a request that has changed who its sender is here, or what they may do."""
    for name in ("_subject", "_grants", "_privileges", "_factor"):
        vars(request).pop(name, None)


def session_factor_note(session: SessionBase, tenant_id: int, factor_uid: str) -> None:
    """This factor has just been used. Whether it counts is asked anew in each request."""
    used = session.get(_FACTORS_USED, {})
    here = used.get(str(tenant_id), {}) | {factor_uid: timezone.now().timestamp()}
    session[_FACTORS_USED] = used | {str(tenant_id): here}


def session_confine(request: HttpRequest, tenant_uid: str) -> None:
    request.session[_CONFINED_TO] = tenant_uid


def session_is_confined(request: HttpRequest) -> bool:
    return _CONFINED_TO in request.session


def session_began_at(request: HttpRequest) -> datetime:
    return datetime.fromtimestamp(request.session.get(_BEGAN_AT, 0), UTC)


def session_admit(request: HttpRequest, account_id: int, tenant: Tenant | None) -> bool:
    """Whether the account's session counts in this tenant. If so, it is no longer idle there."""
    if tenant is None:
        return not session_is_confined(request)
    if request.session.get(_CONFINED_TO, tenant.uid) != tenant.uid:
        return False

    now, began_at = timezone.now(), session_began_at(request)
    seen = request.session.get(_SEEN_AT, {})
    idle_time = now - datetime.fromtimestamp(seen.get(tenant.uid, began_at.timestamp()), UTC)
    subject = _subject_of(request, account_id)
    if (
        _exceeds(now - began_at, tenant.effects.session_max_lifetime)
        or _exceeds(idle_time, tenant.effects.session_max_idle_time)
        or (subject and subject.signed_out_at and began_at <= subject.signed_out_at)
    ):
        return False
    if idle_time > _SEEN_AT_PRECISION:
        request.session[_SEEN_AT] = seen | {tenant.uid: now.timestamp()}
    return True


def _best_factor_used(request: HttpRequest, subject: Subject) -> tuple[Level, str]:
    cache = vars(request)
    if "_factor" not in cache:
        used = request.session.get(_FACTORS_USED, {}).get(str(subject.tenant_id), {})
        since = (timezone.now() - LEVEL_LASTS).timestamp()
        levels = factor_levels([uid for uid, at in used.items() if at >= since], subject)
        best = max(levels, key=lambda uid: (levels[uid], used[uid]), default="")
        cache["_factor"] = levels.get(best, Level.NONE), best
    factor: tuple[Level, str] = cache["_factor"]
    return factor


def _exceeds(time: timedelta, limit: timedelta | None) -> bool:
    return limit is not None and time > limit


def _subject_of(request: HttpRequest, account_id: int | None) -> Subject | None:
    cache = vars(request)
    if "_subject" not in cache:
        cache["_subject"] = (
            Subject.objects.select_related("account").filter(account=account_id).first()
        )
    subject: Subject | None = cache["_subject"]
    return subject
