"""Calls the Stepup API as its applications do."""

from base64 import b64encode

from django.test import Client

from tenants.access.services.credentials import token_create
from tenants.access.services.subjects import service_ensure
from tests.support.records import HOST, system


def basic(name, secret):
    return f"Basic {b64encode(f'{name}:{secret}'.encode()).decode()}"


def credential_for(role):
    """The Authorization header of a new application of the tenant in scope."""
    subject = service_ensure(actor=system(), name=f"stepup-{role}")
    return basic(subject.name, token_create(actor=system(), subject=subject, stepup_role=role))


def application(role, host=HOST):
    return Client(headers={"host": host, "authorization": credential_for(role)})
