import html

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from federations.services.federations import federation_create
from tenants.audit.selectors import history_of
from tests.support.records import RP, fetch, get, register, register_many, revoke, suspend

LIST = "/admin/entities/entity/"


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", "Hub Library Login"),
        ("q=libr", "Library"),
        ("q=op.example", "Login"),
        ("q=university", "Library"),
        ("q=%25", ""),
        ("federation=test", "Library"),
        ("status=suspended", "Library"),
        ("federation=edu&status=suspended", ""),
        ("status=revoked", "Login"),
        ("type=openid_provider", "Login"),
        ("type=intermediate", "Hub"),
        ("organisation=nobody", ""),
    ],
)
def test_search_and_filters(actor, admin_client, federation, query, expected):
    register(federation, name="Library", organisation="University")
    suspend(register(federation_create(actor=actor, slug="test")))
    revoke(
        register(federation, "https://op.example", name="Login", entity_types=["openid_provider"])
    )
    register(federation, "https://hub.example", name="Hub", intermediate=True)
    found = admin_client.get(f"{LIST}?{query}").context["cl"].result_list
    assert [entity.name for entity in found] == expected.split()


@pytest.mark.parametrize(
    "url", [LIST, "/admin/", "/admin/participants/participant/", "/admin/audit/auditentry/"]
)
def test_a_list_takes_a_fixed_number_of_queries(admin_client, federation, url):
    def count_after(entities):
        for number in range(entities):
            register(federation, f"https://{number}.example", organisation=f"Org {number}")
        with CaptureQueriesContext(connection) as queries:
            assert admin_client.get(url).status_code == 200
        return len(queries)

    assert count_after(3) >= count_after(12)


def test_the_statement_page_shows_the_served_bytes_and_their_claims(admin_client, federation):
    registration = register(federation)
    url = f"{LIST}{registration.entity_id}/statement/edu/"
    page = admin_client.get(url).text
    assert fetch(federation).text in page
    assert f'"sub": "{RP}"' in html.unescape(page)
    suspend(registration)
    assert "no statement is served" in admin_client.get(url).text


def test_each_change_of_status_asks_for_a_reason_and_shows_in_the_history(
    submit, admin_client, federation
):
    entity = register(federation).entity
    base = f"{LIST}{entity.pk}"
    assert "required" in submit(f"{base}/suspend/", confirmed="yes").text
    assert fetch(federation).status_code == 200
    for verb, status in [("suspend", 404), ("reinstate", 200), ("revoke", 404)]:
        assert f"{base}/{verb}/?federation=edu" in admin_client.get(f"{base}/change/").text
        submit(f"{base}/{verb}/?federation=edu", reason=f"<b>{verb}</b>", confirmed="yes")
        assert fetch(federation).status_code == status
        assert f"&lt;b&gt;{verb}&lt;/b&gt;" in admin_client.get(f"{base}/history/").text
    assert (
        history_of(entity).first().subject.account.email
        in admin_client.get(f"{base}/history/").text
    )


def test_a_change_that_no_longer_applies_says_so(admin_client, federation):
    url = f"{LIST}{register(federation).entity_id}/reinstate/"
    assert "Nothing to reinstate" in admin_client.get(url, follow=True).text


def test_an_action_on_all_matches_changes_only_those(admin_client, federation):
    register_many(federation, 3)
    kept = register(federation, "https://op.example", entity_types=["openid_provider"])
    url = f"{LIST}?type=openid_relying_party"
    selection = {"action": "suspend", "select_across": 1, "_selected_action": kept.entity_id}
    assert "Suspend 3 entities" in admin_client.post(url, selection | {"index": 0}).text
    assert len(get(federation, "/list").json()) == 4
    confirmation = {"federation": federation.pk, "reason": "Incident", "confirmed": "yes"}
    response = admin_client.post(url, selection | confirmation, follow=True)
    assert "Suspended 3 entities in Education" in response.text
    assert get(federation, "/list").json() == ["https://op.example"]


def test_members_text_stays_text(admin_client, federation):
    markup = "<img src=x onerror=alert(1)>"
    entity = register(
        federation, name=markup, organisation=markup, metadata={"oauth_client": {"a": markup}}
    ).entity
    pages = ("change", "history", "suspend", "statement/edu")
    urls = [
        LIST,
        "/admin/",
        "/admin/audit/auditentry/",
        *(f"{LIST}{entity.pk}/{p}/" for p in pages),
    ]
    for url in [*urls, f"/admin/audit/auditentry/{history_of(entity).last().pk}/change/"]:
        page = admin_client.get(url).text
        assert html.escape(markup) in page
        assert markup not in page


@pytest.mark.parametrize(
    "tail",
    [
        "?q=%00",
        "?q=" + "a+" * 1500,
        "?status=%00",
        "?p=999999999999999999999",
        "?o=99.-x",
        "?name__regex=(",
        "?tenant__props__contains=a",
        "?_to_field=uid&_popup=1",
        "99999999999999999999999/change/",
        "x/history/",
        "%00/change/",
        "_00/change/",
        "1/delete/",
        "add/?participant=x&federation=x&entity_types=x",
    ],
    ids=lambda tail: tail[:30],
)
@pytest.mark.parametrize("model", ["entities/entity", "federations/federation", "audit/auditentry"])
def test_no_address_gives_a_500(admin_client, federation, model, tail):
    register(federation)
    assert admin_client.get(f"/admin/{model}/{tail}").status_code < 500


@pytest.mark.parametrize("selected", ["x", "9" * 30, "\0"], ids=ascii)
def test_no_selection_gives_a_500(admin_client, federation, selected):
    sent = {"action": "suspend", "index": 0, "_selected_action": selected}
    assert admin_client.post(LIST, sent).status_code < 500
