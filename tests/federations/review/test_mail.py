from datetime import timedelta

import pytest
from django.db import transaction

from federations.services.members import member_admit, members_add
from federations.services.review import request_approve, request_reject, request_return
from participants.contacts import contacts_add
from tenants.access.models import Action
from tenants.notices.models import Notice
from tests.support.imports import as_csv, entity_rows, imported
from tests.support.jose import key_set
from tests.support.records import browser_for, person_with, register, script_for, suspend
from tests.support.review import change_send, mail_sent


def subjects_by_address():
    return sorted((each.to[0], each.subject) for each in mail_sent())


def test_a_submission_reaches_the_reviewers_and_all_of_the_organisation(federation, live, member):
    reviewer, colleague = (
        person_with(Action.WRITE, federation),
        person_with(Action.ADMIN, live.participant),
    )
    person_with(Action.READ, federation)
    change_send(member, live, federation, jwks=key_set())
    assert subjects_by_address() == sorted(
        [
            (reviewer.subject.email, "To review in Education: Library"),
            (member.subject.email, "Sent to Education for review"),
            (colleague.subject.email, "Sent to Education for review"),
        ]
    )


@pytest.mark.parametrize(
    ("decide", "subject"),
    [
        (request_approve, "Approved"),
        (request_return, "Please correct"),
        (request_reject, "Rejected"),
    ],
)
def test_a_decision_is_mailed_once_with_its_comment(
    federation, live, member, operator, decide, subject
):
    request = change_send(member, live, federation, jwks=key_set())
    mail_sent()
    decide(actor=operator, request=request, comment="Keys <b> & more")
    (sent,) = mail_sent()
    assert (sent.to, sent.subject) == ([member.subject.email], f"{subject}: Library in Education")
    assert "Keys <b> & more" in sent.body
    assert ("picked it up within 1 day" in sent.body) is (decide is request_approve)


def test_an_applicant_who_is_admitted_outside_the_queue_hears_of_it(
    federation, university, member, operator
):
    members_add(actor=member, owner=federation, records=[university])
    mail_sent()
    member_admit(actor=operator, federation=federation, participant=university)
    assert subjects_by_address() == [(member.subject.email, "Approved: University in Education")]


def test_a_suspension_reaches_the_technical_contact(actor, live, university):
    contacts = [{"email": "mailto:it@university.example"}, {"email": "no address"}]
    contacts_add(actor, {university: {"technical": contacts}})
    suspend(live.registrations.get(), "The key has leaked.")
    (sent,) = mail_sent()
    assert (sent.to, sent.subject) == (["it@university.example"], "Suspended in Education")
    assert "Library, https://rp.example" in sent.body
    assert "The key has leaked." in sent.body


def test_a_batch_is_one_mail_and_a_supplier_hears_of_their_entity_alone(federation, live, member):
    supplier = person_with(Action.WRITE, live)
    rows = entity_rows(60, organisation="University")
    rows[0]["entity_id"] = live.identifier
    imported(as_csv(*rows), federation)
    bodies = [(each.to[0], each.body.count("https://rp")) for each in mail_sent()]
    assert sorted(bodies) == sorted([(member.subject.email, 50), (supplier.subject.email, 1)])


def test_nothing_is_stored_for_nobody_or_for_a_change_that_failed(federation, live, university):
    suspend(register(federation, "https://unheard.example", organisation="University"))
    person_with(Action.WRITE, university)
    with transaction.atomic():
        suspend(live.registrations.get())
        assert Notice.objects.exists()
        transaction.set_rollback(True)
    assert not Notice.objects.exists()


def test_a_members_name_stays_text_in_the_header(federation, university, member, operator):
    entity = register(
        federation, name="=?utf-8?q?=0ABcc:_x@evil.example?= <&>", organisation="University"
    ).entity
    mail_sent()
    change_send(member, entity, federation, jwks=key_set())
    (sent,) = (each for each in mail_sent() if each.to == [operator.subject.email])
    assert sent.subject == "To review in Education: = ?utf-8?q?=0ABcc:_x@evil.example?= <&>"


def test_mail_is_tried_again_until_the_server_takes_it(live, member, monkeypatch, time_machine):
    def refuse(*args, **kwargs):
        raise ConnectionRefusedError

    suspend(live.registrations.get())
    with monkeypatch.context() as patch:
        patch.setattr("tenants.web.mail.send_mail", refuse)
        assert mail_sent() == []
    assert (mail_sent(), Notice.objects.get().state) == ([], "pending")
    time_machine.shift(timedelta(minutes=2))
    assert (len(mail_sent()), Notice.objects.get().state) == (1, "sent")
    time_machine.shift(timedelta(days=2))
    assert mail_sent() == []


def test_only_an_administrator_sees_who_was_told(tenant, live, member, operator):
    suspend(live.registrations.get())
    mail_sent()
    admin = person_with(Action.ADMIN, tenant)
    page = f"/admin/notices/notice/{Notice.objects.get().pk}/change/"
    assert member.subject.email in browser_for(admin).get(page).text
    assert browser_for(operator).get(page).status_code == 404
    (shown,) = script_for(admin).get("/api/v1/mail/", {"topic": "status"}).json()["results"]
    assert shown["deliveries"][0]["address"] == member.subject.email
    assert script_for(operator).get("/api/v1/mail/").json()["results"] == []
