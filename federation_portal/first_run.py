"""What a new deployment starts with."""

from django.conf import settings
from django.db import transaction
from django_scopes import scope

from tenants.access.actors import Actor
from tenants.access.models import Account, Action, Route, Subject
from tenants.access.services.credentials import sign_in_link_create
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import operator_appoint, person_ensure
from tenants.deployment import FIRST_TID
from tenants.keys.vault import master_key_proof
from tenants.models import Deployment, Tenant
from tenants.props import ISSUER, NAME
from tenants.registry.services import tenant_create

FIRST_OPERATOR = "operator@localhost"


@transaction.atomic
def first_tenant_create(*, port: int) -> Tenant:
    """Create the tenant `main`, and an operator who has no password and signs in by link."""
    url = settings.PORTAL_URL or f"http://localhost:{port}"
    Deployment.objects.create(id=1, url=url, master_key_proof=master_key_proof())
    props = {ISSUER: url, NAME: "Federation Portal"}
    tenant = tenant_create(by=Route.COMMAND, tid=FIRST_TID, props=props)
    with scope(tenant=tenant):
        actor = Actor.system(tenant, Route.COMMAND)
        subject = person_ensure(actor=actor, email=FIRST_OPERATOR)
        role_grant(actor=actor, subject=subject, action=Action.ADMIN, record=tenant)
        operator_appoint(actor=actor, subject=subject)
    return tenant


def first_operator() -> Subject | None:
    operators = Subject.objects.filter(is_active=True, account__is_active=True)
    return operators.filter(name=FIRST_OPERATOR).select_related("account").first()


def first_sign_in(actor: Actor, *, always_link: bool = False) -> str:
    """A link, unless someone has found their way in: a real deployment's output ends in logs."""
    operator = first_operator()
    if operator and (always_link or not Account.objects.exclude(last_login=None).exists()):
        return f"{sign_in_link_create(actor=actor, subject=operator)} (once, within an hour)"
    return f"{actor.tenant.url('/admin/')} (the command `login EMAIL` prints a link)"
