import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from federations.models import ChangeRequest
from federations.services.applications import MAX_APPLICANTS_PER_PERSON, application_file
from federations.services.entities import entity_create
from federations.services.federations import federation_create, federation_update
from federations.services.review import request_approve, request_return
from participants.models import Participant
from participants.selectors import persons_by_role
from participants.services import participant_update
from tenants.access.models import Action
from tenants.access.resources import role_group_name
from tenants.access.rules import grants_of
from tests.federations.organisation_pages.steps import AGREEMENT, problems, send, url_of
from tests.support.records import browser_for, person_with, script_for

APPLY = "/portal/apply/?federation=edu"
TYPED = {
    "name": "Brookmere School",
    "legal_names": "en: Brookmere School Trust\r\ncy: Ysgol Brookmere",
    "url": "https://brookmere.example",
    "domains": "Brookmere.example\r\nbücher.example",
    "technical-0-email": "it@brookmere.example",
    "security-0-email": "security@brookmere.example",
    "security-0-phone": "+44 20 7946 0000",
    "note": "We spoke on Monday.",
    "agreement": AGREEMENT,
}


@pytest.fixture
def stranger(edu):
    return person_with()


@pytest.fixture
def applicant(stranger):
    browser_for(stranger).post(APPLY, TYPED)
    return Participant.objects.get(name=TYPED["name"])


def test_applying_makes_a_provisional_organisation_and_a_request(actor, stranger, applicant):
    assert applicant.is_provisional
    assert applicant.legal_names == ["en: Brookmere School Trust", "cy: Ysgol Brookmere"]
    domains = set(applicant.domains.values_list("name", "verified_at"))
    assert domains == {("brookmere.example", None), ("xn--bcher-kva.example", None)}
    assert persons_by_role(applicant) == {
        "technical": [{"email": "it@brookmere.example"}],
        "security": [{"email": "security@brookmere.example", "contactNo": "+44 20 7946 0000"}],
        "executive": [],
    }
    assert grants_of(stranger).actions == {applicant.resource: "admin"}
    request = ChangeRequest.objects.get(status="pending")
    assert (request.agreement_url, request.note) == (AGREEMENT, "We spoke on Monday.")
    assert not applicant.memberships.exists()
    assert "Waiting for review" in browser_for(stranger).get(url_of(applicant)).text

    request_approve(actor=actor, request=request)
    page = browser_for(stranger).get(url_of(applicant)).text
    assert f'href="{AGREEMENT}"' in page
    assert f"accepted on {timezone.localdate().day} " in page
    assert "Not admitted yet" not in page


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("name", "Alderwick College", "ask one of its administrators"),
        ("name", "Alderwick\xa0College", "has this name"),
        ("legal_names", "No language", "Start each line with a language"),
        ("url", "javascript:alert(1)", "https://"),
        ("domains", "fine.example\nhttps://x.example/", "Line 2"),
        ("security-0-email", "", "required"),
        ("technical-0-email", "nonsense", "valid email"),
        ("agreement", "", "Accept the agreement"),
        ("agreement", "https://edu.example/an-older-agreement", "as it stands now"),
    ],
)
def test_a_refused_application_keeps_the_form_and_stores_nothing(
    college, stranger, field, value, cause
):
    page = browser_for(stranger).post(APPLY, TYPED | {field: value})
    assert cause in problems(page)[field]
    assert "We spoke on Monday." in page.text
    assert list(Participant.objects.all()) == [college]
    assert grants_of(stranger).actions == {}


def test_a_closed_federation_takes_no_application(actor, stranger, college, ada):
    closed = federation_create(actor=actor, slug="closed", name="Closed")
    page = browser_for(stranger).post("/portal/apply/?federation=closed", TYPED)
    assert "takes no such application" in page.text
    with pytest.raises(ValidationError, match="takes no application"):
        application_file(actor=ada, federation=closed, participant=college, agreement_url="")
    assert not ChangeRequest.objects.exists()


def test_one_person_has_few_provisional_organisations(stranger):
    browser = browser_for(stranger)
    for number in range(MAX_APPLICANTS_PER_PERSON + 1):
        page = browser.post(APPLY, TYPED | {"name": f"School {number}"})
    assert "no federation has admitted yet" in page.text
    stranger.subject.memberships.all().delete()
    assert "no federation has admitted yet" in browser.post(APPLY, TYPED).text
    assert Participant.objects.count() == MAX_APPLICANTS_PER_PERSON


def test_an_applicant_learns_no_logins_and_adds_nobody_unasked(actor, ada, stranger, applicant):
    script, browser = script_for(stranger), browser_for(stranger)
    group = role_group_name(Action.READ, applicant)

    def answers(login):
        member = script.generic("POST", f"/authz/v1/groups/name:{group}/members/netId:{login}.json")
        allowed = f"/authz/v1/entities/netId:{login}/allowed/read/name:{applicant.resource}.json"
        form = {"change": "add-member", "kind": "subject", "member": login}
        page = browser.post(f"/admin/access/group/members/?name={group}", form)
        return member.status_code, script.get(allowed).status_code, page.status_code

    assert answers(ada.subject.name) == answers("nobody@example.org") == (404, 404, 200)
    assert applicant.resource not in grants_of(ada).actions
    request_approve(actor=actor, request=ChangeRequest.objects.get(status="pending"))
    assert answers(ada.subject.name) == (201, 200, 302)


def test_four_eyes_hold_for_an_operator_who_applies(actor, edu):
    federation_update(actor=actor, federation=edu, four_eyes=True)
    operator = person_with(Action.WRITE, edu)
    browser_for(operator).post(APPLY, TYPED)
    assert ChangeRequest.objects.get(status="pending").author_ids == [operator.subject.pk]
    assert not edu.memberships.exists()


def test_a_returned_application_is_corrected_and_sent_again(actor, edu, stranger, applicant):
    browser, again = browser_for(stranger), url_of(applicant, "apply/?federation=edu")
    request_return(actor=actor, request=ChangeRequest.objects.get(), comment="Use the <full> name.")
    federation_update(actor=actor, federation=edu, open_to_applications=False)
    assert again in browser.get(url_of(applicant)).text
    assert "Use the &lt;full&gt; name." in browser.get(again).text

    send(browser, url_of(applicant, "details/"), {"name": "Brookmere High School"})
    assert "Waiting for review" in send(browser, again, {"agreement": AGREEMENT}).text
    assert str(ChangeRequest.objects.get(status="pending").participant) == "Brookmere High School"


def test_what_is_under_review_keeps_its_name_by_every_route(stranger, applicant):
    page = send(browser_for(stranger), url_of(applicant, "details/"), {"name": "A Ministry"})
    assert "Withdraw the application first" in problems(page)["name"]
    with pytest.raises(ValidationError, match="being reviewed"):
        participant_update(actor=stranger, participant=applicant, legal_names=["en: A Ministry"])
    assert Participant.objects.get().legal_names == applicant.legal_names


def test_a_member_applies_to_a_further_federation(actor, college, browser):
    for slug in ("health", "sport"):
        federation_create(actor=actor, slug=slug, name=slug, open_to_applications=True)
    offered = browser.get(url_of(college, "apply/")).context["candidates"]
    assert [each.slug for each in offered] == ["health", "sport"]
    send(browser, url_of(college, "apply/?federation=sport"), {})
    assert ChangeRequest.objects.get(status="pending").federation.slug == "sport"


def test_an_application_is_withdrawn_and_its_organisation_deleted(stranger, applicant):
    browser, request = browser_for(stranger), ChangeRequest.objects.get()
    withdraw = url_of(applicant, f"applications/{request.uid}/withdraw/")
    assert (
        "Withdraw its application" in browser.post(url_of(applicant, "delete/"), follow=True).text
    )
    assert "is withdrawn." in browser.post(withdraw, follow=True).text
    assert "withdrawn already" in browser.post(withdraw, follow=True).text
    browser.post(url_of(applicant, "delete/"))
    assert not Participant.objects.exists()
    assert grants_of(stranger).actions == {}


def test_only_an_empty_provisional_organisation_is_deleted(actor, college, browser):
    assert "has admitted it" in browser.post(url_of(college, "delete/"), follow=True).text
    Participant.objects.update(is_provisional=True)
    entity_create(actor=actor, name="Library", parts={}, operator=college)
    assert "entities first" in browser.post(url_of(college, "delete/"), follow=True).text
