"""What holds for the deployment as a whole."""

from django.conf import settings

from tenants.doors.addresses import AddressPolicy
from tenants.doors.outbound import Outbound
from tenants.doors.urls import is_loopback_url
from tenants.models import Tenant

FIRST_TID = "main"


def deployment_is_local() -> bool:
    """Whether our own URL is on loopback, which lets http identifiers on loopback in."""
    first_issuer = Tenant.objects.order_by("pk").values_list("issuer", flat=True).first()
    return all(is_loopback_url(url) for url in (settings.PORTAL_URL, first_issuer) if url)


def outbound() -> Outbound:
    """The outbound door, as this deployment's settings open it."""
    only_loopback = settings.PORTAL_OUTBOUND == "loopback"
    policy = AddressPolicy(
        allow_public=not only_loopback, allow_loopback=only_loopback or deployment_is_local()
    )
    return Outbound(policy)
