from types import SimpleNamespace

import pytest

from federations.services.federations import federation_create
from participants.contacts import contacts_replace
from tenants.access.models import Action
from tenants.doors.key_facts import key_fingerprints
from tests.support.jose import key_set
from tests.support.records import person_with, register


@pytest.fixture
def leak(actor, federation):
    """Two organisations' entities share a key. One of them is in a second federation too."""
    keys = key_set()
    staging = federation_create(actor=actor, slug="staging", name="Staging")
    shared = {"jwks": keys, "organisation": "North"}
    library = register(federation, "https://library.example", name="Library", **shared).entity
    register(staging, "https://library.example", name="Library", **shared)
    shop = register(
        federation, "https://shop.example", name="Shop", jwks=keys, organisation="South"
    )
    wiki = register(federation, "https://wiki.example", name="Wiki", organisation="North")
    contacts = {"security": [{"name": "CERT", "email": "mailto:cert@north.example"}]}
    contacts_replace(actor=actor, owner=library.participant, persons=contacts)
    return SimpleNamespace(
        keys=keys,
        fingerprint=key_fingerprints(keys)[0],
        staging=staging,
        library=library,
        shop=shop.entity,
        wiki=wiki.entity,
    )


@pytest.fixture
def operator(tenant):
    return person_with(Action.WRITE, tenant)
