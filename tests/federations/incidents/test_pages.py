import html
import json

import pytest
from django_scopes import scope

from federations.incidents.scopes import Scope
from federations.incidents.services import incident_declare
from federations.models import BarredKey
from tenants.access.models import Action
from tests.support.jose import key_set
from tests.support.records import browser_for, everything_stored, fetch, person_with, register
from tests.support.review import change_send, rules_set

INCIDENTS = "/admin/incidents/"
BARRED = "/admin/federations/barredkey/"
CONFIRM = {"reason": "Leaked", "confirmed": "yes", "mail": "on"}


def test_from_the_preview_to_the_report_and_back(admin_client, federation, leak):
    url = f"{INCIDENTS}?key={leak.fingerprint}"
    preview = admin_client.post(url, {"reason": "Seen on <a> forum", "preview": "yes"}).text
    assert "The reason given: Seen on &lt;a&gt; forum" in preview
    assert fetch(federation, leak.shop.identifier).status_code == 200

    report = admin_client.post(url, CONFIRM, follow=True)
    assert fetch(federation, leak.shop.identifier).status_code == 404
    for page in (preview, report.text):
        assert all(text in page for text in ("Library", "Shop", "cert@north"))
        assert "Wiki" not in page
    assert "Usable for up to" in preview
    assert "The last cached copy runs out by" in report.text
    report_url = report.request["PATH_INFO"]
    assert report_url in admin_client.get(INCIDENTS).text
    mail = admin_client.get("/admin/notices/notice/", {"q": report.context["incident"].reference})
    assert mail.context["cl"].result_count == 2

    assert "Reinstated 3" in admin_client.post(report_url, {"reason": "Over"}, follow=True).text
    assert fetch(federation, leak.shop.identifier).status_code == 200


@pytest.mark.parametrize("keys_in_a_query", [10, 1])
def test_it_shows_who_shares_a_key_and_what_waits(
    admin_client, federation, leak, monkeypatch, keys_in_a_query
):
    monkeypatch.setattr("federations.incidents.survey.MAX_KEYS_IN_A_QUERY", keys_in_a_query)
    request = change_send(
        person_with(Action.WRITE, leak.wiki), leak.wiki, federation, jwks=key_set()
    )
    page = admin_client.get(INCIDENTS, {"organisation": leak.library.participant_id})
    assert [each.registration.entity for each in page.context["sharers"]] == [leak.shop]
    assert f"?key={leak.fingerprint}" in page.text
    assert f"/changerequest/{request.pk}/" in page.text


def test_a_federation_is_named_only_to_those_who_may_read_it(actor, federation, leak):
    url = f"{INCIDENTS}?entity={leak.library.pk}"
    editor = browser_for(person_with(Action.WRITE, federation))
    page = editor.get(url).text
    assert "staging" not in page.lower()
    assert "You see only your own federations" in page
    assert "Bar this key" not in editor.get(INCIDENTS, {"key": leak.fingerprint}).text
    reader = browser_for(person_with(Action.READ, leak.staging))
    assert "You may not act here" in reader.get(url).text
    assert reader.post(url, CONFIRM).status_code == 403

    everywhere = incident_declare(actor=actor, scope=Scope.of(leak.library), reason="Rogue")
    elsewhere = incident_declare(actor=actor, scope=Scope.of(leak.shop), reason="Rogue")
    assert "staging" not in editor.get(f"{INCIDENTS}{everywhere.uid}/").text.lower()
    assert reader.get(f"{INCIDENTS}{elsewhere.uid}/").status_code == 404
    assert reader.post(f"{INCIDENTS}{everywhere.uid}/", {"reason": "Over"}).status_code == 403
    assert "Shop" not in reader.get(INCIDENTS).text
    assert reader.get(INCIDENTS, {"entity": leak.shop.pk}).status_code == 404


def test_members_and_other_tenants_get_nothing(actor, other_tenant, leak):
    incident = incident_declare(
        actor=actor, scope=Scope.of_key(leak.fingerprint), reason="Leaked", bar_key=True
    )
    member = browser_for(person_with(Action.ADMIN, leak.wiki.participant))
    with scope(tenant=other_tenant):
        outsider = browser_for(person_with(Action.ADMIN, other_tenant))
    for url in (
        f"{INCIDENTS}?entity={leak.wiki.pk}",
        f"{INCIDENTS}{incident.uid}/",
        f"{BARRED}{BarredKey.objects.get().pk}/change/",
    ):
        assert member.post(url, CONFIRM).status_code in (403, 404)
        assert outsider.post(f"/other{url}", CONFIRM).status_code == 404
    assert "Library" not in outsider.get(f"/other{INCIDENTS}?key={leak.fingerprint}").text


def test_bad_input_is_named_and_changes_nothing(admin_client, leak):
    admin_client.get(INCIDENTS)
    before, secret = everything_stored(), json.dumps(key_set(private=True))
    page = admin_client.get(INCIDENTS, {"key": "abc"}).text
    assert "43 letters" in page
    assert 'value="abc"' in page
    assert "&quot;d&quot;" not in admin_client.get(INCIDENTS, {"key": secret}).text
    assert "one entity, organisation or key" in admin_client.get(f"{INCIDENTS}?key=a&entity=1").text
    assert admin_client.get(INCIDENTS, {"entity": "9" * 30}).status_code == 404
    url = f"{INCIDENTS}?entity={leak.shop.pk}"
    assert "required" in admin_client.post(url, CONFIRM | {"reason": ""}).text
    assert "&quot;d&quot;" not in admin_client.post(url, {"reason": secret, "preview": "y"}).text
    assert everything_stored() == before


def test_members_text_stays_text(admin_client, federation):
    markup = "<img src=x onerror=alert(1)>"
    entity = register(federation, name=markup, organisation=markup).entity
    url = f"{INCIDENTS}?entity={entity.pk}"
    for page in (admin_client.get(url), admin_client.post(url, CONFIRM, follow=True)):
        assert html.escape(markup) in page.text
        assert markup not in page.text


def test_a_key_is_barred_and_unbarred_from_its_list(admin_client, operator, federation, leak):
    rules_set(federation, four_eyes=True)
    values = {"fingerprint": leak.fingerprint, "reason": "Leaked"}
    editor = browser_for(person_with(Action.WRITE, federation))
    assert editor.post(f"{BARRED}add/", values).status_code == 403
    assert "43 letters" in admin_client.post(f"{BARRED}add/", values | {"fingerprint": "x"}).text
    page = admin_client.post(f"{BARRED}add/", values, follow=True)
    assert "Suspend every holder" in page.text

    url, mistake = page.request["PATH_INFO"], {"reason": "Mistake"}
    assert editor.post(url, mistake).status_code == 403
    assert "a second person must confirm" in admin_client.post(url, mistake, follow=True).text
    assert "Unbarring waits" in editor.get(BARRED).text
    assert "another person must confirm" in admin_client.post(url, mistake).text
    assert "is unbarred" in browser_for(operator).post(url, mistake, follow=True).text
    assert not BarredKey.objects.exists()
