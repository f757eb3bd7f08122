import html
import re
import time
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from django_scopes import scope
from lxml.html import fromstring

from federation_portal.celery import app
from federation_portal.control_room import census, signing
from federation_portal.control_room.census import census_advance
from federation_portal.models import Census
from federations.checks.upkeep import findings_advance
from federations.models import Document
from federations.publishing.refresh import due_documents_refresh
from federations.services.entities import entities_delete
from federations.services.federations import federation_create, federation_refresh
from participants.models import Participant
from tenants.access.models import Action
from tenants.jobs import BULK_QUEUE, PROMPT_QUEUE
from tenants.jobs.heartbeat import heartbeat_record
from tenants.jobs.models import Heartbeat, Job
from tenants.jobs.runner import ending
from tenants.web.mail import MailFailure
from tests.support.jose import key_set
from tests.support.records import (
    browser_for,
    person_with,
    register,
    register_many,
    revoke,
    script_for,
    suspend,
)
from tests.support.review import change_send, mail_sent
from tests.support.saml import saml_register, sp

HOME = "/admin/"


@pytest.fixture
def ask(tenant):
    script = script_for(person_with(Action.ADMIN, tenant))
    return lambda: script.get("/api/v1/overview/").json()


def verdict_of(answer):
    return answer["verdict"], [concern["code"] for concern in answer["concerns"]]


def workers_beat():
    for queue in (PROMPT_QUEUE, BULK_QUEUE):
        heartbeat_record(queue)


def key_ending_in(days):
    return {"keys": [key_set()["keys"][0] | {"exp": int(time.time() + days * 86400)}]}


@pytest.fixture
def troubled(actor, federation, time_machine, monkeypatch):
    """A federation with some of everything that the page counts."""
    time_machine.shift(timedelta(days=-70))
    old = [register(federation, f"https://old{n}.example", organisation="Old") for n in range(4)]
    time_machine.shift(timedelta(days=70))
    for days in (-1, 10, 11, 30):
        register(federation, f"https://key{days}.example", jwks=key_ending_in(days))
    due_documents_refresh(federation)
    suspend(old[0])
    revoke(old[1])
    change_send(person_with(Action.WRITE, old[2].entity), old[2].entity, federation, jwks=key_set())
    Participant.objects.update(created_at=timezone.now() - timedelta(days=400))
    federation_refresh(actor=actor, federation=federation)
    Job.objects.update(**ending(Job.Status.FAILED))

    def refuse(**_mail):
        raise MailFailure("The mail was not sent.")

    monkeypatch.setattr("tenants.notices.sending.text_send", refuse)
    mail_sent()
    while findings_advance():
        pass
    workers_beat()


def test_the_verdict_follows_the_time_that_is_left(ask, federation, time_machine):
    register(federation)
    assert verdict_of(ask()) == ("ok", [])
    time_machine.shift(timedelta(hours=19))
    workers_beat()
    assert verdict_of(ask()) == ("at_risk", ["configuration_late", "statement_late"])
    time_machine.shift(timedelta(hours=6))
    workers_beat()
    assert verdict_of(ask()) == ("broken", ["configuration_expired", "statement_expired"])
    assert ask()["federations"][0]["statement_expiry"][0]["count"] == 1
    due_documents_refresh(federation)
    assert verdict_of(ask()) == ("ok", [])


def test_each_queue_proves_itself_by_the_schedulers_beat(ask, federation, time_machine):
    time_machine.shift(timedelta(minutes=3))
    assert verdict_of(ask()) == ("at_risk", ["worker_silent", "bulk_worker_silent"])
    beats = [each for each in app.conf.beat_schedule.values() if each["task"] == "jobs.heartbeat"]
    for beat, verdict in zip(beats, ["attention", "ok"], strict=True):
        assert beat["args"] == [beat["options"]["queue"]]
        app.tasks[beat["task"]](*beat["args"])
        assert ask()["verdict"] == verdict

    stored = list(Heartbeat.objects.order_by("pk").values())
    time_machine.shift(5)
    workers_beat()
    assert list(Heartbeat.objects.order_by("pk").values()) == stored


def test_it_counts_what_is_wrong(troubled, ask):
    answer = ask()
    codes = ["entities_failing", "keys_expiring", "jobs_failed", "mail_failed"]
    assert verdict_of(answer) == ("attention", codes)
    assert (answer["requests_waiting"], answer["overdue_confirmations"]) == (1, 1)
    (state,) = answer["federations"]
    counts = {"active": 6, "suspended": 1, "revoked": 1, "failing": 1, "added": 4, "withdrawn": 2}
    assert state["entities"] == counts
    assert [window["count"] for window in state["key_expiry"]] == [1, 0, 2, 0, 0, 1, 0, 0, 0]
    assert [state["growth"][month]["published"] for month in (0, -2, -1)] == [0, 4, 6]


def test_it_counts_entities_that_speak_only_saml(federation, ask, time_machine):
    old = [saml_register(federation, sp(f"urn:old:{n}")) for n in range(3)]
    time_machine.shift(timedelta(days=65))
    saml_register(federation, sp("urn:new"))
    suspend(old[0])
    revoke(old[1])
    (state,) = ask()["federations"]
    assert (state["entities"]["added"], state["entities"]["withdrawn"]) == (1, 2)
    assert [state["growth"][month]["published"] for month in (0, -2, -1)] == [0, 3, 2]


def test_every_count_links_to_a_list_of_that_length(troubled, admin_client):
    checked = 0
    for link in fromstring(admin_client.get(HOME).text).xpath("//main//a[not(ancestor::table)]"):
        text, url = link.get("aria-label") or link.text_content(), link.get("href")
        if count := re.match(r"(\d+) (?!second|minute|hour|day)", text):
            assert admin_client.get(url).context["cl"].result_count == int(count[1]), text
            checked += 1
        elif text[0].isdigit():
            assert admin_client.get(url).status_code == 200, text
    assert checked >= 18


def test_the_times_link_to_the_statements_that_they_are_about(
    admin_client, federation, time_machine
):
    oldest = register(federation, "https://oldest.example")
    time_machine.shift(60)
    newest = register(federation, "https://newest.example")
    (card,) = admin_client.get(HOME).context["cards"]
    for url, first in ((card["statements"]["url"], oldest), (card["last_signed_url"], newest)):
        assert admin_client.get(url).context["cl"].result_list[0] == first
    page = admin_client.get(f"/admin/federations/registration/{oldest.pk}/change/")
    assert page.url == f"/admin/entities/entity/{oldest.entity_id}/change/"


def test_a_registration_that_outlived_its_entity_has_a_page(actor, admin_client, federation):
    registration = register(federation)
    revoke(registration, "Closed down")
    entities_delete(actor=actor, entities=[registration.entity])
    url = "/admin/federations/registration/"
    assert registration.identifier in admin_client.get(url, {"status": "revoked"}).text
    assert "Closed down" in admin_client.get(f"{url}{registration.pk}/change/").text


@pytest.mark.parametrize(
    "query",
    ["key_expires=soon", "statement_expires=1-2-3", "published_on=2026-13-01", "recently=x"],
)
def test_a_mistyped_filter_lists_nothing(admin_client, query):
    assert admin_client.get(f"/admin/federations/registration/?{query}").url.endswith("?e=1")


def test_a_viewer_sees_only_what_is_granted(troubled, actor, other_tenant):
    own = federation_create(actor=actor, slug="own", name="Own")
    viewer = person_with(Action.READ, own)
    answer = script_for(viewer).get("/api/v1/overview/").json()
    assert [state["slug"] for state in answer["federations"]] == ["own"]
    names = ("requests_waiting", "failed_jobs", "failed_mail", "overdue_confirmations")
    assert [answer[name] for name in names] == [0, 0, None, 0]
    with scope(tenant=other_tenant):
        outsider = browser_for(person_with(Action.ADMIN, other_tenant))
    for browser, prefix in ((browser_for(viewer), ""), (outsider, "/other")):
        for url in (HOME, "/admin/federations/registration/?key_expires=any"):
            assert not re.search(r"Education|key10|old\d", browser.get(prefix + url).text)


def test_a_member_is_pointed_to_the_members_pages(federation):
    member = person_with(Action.ADMIN, register(federation, organisation="Uni").entity.participant)
    page = browser_for(member).get(HOME).text
    assert 'href="/portal/"' in page
    assert "Workers" not in page
    assert script_for(member).get("/api/v1/overview/").status_code == 403


def test_a_federations_name_stays_text(actor, admin_client):
    markup = '"><img src=x onerror=alert(1)>'
    federation_create(actor=actor, slug="x", name=markup)
    page = admin_client.get(HOME).text
    assert html.escape(markup) in page
    assert "<img src=x" not in page


def test_more_federations_take_no_more_queries(actor, admin_client, federation):
    def queries():
        with CaptureQueriesContext(connection) as made:
            admin_client.get(HOME)
        return len(made)

    before = queries()
    for slug in "abc":
        register(federation_create(actor=actor, slug=slug))
    assert queries() <= before


def test_a_large_federation_is_counted_by_a_worker_but_its_expiry_is_live(
    ask, federation, monkeypatch, time_machine
):
    monkeypatch.setattr(census, "LARGE", 5)
    monkeypatch.setattr(signing, "SAMPLE_SIZE", 1)
    register_many(federation, 8)
    middle = Document.objects.filter(kind="statement").order_by("refresh_at")[4]
    Document.objects.filter(pk=middle.pk).update(expires_at=int(time.time()) + 600)
    (live,) = ask()["federations"]
    census_advance()
    register(federation)
    census_advance()
    (stored,) = ask()["federations"]
    assert (live["counted_at"], bool(stored["counted_at"])) == (None, True)
    for name in ("entities", "growth", "oldest_statement_expires_at"):
        assert stored[name] == live[name]

    time_machine.shift(601)
    assert ask()["verdict"] == "broken"
    census_advance()
    assert ask()["federations"][0]["entities"]["active"] == 9
    monkeypatch.setattr(census, "LARGE", 100)
    time_machine.shift(60)
    census_advance()
    assert not Census.objects.exists()


def test_the_tenants_census_is_not_shown_to_one_federations_viewer(
    troubled, actor, ask, monkeypatch
):
    monkeypatch.setattr(census, "LARGE", 0)
    census_advance()
    Participant.objects.update(confirmed_at=timezone.now())
    viewer = script_for(person_with(Action.READ, federation_create(actor=actor, slug="own")))
    assert ask()["overdue_confirmations"] == 1
    assert viewer.get("/api/v1/overview/").json()["overdue_confirmations"] == 0
