"""Short ways to make records, always through the services."""

import itertools
from urllib.parse import urlsplit

from django.apps import apps
from django.test import Client

from entities.submissions import Submission
from federations.services.admission import entities_register, entity_register
from federations.services.status import registrations_revoke, registrations_suspend
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.access.services.credentials import token_create
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import person_ensure
from tenants.audit.models import AuditEntry
from tenants.keys.signing import public_key_set
from tenants.models import current_tenant
from tenants.registry.services import tenant_create
from tests.support.jose import RELYING_PARTY, key_set, verified

HOST = "localhost:8000"
ISSUER = f"http://{HOST}"
RP = "https://rp.example"

_numbers = itertools.count()


def system():
    return Actor.system(current_tenant(), Route.COMMAND)


def tenant_at(tid, issuer, **props):
    return tenant_create(by=Route.COMMAND, tid=tid, props={"op.issuer": issuer, **props})


def person_with(action=None, record=None):
    subject = person_ensure(actor=system(), email=f"person{next(_numbers)}@example.org")
    if action:
        role_grant(actor=system(), subject=subject, action=action, record=record)
    return Actor(current_tenant(), Route.ADMIN, subject)


def browser_for(actor, **options):
    client = Client(headers={"host": HOST}, **options)
    if actor:
        client.force_login(actor.subject.account)
    return client


def token_of(actor):
    return token_create(actor=actor, subject=actor.subject)


def script_for(actor):
    """A client that sends the person's token."""
    return Client(headers={"host": HOST, "authorization": f"Bearer {token_of(actor)}"})


def submission(identifier=RP, **values):
    values = {"jwks": key_set(), "entity_types": [RELYING_PARTY]} | values
    return Submission(identifier=identifier, **values)


def register(federation, identifier=RP, **values):
    """Register one entity, and return its registration."""
    sent = submission(identifier, **values)
    entity = entity_register(actor=system(), federation=federation, submission=sent)
    return entity.registrations.get(federation=federation)


def outcomes_of(federation, *submissions, actor=None, **options):
    return list(
        entities_register(
            actor=actor or system(), federation=federation, submissions=submissions, **options
        )
    )


def register_many(federation, count):
    identifiers = [f"https://rp{number}.example" for number in range(count)]
    outcomes_of(federation, *map(submission, identifiers))
    return identifiers


def suspend(registration, reason=""):
    return change_status(registrations_suspend, registration, reason)


def revoke(registration, reason=""):
    return change_status(registrations_revoke, registration, reason)


def change_status(service, registration, reason=""):
    federation = registration.federation
    return service(
        actor=system(), federation=federation, registrations=[registration], reason=reason
    )


def get(federation, path, parameters=None):
    """Ask one of the federation's endpoints, through Django."""
    url = urlsplit(federation.endpoint(path))
    return Client(headers={"host": url.netloc}).get(url.path, parameters)


def fetch(federation, identifier=RP):
    return get(federation, "/fetch", {"sub": identifier})


def statement(federation, identifier=RP):
    """The verified claims of what the fetch endpoint serves."""
    response = fetch(federation, identifier)
    assert response.status_code == 200, response.content
    return verified(response.content, public_key_set(federation.key_ring_id))


def everything_stored():
    """All rows of all tables but the sessions, as text."""
    models = (model for model in apps.get_models() if model._meta.app_label != "sessions")
    return repr([list(model._base_manager.order_by("pk").values_list()) for model in models])


def records_stored():
    """The same, less what an import keeps about itself."""
    own = ("import", "importbatch", "job", "jobpart", "chunk", "session", "auditentry")
    models = (model for model in apps.get_models() if model._meta.model_name not in own)
    entries = AuditEntry.objects.exclude(action__startswith="import.").order_by("pk")
    rows = [entries, *(model._base_manager.order_by("pk") for model in models)]
    return repr([list(each.values_list()) for each in rows])


def errors(response):
    """What an admin form says is wrong, by field."""
    return {
        name: " ".join(found) for name, found in response.context["adminform"].form.errors.items()
    }
