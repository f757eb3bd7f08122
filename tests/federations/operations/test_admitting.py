from datetime import date

import pytest

from federations.checks.selectors import registration_remarks
from federations.models import Membership
from federations.services.review import request_approve
from participants.domains import domains_change
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.resources import role_group_name
from tenants.signin.models import Invitation
from tests.support.records import browser_for, errors, everything_stored, person_with
from tests.support.review import rules_set, waiting

LIST = "/admin/participants/participant/"
ADMIT = f"{LIST}admit/"
AGREEMENT = "https://edu.example/agreement"
TYPED = {
    "name": "Alderwick",
    "legal_names": "en: University of Alderwick\nde: Universität Alderwick",
    "domains": "Alderwick.example: The registrar names them\nalderwick-labs.example",
    "agreed_on": "2024-03-05",
    "first_administrator": "ada@alderwick.example",
    "second_administrator": "ben@alderwick.example",
    "security": "security@alderwick.example",
}


def test_one_form_admits_an_organisation(submit, federation):
    type(federation).objects.update(agreement_url=AGREEMENT)
    page = submit(ADMIT, **TYPED).text
    admitted = Participant.objects.get()
    membership = admitted.memberships.get(federation=federation, status="active")
    assert (membership.agreement_url, membership.agreed_on) == (AGREEMENT, date(2024, 3, 5))
    assert admitted.legal_names == TYPED["legal_names"].splitlines()
    assert {(each.name, each.proof, each.evidence) for each in admitted.domains.all()} == {
        ("alderwick.example", "operator", "The registrar names them"),
        ("alderwick-labs.example", "", ""),
    }
    assert admitted.contact_persons.get().role == "security"
    invited = Invitation.objects.filter(group_name=role_group_name(Action.ADMIN, admitted))
    assert invited.count() == 2
    assert "Agreement accepted on 5 Mar 2024" in page
    assert "The registrar names them" in page


def test_the_agreement_and_its_day_survive_the_wait_for_a_second_person(
    submit, administrator, federation
):
    rules_set(federation, four_eyes=True)
    page = submit(ADMIT, **TYPED, agreement_url=f"{AGREEMENT}/signed.pdf").text
    assert "once a second person approves" in page
    assert not Membership.objects.exists()
    assert "2024-03-05" in waiting().get().note
    request_approve(actor=administrator, request=waiting().get())
    membership = Membership.objects.get()
    assert membership.agreement_url == f"{AGREEMENT}/signed.pdf"
    assert membership.agreed_on == date(2024, 3, 5)


def test_a_refused_admission_stores_nothing_and_keeps_what_was_typed(submit, federation, subtests):
    mistakes = [
        ("legal_names", "Alderwick", "language"),
        ("domains", "https://alderwick.example/", "bare name"),
        ("agreed_on", "2999-01-01", "still to come"),
        ("agreement_url", "javascript:alert(1)", "https://"),
        ("second_administrator", "ADA@alderwick.example", "of their own"),
    ]
    before = everything_stored()
    for field, typed, message in mistakes:
        with subtests.test(field):
            response = submit(ADMIT, **TYPED | {field: typed})
            assert message in errors(response)[field]
            assert 'value="Alderwick"' in response.text
    assert everything_stored() == before


@pytest.mark.parametrize(
    "typed",
    [{"name": "The UNIVERSITY"}, {"legal_names": "en: University"}, {"domains": "u.example"}],
)
def test_likely_duplicates_show_before_saving(actor, submit, university, typed):
    domains_change(actor=actor, participant=university, add=["u.example"])
    response = submit(ADMIT, **TYPED | typed)
    assert f'name="distinct_from" value="{university.uid}"' in response.text
    assert Participant.objects.count() == 1
    submit(ADMIT, **TYPED | typed, distinct_from=[university.uid])
    assert Participant.objects.count() == 2


def test_a_script_admits_one_once_it_has_ruled_out_the_duplicates(api, federation, university):
    body = {"name": "university", "federation": "edu", "domains": {"new.example": "Seen"}}
    refused = api("POST", "organisations/", body)
    assert refused.status_code == 409
    assert university.uid in refused.json()["fields"]["distinct_from"][0]
    editor = person_with(Action.WRITE, federation)
    assert api("POST", "organisations/", body, actor=editor).status_code == 403
    admitted = api("POST", "organisations/", body | {"distinct_from": [university.uid]}).json()
    (membership,) = api("GET", "memberships/", {"organisation": admitted["id"]}).json()["results"]
    assert (membership["federation"], membership["status"]) == ("edu", "active")


def test_a_members_agreement_is_put_on_record_later(api, submit, university):
    submit(f"{LIST}{university.pk}/membership/", agreed_on="2020-02-02")
    assert university.memberships.get().agreed_on == date(2020, 2, 2)
    body = {"federation": "edu", "organisation": university.uid, "agreed_on": "2021-01-01"}
    member = person_with(Action.ADMIN, university)
    assert api("POST", "memberships/", body, actor=member).status_code == 403
    assert api("POST", "memberships/", body).json()["membership"]["agreed_on"] == "2021-01-01"


def test_only_a_writer_of_the_tenant_verifies_a_domain_by_hand(
    api, submit, federation, library, university
):
    def is_covered():
        remarks = registration_remarks(library.registrations.get())
        return "host_outside_domains" not in [each.finding.code for each in remarks]

    path = f"organisations/{university.uid}/domains/rp.example/evidence/"
    page, typed = f"{LIST}{university.pk}/domain/", {"domain": "rp.example", "evidence": "Mine"}
    for person in (person_with(Action.ADMIN, university), person_with(Action.ADMIN, federation)):
        assert api("PUT", path, {"evidence": "Mine"}, actor=person).status_code == 403
        assert browser_for(person).post(page, typed).status_code == 403
    assert not is_covered()
    submit(page, **typed)
    assert is_covered()
    assert api("DELETE", path).status_code == 204
    assert not is_covered()
    assert api("PUT", path, {"evidence": "Seen"}).status_code == 204
    assert "The proof is withdrawn" in submit(f"{page}?domain=rp.example", withdraw="yes").text
