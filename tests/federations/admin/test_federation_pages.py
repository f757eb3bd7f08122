import pytest

from federations.models import Federation
from federations.services.federations import federation_update
from tenants.jobs.models import Job
from tests.federations.test_federations import configuration_of
from tests.support.records import errors, everything_stored, get, register, revoke
from tests.support.servers import WELL_KNOWN

LIST = "/admin/federations/federation/"


def test_an_empty_admin_says_what_to_do(admin_client):
    assert "Start with a federation" in admin_client.get("/admin/").text


def test_a_new_federation_is_published_at_once(submit):
    response = submit(
        f"{LIST}add/",
        name="Research",
        slug="research",
        contacts="ops@ta.example\r\n\r\n security@ta.example ",
        logo_url="https://ta.example/logo.svg",
        policy_url="https://ta.example/policy",
        algorithm="PS256",
    )
    claims = configuration_of(Federation.objects.get())
    shown = claims["metadata"]["federation_entity"]
    assert shown["contacts"] == ["ops@ta.example", "security@ta.example"]
    assert (shown["organization_name"], shown["logo_uri"]) == (
        "Research",
        "https://ta.example/logo.svg",
    )
    assert claims["jwks"]["keys"][0]["alg"] == "PS256"
    assert claims["jwks"]["keys"][0]["kid"] in response.text


@pytest.mark.parametrize(
    "typed",
    [
        {"slug": "edu"},
        {"slug": "Not a slug"},
        {"name": "Education"},
        {"identifier": "https://outside.example"},
        {"lifetime_seconds": 5},
        {"policy_url": "policy"},
    ],
)
def test_bad_input_is_explained_beside_its_field(submit, federation, typed):
    before = everything_stored()
    response = submit(f"{LIST}add/", **{"name": "New", "slug": "new", "algorithm": "ES256"} | typed)
    assert errors(response).keys() == typed.keys()
    assert everything_stored() == before


def test_a_change_is_in_the_configuration_at_once(submit, admin_client, federation):
    submit(f"{LIST}{federation.pk}/change/", name="Renamed", slug="ignored", lifetime_seconds=600)
    assert (
        configuration_of(federation)["metadata"]["federation_entity"]["organization_name"]
        == "Renamed"
    )
    assert (
        get(federation, WELL_KNOWN).text
        in admin_client.get(f"{LIST}{federation.pk}/configuration/").text
    )
    assert "Education → Renamed" in admin_client.get(f"{LIST}{federation.pk}/history/").text
    assert (
        "Renamed anew" in admin_client.get(f"/admin/jobs/job/{Job.objects.get().pk}/change/").text
    )


def test_a_colleagues_change_is_not_overwritten(actor, submit, federation):
    response = submit(
        f"{LIST}{federation.pk}/change/",
        name="Mine",
        meanwhile=lambda: federation_update(actor=actor, federation=federation, name="Theirs"),
    )
    assert "Someone changed this federation" in errors(response)["__all__"]
    assert Federation.objects.get().name == "Theirs"


def test_signing_anew_takes_a_post(admin_client, federation):
    assert admin_client.get(f"{LIST}{federation.pk}/refresh/").status_code == 405
    assert admin_client.post(f"{LIST}{federation.pk}/refresh/").status_code == 302
    assert Job.objects.get().status == "queued"


def test_a_federation_is_deleted_only_once_it_admits_nobody(admin_client, federation):
    registration, url = register(federation), f"{LIST}{federation.pk}/delete/"
    assert admin_client.post(url).status_code == 403
    revoke(registration)
    assert admin_client.post(url).status_code == 302
    assert get(federation, WELL_KNOWN).status_code == 404
