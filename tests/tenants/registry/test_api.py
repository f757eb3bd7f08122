"""The tenants registry. The first tests are the document's examples, on a reserved host."""

import base64
import hashlib
import json

import pytest

from tenants.models import Tenant
from tenants.registry import services
from tests.support.jose import key_set
from tests.support.records import ISSUER, everything_stored, person_with, token_of
from tests.tenants.registry.conftest import TOKEN

KEYS = key_set(private=True)
PROPS = {
    "op.issuer": "https://t123.c2id.example",
    "jose.jwkSet": base64.b64encode(json.dumps(KEYS).encode()).decode(),
    "op.authz.endpoint": "https://t123.c2id.example/login",
    "...": "...",
}
METADATA = {"customer_id": "13", "contact": "admin@example.org", "created": "2018-06-24"}


@pytest.fixture
def t123(registry):
    response = registry("POST", "/", {"tid": "t123", "props": PROPS})
    assert (response.status_code, response.content) == (201, b"")
    assert response["Location"] == "/tenants/rest/v1/t123"


def test_register_and_retrieve(registry, t123):
    response = registry("GET", "/t123")
    assert response.json() == {"tid": "t123", "props": PROPS, "enabled": True}
    assert (response["Cache-Control"], response["Pragma"]) == ("no-store", "no-cache")
    assert registry("GET", "/T123/").json() == response.json()
    assert [each["tid"] for each in registry("GET").json()] == ["main", "t123"]


def test_delete(registry, t123):
    assert registry("DELETE", "/t123").status_code == 204
    for method in ("GET", "DELETE"):
        response = registry(method, "/t123")
        assert (response.status_code, response.content) == (404, b"")


def test_props_are_replaced_whole(registry, t123):
    assert registry("GET", "/t123/props").json() == PROPS
    sessions = {"sessionStore.maxLifetime": "20160", "sessionStore.quotaPerSubject": "5"}
    for props in (PROPS | sessions, {"op.issuer": PROPS["op.issuer"]}):
        assert registry("PUT", "/t123/props", props).status_code == 204
        assert registry("GET", "/t123/props").json() == props


def test_enabled(registry, t123):
    assert registry("GET", "/t123/enabled").text == "true"
    assert registry("PUT", "/t123/enabled", " False\n", "plain/text").status_code == 204
    response = registry("GET", "/t123/enabled")
    assert (response.text, response["Content-Type"]) == ("false", "text/plain")


def test_metadata(registry, t123):
    assert registry("GET", "/t123/metadata").json() == {}
    assert registry("PUT", "/t123/metadata", METADATA).status_code == 204
    assert (
        registry("GET", "/t123/metadata").json()
        == registry("GET", "/t123").json()["metadata"]
        == METADATA
    )
    registry("PUT", "/t123/metadata", {}, content_type="")
    assert "metadata" not in registry("GET", "/t123").json()


def test_count_includes_disabled_tenants(registry):
    registry("POST", "", {"tid": "Off_1", "props": PROPS, "enabled": False, "other": 1})
    response = registry("GET", "/count")
    assert (response.text, response["Content-Type"]) == ("2", "text/plain")
    assert registry("GET", "/off_1").json()["tid"] == "off_1"


@pytest.mark.parametrize(
    ("method", "path"), [("GET", ""), ("GET", "/nobody"), ("PATCH", "/main"), ("GET", "/a/b/c")]
)
def test_the_token_is_checked_first(registry, tenant, settings, method, path):
    def error(token):
        response = registry(method, path, token=token)
        assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")
        return response.json()["error"]

    assert error(None) == "missing_token"
    assert error("x" * 32) == error(token_of(person_with("admin", tenant))) == "invalid_token"
    assert registry(method, path).status_code in (200, 404, 405)
    settings.PORTAL_TENANTS_TOKEN_SHA256 = []
    assert error(TOKEN) == "invalid_token"


def test_the_registrys_token_opens_no_other_api(registry, client):
    for path in ("/api/v1/whoami/", "/authz/v1/groups.json"):
        assert client.get(path, headers={"authorization": f"Bearer {TOKEN}"}).status_code == 401


def test_the_command_prints_a_token_and_its_hash(command, registry, settings):
    token, sha256 = command("token", "--registry").out.split()
    assert hashlib.sha256(token.encode()).hexdigest() == sha256
    settings.PORTAL_TENANTS_TOKEN_SHA256 = [sha256]
    assert registry("GET", token=token).status_code == 200


NEW = {"tid": "new", "props": {"op.issuer": "https://new.example"}}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("foo", "not valid JSON"),
        ("[]", "JSON object"),
        ('{"metadata":' * 40, "JSON"),
        (NEW | {"metadata": {"a": "x" * 1_000_000}}, "larger than"),
        ({"props": NEW["props"]}, "tid"),
        *((NEW | {"tid": tid}, "tid") for tid in ("-a", "a.b", "é", "a" * 64, "Count", "T123", 5)),
        ({"tid": "new"}, "props"),
        (NEW | {"props": {}}, "op.issuer"),
        (NEW | {"enabled": "true"}, "enabled"),
        (NEW | {"metadata": None}, "metadata"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_tenant_changes_nothing(registry, t123, body, message):
    before = everything_stored()
    response = registry("POST", "", body)
    assert (response.status_code, response.json()["error"]) == (400, "invalid_request")
    assert message in response.json()["error_description"]
    assert everything_stored() == before


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("op.issuer", "http://plain.example"),
        ("op.issuer", "https://new.example?query"),
        ("op.issuer", "https://new.example/tenants/new"),
        ("op.issuer", "http://LOCALHOST:8000/"),
        ("op.issuer", f"{ISSUER}/admin"),
        ("op.issuer", "https://new.example/tenants2"),
        ("op.issuer", "https://t123.c2id.example:0443"),
        ("jose.jwkSet", "eyAia2V5cyIgOiBbIHsgImt0eSIgOiAiUl..."),
        ("jose.jwkSet", json.dumps(key_set())),
        ("jose.jwkSet", json.dumps({"keys": KEYS["keys"] * 2})),
        (
            "jose.jwkSet",
            json.dumps({"keys": [KEYS["keys"][0] | {"d": key_set(private=True)["keys"][0]["d"]}]}),
        ),
        ("op.policy", "javascript:alert(1)"),
        ("op.federation.authorityHints.1", "nonsense"),
        ("sessionStore.maxIdleTime", "soon"),
        ("portal.statementLifetime", "59"),
        ("portal.admin", "nobody"),
        ("portal.name", "two\nlines"),
        ("anything", 20160),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_prop_is_named_but_never_repeated(registry, t123, key, value):
    before = everything_stored()
    props = NEW["props"] | {key: value}
    for response in (
        registry("POST", "", NEW | {"props": props}),
        registry("PUT", "/t123/props", props),
    ):
        assert response.status_code == 400
        assert key in response.json()["error_description"]
        assert str(value) not in response.json()["error_description"]
    assert everything_stored() == before


def test_other_bad_requests(registry, t123):
    assert registry("POST", "", NEW, "text/plain").status_code == 400
    assert registry("PUT", "/t123/enabled", "yes").status_code == 400
    assert registry("PUT", "/t123/metadata", []).status_code == 400
    assert registry("PUT", "/t123", {}).status_code == 405
    assert Tenant.objects.count() == 2


def test_an_internal_error_has_the_documents_shape(registry, monkeypatch):
    monkeypatch.setattr(services, "tenant_props", lambda tenant: 1 / 0)
    response = registry("GET", "/main")
    assert (response.status_code, response.json()["error"]) == (500, "server_error")


def test_the_key_set_is_encrypted_at_rest(registry, t123):
    assert PROPS["jose.jwkSet"][:40] not in everything_stored()
    assert KEYS["keys"][0]["d"] not in everything_stored()
