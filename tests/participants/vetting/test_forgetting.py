import pytest
from allauth.mfa.models import Authenticator
from django.core.exceptions import PermissionDenied, ValidationError
from django_scopes import scope

from federations.models import Document
from federations.services.federations import federation_update
from participants.contacts import contacts_replace
from participants.services import participant_create
from participants.vetting.authority import Caller
from participants.vetting.models import Identity, Letter
from participants.vetting.services.appointing import sraa_retract
from participants.vetting.services.desks import hints_save, location_add
from participants.vetting.services.forgetting import identity_forget
from participants.vetting.services.identities import identity_update, own_identity_create
from participants.vetting.services.listings import listing_amend, listing_retract
from participants.vetting.services.registering import authenticator_register
from participants.vetting.traces import Traces
from tenants.access.actors import Actor
from tenants.access.models import Account, Action, Route, Subject
from tenants.access.resources import role_group_name
from tenants.access.services.credentials import token_create, token_use
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import operator_appoint, person_ensure, subject_update
from tenants.audit.models import AuditEntry
from tenants.notices.models import Notice
from tenants.notices.sending import next_notice_send
from tenants.notices.services import notice_compose, notices_queue
from tenants.signin.invitations import invitation_create
from tenants.signin.sign_ups import sign_up_create
from tenants.validation import is_conflict
from tests.support.jose import claims_of
from tests.support.records import everything_stored, person_with, register, suspend, system
from tests.support.vetting import (
    authority_at,
    console,
    identity_at,
    institution_named,
    sraa_at,
    through,
    verified,
    vet,
)

NAME, ADDRESS, PHONE = "Zoë Quillfeather", "zoe.q@example.org", "+31 (0) 687654321"
DOCUMENT = "NW77X4410"


@pytest.fixture
def home(tenant):
    return institution_named("home.example", number_of_tokens_per_identity=3)


def member_at(institution):
    """Someone who signs in to the portal, with an identity and a registered app."""
    subject = person_ensure(actor=system(), email=ADDRESS)
    person = Actor(subject.tenant, Route.PORTAL, subject)
    own_identity_create(caller=Caller.of(person), institution=institution, common_name=NAME)
    app, _ = Authenticator.objects.get_or_create(user=subject.account, type="totp", data={})
    caller = Caller.of(person)
    authenticator_register(caller=caller, identity=caller.identity, authenticator=app)
    return person, caller.identity


def forget(identity):
    return identity_forget(caller=through("management"), identity=identity)


def conflict_of(identity):
    before = everything_stored()
    with pytest.raises(ValidationError) as refusal:
        forget(identity)
    assert is_conflict(refusal.value)
    assert everything_stored() == before
    return " ".join(refusal.value.messages)


def test_nothing_of_the_person_stays_in_any_record(actor, federation, home):
    sraa = sraa_at(home)
    colleague = authority_at(home, "ra", by=sraa)
    person, identity = member_at(home)
    vet(verified(identity, "sms", PHONE), sraa, document_number=DOCUMENT)
    subject_update(actor=actor, subject=person.subject, display_name="Dr Quillfeather")
    secret = token_create(actor=person, subject=person.subject, purpose=f"Laptop of {NAME}")
    organisation = home.participant
    role_grant(actor=actor, subject=person.subject, action=Action.ADMIN, record=organisation)
    invitation_create(actor=actor, email=ADDRESS, group_name=role_group_name("read", federation))
    sign_up_create(email=ADDRESS)

    mention = f"Ask {NAME.upper()} ({ADDRESS}, 06-8765 4321), who showed {DOCUMENT}."
    desk = {"name": f"Desk of {NAME}", "location": mention, "contact_information": PHONE}
    location_add(caller=console(), institution=home, external_id="desk", **desk)
    hints_save(caller=console(), institution=home, hints={"en_GB": mention})
    whereabouts = {"location": mention, "contact_information": mention}
    listing_amend(caller=console(), identity=colleague, ra_institution=home, **whereabouts)

    helpdesk = {"name": "Helpdesk", "email": "help@example.org"}
    theirs = [{"name": "Z. Quillfeather", "email": f"mailto:{ADDRESS.upper()}"}, helpdesk]
    by_role = {"technical": theirs, "security": [{"name": NAME, "contactNo": "+31687654321"}]}
    contacts_replace(actor=actor, owner=organisation, persons=by_role)
    contacts_replace(actor=actor, owner=federation, persons={"technical": theirs})
    federation_update(actor=actor, federation=federation, contacts=[ADDRESS, "ops@example.org"])

    def announce(**facts):
        audience = {"people": [person.subject.pk], "addresses": [ADDRESS.upper(), "a@example.org"]}
        notices_queue(
            [notice_compose(person, "organisation", about=organisation, **audience, **facts)]
        )

    announce(change="contacts", roles=["Technical"], contacts=organisation.contact_persons.all())
    next_notice_send()
    announce(change="joined", person=person.subject)
    entries = list(AuditEntry.objects.order_by("pk").values())
    details = ("quillfeather", "zoe.q", "8765", DOCUMENT.lower())
    assert all(each in everything_stored().lower() for each in details)

    held = forget(identity)

    stored = everything_stored().lower()
    # Digits also turn up in random ids.
    details = ("quillfeather", "zoe.q", "687654321", "8765 4321", DOCUMENT.lower())
    assert [each for each in details if each in stored] == []
    assert {("email", ADDRESS), ("document_number", DOCUMENT), ("login", ADDRESS)} <= set(held)
    assert list(AuditEntry.objects.order_by("pk").values())[: len(entries)] == entries
    assert token_use(secret) is None
    assert not Authenticator.objects.exists()
    assert not Letter.objects.filter(factor__identity=identity).exists()
    assert organisation.contact_persons.get(role="technical").person == helpdesk
    assert Notice.objects.get(audience__isnull=False).audience["addresses"] == ["a@example.org"]
    published = claims_of(bytes(Document.objects.get().body))["metadata"]["federation_entity"]
    assert published["contacts"] == ["ops@example.org"]

    forgotten = Identity.objects.get(pk=identity.pk)
    assert (forgotten.name_id, forgotten.common_name, forgotten.email) == (
        identity.name_id,
        "—",
        "unknown@domain.invalid",
    )
    assert set(forgotten.factors.values_list("status", "identifier", "document_number")) == {
        ("forgotten", "—", "—"),
        ("forgotten", "+0 (0) 000000000", "—"),
    }
    assert forget(identity) == []
    assert everything_stored().lower() == stored


def test_a_reason_is_blanked_on_its_record_and_stays_in_the_audit_log(federation, home):
    identity = identity_at(home, common_name=NAME)
    registration = register(federation)
    suspend(registration, f"Asked by {NAME}")
    forget(identity)
    registration.refresh_from_db()
    assert registration.reason == "Asked by —"
    assert AuditEntry.objects.filter(reason=f"Asked by {NAME}").exists()


def test_the_account_goes_only_with_its_last_subject(home, other_tenant):
    _, identity = member_at(home)
    with scope(tenant=other_tenant):
        _, elsewhere = member_at(institution_named("home.example"))
        sign_up_create(email=ADDRESS)

    forget(identity)

    assert not Subject.objects.filter(name=ADDRESS).exists()
    with scope(tenant=other_tenant):
        elsewhere.refresh_from_db()
        assert (elsewhere.common_name, elsewhere.subject.email) == (NAME, ADDRESS)
        assert elsewhere.factors.get().authenticator == Authenticator.objects.get()
        forget(elsewhere)
    assert not Account.objects.filter(email=ADDRESS).exists()
    assert ADDRESS not in everything_stored()


def test_those_whom_others_depend_on_are_told_what_to_do_first(actor, home):
    sraa = sraa_at(home)
    ra = authority_at(home, "ra", by=sraa)
    assert "RA at home.example. Retract" in conflict_of(ra)
    listing_retract(caller=through("ra", sraa), identity=ra, ra_institution=home)
    assert forget(ra)

    assert "SRAA" in conflict_of(sraa)
    with pytest.raises(PermissionDenied):
        sraa_retract(caller=through("management"), identity=sraa)
    sraa_retract(caller=console(), identity=sraa)
    assert forget(sraa)

    person, identity = member_at(home)
    role_grant(actor=actor, subject=person.subject, action=Action.ADMIN, record=actor.tenant)
    assert "last administrator" in conflict_of(identity)
    person_with(Action.ADMIN, actor.tenant)
    operator_appoint(actor=actor, subject=person.subject)
    assert "deployment operator" in conflict_of(identity)
    operator_appoint(actor=actor, subject=person.subject, appointed=False)
    assert forget(identity)


def test_an_address_that_an_application_gave_takes_nobodys_rights(actor, home):
    editor = person_with(Action.WRITE, home.participant).subject
    assert "has rights" in conflict_of(identity_at(home, email=editor.email))

    _, member = member_at(home)
    contacts_replace(
        actor=actor, owner=home.participant, persons={"security": [{"email": ADDRESS}]}
    )
    forget(identity_at(home, email=ADDRESS))
    assert Identity.objects.get(pk=member.pk).subject.email == ADDRESS
    assert home.participant.contact_persons.get().email == ADDRESS

    address = person_with().subject.email
    forget(identity_at(home, email=address))
    assert address not in everything_stored()


def test_a_namesake_at_another_organisation_stays(actor, home):
    other = participant_create(actor=actor, name="Other")
    namesake = {"name": NAME, "email": f"mr.{ADDRESS}"}
    contacts_replace(actor=actor, owner=other, persons={"technical": [namesake]})
    forget(identity_at(home, common_name=NAME, email=ADDRESS))
    assert other.contact_persons.get().person == namesake


def test_only_management_forgets_and_an_update_brings_back_no_factor(home):
    identity = verified(identity_at(home)).identity
    stranger = Caller.of(person_with(Action.ADMIN, home.participant))
    for caller in (through("ss", identity), through("ra", sraa_at(home)), stranger):
        with pytest.raises(PermissionDenied):
            identity_forget(caller=caller, identity=identity)
    forget(identity)
    with pytest.raises(ValidationError, match="forgotten"):
        verified(Identity.objects.get(pk=identity.pk))
    identity_update(caller=through("ss"), identity=identity, email=ADDRESS, common_name=NAME)
    verified(identity)
    assert sorted(identity.factors.values_list("status", flat=True)) == ["forgotten", "verified"]


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("Write to <ann@example.org>, or 'ANN@example.org'.", "Write to <—>, or '—'."),
        ("jo.ann@example.org ann@example.org.uk joann@example.org", None),
        ("0031 6 8765 4321, +31 (0)6 87654321 or 0687654321", "—, — or —"),
        ("+316876543210 10687654321", None),
        ("Ann's desk. Ask Ann.", "—'s desk. Ask —."),
        ("Annual https://ann.example/ann ann@other.example No", None),
    ],
)
def test_traces_are_found_whole_and_in_their_usual_spellings(text, left):
    traces = Traces(
        frozenset(["ann@example.org"]), frozenset([PHONE]), frozenset(["Ann", "No", ""])
    )
    assert traces.blanked(text) == (left or text)
