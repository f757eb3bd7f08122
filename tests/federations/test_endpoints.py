from urllib.parse import quote

import pytest
from django.db import OperationalError
from drf_spectacular.validation import validate_schema
from hypothesis import given
from hypothesis import strategies as st

from federations.endpoints import api
from tests.support.records import (
    ISSUER,
    RP,
    fetch,
    get,
    register,
    revoke,
    statement,
    suspend,
)
from tests.support.servers import WELL_KNOWN

BASE = "/federations/edu"


def error_of(response):
    assert response["Content-Type"] == "application/json"
    assert set(response.json()) == {"error", "error_description"}
    return response.status_code, response.json()["error"]


@pytest.mark.parametrize("accept", ["*/*", "application/entity-statement+jwt", "text/html", "a"])
def test_a_statement_has_the_bare_media_type_whatever_is_accepted(client, federation, accept):
    register(federation)
    response = client.get(f"{BASE}/fetch?sub={RP}&iss=x&format=xml", headers={"accept": accept})
    assert (response.status_code, response["Content-Type"]) == (
        200,
        "application/entity-statement+jwt",
    )


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", (400, "invalid_request")),
        ("sub=", (400, "invalid_request")),
        (f"sub={RP}&sub={RP}", (400, "invalid_request")),
        (f"sub={ISSUER}{BASE}", (400, "invalid_request")),
        ("sub=%00", (400, "invalid_request")),
        ("a&" * 1001, (400, "invalid_request")),
        ("sub=https://unknown.example", (404, "not_found")),
        (f"sub={RP}/", (404, "not_found")),
        (f"sub={RP.upper()}", (404, "not_found")),
    ],
    ids=lambda value: str(value)[:40],
)
def test_fetch_errors(client, federation, query, expected):
    register(federation)
    assert error_of(client.get(f"{BASE}/fetch?{query}")) == expected


def test_identifiers_are_compared_exactly_and_need_not_be_encoded(client, federation):
    for identifier in (RP, f"{RP}/", f"{RP}/a+b"):
        register(federation, identifier)
        assert statement(federation, identifier)["sub"] == identifier
        assert (
            client.get(f"{BASE}/fetch?sub={identifier}").content
            == fetch(federation, identifier).content
        )


@pytest.mark.parametrize("path", [WELL_KNOWN, "/fetch", "/list", "/list_extended", "/jwks.json"])
def test_other_methods_and_unknown_federations_get_the_specifications_error(
    client, federation, path
):
    assert error_of(client.post(BASE + path)) == (405, "invalid_request")
    assert error_of(client.get(f"/federations/nope{path}")) == (404, "not_found")
    assert error_of(client.get(path)) == (404, "not_found")
    assert client.options(BASE + path).status_code == 204


def test_an_expired_document_is_503_not_404(federation, time_machine):
    register(federation)
    time_machine.shift(86400)
    for response in (
        fetch(federation),
        get(federation, WELL_KNOWN),
        get(federation, "/list_extended"),
    ):
        assert error_of(response) == (503, "temporarily_unavailable")
        assert response["Retry-After"]
    assert get(federation, "/list").json() == [RP]


def test_a_database_failure_is_503(federation, monkeypatch):
    def fail(*args):
        raise OperationalError("the server closed the connection")

    monkeypatch.setattr(api, "statement_document", fail)
    assert error_of(fetch(federation)) == (503, "temporarily_unavailable")


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", "op rp both ia"),
        ("entity_type=openid_provider", "op both"),
        ("entity_type=openid_provider&entity_type=federation_entity", "op both ia"),
        ("entity_type=openid", ""),
        ("entity_type=OPENID_PROVIDER", ""),
        ("entity_type=openid_provider+openid_relying_party", ""),
        ("intermediate=true", "ia"),
        ("intermediate=false&trust_marked=false&unknown=1", "op rp both ia"),
        ("intermediate=true&entity_type=openid_provider", ""),
        ("trust_marked=true", ""),
        ("trust_mark_type=https://mark.example", ""),
    ],
)
def test_both_listings_filter_alike_and_hold_only_active_entities(
    client, federation, query, expected
):
    register(federation, "https://op.example", entity_types=["openid_provider"])
    register(federation, "https://rp.example")
    suspend(register(federation, "https://suspended.example"))
    register(
        federation, "https://both.example", entity_types=["openid_relying_party", "openid_provider"]
    )
    revoke(register(federation, "https://revoked.example"))
    register(
        federation, "https://ia.example", entity_types=["federation_entity"], intermediate=True
    )

    identifiers = [f"https://{name}.example" for name in expected.split()]
    assert client.get(f"{BASE}/list?{query}").json() == identifiers
    rows = client.get(f"{BASE}/list_extended?{query}").json()["immediate_subordinate_entities"]
    assert [row["id"] for row in rows] == identifiers


NAMES = "sub entity_type intermediate trust_marked trust_mark_type from from_entity_id limit claims"
VALUES = ["", "true", "0", "-1", "1e999", "nan", "9" * 5000, "%00", "%ff", "%ed%a0%80", "AA", RP]


@given(
    st.sampled_from([WELL_KNOWN, "/fetch", "/list", "/list_extended"]),
    st.lists(
        st.tuples(
            st.sampled_from(
                [*NAMES.split(), "updated_after", "updated_before", "audit_timestamps"]
            ),
            st.sampled_from(VALUES) | st.binary(max_size=8).map(quote) | st.floats().map(str),
        ),
        max_size=3,
    ),
)
def test_no_query_gives_a_500(client, federation, path, pairs):
    register(federation)
    response = client.get(f"{BASE}{path}?" + "&".join(map("=".join, pairs)))
    assert response.status_code == 200 or error_of(response)[0] in (400, 404)


def test_the_openapi_description_is_valid_and_complete(client, capsys):
    schema = client.get("/api/schema/?format=json").json()
    validate_schema(schema)
    assert capsys.readouterr().err == ""
    assert schema["servers"] == [{"url": ISSUER}]
    assert "/fetch" not in schema["paths"]
    fetch_answers = schema["paths"]["/federations/{slug}/fetch"]["get"]["responses"]
    assert list(fetch_answers["200"]["content"]) == ["application/entity-statement+jwt"]
    parameters = schema["paths"]["/federations/{slug}/list_extended"]["get"]["parameters"]
    assert {parameter["name"] for parameter in parameters} == {
        *NAMES.split()[1:],
        *("slug", "updated_after", "updated_before", "audit_timestamps"),
    }
