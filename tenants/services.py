from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import transaction
from django_scopes import scope

from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.audit.services import audit_record
from tenants.base_urls import base_url_check, base_url_claim
from tenants.deployment import deployment_is_local
from tenants.models import Tenant

_tid_check = RegexValidator(
    r"\A(?!-)[a-z0-9-]{1,63}(?<!-)\Z",
    "A tenant id has 1 to 63 letters, digits and hyphens, with no hyphen first or last.",
)


@transaction.atomic
def tenant_create(
    *, tid: str, issuer: str, route: Route, props: dict[str, str] | None = None
) -> Tenant:
    """Create a tenant for the deployment itself, since no subject exists outside a tenant."""
    tid = tid.lower()
    _tid_check(tid)
    base_url_check(issuer, allow_loopback_http=deployment_is_local())
    if Tenant.objects.filter(tid=tid).exists():
        raise ValidationError(f"The tenant {tid} already exists.")
    tenant = Tenant.objects.create(tid=tid, issuer=issuer, props=props or {})
    base_url_claim(tenant=tenant, url=issuer, as_issuer=True)
    with scope(tenant=tenant):
        actor = Actor.system(tenant, route)
        audit_record(actor=actor, action="tenant.created", target=tenant, issuer=issuer)
    return tenant
