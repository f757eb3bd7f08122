import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from entities.models import Entity
from federations.incidents.barring import key_bar
from federations.models import Registration
from federations.selectors.live import Period, spans_live, spans_of
from federations.services.entities import entities_delete, entity_amend, entity_create
from federations.services.entity_links import entities_link
from federations.services.federations import federation_create
from federations.services.review import request_approve
from federations.services.status import TRANSITIONS, registrations_reinstate
from tenants.access.models import Action
from tests.support.jose import key_set
from tests.support.records import (
    RP,
    browser_for,
    change_status,
    errors,
    fetch,
    person_with,
    register,
    statement,
    suspend,
)
from tests.support.review import change_send, rules_set, waiting
from tests.support.spreadsheets import rows_of

OLD, NEW = key_set(), key_set()


def page_of(entity, tail):
    return f"/admin/entities/entity/{entity.pk}/{tail}/"


@pytest.fixture
def changed(federation):
    """An entity whose second revision has a new key."""
    register(federation, name="Library", organisation="University", jwks=OLD)
    return register(federation, jwks=NEW).entity


def test_revisions_say_what_changed_who_asked_and_who_approved(
    api, admin_client, administrator, federation, library, university
):
    member = person_with(Action.WRITE, university)
    request_approve(actor=administrator, request=change_send(member, library, federation, jwks=NEW))
    second, first = api("GET", f"entities/{library.uid}/revisions/").json()["results"]
    assert [each["field"] for each in second["differences"]] == ["jwks"]
    assert (second["author"], second["requests"][0]["asked_by"]) == (member.subject.name,) * 2
    assert second["approvals"][0]["approved_by"] == administrator.subject.name
    assert (second["approved_in"], first["approved_in"]) == (["edu"], [])
    assert (first["author"], first["previous"]) == ("Command line", None)
    page = admin_client.get(page_of(library, "revisions")).text
    assert all(text in page for text in (member.subject.name, NEW["keys"][0]["kid"], "/1/restore/"))


def test_the_revisions_take_a_fixed_number_of_queries(admin_client, federation, library):
    def count_after(changes):
        for _ in range(changes):
            change_send(person_with(Action.WRITE, library), library, federation, jwks=key_set())
        with CaptureQueriesContext(connection) as queries:
            admin_client.get(page_of(library, "revisions"))
        return len(queries)

    assert count_after(1) >= count_after(3)


def test_a_federations_reader_sees_no_revision_of_another_federation(actor, federation, library):
    test = federation_create(actor=actor, slug="test", name="Private")
    register(test, jwks=NEW)
    viewer = browser_for(person_with(Action.READ, federation))
    page = viewer.get(page_of(library, "revisions")).text
    assert "Revision 1" in page
    assert not any(text in page for text in ("Revision 2", "Private", NEW["keys"][0]["kid"]))
    assert viewer.get(page_of(library, "live/test")).status_code == 404
    assert viewer.get(page_of(library, "revisions/1/restore")).status_code == 403


def test_restoring_makes_a_new_revision_where_it_is_ticked(actor, submit, federation, changed):
    test = federation_create(actor=actor, slug="test")
    register(test, jwks=NEW)
    url = page_of(changed, "revisions/1/restore")
    assert "at least one" in errors(submit(url, federations=[]))["federations"]
    assert "It is restored in Education" in submit(url, federations=[federation.pk]).text
    assert (statement(federation)["jwks"], statement(test)["jwks"]) == (OLD, NEW)
    assert federation.registrations.get().revision.number == 3


def test_restoring_waits_for_review_and_for_four_eyes(api, federation, changed):
    path = f"entities/{changed.uid}/revisions/1/restore/"
    member = person_with(Action.WRITE, changed)
    assert api("POST", path, {}, actor=member).json() == {"pending_review": [waiting().get().url]}
    rules_set(federation, four_eyes=True)
    assert api("POST", path, {}).json() == {"pending_review": [waiting().get().url]}
    assert statement(federation)["jwks"] == NEW


def test_restoring_passes_no_bar_no_suspension_and_no_colleague(actor, submit, federation, changed):
    url = page_of(changed, "revisions/1/restore")
    overtaken = submit(url, meanwhile=lambda: register(federation, jwks=key_set()))
    assert "Someone changed this entity" in errors(overtaken)["__all__"]
    suspend(federation.registrations.get())
    submit(url)
    assert fetch(federation).status_code == 404
    key_bar(actor=actor, fingerprint=NEW["keys"][0]["kid"], reason="Leaked")
    assert "barred" in errors(submit(page_of(changed, "revisions/2/restore")))["__all__"]


def test_restoring_admits_nowhere_by_default(actor, api, submit, federation, changed):
    asked = federation_create(actor=actor, slug="asked", open_to_applications=True)
    change_send(person_with(Action.WRITE, changed), changed, asked)
    submit(page_of(changed, "revisions/1/restore"))
    assert api("POST", f"entities/{changed.uid}/revisions/1/restore/", {}).status_code == 200
    assert (statement(federation)["jwks"], fetch(asked).status_code) == (OLD, 404)


def test_an_entity_in_no_federation_is_restored_too(actor, submit):
    entity = entity_create(actor=actor, name="Draft", parts={"jwks": OLD})
    entity_amend(actor=actor, entity=entity, parts={"jwks": NEW, "identifier": RP})
    submit(page_of(entity, "revisions/1/restore"))
    assert entity.revisions.get(number=3).content == entity.revisions.get(number=1).content


@pytest.mark.parametrize("seed", range(2))
def test_the_replay_agrees_with_what_was_served_after_any_decisions(
    actor, federation, time_machine, seed
):
    chance, identifiers = random.Random(seed), [f"https://{name}.example" for name in "abc"]

    def decide(entity):
        held = entity.registrations.filter(status__in=Registration.ADMITTED).first()
        verb = chance.choice([*TRANSITIONS, "suspend", "move", "move", "keys", "delete"])
        if held is None:
            entities_link(actor=actor, owner=federation, records=[entity])
        elif verb in TRANSITIONS:
            change_status(TRANSITIONS[verb].service, held)
        elif verb == "delete":
            # Its revisions go, and with them all word of when it had no keys.
            if not entity.revisions.filter(jwks__isnull=True).exists():
                entities_delete(actor=actor, entities=[entity], revoke=True)
        else:
            choices = [*identifiers, None] if verb == "move" else [OLD, NEW, NEW, None]
            part = {"identifier" if verb == "move" else "jwks": chance.choice(choices)}
            entity_amend(actor=actor, entity=entity, parts=part)

    served = {}
    for step in range(60):
        with suppress(ValidationError):
            if len(entities := list(Entity.objects.order_by("pk"))) < 2:
                parts = {"identifier": chance.choice(identifiers), "jwks": OLD}
                entity_create(actor=actor, name=str(step), parts=parts, within=federation)
            else:
                decide(chance.choice(entities))
        documents = federation.documents.exclude(registration=None)
        columns = ("subject", "registration__entity__uid", "registration__revision__number")
        served[timezone.now()] = sorted(documents.values_list(*columns))
        time_machine.shift(60)

    assert sum(map(bool, served.values())) > 10
    for moment, expected in served.items():
        spans = spans_live(federation, Period(moment, moment))
        assert [(s.identifier, s.entity_uid, s.revision_number) for s in spans] == expected
    ever = spans_live(federation, Period(min(served) - timedelta(days=1), max(served)))
    for entity in Entity.objects.all():
        own = sorted((s for s in ever if s.entity_uid == entity.uid), key=lambda s: s.since)
        assert spans_of(federation, entity) == own


@pytest.fixture
def past(actor, federation, time_machine):
    """Library is suspended from noon on the 2nd to the 4th. Gone is deleted on the 3rd."""

    def on(day, hour=12):
        time_machine.move_to(datetime(2025, 6, day, hour, tzinfo=UTC), tick=False)

    now = timezone.now()
    on(1)
    library = register(federation, name="Library", jwks=OLD)
    gone = register(federation, "https://gone.example", name="=Gone").entity
    on(2)
    suspend(library)
    on(3)
    entities_delete(actor=actor, entities=[gone], revoke=True)
    on(4)
    change_status(registrations_reinstate, library)
    time_machine.move_to(now)
    return library.entity


def test_what_was_live_on_a_day_or_at_a_moment(api, admin_client, federation, past):
    url = f"/admin/federations/federation/{federation.pk}/live/"
    expected = {
        "day=2025-05-31": "",
        "day=2025-06-02": "=Gone Library",
        "day=2025-06-02&time=11:59:59": "=Gone Library",
        "day=2025-06-02&time=12:00": "=Gone",
        "day=2025-06-02&q=GONE": "=Gone",
        "day=2025-06-03&time=13:00": "",
        "": "Library",
        "day=9999-12-31": "",
        "day=yesterday": "",
    }
    pages = {query: admin_client.get(f"{url}?{query}").context["page"] for query in expected}
    assert {query: " ".join(s.name for s in page) for query, page in pages.items()} == expected

    headings, gone, library = rows_of(admin_client.get(f"{url}?day=2025-06-02&export=csv"))
    assert gone[:2] == ["https://gone.example", "'=Gone"]
    row = dict(zip(headings, library, strict=True))
    assert (row["keys"], row["ending"]) == (OLD["keys"][0]["kid"], "suspended")
    assert row["live_until"] == "2025-06-02T12:00:00+00:00"

    query = {"federation": "edu", "at": "2025-06-02T13:00:00+02:00", "limit": 1}
    first = api("GET", "live/", query).json()
    assert (first["count"], first["results"][0]["keys"]) == (2, None)
    one = api("GET", "live/", {"federation": "edu", "entity": past.uid}).json()["results"]
    assert [each["live_since"] for each in one] == ["2025-06-04T12:00:00Z"]
    assert api("GET", "live/", query | {"dy": "2025-06-02"}).status_code == 400
    assert api("GET", "live/", query, actor=person_with(Action.ADMIN, past)).status_code == 400


def test_whether_one_entity_was_live(admin_client, past):
    url = page_of(past, "live/edu")
    assert "It was not live then" in admin_client.get(f"{url}?day=2025-06-03").text
    assert "Revision 1 was live then" in admin_client.get(f"{url}?day=2025-06-04").text
