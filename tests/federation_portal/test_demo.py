from collections import Counter

from entities.models import Entity
from federation_portal.demo.services import demo_add, demo_was_removed
from federations.models import ChangeRequest, Federation, Registration, StoredFinding
from participants.models import Participant
from participants.services import participant_create
from tenants.access.models import Account, Action, Group, Permission, Subject
from tenants.doors.urls import is_reserved_host
from tenants.keys.models import SigningKey
from tenants.notices.models import Notice
from tests.support.records import (
    browser_for,
    everything_stored,
    get,
    person_with,
    register,
    statement,
    system,
)
from tests.support.trust import worker_run


def test_the_demo_is_a_few_hundred_entities_on_reserved_hosts(command):
    identifier = command("demo").out
    demo = Federation.objects.get(identifier=identifier)
    listed = get(demo, "/list").json()
    assert 200 < len(listed) < 500
    assert all(is_reserved_host(each.removeprefix("https://")) for each in listed)
    assert statement(demo, listed[0])["sub"] == listed[0]
    worker_run()
    assert list(demo.chains.values_list("state", flat=True)) == ["valid"] * len(listed)
    assert Federation.objects.get(slug="demo-test").chains.get().state == "valid"
    assert set(demo.registrations.values_list("status", flat=True)) == {
        "active",
        "suspended",
        "revoked",
    }

    before = everything_stored()
    assert demo_add(actor=system()) == demo
    assert everything_stored() == before


def test_the_demo_has_work_waiting_and_few_findings_and_mails_nobody(command, client):
    link = command("demo").err.split()[-1]
    assert Counter(ChangeRequest.objects.values_list("kind", "status")) == {
        ("membership", "pending"): 1,
        ("revision", "pending"): 3,
        ("revision", "returned"): 1,
    }
    assert Counter(StoredFinding.objects.values_list("code", flat=True)) == {
        "key_expired": 1,
        "key_expiring": 3,
        "contact_missing": 1,
    }
    assert Registration.objects.dates("registered_at", "month").count() > 12
    assert not Notice.objects.exists()

    page = client.get(link, follow=True).text
    assert "Correct the request for University of Alderwick" in page
    assert "Brackenholm" not in page


def test_removing_the_demo_leaves_nothing_but_the_audit_log(command, client):
    kinds = (Account, Subject, Group, Participant, Entity, Federation, ChangeRequest, SigningKey)
    link = command("demo").err.split()[-1]
    assert command("demo", "--remove").error is None
    assert [kind for kind in kinds if kind.objects.exists()] == []
    assert client.get(link).status_code == 403


def test_the_demos_member_gets_no_right_to_an_organisation_that_was_there(command, actor):
    own = participant_create(actor=actor, name="University of Alderwick")
    assert command("demo").err == ""
    assert not own.contact_persons.exists()
    assert not Permission.objects.filter(resource_name=own.resource).exists()


def test_removing_the_demo_leaves_only_what_the_operator_uses(command, client, federation):
    identifier = command("demo").out
    register(Federation.objects.get(slug="demo"), name="Mine", organisation="My organisation")
    shared = register(federation, "https://login.alderwick.example").entity

    assert command("demo", "--remove").error is None
    assert demo_was_removed()
    assert client.get(f"{identifier}/list").status_code == 404
    assert {entity.name for entity in Entity.objects.all()} == {"Mine", shared.name}
    assert Participant.objects.count() == 2
    assert SigningKey.objects.count() == 2  # The federation's, and that of the hosted entity.
    assert statement(federation, shared.identifier)

    assert command("demo").out == identifier


def test_a_federation_of_the_operators_own_is_never_taken_for_the_demo(command):
    command("federation", "demo")
    assert "Another federation has this slug" in command("demo").error
    assert "no demo" in command("demo", "--remove").error
    assert Federation.objects.count() == 1


def test_an_administrator_removes_the_demo_in_the_admin(command, tenant, admin_client):
    command("demo")
    url = "/admin/demo/remove/"
    assert browser_for(person_with(Action.WRITE, tenant)).post(url).status_code == 403
    assert url in admin_client.get("/admin/").text
    assert "This deletes" in admin_client.get(url).text
    assert "Start with a federation" in admin_client.post(url, follow=True).text
    assert not Entity.objects.exists()
