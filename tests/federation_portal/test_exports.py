"""Walks the exports of every list of the admin."""

import itertools
import re

import pytest
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from federations.models import Metadata, Schema
from federations.services.catalogue import entry_create
from federations.services.entities import entity_create
from federations.services.entity_links import entities_link
from federations.services.federations import federation_create, federation_refresh
from tenants.access.models import Action, Group, Token
from tenants.access.services.groups import node_create
from tenants.signin.invitations import invitation_create
from tenants.signin.models import IdentityProvider
from tenants.web import spreadsheets
from tenants.web.spreadsheets import FORMATS
from tests.support.imports import uploaded
from tests.support.records import browser_for, person_with, register, tenant_at, token_of
from tests.support.spreadsheets import records_of, rows_of
from tests.support.trust_records import trust_records

LISTS = [
    reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
    for model in admin.site._registry
]
SCHEMAS = "/admin/federations/schema/"
MARKUP = "<b>R&amp;D</b>"


@pytest.fixture
def operator(tenant):
    """A browser that may open every list."""
    person = person_with(Action.ADMIN, tenant)
    person.subject.account.is_operator = True
    person.subject.account.save()
    return browser_for(person)


@pytest.fixture
def records_add(actor):
    """Adds one more record to each list."""
    numbers = itertools.count()

    def add():
        word = f"more{next(numbers)}"
        federation = federation_create(actor=actor, slug=word)
        register(federation, f"https://{word}.example", organisation=word)
        applicant = entity_create(actor=actor, name=word, parts={})
        owner = person_with(Action.WRITE, applicant)
        entities_link(actor=owner, owner=federation, records=[applicant])
        token_of(owner)
        editor = person_with(Action.ADMIN, federation)
        federation_refresh(actor=editor, federation=federation)
        entry_create(actor=actor, model=Metadata, category="OpenID")
        entry_create(actor=actor, model=Schema, name=word, category="Scope")
        group = node_create(actor=actor, model=Group, name=f"staff:{word}", create_parents=True)
        invitation_create(actor=actor, email=f"{word}@example.org", group_name=group.name)
        uploaded(word, federation, actor=editor)
        trust_records(actor, federation, word)
        tenant_at(word, f"https://{word}.portal.example")

    IdentityProvider.objects.create(name="Campus", issuer="https://op.example", client_id="portal")
    return add


def test_every_list_exports_all_its_rows_as_plain_text(operator, records_add, subtests):
    records_add()
    secrets = [token.sha256 for token in Token.objects.all()]
    for url, format in itertools.product(LISTS, FORMATS):
        with subtests.test(f"{url} {format}"):
            page = operator.get(url)
            count = page.context["cl"].result_count
            assert (f'href="{url}export.{format}?"' in page.text) == bool(count)
            rows = rows_of(operator.get(f"{url}export.{format}"))
            assert len(rows) == 1 + count
            assert all(rows[0])
            assert not re.search("|".join([r"</\w+>", r"&\w+;", *secrets]), repr(rows))


def test_no_export_takes_more_queries_for_more_rows(operator, records_add):
    def query_count(url):
        with CaptureQueriesContext(connection) as queries:
            rows_of(operator.get(f"{url}export.csv"))
        return len(queries)

    records_add()
    before = {url: query_count(url) for url in LISTS}
    for _ in range(3):
        records_add()
    assert [url for url in LISTS if query_count(url) > before[url]] == []


def test_whoever_may_not_open_a_list_may_not_export_it(federation):
    browser = browser_for(person_with(Action.READ, federation))
    statuses = {url: browser.get(url).status_code for url in LISTS}
    assert set(statuses.values()) == {200, 403}
    assert {url: browser.get(f"{url}export.csv").status_code for url in LISTS} == statuses


def test_an_export_keeps_search_and_order_and_covers_every_page_and_batch(
    actor, admin_client, monkeypatch
):
    monkeypatch.setattr(admin.site.get_model_admin(Schema), "list_per_page", 2)
    monkeypatch.setattr("tenants.web.admin.BATCH_SIZE", 2)
    for name in ("a1", "a2", "a3", "a4", "a5", "b6"):
        entry_create(actor=actor, model=Schema, name=f"x{name}", category="Scope")
    page = admin_client.get(f"{SCHEMAS}?q=xa&o=-0&p=2").text
    link = re.search(r'href="([^"]*export\.csv[^"]*)"', page)[1].replace("&amp;", "&")
    assert rows_of(admin_client.get(link)) == [
        ["Name", "Category", "Required"],
        *([f"xa{number}", "Scope", "false"] for number in (5, 4, 3, 2, 1)),
    ]


def test_markup_that_someone_typed_is_kept_as_typed(actor, admin_client):
    values = {"name": "staff:lab", "display_name": MARKUP, "description": MARKUP}
    node_create(actor=actor, model=Group, create_parents=True, **values)
    assert records_of(admin_client.get("/admin/access/group/export.csv?q=staff:lab")) == [
        {"Group": f"{MARKUP}\nstaff:lab", "Description": MARKUP, "Active": "true"}
    ]


def test_the_audit_log_names_the_people_that_it_stores_by_id(admin_client):
    name = person_with().subject.name
    assert name in {
        row["About"] for row in records_of(admin_client.get("/admin/audit/auditentry/export.csv"))
    }


def test_a_list_too_long_for_a_workbook_says_so(actor, admin_client, monkeypatch):
    monkeypatch.setattr(spreadsheets, "MAX_XLSX_ROWS", 2)
    for name in ("email", "phone"):
        entry_create(actor=actor, model=Schema, name=name, category="Scope")
    response = admin_client.get(f"{SCHEMAS}export.xlsx?q=e", follow=True)
    assert response.redirect_chain == [(f"{SCHEMAS}?q=e", 302)]
    assert "Use CSV instead" in response.text


@pytest.mark.parametrize("query", ["name__regex=(", "q=%00", "_to_field=category"])
def test_a_query_that_the_list_refuses_exports_nothing(admin_client, query):
    assert admin_client.get(f"{SCHEMAS}export.csv?{query}").status_code == 400
