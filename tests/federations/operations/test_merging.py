from datetime import date

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from federations.models import Membership
from federations.services.domain_evidence import domain_vouch
from federations.services.entities import entity_create
from federations.services.federations import federation_create
from federations.services.members import member_admit, members_add
from federations.services.merge_plan import merge_plan
from federations.services.merging import participants_merge
from federations.services.review import request_approve
from federations.services.sponsors import sponsors_add
from federations.signals import participants_merging
from participants.contacts import contacts_replace
from participants.domains import domains_change
from participants.models import Participant
from participants.services import applicant_create, participant_create, participant_update
from participants.tokens import organisation_token_create
from tenants.access.models import Action, Group
from tenants.access.resources import role_group_name
from tenants.access.rules import is_allowed
from tenants.access.selectors import role_group
from tenants.access.services.credentials import token_use
from tenants.access.services.groups import node_create
from tenants.access.services.members import member_add
from tenants.access.services.permissions import permission_grant
from tenants.signin.invitations import invitation_create
from tests.support.jose import key_set
from tests.support.records import errors, everything_stored, fetch, person_with
from tests.support.review import change_send, mail_sent, rules_set, status_of, waiting

LIST = "/admin/participants/participant/"


@pytest.fixture
def target(actor):
    return participant_create(actor=actor, name="Alderwick", legal_names=["en: Alderwick"])


def merge(actor, source, target, **options):
    token = merge_plan(actor=actor, source=source, target=target).token
    participants_merge(actor=actor, source=source, target=target, preview=token, **options)


def page_of(source, target):
    return f"{LIST}{source.pk}/merge/?to={target.pk}"


def test_every_kind_of_record_that_names_an_organisation_is_provided_for():
    assert {each.name for each in Participant._meta.related_objects if not each.hidden} == {
        *("entities", "memberships", "change_requests", "sponsorships"),
        *("domains", "contact_persons", "drafts", "institution"),
    }


def test_all_its_records_move(actor, submit, admin_client, federation, library, university, target):
    member_admit(
        actor=actor, federation=federation, participant=university, agreed_on=date(2020, 1, 1)
    )
    sponsors_add(actor=actor, owner=federation, records=[university])
    domain_vouch(actor=actor, participant=university, domain="rp.example", evidence="Seen")
    domains_change(actor=actor, participant=target, add=["rp.example", "own.example"])
    for owner, names in ((university, "AB"), (target, "A")):
        contacts_replace(
            actor=actor, owner=owner, persons={"security": [{"name": n} for n in names]}
        )
    names = ["en: The University", "de: Die Universität"]
    participant_update(
        actor=actor, participant=university, legal_names=names, url="https://u.example"
    )
    Participant.objects.filter(pk=university.pk).update(import_key="k")
    change = change_send(person_with(Action.WRITE, university), library, federation, jwks=key_set())
    served = fetch(federation).content

    assert "Library in Education" in admin_client.get(page_of(university, target)).text
    assert "University is merged into Alderwick" in submit(page_of(university, target)).text
    merged = Participant.objects.get()
    assert (merged.pk, merged.import_key, merged.url) == (target.pk, "k", "https://u.example")
    assert merged.legal_names == ["en: Alderwick", "de: Die Universität"]
    assert merged.entities.get() == library
    assert merged.memberships.get(status="active").agreed_on == date(2020, 1, 1)
    assert merged.sponsorships.get().federation == federation
    assert dict(merged.domains.values_list("name", "evidence")) == {
        "rp.example": "Seen",
        "own.example": "",
    }
    assert sorted(each.name for each in merged.contact_persons.all()) == ["A", "B"]
    assert (status_of(change), fetch(federation).content) == ("pending", served)
    history = admin_client.get(f"{LIST}{target.pk}/history/").text
    assert "former_legal_names: en: The University" in history
    assert "Participant domain vouched" in history


def test_its_people_keep_each_right_and_gain_no_higher_one(actor, tenant, university, target):
    owner, reader, helper = (
        person_with(Action.ADMIN, university),
        person_with(Action.READ, university),
        person_with(),
    )
    helpdesk, members = (node_create(actor=actor, model=Group, name=n) for n in ("desk", "all"))
    member_add(actor=actor, group=helpdesk, member=helper.subject)
    permission_grant(actor=actor, group=helpdesk, action=Action.WRITE, record=university)
    member_add(actor=actor, group=members, member=role_group(Action.ADMIN, university))
    permission_grant(actor=actor, group=members, action=Action.READ, record=tenant)
    editors = role_group_name(Action.WRITE, university)
    invitation = invitation_create(actor=owner, email="new@u.example", group_name=editors)
    secret = organisation_token_create(
        actor=owner, participant=university, action=Action.READ, purpose="Script", days=30
    )

    merge(actor, university, target)
    held = [
        [action for action in Action if is_allowed(person, action, target)][-1]
        for person in (owner, helper, reader)
    ]
    assert held == [Action.ADMIN, Action.WRITE, Action.READ]
    assert is_allowed(owner, Action.READ, tenant)
    invitation.refresh_from_db()
    assert invitation.group_name == role_group_name(Action.WRITE, target)
    assert token_use(secret).limited_to == target.resource


@pytest.mark.parametrize("chosen", [False, True])
def test_an_applicants_people_gain_rights_only_by_choice(submit, university, chosen):
    stranger = person_with()
    claim = applicant_create(stranger, name="The University")
    entity = entity_create(actor=stranger, name="Theirs", parts={}, operator=claim)
    supplier = person_with(Action.WRITE, entity)
    admins = role_group_name(Action.ADMIN, claim)
    invitation = invitation_create(actor=stranger, email="friend@x.example", group_name=admins)

    submit(page_of(claim, university), **({"keep_people": "on"} if chosen else {}))
    entity.refresh_from_db()
    invitation.refresh_from_db()
    assert entity.participant == university
    assert is_allowed(stranger, Action.READ, university) == chosen
    assert is_allowed(supplier, Action.READ, entity) == chosen
    assert (invitation.revoked_at is None) == chosen


def test_a_real_organisation_is_never_merged_into_an_applicant(admin_client, university):
    claim = applicant_create(person_with(), name="The University")
    before = everything_stored()
    assert "is only an applicant" in admin_client.post(page_of(university, claim)).text
    assert "into itself" in admin_client.post(page_of(claim, claim)).text
    assert everything_stored() == before


def test_under_four_eyes_the_membership_waits(actor, administrator, federation, university, target):
    member_admit(
        actor=actor, federation=federation, participant=university, agreed_on=date(2020, 1, 1)
    )
    rules_set(federation, four_eyes=True)
    merge(administrator, university, target)
    assert not Membership.objects.exists()
    with pytest.raises(PermissionDenied):
        request_approve(actor=administrator, request=waiting().get())
    request_approve(actor=person_with(Action.WRITE, federation), request=waiting().get())
    assert target.memberships.get(status="active").agreed_on == date(2020, 1, 1)


def test_an_application_is_made_anew_for_the_organisation_that_stays(
    actor, administrator, university, target
):
    test = federation_create(actor=actor, slug="test", agreement_url="https://t.example/terms")
    member = person_with(Action.WRITE, university)
    (shown,) = members_add(
        actor=member, owner=test, records=[university], agreement_url=test.agreement_url
    )
    merge(administrator, university, target)
    with pytest.raises(ValidationError, match="superseded"):
        request_approve(actor=actor, request=type(shown).objects.get(pk=shown.pk))
    anew = waiting().get(participant=target)
    assert set(anew.author_ids) == {member.person_id, administrator.person_id}
    request_approve(actor=actor, request=anew)
    assert target.memberships.get(federation=test).agreement_url == test.agreement_url


def test_a_merge_lifts_no_suspension(actor, federation, university, target):
    Membership.objects.update(status="suspended")
    member_admit(actor=actor, federation=federation, participant=target)
    merge(actor, university, target)
    assert target.memberships.get().status == "suspended"


def test_a_merge_is_bound_to_its_preview(submit, university, target):
    response = submit(
        page_of(university, target), meanwhile=lambda: person_with(Action.ADMIN, university)
    )
    assert "changed since the preview" in errors(response)["__all__"]
    assert Participant.objects.count() == 2
    assert response.context["form"]["preview"].value() == response.context["plan"].token


def test_a_receiver_sees_both_and_can_undo_it_all(actor, university, target):
    def refuse(sender, source, target, **_):
        assert (sender, Participant.objects.filter(pk=source.pk).count()) == (Participant, 1)
        raise ValidationError(f"Not into {target}")

    before = everything_stored()
    participants_merging.connect(refuse)
    try:
        with pytest.raises(ValidationError, match="Not into Alderwick"):
            merge(actor, university, target)
    finally:
        participants_merging.disconnect(refuse)
    assert everything_stored() == before


def test_a_script_merges_as_previewed(api, tenant, university, target):
    path, body = f"organisations/{university.uid}/merge/", {"to": target.uid}
    plan = api("GET", path, body).json()
    assert (plan["entity_count"], plan["overruled"]) == (1, {"name": "University"})
    assert api("POST", path, body | {"preview": "old"}).status_code == 409
    body["preview"] = plan["preview"]
    assert api("POST", path, body, actor=person_with(Action.WRITE, tenant)).status_code == 403
    assert api("POST", path, body).json()["id"] == target.uid
    assert api("GET", f"organisations/{university.uid}/").status_code == 404


def test_the_targets_people_and_the_applicant_hear_of_it(actor, federation, target):
    applicant, colleague = person_with(), person_with(Action.ADMIN, target)
    claim = applicant_create(applicant, name="Claim")
    members_add(actor=applicant, owner=federation, records=[claim])
    merge(actor, claim, target)
    told = {each.to[0] for each in mail_sent() if each.subject == "Claim is merged into Alderwick"}
    assert told == {applicant.subject.email, colleague.subject.email}
