import time
from datetime import timedelta

from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from federations.checks.services import check_weights_set
from federations.checks.upkeep import findings_store
from federations.models import Registration
from federations.services.entities import entity_amend
from federations.services.federations import federation_create, federation_update
from federations.services.members import members_add
from participants.contacts import contacts_replace
from participants.models import Domain
from participants.services import participant_create
from tenants.access.models import Action
from tenants.access.services.roles import role_grant
from tests.federations.member_entities.pages import send_back, url, visit
from tests.support.jose import key_set
from tests.support.records import browser_for, outcomes_of, person_with, register, submission


def tasks(client):
    return [each.title for each in visit(client, "home").context["overview"].tasks]


def test_visitor_is_sent_to_sign_in(client):
    assert "next=/portal/" in client.get(url("home")).url


def test_newcomer_is_invited_to_apply(entity):
    text = visit(browser_for(person_with()), "home").text
    assert "Apply to join" in text
    assert "Library" not in text
    assert "admin" not in text


def test_operator_is_pointed_to_the_admin(admin_client, entity):
    text = visit(admin_client, "home").text
    assert "Open the admin" in text
    assert "Library" not in text


def test_page_says_what_is_live_and_on_whom_the_rest_waits(member, entity, federation):
    visit(member, "entity_edit", entity).press("Send", description="Boks")
    text = visit(member, "home").text
    assert "Education Live" in text
    assert "With the federation" in text
    assert f'"authority_hints": ["{federation.identifier}"]' in text

    send_back("Mind the spelling.")
    assert "With you" in visit(member, "home").text
    assert tasks(member)[0] == "Correct the request for Library"


def test_chores_go_once_they_are_done(actor, member, organisation):
    assert tasks(member) == [
        "Add contacts for Lakeside College",
        "Prove a domain of Lakeside College",
    ]
    persons = {role: [{"email": "it@rp.example"}] for role in ("technical", "security")}
    contacts_replace(actor=actor, owner=organisation, persons=persons)
    Domain.objects.create(participant=organisation, name="rp.example", verified_at=timezone.now())
    assert tasks(member) == []

    organisation.confirmed_at = timezone.now() - timedelta(days=340)
    organisation.save()
    assert tasks(member) == ["Confirm the details of Lakeside College"]


def test_applicant_is_led_through_applying(actor, federation, organisation):
    applicant = participant_create(actor=actor, name="Newtown")
    person = person_with(Action.ADMIN, applicant)
    role_grant(actor=actor, subject=person.subject, action=Action.READ, record=organisation)
    client = browser_for(person)
    editor = browser_for(person_with(Action.WRITE, applicant))
    assert tasks(client)[0] == "Apply for Newtown to join"
    assert "Apply for Newtown to join" not in tasks(editor)
    assert not any("Lakeside" in title for title in tasks(client))

    federation_update(actor=actor, federation=federation, open_to_applications=True)
    members_add(actor=person, owner=federation, records=[applicant])
    assert "Apply for Newtown to join" not in tasks(client)
    send_back("Give the legal name.")
    assert "Correct the application of Newtown" not in tasks(editor)
    rival = federation_create(actor=actor, slug="rival", name="Rival")
    federation_update(actor=actor, federation=rival, open_to_applications=True)
    form = visit(client, "home").follow("Correct the application of Newtown")
    assert "Give the legal name." in form.text
    members_add(actor=person, owner=federation, records=[applicant])
    assert "Correct the application of Newtown" not in tasks(client)


def test_failing_entity_comes_first(actor, member, entity, federation):
    check_weights_set(actor=actor, federation=federation, weights={"host_outside_domains": "error"})
    findings_store(Registration.objects.all())
    assert tasks(member)[0] == "Library is failing a check"
    assert list(visit(member, "home", query="?show=failing").context["standings"]) == [entity]


def test_supplier_sees_nothing_else_of_the_organisation(member, entity, federation, organisation):
    payroll = register(
        federation, "https://pay.example", name="Payroll", organisation=organisation.name
    )
    visit(member, "entity_edit", payroll.entity).press("Send", description="Wages")
    visit(member, "entity_add", organisation).press("without fetching", identifier="Secret plan")
    supplier = browser_for(person_with(Action.WRITE, entity))

    pages = [visit(supplier, "home")]
    pages += [visit(supplier, name, entity) for name in ("entity", "entity_edit", "entity_keys")]
    for page in pages:
        assert "Library" in page.text
        for hidden in ("Lakeside", "Payroll", "Secret", "security contact", organisation.uid):
            assert hidden not in page.html
    assert supplier.get(url("entity_add", organisation)).status_code == 404


def test_many_entities_take_no_more_queries(actor, member, organisation, federation):
    def queries_with(numbers):
        sent = [
            submission(f"https://rp{n}.example", organisation=organisation.name) for n in numbers
        ]
        outcomes_of(federation, *sent)
        for entity in organisation.entities.order_by("-pk")[: len(numbers) // 10 + 1]:
            entity_amend(
                actor=actor,
                entity=entity,
                parts=lambda live: {"jwks": {"keys": live.jwks["keys"] + key_set()["keys"]}},
            )
            visit(member, "entity_edit", entity).press("Send", description="Books")
            visit(member, "entity_edit", entity).press("Save")
        with CaptureQueriesContext(connection) as queries:
            visit(member, "home")
        return len(queries)

    assert queries_with([0]) == queries_with(range(1, 30))
    assert len(visit(member, "home", query="?page=2").context["standings"]) == 5
    assert len(visit(member, "home", query="?q=RP17").context["standings"]) == 1


def test_an_expiring_key_leads_to_the_key_change(member, entity, federation):
    (key,) = key_set()["keys"]
    register(
        federation, entity.identifier, jwks={"keys": [key | {"exp": int(time.time()) + 86400}]}
    )
    findings_store(Registration.objects.all())
    assert "Change the key of Library" in tasks(member)
