from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django_scopes import scope

from federations.services.federations import federation_create
from participants.contacts import contacts_replace
from participants.models import Participant
from participants.selectors import confirmation_overdue, persons_by_role
from participants.services import participant_create, participant_update
from participants.tokens import organisation_token_create
from participants.upkeep import domain_add
from tenants.access.models import Action
from tests.federations.organisation_pages.steps import form_of, news, problems, send, url_of
from tests.support.records import browser_for, everything_stored, person_with, register
from tests.tenants.signin.steps import reset_ask

NEEDS = {
    "": Action.READ,
    **dict.fromkeys(["details/", "contacts/", "confirm/", "domains/"], Action.WRITE),
    "domains/alderwick.example/": Action.WRITE,
    **dict.fromkeys(["people/", "tokens/", "apply/", "delete/"], Action.ADMIN),
}


def test_each_page_needs_its_right(actor, college, client, other_tenant):
    domain_add(actor=actor, participant=college, name="alderwick.example")
    neighbour = person_with(Action.ADMIN, participant_create(actor=actor, name="Neighbour"))
    with scope(tenant=other_tenant):
        outsider = browser_for(person_with(Action.ADMIN, other_tenant))
    holders = {action: browser_for(person_with(action, college)) for action in Action}
    refused = [(client, "", 302), (browser_for(neighbour), "", 404), (outsider, "", 403)]
    refused.append((outsider, "/other", 404))
    before = everything_stored()

    for page, needed in NEEDS.items():
        url, level = url_of(college, page), Action.values.index(needed)
        assert holders[needed].get(url).status_code == 200
        lesser = [(holders[Action.values[level - 1]], "", 403)] if level else []
        for browser, prefix, status in refused + lesser:
            assert browser.get(prefix + url).status_code == status, (page, status)
            if page:
                assert browser.post(prefix + url, {"name": "x.example"}).status_code == status
    assert everything_stored() == before


def test_administrators_hear_of_new_details(college, ada, browser):
    colleague, editor = person_with(Action.ADMIN, college), person_with(Action.WRITE, college)
    send(browser_for(editor), url_of(college, "details/"), {"description": "Sixth form & more"})
    told = news()
    assert set(told) == {ada.subject.name, colleague.subject.name}
    assert "Description: (none) → Sixth form & more" in told[ada.subject.name]
    assert f"Done by {editor.subject.name}" in told[ada.subject.name]


def test_saving_what_was_shown_changes_nothing(actor, college, browser):
    participant_update(actor=actor, participant=college, description="Two\nlines")
    odd = [{"email": "mailto:it@alderwick.example", "name": " padded ", "title": "Dr"}]
    contacts_replace(actor=actor, owner=college, persons={"technical": odd})
    assert (
        "saved" in send(browser, url_of(college, "details/"), {"description": "Two\r\nlines"}).text
    )
    assert "saved" in send(browser, url_of(college, "contacts/"), {}).text
    assert persons_by_role(college)["technical"] == odd
    assert news() == {}


def test_the_operators_hear_of_a_new_name_by_every_route(actor, tenant, edu, college, ada, browser):
    operators = [person_with(Action.WRITE, record).subject.name for record in (edu, tenant)]
    person_with(Action.WRITE, federation_create(actor=actor, slug="unrelated"))
    send(browser, url_of(college, "details/"), {"name": "Ministry of Defence"})
    told = news()
    assert set(told) == {*operators, ada.subject.name}
    assert "Name: Alderwick College → Ministry of Defence" in told[operators[0]]

    participant_update(actor=ada, participant=college, legal_names=["en: The Ministry"])
    assert set(news()) == set(operators)
    participant_update(actor=actor, participant=college, name="Alderwick College")
    assert news() == {}


@pytest.mark.parametrize(
    ("page", "field"), [("details/", "description"), ("contacts/", "security-0-name")]
)
def test_a_colleagues_parallel_edit_is_noticed(college, browser, page, field):
    url = url_of(college, page)
    shown = form_of(browser.get(url))
    send(browser, url, {field: "Theirs"})
    refused = browser.post(url, shown | {field: "Mine"})
    assert "Someone changed this organisation" in problems(refused)["__all__"]
    assert form_of(refused)[field] == "Mine"
    assert form_of(browser.get(url))[field] == "Theirs"


def test_second_click_is_no_error(college, browser):
    url = url_of(college, "details/")
    form = form_of(browser.get(url)) | {"description": "Twice"}
    assert [browser.post(url, form).status_code for _click in range(2)] == [302, 302]

    browser.post(url_of(college, "domains/"), {"name": "alderwick.example"})
    url = url_of(college, "domains/alderwick.example/remove/")
    assert "is removed" in browser.post(url, follow=True).text
    assert "gone already" in browser.post(url, follow=True).text


def test_contacts_are_added_changed_and_removed(actor, college, ada, browser):
    stored = [{"name": "Old"}, {"name": "Desk", "contactNo": "1", "title": "Dr"}]
    contacts_replace(actor=actor, owner=college, persons={"technical": stored})
    url = url_of(college, "contacts/")
    assert "Contacts are public" in browser.get(url).text
    changes = {
        "technical-0-remove": "on",
        "technical-1-phone": "",
        "technical-2-email": "it@alderwick.example",
    }
    send(browser, url, changes)
    expected = [{"name": "Desk", "title": "Dr"}, {"email": "it@alderwick.example"}]
    assert persons_by_role(college)["technical"] == expected
    assert "Technical: it@alderwick.example" in news()[ada.subject.name]


def test_one_button_confirms_for_a_year(edu, college, ada, time_machine):
    entity = register(edu, name="Library", organisation=college.name).entity
    supplier, editor = person_with(Action.WRITE, entity), person_with(Action.WRITE, college)
    time_machine.shift(timedelta(days=366))
    browser, url = browser_for(ada), url_of(college, "confirm/")
    assert "confirmation is due" in browser.get(url_of(college)).text
    page = browser.get(url).text
    assert all(each in page for each in ("Library", editor.subject.name, supplier.subject.name))
    page = browser_for(editor).get(url).text
    assert not any(each.subject.name in page for each in (ada, supplier))
    assert Participant.objects.filter(confirmation_overdue()).exists()

    assert "confirmation is due" not in browser.post(url, follow=True).text
    assert not Participant.objects.filter(confirmation_overdue()).exists()


def test_pages_keep_text_as_text_in_a_fixed_number_of_queries(actor, edu, college, ada, browser):
    def grow(number):
        markup = f"<b>{number}</b>"
        entity = register(edu, f"https://{number}.example", name=markup, organisation=college.name)
        person_with(Action.WRITE, entity.entity)
        person_with(Action.READ, college)
        domain_add(actor=actor, participant=college, name=f"d{number}.example")
        contacts = {"security": [{"name": markup}] * number}
        contacts_replace(actor=actor, owner=college, persons=contacts)
        organisation_token_create(
            actor=ada, participant=college, action=Action.READ, purpose=markup, days=1
        )

    def queries():
        with CaptureQueriesContext(connection) as captured:
            for page in ("", "contacts/", "confirm/", "domains/", "people/", "tokens/"):
                assert "<b>" not in browser.get(url_of(college, page)).text
        return len(captured)

    grow(1)
    few = queries()
    grow(2), grow(3)
    assert queries() == few


def test_someone_without_a_password_is_led_to_one(college, ada, browser, client, mailoutbox):
    reset = "/accounts/password/reset/"
    assert reset in browser.get(url_of(college)).text
    assert reset in client.get("/accounts/login/").text
    reset_ask(client, ada.subject.name)
    assert "/accounts/password/reset/key/" in mailoutbox[-1].body
