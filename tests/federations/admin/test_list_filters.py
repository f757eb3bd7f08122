from datetime import timedelta

import pytest
from django.utils import timezone

from federations.checks.services import check_weights_set, waiver_create
from federations.checks.upkeep import findings_store
from federations.models import Registration
from federations.services.federations import federation_create
from participants.models import Participant
from tenants.access.models import Action
from tests.support.jose import key_set, new_key
from tests.support.records import browser_for, person_with, register, revoke

ENTITIES = "/admin/entities/entity/"
ORGANISATIONS = "/admin/participants/participant/"
KEY = new_key()


def names(browser, url):
    return " ".join(each.name for each in browser.get(url).context["cl"].result_list)


@pytest.fixture
def entities(actor, federation):
    test = federation_create(actor=actor, slug="test")
    register(federation, "https://sound.example", name="Sound", jwks=key_set(KEY))
    revoke(register(federation, "https://gone.example", name="Gone", jwks=key_set(KEY)))
    register(test, "https://copy.example", name="Copy", jwks=key_set(KEY))
    for name, where in [("Advised", federation), ("Waived", federation), ("Failing", test)]:
        register(where, f"https://{name}.example", name=name, entity_types=["wallet"])
    check_weights_set(actor=actor, federation=test, weights={"unknown_entity_type": "error"})
    waiver_create(
        actor=actor,
        federation=federation,
        identifier="https://Waived.example",
        code="unknown_entity_type",
        reason="A pilot",
        last_day=timezone.localdate(),
    )
    findings_store(Registration.objects.all())


def test_entities_by_finding_and_by_key(admin_client, entities):
    expected = {
        "finding=any": "Advised Failing",
        "finding=failing": "Failing",
        "finding=failing&federation=edu": "",
        "finding=unknown_entity_type&federation=edu": "Advised",
        "finding=dead_link": "",
        "finding=nonsense": "",
        f"key={KEY.thumbprint()}": "Copy Sound",
        f"key={KEY.thumbprint()}&federation=test": "Copy",
        f"key={KEY.thumbprint()[:20]}": "",
    }
    assert {query: names(admin_client, f"{ENTITIES}?{query}") for query in expected} == expected


def test_a_code_finds_what_a_check_that_is_off_would(actor, admin_client, federation, entities):
    check_weights_set(actor=actor, federation=federation, weights={"unknown_entity_type": "off"})
    assert names(admin_client, f"{ENTITIES}?federation=edu&finding=any") == ""
    assert (
        names(admin_client, f"{ENTITIES}?federation=edu&finding=unknown_entity_type") == "Advised"
    )


def test_a_filter_tells_nothing_about_another_federation(federation, entities):
    register(federation, "https://Failing.example")
    viewer = browser_for(person_with(Action.READ, federation))
    assert "Failing" in names(viewer, ENTITIES)
    assert names(viewer, f"{ENTITIES}?finding=failing") == ""
    assert names(viewer, f"{ENTITIES}?key={KEY.thumbprint()}") == "Sound"


def test_organisations_by_confirmation_and_membership(actor, admin_client, federation):
    register(federation, "https://late.example", organisation="Late")
    register(federation_create(actor=actor, slug="test"), organisation="Prompt")
    Participant.objects.update(created_at=timezone.now() - timedelta(days=400))
    Participant.objects.filter(name="Prompt").update(confirmed_at=timezone.now())
    assert names(admin_client, f"{ORGANISATIONS}?confirmation=overdue") == "Late"
    assert names(admin_client, f"{ORGANISATIONS}?federation=test") == "Prompt"
