"""What holds for the deployment as a whole."""

from django.conf import settings

from tenants.doors.addresses import AddressPolicy
from tenants.doors.outbound import Outbound
from tenants.doors.urls import is_loopback_url
from tenants.limits.callers import fetch_count
from tenants.models import Deployment

FIRST_TID = "main"


def deployment_url() -> str | None:
    return Deployment.objects.values_list("url", flat=True).first()


def deployment_is_local() -> bool:
    """Whether our own URL is on loopback, which lets http identifiers on loopback in."""
    return all(is_loopback_url(url) for url in (settings.PORTAL_URL, deployment_url()) if url)


def outbound() -> Outbound:
    """The outbound door, as this deployment's settings open it. Taking it counts as a fetch."""
    fetch_count()
    only_loopback = settings.PORTAL_OUTBOUND == "loopback"
    policy = AddressPolicy(
        allow_public=not only_loopback, allow_loopback=only_loopback or deployment_is_local()
    )
    return Outbound(policy)
