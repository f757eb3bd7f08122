"""The credential, the errors, and the two routes at the root of the host."""

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.test import Client
from django_scopes import scope

from participants.vetting.api.reads.institutions import InstitutionsView
from tenants.access.models import Token
from tenants.access.services.credentials import token_create, tokens_revoke
from tenants.access.services.subjects import service_ensure
from tenants.base_urls import base_url_claim
from tenants.models import Tenant
from tenants.validation import CONFLICT
from tests.support.records import HOST, ISSUER, tenant_at
from tests.support.stepup_api import application, basic
from tests.support.vetting import identity_at, institution_named

LISTING = "/stepup/institution-listing"
OPTIONS = "/institution-configuration-options/college"


def test_only_a_live_token_with_a_role_and_its_own_name_gets_in(actor, client, command):
    secret = command("token", "desk", "--stepup-role", "ra").out
    plain = token_create(actor=actor, subject=service_ensure(actor=actor, name="plain"))
    assert client.get(LISTING, headers={"authorization": basic("desk", secret)}).json() == []

    def is_refused(header):
        response = client.get(LISTING, headers={"authorization": header})
        challenge = response.headers.get("WWW-Authenticate")
        return (response.status_code, challenge) == (401, 'Basic realm="Stepup"')

    malformed = ["", "Basic", "Basic !", "Basic é", "Basic /w==", "Basic ZGVzaw=="]
    wrong = [basic("plain", plain), basic("plain", secret), basic("desk", "\0"), f"Bearer {secret}"]
    assert [header for header in (*malformed, *wrong) if not is_refused(header)] == []
    tokens_revoke(actor=actor, tokens=Token.objects.all())
    assert is_refused(basic("desk", secret))


def test_a_browsers_sign_in_is_no_credential(admin_client):
    assert admin_client.get(LISTING).status_code == 401


def test_unknown_paths_and_methods_are_json(tenant):
    reader = application("apireader")
    for method, path, status in [
        ("GET", "/stepup", 404),
        ("POST", "/stepup/nothing/here", 404),
        ("GET", "/stepup/identity/%00", 404),
        ("GET", "/authorization/nothing", 404),
        ("PUT", LISTING, 405),
        ("OPTIONS", LISTING, 405),
        ("GET", f"{LISTING}?{'a=1&' * 20_000}", 400),
    ]:
        response = reader.generic(method, path, headers={"accept": "text/html"})
        assert (response.status_code, len(response.json()["errors"])) == (status, 1), path[:40]


def test_no_refusal_or_failure_has_an_empty_list_of_errors(tenant, monkeypatch):
    reader = application("apireader")
    reader.raise_request_exception = False
    for error, status, text in [
        (ValidationError("Retract first.", code=CONFLICT), 409, "Retract first."),
        (ValidationError({"email": "Too long."}), 400, "email: Too long."),
        (ValidationError([]), 400, "The request is not valid."),
        (PermissionDenied(), 403, "You may not do this."),
        (KeyError("private"), 500, "The portal failed to answer. Its log says why."),
    ]:

        def read(*_arguments, error=error):
            raise error

        monkeypatch.setattr(InstitutionsView, "read", read)
        response = reader.get(LISTING)
        assert (response.status_code, response.json()) == (status, {"errors": [text]})


@pytest.mark.parametrize("host", [HOST, "shared.example"], ids=["another's root", "nobody's root"])
def test_at_the_root_of_the_host_the_credential_names_the_tenant(tenant, host):
    institution_named("college", number_of_tokens_per_identity=2)
    north = tenant_at("north", f"{ISSUER if host == HOST else f'https://{host}'}/north")
    with scope(tenant=north):
        person = identity_at(institution_named("college", number_of_tokens_per_identity=7))
        theirs = application("ss", host)
    may = f"/authorization/may-register-recovery-tokens/{person.external_id}"

    for path in (OPTIONS, f"{OPTIONS}/", f"/north/stepup{OPTIONS}"):
        assert theirs.get(path).json()["number_of_tokens_per_identity"] == 7
    assert "self-asserted" in theirs.get(may).json()["errors"][0]
    ours = application("ss")
    assert ours.get(OPTIONS).json()["number_of_tokens_per_identity"] == 2
    assert ours.get(may).json() == {"code": 403, "errors": ["There is no such identity."]}
    assert Client(headers={"host": host}).get(OPTIONS).status_code == 401

    Tenant.objects.filter(pk=north.pk).update(enabled=False)
    assert [theirs.get(path).status_code for path in (OPTIONS, may)] == [401, 401]


def test_no_base_url_can_capture_the_routes_at_the_root(tenant):
    for segment in ("authorization", "institution-configuration-options"):
        with pytest.raises(ValidationError, match="reserved path"):
            base_url_claim(tenant=tenant, url=f"https://shared.example/{segment}/x")
