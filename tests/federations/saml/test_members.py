import hashlib
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from entities.models import Entity
from entities.saml.categories import ASSURANCE, HOLDS, RESEARCH, SIRTFI
from federations.checks.services import waiver_create
from federations.checks.upkeep import findings_advance
from federations.incidents.scopes import Scope
from federations.incidents.services import incident_declare
from federations.saml.reminders import expiry_reminders_send
from federations.services.domain_evidence import domain_vouch
from federations.services.review import request_approve
from tenants.access.models import Action
from tests.support.otto import Otto
from tests.support.records import ISSUER, browser_for, person_with, register
from tests.support.review import change_send, mail_sent, waiting
from tests.support.saml import (
    IDP_ID,
    MEMBER_KEY,
    OTHER_KEY,
    SP_ID,
    answer,
    attributes,
    idp,
    labels,
    query,
    registered_by,
    saml_register,
    select,
    sp,
)


@pytest.fixture
def entity(federation):
    return saml_register(federation).entity


@pytest.fixture
def member(entity):
    return person_with(Action.WRITE, entity.participant)


@pytest.fixture
def send(member, submit):
    browser = browser_for(member)
    return lambda url, /, **typed: submit(url, client=browser, **typed)


def page(entity, name):
    return f"/portal/entities/{entity.uid}/saml/{name}/"


def form_errors(response):
    return {name: " ".join(found) for name, found in response.context["form"].errors.items()}


def approve(actor):
    request_approve(actor=actor, request=waiting().get())


@pytest.mark.parametrize("way", ["descriptor", "file", "url"])
def test_a_member_registers_a_descriptor_and_it_waits_for_review(
    actor, federation, entity, send, leaf, way
):
    text = sp("urn:new", name="Archive")
    leaf.answers["/md"] = (200, {}, text.encode())
    given = {
        "descriptor": text,
        "file": SimpleUploadedFile("a.xml", text.encode("utf-16")),
        "url": f"{leaf.url}/md",
    }
    response = send(
        f"/portal/organisations/{entity.participant.uid}/entities/saml/", **{way: given[way]}
    )
    assert "It is sent for review" in response.text
    assert (
        query(federation, "urn:new").status_code,
        Entity.objects.get(name="Archive").saml_id,
    ) == (404, None)
    approve(actor)
    assert answer(federation, "urn:new").get("entityID") == "urn:new"


def test_forms_change_names_logos_contacts_and_certificates(
    actor, federation, entity, send, admin_client
):
    send(
        page(entity, "names"),
        **{
            "0-text": "<b>Archive</b>",
            "6-kind": "DisplayName",
            "6-language": "de",
            "6-text": "Archiv",
        },
    )
    send(
        page(entity, "logos"),
        **{"0-remove": True, "1-text": "https://example.org/b.svg", "1-width": 8, "1-height": 9},
    )
    send(
        page(entity, "contacts"),
        **{"1-kind": "security", "1-given_name": "CERT", "1-email": "cert@example.org"},
    )
    send(page(entity, "certificates"), **{"1-certificate": OTHER_KEY.certificate.pem})
    assert select(answer(federation), "//mdui:DisplayName/text()") == ["Library"]

    review = admin_client.get(f"/admin/federations/changerequest/{waiting().get().pk}/change/").text
    assert OTHER_KEY.certificate.fingerprint in review
    assert (OTHER_KEY.certificate.base64[:40] in review, "<b>" in review, "&lt;md" in review) == (
        False,
    ) * 3
    approve(actor)
    published = answer(federation)
    assert select(published, "//mdui:DisplayName/text()") == ["<b>Archive</b>", "Archiv"]
    assert (
        select(published, "//mdui:Logo[@width=8]/text()")
        == select(published, "//mdui:Logo/text()")
        == ["https://example.org/b.svg"]
    )
    assert select(published, "*[@remd:contactType]/md:EmailAddress/text()") == [
        "mailto:cert@example.org"
    ]
    assert len(select(published, "*/md:KeyDescriptor")) == 2


@pytest.mark.parametrize(
    ("name", "typed", "field", "cause"),
    [
        ("names", {"0-text": ""}, "0-text", "required"),
        ("names", {"0-text": "a\x01"}, "0-text", "control character"),
        ("names", {"2-text": "javascript:alert(1)"}, "2-text", "https URL"),
        ("names", {"6-text": "Twice"}, "note", "A check has found an error"),
        ("logos", {"1-text": "https://example.org/a"}, "1-width", "required"),
        ("contacts", {"0-email": "nobody"}, "0-email", "valid email"),
        ("certificates", {"0-remove": True}, "__all__", "no signing certificate"),
        ("certificates", {"1-certificate": MEMBER_KEY.pem}, "__all__", "private key"),
        ("names", {"0-text": "New", "based_on": "old"}, "__all__", "A colleague has changed"),
        ("paste", {"descriptor": f"<!DOCTYPE a>{sp()}"}, "descriptor", "DOCTYPE"),
        ("paste", {}, "file", "Give one of these"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_edit_is_refused_beside_its_field(entity, send, name, typed, field, cause):
    response = send(page(entity, name), **typed)
    assert cause in form_errors(response)[field]
    assert (waiting().exists(), "PRIVATE KEY" in response.text) == (False, False)


def test_a_member_cannot_give_themselves_an_authority_or_a_category(
    actor, federation, entity, send
):
    before = select(answer(federation), "//mdrpi:RegistrationInfo/@*")
    claims = registered_by("urn:forged") + attributes(
        HOLDS, f" {RESEARCH[:9]}<!---->{RESEARCH[9:]}\n"
    )
    send(
        page(entity, "paste"),
        descriptor=sp(
            extensions=claims, in_role=attributes(ASSURANCE, SIRTFI) + registered_by("urn:forged")
        ),
    )
    approve(actor)
    assert select(answer(federation), "//mdrpi:RegistrationInfo/@*") == before
    assert labels(federation) == []


def test_a_scope_needs_a_verified_domain_and_a_review(actor, federation, entity, send):
    response = send(page(entity, "paste"), descriptor=idp(SP_ID, scope="college.example"))
    assert "verified domains: college.example (line 4)" in response.text
    send(page(entity, "paste"), descriptor=idp(SP_ID, scope="college.example"), note="It is ours.")
    with pytest.raises(ValidationError, match="saml_scope_outside_domains"):
        approve(actor)
    domain_vouch(
        actor=actor, participant=entity.participant, domain="college.example", evidence="Seen"
    )
    assert select(answer(federation), "//shibmd:Scope") == []
    approve(actor)
    assert select(answer(federation), "//shibmd:Scope/text()") == ["college.example"]


def test_a_member_cannot_take_another_entitys_id(federation, entity, send):
    saml_register(federation, sp("urn:theirs", organisation="Others"))
    assert (
        "Another entity has the entityID"
        in form_errors(send(page(entity, "paste"), descriptor=sp("urn:theirs")))["descriptor"]
    )


def test_the_openid_forms_leave_the_descriptor_alone(actor, federation, submit):
    entity = register(federation, descriptor=sp(), organisation="Alderwick").entity
    browser = browser_for(person_with(Action.WRITE, entity.participant))
    submit(f"/portal/entities/{entity.uid}/edit/", client=browser, description="Changed", send="")
    assert waiting().get().revision.descriptor == sp()
    approve(actor)
    submit(
        f"/admin/entities/entity/{entity.pk}/change/",
        descriptor=sp().replace("\n", "\r\n"),
        name="Renamed",
    )
    assert (entity.revisions.count(), query(federation).status_code) == (2, 200)


def test_otto_takes_and_shows_a_descriptor_through_the_same_review(
    actor, tenant, federation, member, entity
):
    operator, iri = (
        Otto(person_with(Action.WRITE, tenant)),
        f"{ISSUER}/otto/federations/{federation.uid}",
    )
    made = operator.create("entity", name="By OTTO", samlMetadata=sp("urn:otto"), federatedBy=iri)
    assert (operator.get(made)["samlMetadata"], query(federation, "urn:otto").status_code) == (
        sp("urn:otto"),
        200,
    )
    assert "DOCTYPE" in operator.refused("PUT", made, {"samlMetadata": f"<!DOCTYPE a>{sp()}"})[1]
    assert "as XML" in operator.refused("PUT", made, {"samlMetadata": {"a": 1}})[1]
    operator.ok("PATCH", made, {"op": "remove", "path": "samlMetadata"})
    assert query(federation, "urn:otto").status_code == 404

    Otto(member).call("PUT", f"entity/{entity.uid}", {"samlMetadata": sp(name="Asked")})
    assert select(answer(federation), "//mdui:DisplayName/text()") == ["Library"]
    approve(actor)
    assert select(answer(federation), "//mdui:DisplayName/text()") == ["Asked"]


def test_what_otto_had_kept_as_sent_is_shown_and_not_published_by_sending_it_back(
    tenant, federation
):
    operator, entity = Otto(person_with(Action.WRITE, tenant)), register(federation).entity
    Entity.objects.update(extensions={"samlMetadata": sp()})
    operator.ok("PUT", f"entity/{entity.uid}", operator.get(f"entity/{entity.uid}"))
    assert (
        operator.get(f"entity/{entity.uid}")["samlMetadata"],
        query(federation).status_code,
    ) == (sp(), 404)
    operator.ok(
        "PATCH",
        f"entity/{entity.uid}",
        {"op": "replace", "path": "samlMetadata", "value": {"a": 1}},
    )
    assert operator.get(f"entity/{entity.uid}")["samlMetadata"] == {"a": 1}


def test_an_expiring_certificate_reaches_the_home_pages_and_the_members_mail(
    actor, federation, admin_client, time_machine
):
    soon = MEMBER_KEY.certificate_for(50)
    member = person_with(
        Action.WRITE, saml_register(federation, sp(certificate=soon)).entity.participant
    )
    while findings_advance():
        pass
    assert "with an expiring SAML certificate: 1." in admin_client.get("/admin/").text
    assert "A SAML certificate of Library expires soon" in browser_for(member).get("/portal/").text
    mail_sent()
    assert [expiry_reminders_send(actor=actor) for _ in range(2)] == [1, 0]
    (sent,) = mail_sent()
    assert (sent.to, soon.fingerprint in sent.body) == ([member.subject.account.email], True)
    time_machine.shift(timedelta(31))
    assert expiry_reminders_send(actor=actor) == 1


def test_a_leaked_key_is_found_suspended_and_barred_in_saml_too(
    actor, federation, entity, admin_client
):
    fingerprint = MEMBER_KEY.certificate.key_fingerprint
    for words in (
        SP_ID,
        "sp.example",
        "it@example.org",
        fingerprint,
        f"SHA-256 {MEMBER_KEY.certificate.fingerprint}",
        hashlib.sha256(MEMBER_KEY.certificate.der).hexdigest()[:10],
        "{sha1}" + federation.saml_entries.get().sha1,
    ):
        assert "Library" in admin_client.get("/admin/search/", {"q": words}, follow=True).text, (
            words
        )
    foreign = admin_client.get("/admin/search/", {"q": OTHER_KEY.certificate.fingerprint})
    assert "Library" not in foreign.text
    incident_declare(actor=actor, scope=Scope.of_key(fingerprint), reason="Leaked", bar_key=True)
    assert query(federation).status_code == 404
    with pytest.raises(ValidationError, match="is barred"):
        saml_register(federation, sp("urn:again", certificate=MEMBER_KEY.certificate_for(99)))


def test_a_waiver_for_an_entity_id_is_not_had_by_taking_it_as_an_identifier(
    actor, federation, entity, member
):
    waived = {"identifier": IDP_ID, "code": "saml_scope_outside_domains", "reason": "Known"}
    waiver_create(actor=actor, federation=federation, last_day=timezone.localdate(), **waived)
    saml_register(federation, idp(organisation="Others"))
    change_send(
        member, entity, federation, identifier=IDP_ID, descriptor=idp(SP_ID, "bank.example")
    )
    with pytest.raises(ValidationError, match=r"bank\.example"):
        approve(actor)
