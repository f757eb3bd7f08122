"""What lists and searches do among many entities, shown with a handful."""

import re

import pytest
from django.utils.html import strip_tags

from federations.admin import entities, federations
from federations.checks.upkeep import findings_store
from federations.selectors import matches
from tenants.access.models import Action
from tenants.audit.selectors import history_of
from tenants.web import long_lists
from tests.support.records import browser_for, person_with, register, register_many, suspend

ENTITIES, REGISTRATIONS = "/admin/entities/entity/", "/admin/federations/registration/"


@pytest.fixture
def everyone(federation, monkeypatch):
    """Seven, which is made to count as many."""
    monkeypatch.setattr(long_lists, "LONG", 5)
    monkeypatch.setattr(long_lists, "COUNTED_AHEAD", 3)
    monkeypatch.setattr(entities.EntityAdmin, "list_per_page", 2)
    return register_many(federation, 7)


def count_of(response):
    footer = re.search(r'(?s)<p class="paginator">(.*?)</p>', response.text)[1]
    return re.search(r"(More than )?\d+ entit\w+", " ".join(strip_tags(footer).split()))[0]


def shown(response):
    return [each.identifier for each in response.context["cl"].result_list]


def test_a_long_list_is_counted_further_with_each_page(admin_client, everyone):
    pages = [admin_client.get(ENTITIES, {"p": number}) for number in range(1, 5)]
    counts = ["More than 3 entities", "More than 5 entities", "7 entities", "7 entities"]
    assert list(map(count_of, pages)) == counts
    assert [each for page in pages for each in shown(page)] == everyone
    assert "Select those on all pages" in pages[0].text
    assert "Select all 7" in pages[2].text


def test_a_list_of_ordinary_length_is_counted_to_its_end(admin_client, everyone, monkeypatch):
    monkeypatch.setattr(long_lists, "LONG", 7)
    assert count_of(admin_client.get(ENTITIES)) == "7 entities"


@pytest.mark.parametrize("page", ["5", "0", "-1", "9" * 18, "9" * 40])
def test_a_page_beyond_a_long_list_is_refused(admin_client, everyone, page):
    assert admin_client.get(ENTITIES, {"p": page}).url.endswith("?e=1")


def test_a_few_matches_are_counted_and_paged_in_order(admin_client, federation, everyone):
    for identifier in everyone[2:5]:
        suspend(federation.registrations.get(identifier=identifier))
    pages = [admin_client.get(ENTITIES, {"status": "suspended", "o": -1, "p": p}) for p in (1, 2)]
    assert count_of(pages[0]) == "3 entities"
    assert shown(pages[0]) + shown(pages[1]) == everyone[4:1:-1]


def test_the_export_of_a_long_list_is_whole(admin_client, everyone):
    exported = admin_client.get(f"{ENTITIES}export.csv").getvalue().decode()
    assert all(identifier in exported for identifier in everyone)


@pytest.mark.parametrize("url", [ENTITIES, REGISTRATIONS, "/admin/search/"])
def test_among_many_a_url_is_a_whole_identifier_and_the_page_says_so(
    admin_client, federation, everyone, url
):
    register(federation, f"{everyone[1]}/below", name="Below")
    register(federation, "https://slash.example/", name="Slash")
    whole, part = (admin_client.get(url, {"q": q}).text for q in (everyone[1], "rp1.example"))
    assert ("whole identifiers" in whole, "Below" in whole) == (True, False)
    assert ("whole identifiers" in part, "Below" in part) == (False, True)
    assert "Slash" in admin_client.get(url, {"q": "https://slash.example"}).text


@pytest.mark.parametrize("url", [ENTITIES, "/admin/search/"])
def test_a_whole_identifier_finds_only_what_the_viewer_may_read(federation, everyone, url):
    own, other = (register(federation, f"https://{n}.example", name=f"Name {n}") for n in "ab")
    client = browser_for(person_with(Action.READ, own.entity))
    assert "Name a" in client.get(url, {"q": own.identifier}).text
    assert "Name b" not in client.get(url, {"q": other.identifier}).text


@pytest.mark.parametrize("rare", [0, 100])
def test_findings_lead_to_the_same_entities_whether_few_or_many(
    admin_client, federation, monkeypatch, rare
):
    monkeypatch.setattr(matches, "RARE", rare)
    found = register(federation, organisation="Without contacts")
    suspend(register(federation, "https://suspended.example", organisation="Without contacts"))
    findings_store(federation.registrations.all())
    for choice, expected in {"contact_missing": 1, "any": 1, "key_expired": 0}.items():
        page = admin_client.get(ENTITIES, {"finding": choice})
        assert shown(page) == [found.identifier] * expected


def test_a_long_history_is_paged_from_the_newest_back(
    admin_client, federation, everyone, monkeypatch
):
    monkeypatch.setattr(federations.FederationAdmin, "list_per_page", 2)
    url = f"/admin/federations/federation/{federation.pk}/history/"
    pages = [admin_client.get(url, {"p": number}).context["entries"] for number in (1, 2)]
    assert pages[0].paginator.has_more
    assert [*pages[0], *pages[1]] == list(history_of(federation)[:4])
