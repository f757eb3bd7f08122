from allauth.mfa.utils import decrypt
from django_scopes import scope

from tenants.access.actors import Actor
from tenants.access.models import Action, Route
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import person_ensure
from tests.support.records import system
from tests.tenants.signin.steps import code_for

PAGE = "/admin/assurance/"


def level_of(browser, prefix=""):
    return browser.get(prefix + PAGE).context["own_level"]


def code_of(authenticator):
    return code_for(decrypt(authenticator.data["secret"]))


def also_in(tenant, person):
    with scope(tenant=tenant):
        subject = person_ensure(actor=system(), email=person.subject.email)
        role_grant(actor=system(), subject=subject, action=Action.ADMIN, record=tenant)
    return Actor(tenant, Route.ADMIN, subject)
