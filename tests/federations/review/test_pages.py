"""The queue, the review page, the rules and waivers: in the admin, and for a script."""

import html
import re

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from federations.checks.upkeep import findings_advance
from federations.models import Membership, Waiver
from federations.services.entities import entities_delete, entity_create
from federations.services.federations import federation_create, federation_update
from federations.services.members import members_add
from federations.services.review import request_approve
from participants.models import Participant
from participants.services import participant_create
from tenants.access.models import Action
from tenants.doors.key_facts import key_fingerprints
from tests.support.jose import RELYING_PARTY, key_set
from tests.support.records import (
    RP,
    browser_for,
    person_with,
    register,
    revoke,
    script_for,
    statement,
)
from tests.support.review import change_send, rules_set, status_of, waiting

QUEUE = "/admin/federations/changerequest/"
KEYS = key_set()
HOSTED = {RELYING_PARTY: {"redirect_uris": ["https://hosting.example/back"]}}


def page_of(request):
    return f"{QUEUE}{request.pk}/change/"


def test_the_diff_has_fingerprints_and_the_risky_first(federation, live, member, admin_client):
    old = key_fingerprints(statement(federation)["jwks"])[0]
    parameters = {"client_name": "<b>Bank</b>", "description": "Money", **HOSTED[RELYING_PARTY]}
    request = change_send(member, live, federation, jwks=KEYS, metadata={RELYING_PARTY: parameters})
    text = admin_client.get(page_of(request)).text
    labels = re.findall(r'<th scope="row">(\w+)', text)
    assert labels == ["Keys", "redirect_uris", "client_name", "description"]
    assert f'<del class="line">{old}' in text
    assert f'<ins class="line">{key_fingerprints(KEYS)[0]}' in text
    assert KEYS["keys"][0]["x"] not in text
    assert "<b>Bank" not in text
    new, old = text.split("are in the live revision too")
    assert ("cover hosting.example" in new, "cover rp.example" in old) == (True, True)


def test_the_queue_is_oldest_first_and_a_decision_leads_to_the_next(
    federation, live, member, submit
):
    other = register(federation, "https://wiki.example", organisation="University").entity
    first, second = (change_send(member, each, federation, jwks=KEYS) for each in (live, other))
    response = submit(page_of(first), decision="return")
    assert "Say what is to be corrected" in response.text
    response = submit(page_of(first), decision="return", comment="Whose key is this?")
    assert response.request["PATH_INFO"] == page_of(second)
    assert status_of(first) == "returned"
    corrected = change_send(member, live, federation, jwks=key_set())
    assert list(response.client.get(QUEUE).context["cl"].result_list) == [second, corrected]
    submit(page_of(corrected), decision="approve")
    response = submit(page_of(second), decision="approve")
    assert (response.request["PATH_INFO"], response.context["cl"].result_count) == (QUEUE, 0)
    assert response.client.get(QUEUE, {"status": "all"}).context["cl"].result_count == 3


@pytest.mark.parametrize("side", ["proposal", "live"])
def test_nothing_is_approved_if_either_side_changed(federation, live, member, submit, side):
    request = change_send(member, live, federation, jwks=KEYS)
    changes = {
        "proposal": lambda: change_send(member, live, federation, jwks=KEYS, intermediate=True),
        "live": lambda: register(federation, jwks=None, metadata=HOSTED),
    }
    response = submit(page_of(request), decision="approve", comment="Fine", meanwhile=changes[side])
    assert statement(federation)["jwks"] != KEYS
    assert "superseded" in response.text
    assert "Your comment was not saved: Fine" in response.text
    assert page_of(waiting().get()) in response.text


def test_an_application_shows_its_agreement_and_likely_duplicates(
    actor, federation, university, submit
):
    federation_update(actor=actor, federation=federation, agreement_url="https://edu.example/terms")
    applicant = participant_create(actor=actor, name="The UNIVERSITY")
    Participant.objects.filter(pk=applicant.pk).update(is_provisional=True)
    application = {"actor": person_with(Action.ADMIN, applicant), "owner": federation}
    with pytest.raises(ValidationError, match="agreement has changed"):
        members_add(**application, records=[applicant], agreement_url="https://edu.example/old")
    (request,) = members_add(
        **application, records=[applicant], agreement_url="https://edu.example/terms"
    )
    text = submit(page_of(request)).text
    assert re.search(r"may be the same as:\s*<a [^>]*>University<", text)
    assert "nobody has checked it" in text
    submit(page_of(request), decision="approve")
    membership = Membership.objects.get(participant=applicant, participant__is_provisional=False)
    assert membership.agreement_url == "https://edu.example/terms"
    assert membership.agreed_on == timezone.localdate()


def test_a_finding_is_waived_from_its_request(federation, live, member, admin_client, submit):
    rules_set(federation, {"host_outside_domains": "error"})
    request = change_send(member, live, federation, metadata=HOSTED)
    text = admin_client.get(page_of(request)).text
    assert 'value="approve"' not in text
    link = html.unescape(re.search(r'href="([^"]*hosting.example)">Waive', text)[1])
    response = submit(link, reason="Their supplier", last_day=timezone.localdate())
    assert response.request["PATH_INFO"] == page_of(request)
    assert 'value="approve"' in response.text
    waiver = Waiver.objects.get(identifier=RP, finding_subject="hosting.example")
    assert (
        "Their supplier" in admin_client.get(f"/admin/federations/waiver/{waiver.pk}/change/").text
    )
    admin_client.post(f"/admin/federations/waiver/{waiver.pk}/delete/")
    assert 'value="approve"' not in admin_client.get(page_of(request)).text


def test_the_rules_page_shows_whom_a_check_would_fail(federation, live, member, submit):
    rules_set(federation, {"contact_missing": "off"})
    while findings_advance():
        pass
    url = f"/admin/federations/federation/{federation.pk}/review-rules/"
    response = submit(url, four_eyes="on", exempt_parameters=["logo_uri"], dead_link="error")
    assert 'finding=contact_missing">1<' in response.text
    federation.refresh_from_db()
    assert (federation.four_eyes, federation.exempt_parameters) == (True, ["logo_uri"])
    assert federation.check_weights == {"contact_missing": "off", "dead_link": "error"}

    assert "waits for a second person" in submit(url, four_eyes=None).text
    response = submit(url, meanwhile=lambda: rules_set(federation, {"dead_link": "off"}))
    assert 'role="alert"' in response.text
    assert browser_for(member).get(url).status_code == 403


def test_a_script_does_the_same(federation, live, member, operator):
    script, own = script_for(operator), script_for(member)

    def send(client, method, url, **body):
        return getattr(client, method)(url, body, content_type="application/json")

    rules = "/api/v1/review-rules/edu/"
    shown = send(script, "patch", rules, weights={"host_outside_domains": "error"}).json()
    assert send(script, "patch", rules, weights=shown["weights"]).json() == shown
    assert own.get(rules).status_code == 404

    request = change_send(member, live, federation, note="Moved", metadata=HOSTED)
    appraisal = own.get(f"{request.url}appraisal/").json()
    assert (appraisal["blocked"], appraisal["differences"][0]["risk"]) == (True, "high")
    assert send(script, "post", f"{request.url}approve/").status_code == 409
    returned = send(script, "post", f"{request.url}return/", comment="Whose host?").json()
    assert (returned["status"], returned["note"]) == ("returned", "Moved")

    while findings_advance():
        pass
    findings = "/api/v1/findings/?code=host_outside_domains"
    (finding,) = script.get(findings).json()["results"]
    assert (finding["subject"], own.get(findings).json()["results"]) == ("rp.example", [])
    waiver = {name: finding[name] for name in ("federation", "entity_id", "code")}
    waiver |= {"reason": "Known", "last_day": str(timezone.localdate())}
    assert send(own, "post", "/api/v1/waivers/", **waiver).status_code == 403
    stored = send(script, "post", "/api/v1/waivers/", **waiver).json()
    assert script.get(findings).json()["results"] == []
    request_approve(actor=operator, request=change_send(member, live, federation, metadata=HOSTED))
    assert script.delete(f"/api/v1/waivers/{stored['id']}/").status_code == 204
    assert script.get("/api/v1/waivers/").json()["results"] == []


def test_a_request_tells_a_member_nothing_about_the_identifiers_former_holder(
    actor, admin_client, federation, live, member
):
    former = register(federation, "https://former.example")
    revoke(former, "Unpaid fees")
    entities_delete(actor=actor, entities=[former.entity])
    parts = {"identifier": former.identifier, "jwks": KEYS}
    heir = entity_create(actor=member, name="Heir", operator=live.participant, parts=parts)
    url = page_of(change_send(member, heir, federation))
    told = ["Unpaid fees" in each.get(url).text for each in (admin_client, browser_for(member))]
    assert told == [True, False]


def test_a_federations_reader_sees_nothing_that_only_another_has_approved(actor, federation, live):
    staging = federation_create(actor=actor, slug="staging", name="Staging")
    register(staging, jwks=KEYS)
    kid, readers = KEYS["keys"][0]["kid"], [federation, staging]
    page = f"/admin/entities/entity/{live.pk}/change/"
    here, there = (browser_for(person_with(Action.READ, each)) for each in readers)
    assert [kid in each.get(page).text for each in (here, there)] == [False, True]
    found = [page in each.get("/admin/search/", {"q": kid}).text for each in (here, there)]
    assert found == [False, True]
    history = here.get(f"/admin/participants/participant/{live.participant_id}/history/").text
    assert ("Education" in history, "Staging" in history) == (True, False)
