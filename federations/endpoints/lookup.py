from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from federations.models import Federation
from tenants.middleware import base_url_of


def requested_federation(request: HttpRequest, slug: str | None) -> Federation:
    """The federation named under the tenant's issuer, or else the one whose identifier matched."""
    if slug:
        return get_object_or_404(Federation, slug=slug)
    return get_object_or_404(Federation, base_url=base_url_of(request))
