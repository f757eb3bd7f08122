import time

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from entities.openid.marks import DELEGATION_TYP, STATUS_TYP, mark_entry
from federations.marks.services import mark_apply, mark_grant, mark_revoke
from federations.marks.types import delegation_issue, mark_type_delete, mark_type_save
from federations.models import ChangeRequest, TrustMark, TrustMarkType
from federations.services.review import request_approve
from federations.services.status import registrations_reinstate
from tenants.access.models import Action
from tests.support import review
from tests.support.chains import Party, signed
from tests.support.jose import claims_of, tampered
from tests.support.records import (
    RP,
    browser_for,
    change_status,
    errors,
    get,
    person_with,
    register,
    revoke,
    script_for,
    suspend,
)
from tests.support.trust import (
    SIRTFI,
    granted,
    mark_status,
    mark_type_of,
    member_of,
    own_configuration,
    post,
    refusal,
    resolved,
    signed_answer,
    worker_run,
)


@pytest.fixture
def sirtfi(federation):
    return mark_type_of(federation)


def holders(federation, **more):
    return get(federation, "/trust_mark_list", {"trust_mark_type": SIRTFI, **more}).json()


def mark_of(federation, subject=RP):
    return get(federation, "/trust_mark", {"trust_mark_type": SIRTFI, "sub": subject})


def marks_resolved(federation, member):
    return [e["trust_mark"] for e in resolved(federation, member).get("trust_marks", [])]


def test_a_granted_mark_is_at_every_endpoint_until_it_is_revoked(actor, federation, sirtfi):
    register(federation)
    register(federation, "https://unmarked.example")
    mark = granted(sirtfi, RP)
    granted(sirtfi, "https://outsider.example")
    assert own_configuration(federation)["trust_mark_issuers"] == {SIRTFI: [federation.identifier]}
    claims = signed_answer(federation, mark_of(federation), "trust-mark+jwt")
    assert (claims["iss"], claims["sub"], claims["trust_mark_type"]) == (
        federation.identifier,
        RP,
        SIRTFI,
    )
    assert claims["exp"] == mark.granted_at.timestamp() + 365 * 86400
    assert holders(federation) == [RP, "https://outsider.example"]
    assert (
        holders(federation, sub=RP)
        == get(federation, "/list", {"trust_marked": "true"}).json()
        == [RP]
    )
    assert get(federation, "/list", {"trust_mark_type": "urn:other"}).json() == []
    asked = {"trust_mark_type": ["urn:other", SIRTFI], "claims": "trust_marks"}
    assert get(federation, "/list_extended", asked).json()["immediate_subordinate_entities"] == [
        {"id": RP, "trust_marks": [mark_entry(SIRTFI, mark.jwt)]}
    ]

    first, renewed = mark.jwt, granted(sirtfi, RP).jwt
    assert first != renewed
    assert mark_status(federation, first) == mark_status(federation, renewed) == "active"
    mark_revoke(actor=actor, mark=mark, reason="Lapsed")
    assert refusal(mark_of(federation)) == (404, "not_found")
    assert (
        holders(federation, sub=RP)
        == get(federation, "/list", {"trust_marked": "true"}).json()
        == []
    )

    again = granted(sirtfi, RP).jwt
    assert [mark_status(federation, each) for each in (first, renewed, again)] == [
        "revoked",
        "revoked",
        "active",
    ]


def test_status_tells_expired_from_invalid_from_unknown(federation, sirtfi, time_machine):
    jwt = granted(sirtfi, RP, days=1).jwt
    assert mark_status(federation, tampered(jwt, sub="https://thief.example")) == "invalid"
    foreign = Party(federation.identifier).mark(RP, SIRTFI)
    for form, status in (({"trust_mark": foreign}, 404), ({"trust_mark": "x"}, 400), ({}, 400)):
        assert post(federation, "/trust_mark_status", form).status_code == status
    assert get(federation, "/trust_mark_status", {"trust_mark": jwt}).status_code == 405
    time_machine.shift(86401)
    assert (mark_status(federation, jwt), holders(federation)) == ("expired", [])


def test_marks_follow_their_holders_standing(federation, sirtfi):
    registration = register(federation)
    jwt = granted(sirtfi, RP).jwt
    suspend(registration)
    assert (mark_status(federation, jwt), holders(federation)) == ("revoked", [])
    change_status(registrations_reinstate, registration)
    assert mark_status(federation, jwt) == "active"
    revoke(registration)
    assert TrustMark.objects.get().status == "revoked"


def test_a_revoked_mark_is_gone_from_the_next_resolve_answer(actor, federation, sirtfi, leaf):
    member = member_of(federation, leaf, exp=int(time.time()) + 3 * 86400)
    mark = granted(sirtfi, member.identifier, days=1)
    member.claims["trust_marks"] = [mark_entry(SIRTFI, mark.jwt)]
    worker_run()
    assert marks_resolved(federation, member) == [mark.jwt]
    assert resolved(federation, member)["exp"] <= claims_of(mark.jwt)["exp"]
    assert get(federation, "/collection", {"trust_mark_type": SIRTFI}).json()["entities"]
    mark_revoke(actor=actor, mark=mark)
    assert marks_resolved(federation, member) == []
    assert get(federation, "/collection", {"trust_mark_type": SIRTFI}).json()["entities"] == []
    worker_run()
    assert marks_resolved(federation, member) == []


def test_another_issuers_mark_counts_while_it_is_accepted_active_and_resolves(federation, leaf):
    auditor, status = member_of(federation, leaf, "auditor"), ["active"]
    auditor.offer(
        "trust_mark_status", lambda form: signed(auditor.key, STATUS_TYP, status=status[0], **form)
    )
    member = member_of(federation, leaf)
    jwt = auditor.mark(member.identifier, SIRTFI)
    member.claims["trust_marks"] = [mark_entry(SIRTFI, jwt)]
    worker_run()
    assert marks_resolved(federation, member) == []
    mark_type_of(federation, is_issued_here=False, other_issuers=[auditor.identifier])
    worker_run()
    assert marks_resolved(federation, member) == [jwt]

    suspend(auditor.registration)
    assert marks_resolved(federation, member) == []
    change_status(registrations_reinstate, auditor.registration)
    assert marks_resolved(federation, member) == [jwt]
    status[0] = "revoked"
    worker_run(refetch=True)
    assert marks_resolved(federation, member) == []


def test_as_the_owner_we_delegate(actor, federation, leaf):
    auditor, member = member_of(federation, leaf, "auditor"), member_of(federation, leaf)
    owned = mark_type_of(
        federation, owner=federation.identifier, other_issuers=[auditor.identifier]
    )
    configuration = own_configuration(federation)
    assert configuration["trust_mark_owners"] == {
        SIRTFI: {"sub": federation.identifier, "jwks": configuration["jwks"]}
    }
    delegation = delegation_issue(actor=actor, mark_type=owned, issuer=auditor.identifier, days=30)
    for carried, counts in ((None, False), (delegation, True)):
        jwt = auditor.mark(member.identifier, SIRTFI, delegation=carried)
        member.claims["trust_marks"] = [mark_entry(SIRTFI, jwt)]
        worker_run(refetch=True)
        assert marks_resolved(federation, member) == [jwt] * counts
    own = granted(owned, auditor.identifier).jwt
    assert marks_resolved(federation, auditor) == [own]


def test_for_an_outside_owner_we_issue_only_with_its_delegation(federation, time_machine):
    owner = Party("https://owner.example")
    fields = {"owner": owner.identifier, "owner_keys": owner.jwks}
    with pytest.raises(ValidationError, match="delegation is missing"):
        mark_type_of(federation, **fields)
    ends = int(time.time()) + 1000
    delegation = owner.mark(federation.identifier, SIRTFI, DELEGATION_TYP, exp=ends)
    delegated = mark_type_of(federation, delegation=delegation, **fields)
    claims = claims_of(granted(delegated, RP).jwt)
    assert (claims["delegation"], claims["exp"]) == (delegation, ends)
    time_machine.shift(2000)
    assert holders(federation) == []
    with pytest.raises(ValidationError, match="no longer holds"):
        granted(delegated, RP)


def test_a_type_needs_an_issuer_and_goes_only_without_holders(actor, federation, sirtfi):
    with pytest.raises(ValidationError, match="needs an issuer"):
        mark_type_of(federation, is_issued_here=False)
    mark = granted(sirtfi, RP)
    with pytest.raises(ValidationError, match="Revoke the marks"):
        mark_type_delete(actor=actor, mark_type=sirtfi)
    mark_revoke(actor=actor, mark=mark)
    mark_type_delete(actor=actor, mark_type=sirtfi)
    assert "trust_mark_issuers" not in own_configuration(federation)


def test_otto_shows_the_types(federation, sirtfi, otto):
    address = f"federations/{federation.uid}"
    assert otto.get(address)["trustMarkDefinitionSupported"] == [SIRTFI]
    otto.ok("PUT", address, {"trustMarkDefinitionSupported": [SIRTFI, "urn:own"]})
    assert otto.get(address)["trustMarkDefinitionSupported"] == [SIRTFI, "urn:own"]
    federation.refresh_from_db()
    assert federation.trust_marks_supported == ["urn:own"]


def test_a_member_applies_and_an_operator_grants(federation, sirtfi, admin_client):
    entity = register(federation).entity
    member = person_with(Action.WRITE, entity)
    browser, url = browser_for(member), f"/portal/entities/{entity.uid}/marks/"
    with pytest.raises(PermissionDenied):
        mark_grant(actor=member, mark_type=sirtfi, subject=RP)
    page = browser.post(f"{url}apply/{sirtfi.uid}/", {"note": "<b>We comply</b>"}, follow=True)
    assert "is waiting for the federation" in page.text
    assert holders(federation) == []

    request = review.waiting().get()
    assert script_for(member).get(request.url).json()["topic"] == "trust_mark"
    review_url = f"/admin/federations/changerequest/{request.pk}/change/"
    assert "&lt;b&gt;We comply" in admin_client.get(review_url).text
    admin_client.post(review_url, {"decision": "approve"})
    assert TrustMark.objects.get().jwt in browser.get(url).text
    assert any("Trust mark issued" in each.subject for each in review.mail_sent())

    renewal = mark_apply(actor=member, mark_type=sirtfi, entity=entity)
    browser.post(f"{url}withdraw/{renewal.uid}/")
    assert review.status_of(renewal) == "withdrawn"


def test_under_four_eyes_widening_waits_and_revoking_does_not(federation, sirtfi):
    mark = granted(sirtfi, RP)
    review.rules_set(federation, four_eyes=True)
    author, other = (person_with(Action.WRITE, federation) for _ in range(2))
    named = {"actor": author, "federation": federation, "identifier": SIRTFI}
    assert isinstance(mark_type_save(**named, name="Renamed"), TrustMarkType)
    opening = mark_type_save(**named, accepts_any_issuer=True)
    assert own_configuration(federation)["trust_mark_issuers"][SIRTFI]
    request_approve(actor=other, request=opening)
    assert own_configuration(federation)["trust_mark_issuers"] == {SIRTFI: []}

    renewal = mark_grant(actor=author, mark_type=sirtfi, subject=RP)
    assert isinstance(renewal, ChangeRequest)
    mark_revoke(actor=author, mark=mark)
    assert (holders(federation), review.status_of(renewal)) == ([], "rejected")


def test_an_operator_adds_grants_renews_and_revokes_in_the_admin(federation, submit, admin_client):
    types, marks = "/admin/federations/trustmarktype/", "/admin/federations/trustmark/"
    assert (
        "absolute IRI"
        in errors(submit(f"{types}add/", identifier="sirtfi", name="S"))["identifier"]
    )
    submit(f"{types}add/", identifier=SIRTFI, name="Sirtfi", lifetime_days=7)
    mark_type = TrustMarkType.objects.get()
    submit(f"{types}{mark_type.pk}/change/", reference_url="https://refeds.example/about")
    assert "Active" in submit(f"{marks}add/?type={mark_type.uid}", subject=RP).text
    mark = TrustMark.objects.get()
    assert claims_of(mark.jwt)["ref"] == "https://refeds.example/about"
    assert "Trust marks of Education expire" in admin_client.get("/admin/").text
    assert RP in admin_client.get(marks, {"status": "expiring"}).text
    submit(f"{marks}{mark.pk}/renew/", days=100)
    assert RP not in admin_client.get(marks, {"status": "expiring"}).text
    assert "Grant it again" in submit(f"{marks}{mark.pk}/revoke/", reason="Lapsed").text
    assert holders(federation) == []


def test_an_outside_mark_counts_only_once_its_issuer_has_confirmed_it(federation, leaf):
    auditor, member, status = (
        member_of(federation, leaf, "auditor"),
        member_of(federation, leaf),
        [],
    )
    auditor.offer(
        "trust_mark_status",
        lambda form: signed(auditor.key, STATUS_TYP, status=status[0], **form) if status else "",
    )
    mark_type_of(federation, other_issuers=[auditor.identifier])
    jwt, unaccepted = (auditor.mark(member.identifier, each) for each in (SIRTFI, "urn:other"))
    member.claims["trust_marks"] = [mark_entry(SIRTFI, jwt), mark_entry("urn:other", unaccepted)]
    for said, counted in (([], []), (["active"], [jwt]), ([], [jwt]), (["revoked"], []), ([], [])):
        status[:] = said
        worker_run(refetch=True)
        assert marks_resolved(federation, member) == counted
    assert len([path for path, _ in leaf.requests if path.endswith("_status")]) == 5

    status[:] = ["active"]
    worker_run(refetch=True)
    assert get(federation, "/collection", {"trust_mark_type": SIRTFI}).json()["entities"]
    suspend(auditor.registration)
    assert get(federation, "/collection", {"trust_mark_type": SIRTFI}).json()["entities"] == []


def test_revoking_an_entity_ends_the_requests_to_mark_it(federation, sirtfi):
    registration = register(federation)
    review.rules_set(federation, four_eyes=True)
    request = mark_grant(actor=person_with(Action.WRITE, federation), mark_type=sirtfi, subject=RP)
    revoke(registration)
    assert review.status_of(request) == "withdrawn"
