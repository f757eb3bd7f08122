"""The actor behind a browser's request."""

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest

from tenants.access.actors import Actor
from tenants.access.models import Route, Subject
from tenants.access.rules import Grants, grants_of
from tenants.models import current_tenant


def request_subject(request: HttpRequest) -> Subject | None:
    cache = vars(request)
    if "_subject" not in cache:
        subjects = Subject.objects.select_related("account").filter(is_active=True)
        signed_in = request.user.is_authenticated
        cache["_subject"] = subjects.filter(account=request.user.pk).first() if signed_in else None
    subject: Subject | None = cache["_subject"]
    return subject


def request_actor(request: HttpRequest) -> Actor:
    subject = request_subject(request)
    if subject is None:
        raise PermissionDenied("You are not signed in to this tenant.")
    return Actor(current_tenant(), Route.ADMIN, subject)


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
