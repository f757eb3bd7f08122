"""The management and deprovisioning routes."""

import pytest
from django_scopes import scope

from participants.vetting.models import Identity
from tests.support.records import everything_stored
from tests.support.stepup_commands import Applications, refusal
from tests.support.vetting import authority_at, identity_at, institution_named, sraa_at, verified

CONFIGURATION = "management/institution-configuration"
REQUIRED = {
    "verify_email": False,
    "number_of_tokens_per_identity": 0,
    "allowed_second_factors": ["sms"],
    "use_ra_locations": True,
    "show_raa_contact_information": False,
}
NAME_ID = "https://idp.example/people/ann"


@pytest.fixture
def api(tenant):
    return Applications()


def read(api, path):
    return api.client("management").get(f"/stepup/{path}").json()


def test_the_allow_list_is_changed_whole_or_not_at_all(api, other_tenant):
    with scope(tenant=other_tenant):
        foreign = institution_named("foreign.example")

    def after(verb, *names):
        answer = api.post("management", {"institutions": names}, f"management/whitelist/{verb}")
        assert answer.json().keys() == {"status", "processed_by", "applied_at"}
        return read(api, "management/whitelist")["institutions"]

    assert after("add", "SURFnet", " surfnet", "Example Org") == ["example-org", "surfnet"]
    assert after("remove", "SURFNET", "unknown") == ["example-org"]
    assert after("replace", "surfnet", "third") == ["surfnet", "third"]
    assert read(api, CONFIGURATION).keys() == {"example-org", "surfnet", "third"}
    before = everything_stored()
    for names in (None, "a", {}, ["new", 7], ["new", " "], ["new", "a/b"], ["a"] * 2001):
        for verb in ("add", "remove", "replace"):
            refusal(api.post("management", {"institutions": names}, f"management/whitelist/{verb}"))
    assert everything_stored() == before
    assert after("replace") == []
    foreign.refresh_from_db()
    assert foreign.is_allowed


def test_options_are_replaced_whole_or_not_at_all(api):
    institution_named("b", self_vet=True, use_raa=[])
    institution_named("a")
    given = REQUIRED | {"use_ra": ["A", "b"], "select_raa": [], "sso_on_2fa": True}
    assert api.post("management", {"B": given}, CONFIGURATION).json()["status"] == "OK"
    shown = read(api, CONFIGURATION)
    assert shown["b"] == given | {
        "number_of_tokens_per_identity": 1,
        "use_ra": ["a", "b"],
        "use_raa": None,
        "self_vet": False,
        "allow_self_asserted_tokens": False,
        "sso_registration_bypass": False,
    }

    before = everything_stored()
    faults = [
        *({name: None} for name in REQUIRED),
        *({"number_of_tokens_per_identity": each} for each in (-1, True, 1.0, "1", 10**30)),
        *({"use_ra": each} for each in ("a", ["unknown"], [1])),
        {"verify_email": 1},
        {"allowed_second_factors": ["u2f"]},
        {"allow_self_asserted_tokens": True},
        {"is_allowed": False},
    ]
    bodies = [{"a": REQUIRED, "b": REQUIRED | fault} for fault in faults]
    for body in (*bodies, {"a": REQUIRED, "unknown": REQUIRED}, {"a": 7}, {}, [1]):
        refusal(api.post("management", body, CONFIGURATION))
    assert everything_stored() == before
    assert api.post("management", shown, CONFIGURATION).status_code == 200


def test_forgetting_by_name_id_and_institution(api):
    home = institution_named("home.example")
    ann, ra = identity_at(home), authority_at(home, "ra", by=sraa_at(home))

    def forget(name_id, institution="Home.Example"):
        body = {"name_id": name_id, "institution": institution}
        return api.post("management", body, "management/forget-identity")

    assert "Retract" in refusal(forget(ra.name_id), 409)
    refusal(forget(ann.name_id, "other.example"), 404)
    refusal(forget(7))
    for _ in range(2):
        assert forget(ann.name_id).json()["status"] == "OK"
    assert ann.email not in everything_stored()
    locale = {"identity_id": ann.external_id, "preferred_locale": "nl_NL"}
    assert "forgotten" in refusal(api.send("ss", "ExpressLocalePreference", ann, **locale))


def test_deprovisioning_covers_every_institution_or_none(api):
    home, other = institution_named("home.example"), institution_named("other.example")
    ann = verified(identity_at(home, name_id=NAME_ID), "sms", "+31 (0) 610101010").identity
    twin = identity_at(other, name_id=NAME_ID)
    client, url = api.client("lifecycle"), f"/stepup/deprovision/{NAME_ID}"
    nothing = {"name": "Federation Portal", "status": "OK", "data": []}
    assert client.delete("/stepup/deprovision/unknown").json() == nothing

    Identity.objects.filter(pk=twin.pk).update(is_sraa=True)
    before = everything_stored()
    for answer in (client.get(f"{url}/dry-run").json(), client.delete(url).json()):
        assert (answer["status"], answer["data"]) == ("FAILED", [])
        assert "SRAA" in answer["message"][0]
    assert everything_stored() == before

    Identity.objects.filter(pk=twin.pk).update(is_sraa=False)
    before = everything_stored()
    foreseen = client.get(f"{url}/dry-run/").json()
    assert everything_stored() == before
    assert all({"name": "email", "value": each.email} in foreseen["data"] for each in (ann, twin))
    assert client.delete(f"{url}/").json() == foreseen
    assert not Identity.objects.filter(forgotten_at=None).exists()
    assert client.delete(url).json() == nothing


def test_each_route_is_for_one_role(api):
    routes = [
        ("management", "get", CONFIGURATION),
        ("management", "post", CONFIGURATION),
        ("management", "get", "management/whitelist"),
        *(
            ("management", "post", f"management/whitelist/{v}")
            for v in ("add", "remove", "replace")
        ),
        ("management", "post", "management/forget-identity"),
        ("lifecycle", "delete", "deprovision/ann"),
        ("lifecycle", "get", "deprovision/ann/dry-run"),
    ]
    for needed, method, path in routes:
        for role in ("ss", "ra", "apireader", "management", "lifecycle"):
            response = getattr(api.client(role), method)(f"/stepup/{path}")
            assert (response.status_code == 403) == (role != needed), (role, path)
