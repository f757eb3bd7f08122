from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.test import Client

from federations.services.entities import entity_create
from federations.services.entity_links import entities_link
from federations.services.federations import federation_update
from federations.services.review import request_approve
from participants.services import participant_create
from participants.tokens import organisation_token_create
from tenants.access.actors import Actor
from tenants.access.models import Action, Route, Token
from tenants.access.services import limited_tokens
from tenants.access.services.roles import role_grant, role_replace
from tenants.access.services.subjects import subject_delete, subject_update
from tests.federations.organisation_pages.steps import news, url_of
from tests.support.records import HOST, browser_for, everything_stored, person_with

TERMS = {"purpose": "Deployment", "action": Action.WRITE, "days": 30}


def whoami(secret):
    headers = {"host": HOST, "authorization": f"Bearer {secret}"}
    return Client(headers=headers).get("/api/v1/whoami/")


@pytest.fixture
def secret(college, browser):
    return browser.post(url_of(college, "tokens/"), TERMS).context["secret"]


def test_a_token_holds_the_organisation_alone(actor, edu, college, ada, browser, secret):
    role_grant(actor=actor, subject=ada.subject, action=Action.ADMIN, record=edu)
    assert whoami(secret).json()["permissions"] == {college.resource: "write"}
    assert "Deployment" in news()[ada.subject.name]
    assert secret not in everything_stored() + browser.get(url_of(college, "tokens/")).text
    assert "token-" not in browser.get(url_of(college, "people/")).text


def test_a_token_expires(secret, time_machine):
    time_machine.shift(timedelta(days=30, seconds=1))
    assert whoami(secret).status_code == 401


def test_only_its_organisations_administrators_revoke_it(actor, college, ada, secret):
    revoke = f"tokens/{Token.objects.get().uid}/revoke/"
    neighbour = participant_create(actor=actor, name="Neighbour")
    for action, record, status in [(Action.ADMIN, neighbour, 302), (Action.WRITE, college, 403)]:
        browser = browser_for(person_with(action, record))
        assert browser.post(url_of(record, revoke)).status_code == status
    assert whoami(secret).status_code == 200
    browser_for(person_with(Action.ADMIN, college)).post(url_of(college, revoke))
    assert whoami(secret).status_code == 401
    assert "was revoked" in news()[ada.subject.name]


def test_removing_its_maker_ends_it_for_good(actor, college, ada, secret):
    heir = person_with(Action.ADMIN, college)
    browser_for(heir).post(url_of(college, f"people/{ada.subject.uid}/remove/"))
    assert "are revoked: Deployment" in news()[heir.subject.name]
    role_grant(actor=actor, subject=ada.subject, action=Action.ADMIN, record=college)
    assert whoami(secret).status_code == 401


@pytest.mark.parametrize("way", ["demoted", "inactive", "deleted"])
def test_it_stops_however_its_maker_goes(actor, college, ada, secret, way):
    if way == "demoted":
        role_replace(actor=actor, subject=ada.subject, action=Action.WRITE, record=college)
    elif way == "inactive":
        subject_update(actor=actor, subject=ada.subject, is_active=False)
    else:
        subject_delete(actor=actor, subject=ada.subject)
    assert whoami(secret).status_code == 401
    heir = browser_for(person_with(Action.ADMIN, college))
    assert "Stopped" in heir.get(url_of(college, "tokens/")).text


def test_four_eyes_count_it_as_its_maker(actor, tenant, edu, college, ada, secret):
    role_grant(actor=actor, subject=ada.subject, action=Action.WRITE, record=edu)
    federation_update(actor=actor, federation=edu, four_eyes=True)
    token = Token.objects.get()
    script = Actor(tenant, Route.API, token.subject, token)
    entity = entity_create(actor=script, name="Library", parts={}, operator=college)
    (request,) = entities_link(actor=script, owner=edu, records=[entity])
    with pytest.raises(PermissionDenied, match="You have a part"):
        request_approve(actor=ada, request=request)


def test_its_limits_hold_in_the_service(actor, college, ada, monkeypatch):
    for wrong in ({"action": Action.ADMIN}, {"days": 0}, {"days": 731}, {"purpose": "a\nb"}):
        with pytest.raises(ValidationError):
            organisation_token_create(actor=ada, participant=college, **TERMS | wrong)
    with pytest.raises(PermissionDenied, match="Only a person"):
        organisation_token_create(actor=actor, participant=college, **TERMS)
    monkeypatch.setattr(limited_tokens, "MAX_LIMITED_TOKENS", 1)
    organisation_token_create(actor=ada, participant=college, **TERMS)
    with pytest.raises(ValidationError, match="Revoke one first"):
        organisation_token_create(actor=ada, participant=college, **TERMS)
    assert Token.objects.count() == 1
