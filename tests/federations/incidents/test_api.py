import pytest
from django_scopes import scope

from tenants.access.models import Action
from tests.support.records import fetch, person_with, script_for
from tests.support.review import rules_set

INCIDENTS = "/api/v1/incidents/"
BARRED = "/api/v1/barred-keys/"


def post(script, url, **body):
    return script.post(url, body, "application/json")


def test_a_script_previews_declares_and_reinstates(operator, federation, leak):
    script, about = script_for(operator), {"kind": "entity", "id": leak.library.uid}
    preview = script.get(f"{INCIDENTS}preview/", about).json()
    assert [each["federation"] for each in preview["federations"]] == ["edu", "staging"]
    assert preview["shared_keys"] == [{"fingerprint": leak.fingerprint, "others": 1}]
    assert "Library" in preview["mail"]["text"]
    first = script.get(f"{INCIDENTS}preview/entities/", about | {"limit": 1}).json()
    assert first["results"][0]["security_contacts"][0]["name"] == "CERT"
    assert script.get(first["next"]).json()["results"][0]["federation"] == "edu"

    response = post(script, INCIDENTS, **about, reason="Rogue")
    incident = response.json()
    assert response.status_code == 201
    assert fetch(federation, leak.library.identifier).status_code == 404
    assert incident["federations"][0] == {
        "federation": "edu",
        "suspended": 1,
        "copies_usable_until": preview["federations"][0]["copies_usable_until"],
    }
    assert script.get(INCIDENTS).json()["results"] == [script.get(incident["url"]).json()]
    assert post(script, INCIDENTS, **about, reason="Again").status_code == 409
    assert post(script, f"{incident['url']}reinstate/", reason="Over").json()["reinstated"] == 2


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"kind": "host", "id": "a.example"}, "kind:"),
        ({"kind": "key", "id": "short"}, "43 letters"),
        ({"kind": "organisation", "id": "0" * 24}, "none with this id"),
        ({"kind": "key", "id": "a" * 43, "bar": True}, "no such member"),
    ],
)
def test_bad_input_is_named(operator, body, cause):
    response = post(script_for(operator), INCIDENTS, reason="Leaked", **body)
    assert (response.status_code, cause in response.json()["detail"]) == (400, True)


def test_rights_and_tenants_hold(operator, other_tenant, federation, leak):
    about = {"kind": "key", "id": leak.fingerprint}
    editor = script_for(person_with(Action.WRITE, federation))
    member = script_for(person_with(Action.ADMIN, leak.shop.participant))
    preview = editor.get(f"{INCIDENTS}preview/", about)
    assert (preview.json()["complete"], "staging" in preview.text.lower()) == (False, False)
    assert post(editor, INCIDENTS, **about, reason="Leaked", bar_key=True).status_code == 403
    assert post(editor, BARRED, fingerprint=leak.fingerprint, reason="Leaked").status_code == 403
    assert member.get(f"{INCIDENTS}preview/", about).status_code == 403

    uid = post(script_for(operator), INCIDENTS, **about, reason="Leaked", bar_key=True).json()["id"]
    assert "staging" not in editor.get(f"{INCIDENTS}{uid}/").text
    with scope(tenant=other_tenant):
        outsider = script_for(person_with(Action.ADMIN, other_tenant))
    for script, prefix in ((member, ""), (outsider, "/other")):
        assert script.get(f"{prefix}{INCIDENTS}{uid}/").status_code == 404
        assert script.get(f"{prefix}{INCIDENTS}").json()["results"] == []
        assert script.get(f"{prefix}{BARRED}").json()["results"] == []


def test_a_second_token_of_the_same_person_cannot_confirm_an_unbarring(
    operator, tenant, federation
):
    rules_set(federation, four_eyes=True)
    key = post(script_for(operator), BARRED, fingerprint="a" * 43, reason="Leaked").json()
    url, colleague = f"{BARRED}{key['id']}/unbar/", person_with(Action.WRITE, tenant)
    answers = [
        post(script_for(each), url, reason="Oops") for each in (operator, operator, colleague)
    ]
    assert [answer.status_code for answer in answers] == [202, 403, 204]
    assert (key["unbarring_requested"], answers[0].json()["unbarring_requested"]) == (False, True)
