"""Extended Subordinate Listing, draft 02, with the cursor of draft 03."""

import pytest

from federations.publishing.refresh import due_documents_refresh
from federations.services.federations import federation_create, federation_update
from federations.services.status import registrations_reinstate
from tests.federations.test_endpoints import error_of
from tests.support.jose import RELYING_PARTY
from tests.support.records import (
    RP,
    change_status,
    fetch,
    get,
    register,
    register_many,
    revoke,
    statement,
    suspend,
)

T = 2_000_000_000


def ask(federation, **parameters):
    return get(federation, "/list_extended", parameters)


def rows(federation, **parameters):
    return ask(federation, **parameters).json()["immediate_subordinate_entities"]


def ids(federation, **parameters):
    return [row["id"] for row in rows(federation, **parameters)]


def test_an_empty_federation_has_an_empty_page(federation):
    assert ask(federation).json() == {"immediate_subordinate_entities": []}


@pytest.mark.parametrize("claims", [[], "", ",", "subordinate_statement", "entity_statement"])
def test_a_row_holds_the_very_statement_that_fetch_serves(federation, claims):
    register(federation)
    assert rows(federation, claims=claims) == [
        {"id": RP, "subordinate_statement": fetch(federation).text}
    ]


def test_every_claim_of_the_statement_can_be_asked_for(federation):
    register(federation, metadata={RELYING_PARTY: {"client_name": "Library"}})
    claims = statement(federation)
    assert rows(federation, claims=",".join(claims)) == [{"id": RP, **claims}]


@pytest.mark.parametrize(
    ("claims", "members"),
    [
        ("jwks", {"jwks"}),
        ("subordinate_statement,trust_marks", {"subordinate_statement"}),
        (["jwks, exp", "subordinate_statement"], {"jwks", "exp", "subordinate_statement"}),
        ("trust_marks", set()),
        ("metadata,unknown,updated", set()),
    ],
)
def test_claims_come_by_commas_or_repeats_and_absent_ones_are_skipped(federation, claims, members):
    register(federation)
    assert set(rows(federation, claims=claims)[0]) == {"id", *members}


@pytest.mark.parametrize(("send", "take"), [("from_entity_id", "next_entity_id"), ("from", "next")])
def test_either_cursor_walks_all_pages(federation, send, take):
    everyone = register_many(federation, 6)
    pages, cursor = [], {}
    while cursor is not None:
        page = ask(federation, limit=2, **cursor).json()
        pages.append([row["id"] for row in page["immediate_subordinate_entities"]])
        cursor = {send: page[take]} if take in page else None
    assert pages == [everyone[:2], everyone[2:4], everyone[4:]]


def test_a_cursor_survives_the_revocation_of_its_entity(federation):
    everyone = register_many(federation, 3)
    page = ask(federation, limit=1).json()
    revoke(federation.registrations.get(identifier=page["next_entity_id"]))
    assert ids(federation, from_entity_id=page["next_entity_id"]) == everyone[2:]
    assert ids(federation, **{"from": page["next"]}) == everyone[2:]


def test_the_cursor_points_at_the_next_match_of_the_filter(federation):
    register(federation, "https://a.example")
    register(federation, "https://b.example", entity_types=["openid_provider"])
    register(federation, "https://c.example")
    page = ask(federation, limit=1, entity_type=RELYING_PARTY).json()
    assert page["next_entity_id"] == "https://c.example"


def test_a_page_is_capped_and_takes_a_fixed_number_of_queries(
    federation, django_assert_num_queries, monkeypatch
):
    monkeypatch.setattr("federations.endpoints.listing.LARGEST_PAGE", 1002)
    everyone = register_many(federation, 1003)
    for limit, length in (({}, 1000), ({"limit": 10**30}, 1002)):
        with django_assert_num_queries(3):
            page = ask(federation, **limit).json()
        assert len(page["immediate_subordinate_entities"]) == length
        assert page["next_entity_id"] == everyone[length]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"from_entity_id": "https://unknown.example"}, (400, "entity_id_not_found")),
        ({"from_entity_id": "https://elsewhere.example"}, (400, "entity_id_not_found")),
        (
            {"from_entity_id": "https://unknown.example", "trust_marked": "true"},
            (400, "entity_id_not_found"),
        ),
        ({"from": "nonsense"}, (404, "page_not_found")),
        ({"from": RP}, (404, "page_not_found")),
        ({"from": "a", "from_entity_id": RP}, (400, "invalid_request")),
        *(({"limit": bad}, (400, "invalid_request")) for bad in (0, -1, 1.5, "a", "", [1, 2])),
        *(({"updated_after": bad}, (400, "invalid_request")) for bad in ("a", "", "nan", "inf")),
        ({"updated_before": "2024-01-01"}, (400, "invalid_request")),
        ({"audit_timestamps": "yes"}, (400, "invalid_request")),
        ({"intermediate": "1"}, (400, "invalid_request")),
        ({"entity_type": ["a"] * 51}, (400, "invalid_request")),
    ],
)
def test_errors(actor, federation, parameters, expected):
    register(federation)
    register(federation_create(actor=actor, slug="test"), "https://elsewhere.example")
    assert error_of(ask(federation, **parameters)) == expected


@pytest.mark.parametrize(
    ("parameters", "shown"),
    [
        ({}, False),
        ({"audit_timestamps": "true"}, True),
        ({"updated_after": 0}, True),
        ({"updated_before": 1e300}, True),
        ({"updated_after": -5, "audit_timestamps": "false"}, False),
    ],
)
def test_when_timestamps_and_withdrawn_entities_are_shown(
    federation, time_machine, parameters, shown
):
    time_machine.move_to(T, tick=False)
    register(federation)
    suspended, revoked = (register(federation, f"https://{name}.example") for name in "sr")
    time_machine.shift(5)
    suspend(suspended)
    revoke(revoked)

    live = {"id": RP, "subordinate_statement": fetch(federation).text}
    gone = {"registered": T, "updated": T + 5, "revoked": T + 5}
    with_timestamps = [
        live | {"registered": T, "updated": T},
        {"id": "https://s.example", **gone},
        {"id": "https://r.example", **gone},
    ]
    assert rows(federation, **parameters) == (with_timestamps if shown else [live])


def test_a_federation_can_hide_withdrawn_entities_from_draft_03_readers(actor, federation):
    revoke(register(federation))
    federation_update(actor=actor, federation=federation, lists_withdrawn=False)
    assert rows(federation, audit_timestamps="true") == []


def test_time_bounds_are_inclusive(federation, time_machine):
    for offset, name in enumerate("abc"):
        time_machine.move_to(T + offset + 0.7, tick=False)
        register(federation, f"https://{name}.example")
    a, b, c = ids(federation)
    assert ids(federation, updated_after=T + 1) == [b, c]
    assert ids(federation, updated_before=T + 1) == [a, b]
    assert ids(federation, updated_after=T + 0.5, updated_before=T + 1.5) == [b]


def test_updated_follows_changes_but_not_routine_signing(federation, time_machine):
    def times():
        (row,) = rows(federation, audit_timestamps="true")
        return row["registered"], row["updated"], row.get("revoked")

    time_machine.move_to(T, tick=False)
    registration = register(federation)
    time_machine.shift(60_000)
    assert due_documents_refresh(federation) == 2
    assert times() == (T, T, None)
    register(federation)
    assert times() == (T, T + 60_000, None)
    suspend(registration)
    time_machine.shift(1)
    change_status(registrations_reinstate, registration)
    assert times() == (T, T + 60_001, None)


def test_a_members_text_stays_text_beside_the_statements(federation):
    metadata = {RELYING_PARTY: {"client_name": '"},{"id": "\\ é \U0001f600'}}
    revoke(register(federation, "https://gone.example"))
    register(federation, metadata=metadata)
    gone, live = rows(federation, claims="metadata,subordinate_statement", updated_after=0)
    assert set(gone) == {"id", "registered", "updated", "revoked"}
    assert (live["metadata"], live["subordinate_statement"]) == (metadata, fetch(federation).text)
