import json

import pytest
from django.core.exceptions import ImproperlyConfigured

from federations.services.federations import federation_create
from tenants.keys.master_key import master_key_generate
from tenants.keys.models import Algorithm, SigningKey
from tenants.keys.signing import Signer, public_key_set
from tenants.keys.vault import master_key_prepare, unseal
from tests.support.records import everything_stored, fetch, register, statement, suspend


@pytest.mark.parametrize("algorithm", Algorithm)
def test_each_algorithm_gives_statements_that_verify(actor, algorithm):
    federation = federation_create(actor=actor, slug="edu", algorithm=algorithm)
    register(federation)
    (key,) = public_key_set(federation.key_ring_id)["keys"]
    assert key["alg"] == algorithm
    assert "d" not in key
    assert statement(federation)["iss"] == federation.identifier


def test_the_private_key_is_stored_only_encrypted(federation):
    key = SigningKey.objects.get()
    private = json.loads(unseal(bytes(key.sealed_private_key), label=key.resource))
    assert private["d"] not in everything_stored()


def test_a_sealed_key_does_not_open_in_another_row(actor, federation):
    other = federation_create(actor=actor, slug="other")
    other.key_ring.keys.update(sealed_private_key=federation.key_ring.keys.get().sealed_private_key)
    with pytest.raises(ImproperlyConfigured):
        Signer(other.key_ring_id)


@pytest.mark.parametrize(
    ("master_key", "message"),
    [("", "no master key"), (master_key_generate(), "does not open")],
    ids=["missing", "wrong"],
)
def test_no_new_master_key_is_made_over_existing_keys(federation, settings, master_key, message):
    settings.PORTAL_MASTER_KEY = master_key
    with pytest.raises(ImproperlyConfigured, match=message):
        master_key_prepare()
    assert not settings.PORTAL_MASTER_KEY_FILE.exists()


def test_nothing_is_sealed_with_the_wrong_master_key(command, settings):
    settings.PORTAL_MASTER_KEY = master_key_generate()
    assert "does not open" in command("federation", "edu").error
    assert not SigningKey.objects.exists()


def test_a_suspension_needs_no_key(federation, settings):
    registration = register(federation)
    settings.PORTAL_MASTER_KEY = ""
    suspend(registration)
    assert fetch(federation).status_code == 404
