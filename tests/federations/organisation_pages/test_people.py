import pytest
from django.core.exceptions import ValidationError

from federations.services.colleagues import colleague_invite
from participants.services import participant_create
from tenants.access.actors import Actor
from tenants.access.models import Action, Route, Subject
from tenants.access.rules import grants_of
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import operator_appoint
from tenants.signin import invitations
from tenants.signin.models import Invitation
from tests.federations.organisation_pages.steps import PASSWORD, mailed_link, news, problems, url_of
from tests.support.records import browser_for, everything_stored, person_with, register
from tests.tenants.signin.steps import sign_in

NEW = "new@example.org"


@pytest.fixture
def library(edu, college):
    return register(edu, name="Library", organisation=college.name).entity


@pytest.fixture
def invite(browser, committing):
    def invite(url, role, email=NEW):
        with committing():
            assert browser.post(url, {"email": email, "role": role}).status_code == 302
        return mailed_link()

    return invite


def newcomer(tenant):
    return Actor(tenant, Route.PORTAL, Subject.objects.get(name=NEW))


def test_a_colleague_is_invited_in_plain_words(tenant, college, ada, invite, client, mailoutbox):
    link = invite(url_of(college, "people/"), "admin")
    assert mailoutbox[-1].subject == "An invitation to Alderwick College"
    assert ada.subject.name in mailoutbox[-1].body
    for text in (mailoutbox[-1].body, client.get(link).text):
        assert "an administrator of the organisation Alderwick College" in text
        assert college.uid not in text
    assert client.post(link, PASSWORD).url == "/portal/"
    assert grants_of(newcomer(tenant)).actions == {college.resource: "admin"}
    told = news()[ada.subject.name]
    assert f"{NEW} was invited.\nRole: administrator." in told
    assert f"{NEW} has taken up" in told


def test_an_existing_account_lands_on_the_members_pages(college, invite):
    known = person_with()
    link = invite(url_of(college, "people/"), "read", known.subject.name)
    assert browser_for(known).post(link).url == "/portal/"


def test_only_those_who_manage_something_start_in_the_admin(actor, tenant, edu, college, library):
    def landing(person):
        person.subject.account.set_password("secret")
        person.subject.account.save()
        return sign_in(browser_for(None), person, "secret").url

    operator = person_with()
    operator_appoint(actor=actor, subject=operator.subject)
    members = [person_with(), person_with(Action.ADMIN, college), person_with(Action.READ, library)]
    managers = [operator, person_with(Action.READ, edu), person_with(Action.READ, tenant)]
    assert {landing(each) for each in members} == {"/portal/"}
    assert {landing(each) for each in managers} == {"/admin/"}


def test_an_invitation_is_replaced_and_cancelled(college, ada, browser, invite, client):
    people = url_of(college, "people/")
    first, second = invite(people, "admin"), invite(people, "read")
    assert [client.get(link).status_code for link in (first, second)] == [403, 200]
    cancel = f"{people}invitations/{Invitation.objects.get(revoked_at=None).uid}/cancel/"
    assert cancel in browser.get(people).text
    browser.post(cancel)
    assert client.get(second).status_code == 403
    assert "was cancelled" in news()[ada.subject.name]
    known = browser.post(people, {"email": ada.subject.name.upper(), "role": "read"})
    assert "has access already" in problems(known)["email"]


def test_a_member_sends_only_so_many_invitations(college, ada, monkeypatch):
    monkeypatch.setattr(invitations, "MAX_INVITATIONS_A_DAY", 1)
    colleague_invite(actor=ada, record=college, email=NEW, action=Action.READ)
    with pytest.raises(ValidationError, match="Try again tomorrow"):
        colleague_invite(actor=ada, record=college, email=NEW, action=Action.READ)
    assert Invitation.objects.get().revoked_at is None


def test_a_removed_colleague_keeps_nothing(actor, college, library, ada, browser):
    leaver = person_with(Action.ADMIN, college)
    role_grant(actor=leaver, subject=leaver.subject, action=Action.WRITE, record=library)
    role_grant(actor=leaver, subject=leaver.subject, action=Action.READ, record=college)
    colleague_invite(actor=leaver, record=college, email=NEW, action=Action.ADMIN)
    news()
    browser.post(url_of(college, f"people/{leaver.subject.uid}/remove/"))
    assert grants_of(leaver).actions == {}
    assert Invitation.objects.get().revoked_at
    assert set(news()) == {ada.subject.name, leaver.subject.name}


def test_the_last_administrator_stays(college, ada, browser):
    own = url_of(college, f"people/{ada.subject.uid}/")
    assert "last administrator" in browser.post(f"{own}remove/", follow=True).text
    assert "last administrator" in problems(browser.post(own, {"role": "write"}))["__all__"]

    heir = person_with(Action.READ, college)
    browser.post(url_of(college, f"people/{heir.subject.uid}/"), {"role": "admin"})
    assert browser.post(own, {"role": "write"}).url == "/portal/"
    assert [grants_of(each).actions[college.resource] for each in (ada, heir)] == ["write", "admin"]


def test_one_entity_is_delegated_and_taken_back(tenant, college, library, ada, browser, invite):
    suppliers, client = f"/portal/entities/{library.uid}/suppliers/", browser_for(None)
    assert "role" in problems(browser.post(suppliers, {"email": NEW, "role": "admin"}))
    link = invite(suppliers, "write")
    assert "look after the entity Library" in client.get(link).text
    assert client.post(link, PASSWORD).url == "/portal/"
    supplier = newcomer(tenant)
    assert grants_of(supplier).actions == {library.resource: "write"}
    assert [client.get(url).status_code for url in (suppliers, url_of(college))] == [403, 404]

    assert "this entity at once" in browser.get(f"{suppliers}{supplier.subject.uid}/").text
    browser.post(f"{suppliers}{supplier.subject.uid}/remove/")
    assert grants_of(supplier).actions == {}
    assert f"Library: {NEW} removed" in news()[ada.subject.name]


def test_nobody_reaches_anothers_people_through_their_own_page(actor, college, library, ada):
    neighbour = participant_create(actor=actor, name="Neighbour")
    browser = browser_for(person_with(Action.ADMIN, neighbour))
    invitation = colleague_invite(actor=ada, record=college, email=NEW, action=Action.READ)
    urls = [
        url_of(neighbour, f"people/{ada.subject.uid}/"),
        url_of(neighbour, f"people/{ada.subject.uid}/remove/"),
        url_of(neighbour, f"people/invitations/{invitation.uid}/cancel/"),
        f"/portal/entities/{library.uid}/suppliers/",
    ]
    before = everything_stored()
    answers = [browser.post(url, {"email": NEW, "role": "read"}).status_code for url in urls]
    assert answers == [404, 302, 302, 404]
    assert everything_stored() == before
