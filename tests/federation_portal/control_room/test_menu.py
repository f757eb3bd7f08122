from django.contrib import admin
from lxml.html import fromstring

from federation_portal.control_room import menu
from federations.services.federations import federation_create
from tenants.access.models import Action
from tests.support.jose import key_set
from tests.support.records import browser_for, person_with, register
from tests.support.review import change_send


def items(browser, url="/admin/", condition=""):
    links = fromstring(browser.get(url).text).xpath(f"//nav[@id='sections']//a{condition}")
    return [link.text_content() for link in links]


def test_every_list_has_a_place():
    placed = {*menu.DAILY, *(name for _label, names in menu.GROUPS for name in names)}
    assert {model.__name__ for model in admin.site._registry} <= placed


def test_it_marks_the_current_page_and_offers_only_what_may_be_opened(admin_client, federation):
    assert items(admin_client, "/admin/incidents/", "[@aria-current]") == ["Incidents"]
    owner = register(federation, organisation="University").entity.participant
    offered = items(browser_for(person_with(Action.WRITE, owner)))
    assert "Entities" in offered
    assert not {"Incidents", "Barred keys", "Audit log", "Registrations"} & set(offered)


def test_the_queue_is_counted_within_the_grants(actor, admin_client, federation, monkeypatch):
    for identifier in ("https://a.example", "https://b.example"):
        entity = register(federation, identifier).entity
        change_send(person_with(Action.WRITE, entity), entity, federation, jwks=key_set())
    assert "Requests 2 waiting" in items(admin_client, "/admin/jobs/job/")
    elsewhere = person_with(Action.WRITE, federation_create(actor=actor, slug="other"))
    assert "Requests" in items(browser_for(elsewhere))
    monkeypatch.setattr(menu, "LONGEST_COUNT", 1)
    assert "Requests 1+ waiting" in items(admin_client)
