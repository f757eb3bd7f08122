"""All that OTTO shows is editable in the admin, and the two agree."""

import json

import pytest
from django.contrib import admin
from django.contrib.admin.utils import flatten_fieldsets

from entities.models import Entity
from federations.models import ChangeRequest, Metadata, Schema
from federations.otto.kinds import KINDS
from federations.otto.properties import Field, Moment
from federations.services.federations import federation_create
from participants.models import Participant
from tenants.access.models import Action
from tests.support.forms import form_values
from tests.support.jose import key_set
from tests.support.otto import uid
from tests.support.records import RP, browser_for, errors, person_with, register, statement


def page_of(record):
    return f"/admin/{record._meta.app_label}/{record._meta.model_name}/{record.pk}/change/"


@pytest.mark.parametrize("kind", KINDS.values(), ids=lambda kind: kind.path)
def test_every_column_that_otto_shows_is_in_the_form(kind):
    model_admin = admin.site.get_model_admin(kind.model)
    in_form = model_admin.fields or flatten_fieldsets(model_admin.fieldsets)
    columns = [each.key for each in kind.properties if type(each) in (Field, Moment)]
    assert {*columns, "extensions"} <= set(in_form)


def test_a_federations_directory_is_edited(otto, submit, federation, edu):
    sponsor = otto.create("participant", name="Sponsor")
    schema = otto.create("schema", name="email", category="Scope", required=False)
    otto.ok("PUT", edu, {"securityContact": [{"name": "Desk", "hours": 24}, {"name": "Leaver"}]})
    submit(
        page_of(federation),
        sponsors=[Participant.objects.get().pk],
        schemas=[Schema.objects.get().pk],
        agreement_url="https://edu.example/agreement",
        badges_supported="urn:badge:1\r\n urn:badge:2",
        extensions='{"costCentre": 4711}',
        **{
            "contact_persons-TOTAL_FORMS": 3,
            "contact_persons-0-phone": "+1 555 0100",
            "contact_persons-1-DELETE": "on",
            "contact_persons-2-role": "technical",
            "contact_persons-2-email": "it@edu.example",
        },
    )
    expected = {
        "sponsor": [sponsor],
        "supports": [schema],
        "federationAgreement": "https://edu.example/agreement",
        "badgeSupported": ["urn:badge:1", "urn:badge:2"],
        "costCentre": 4711,
        "securityContact": [{"name": "Desk", "hours": 24, "contactNo": "+1 555 0100"}],
        "technicalContact": [{"email": "it@edu.example"}],
    }
    assert otto.get(edu).items() >= expected.items()
    assert "at least one sponsor" in errors(submit(page_of(federation), sponsors=[]))["sponsors"]


def test_saving_a_page_as_it_is_changes_nothing(otto, submit, edu):
    free = {"note": {"a": [1, None, True]}, "description": " Two\nlines\n"}
    persons = {"technicalContact": [{"name": " Padded ", "email": 7}, {}]}
    participant = otto.create("participant", name="U", memberOf=edu, **persons, **free)
    metadata = otto.create(
        "metadata", category="OpenID", expiration="2030-01-02T03:04:05.678Z", **free
    )
    schema = otto.create(
        "schema", name="a", category="B", required=True, sameAs="https://a.example"
    )
    entity = otto.create(
        "entity", name="Bare", operatedBy=edu, federatedBy=edu, metadata=metadata, supports=schema
    )
    otto.ok("PUT", edu, {"sponsor": participant, **persons, **free})
    for iri in (edu, participant, metadata, schema, entity):
        before = otto.get(iri)
        model = next(kind.model for kind in KINDS.values() if f"/otto/{kind.path}/" in iri)
        assert submit(page_of(model.objects.get(uid=uid(iri)))).redirect_chain, iri
        assert otto.get(iri) == before


def test_a_bad_row_saves_nothing_and_keeps_what_was_typed(otto, submit):
    iri = otto.create("participant", name="University")
    rows = {"contact_persons-TOTAL_FORMS": 1, "contact_persons-0-role": "security"}
    for details in ("{broken", json.dumps(key_set(private=True))):
        response = submit(
            page_of(Participant.objects.get()),
            name="Renamed",
            **rows,
            **{"contact_persons-0-extensions": details},
        )
        assert ("Renamed" in response.text, response.redirect_chain) == (True, [])
        assert "&quot;d&quot;" not in response.text
    assert otto.get(iri)["name"] == "University"


@pytest.mark.parametrize("change", ["memberOf", "securityContact", "description", "costCentre"])
def test_a_page_does_not_overwrite_what_a_script_changed_meanwhile(otto, submit, edu, change):
    iri = otto.create(
        "participant", name="University", securityContact=[{"name": "A"}, {"name": "B"}]
    )
    theirs = {change: {"memberOf": [edu], "securityContact": [{"name": "B"}]}.get(change, "New")}
    response = submit(
        page_of(Participant.objects.get()), meanwhile=lambda: otto.ok("PUT", iri, theirs)
    )
    assert "Someone changed this organisation" in response.text
    assert otto.get(iri).items() >= theirs.items()


def test_a_link_that_was_chosen_survives_a_refused_form(
    otto, submit, admin_client, federation, edu
):
    otto.create("participant", name="Taken")
    url = "/admin/participants/participant/add/"
    refused = submit(url, name="Taken", member_of=[federation.pk], domain_names="U.example")
    again = {name: value for name, value in form_values(refused).items() if value is not None}
    admin_client.post(url, again | {"name": "University"})
    assert otto.get(edu)["member"] == otto.get("participant?name=University")["participant"] != []
    assert [str(each) for each in Participant.objects.last().domains.all()] == ["u.example"]


def test_another_federation_is_given_what_the_form_shows(actor, submit, federation):
    entity, keys = register(federation).entity, key_set()
    second = federation_create(actor=actor, slug="second")
    submit(page_of(entity), keys=json.dumps(keys), approve_in=[], join=[second.pk])
    assert statement(second)["jwks"] == keys != statement(federation)["jwks"]


def test_an_entity_with_only_a_name_is_completed_and_published(
    otto, submit, admin_client, federation, edu
):
    iri = otto.create("entity", name="Library")
    entity = Entity.objects.get()
    assert "None" not in admin_client.get("/admin/entities/entity/").text
    submit(
        page_of(entity),
        join=[federation.pk],
        categories="Tools",
        operating_federation=[federation.pk],
    )
    assert "Nothing is published until" in admin_client.get(page_of(entity)).text
    submit(page_of(entity), openid_identifier=RP, keys=json.dumps(key_set()))
    assert statement(federation)["sub"] == RP
    assert otto.get(iri).items() >= {"category": "Tools", "operatedBy": edu}.items()
    assert "revoke it" in errors(submit(page_of(entity), keys=""))["keys"]


def test_schemas_and_metadata_are_made_and_deleted(otto, submit, admin_client):
    submit("/admin/federations/schema/add/", name="email", category="Scope", required=True)
    submit("/admin/federations/metadata/add/", category="OpenID", metadata_format="JWT")
    assert otto.get("schema?filter=.schema.required") == {"schema": {"required": [True]}}
    for record in (Schema.objects.get(), Metadata.objects.get()):
        admin_client.post(page_of(record).replace("change", "delete"))
        assert not type(record).objects.exists()


def test_a_reader_sees_every_page(otto, tenant, federation, edu):
    otto.create("participant", name="University", securityContact={"name": "<b>Desk</b>"})
    otto.create("metadata", category="OpenID")
    register(federation)
    reader = browser_for(person_with(Action.READ, tenant))
    for record in (
        federation,
        Metadata.objects.get(),
        Entity.objects.get(),
        Participant.objects.get(),
    ):
        response = reader.get(page_of(record))
        assert (response.status_code, 'name="_save"' in response.text) == (200, False)
    assert "&lt;b&gt;Desk" in response.text


def test_a_linked_record_that_may_not_be_read_is_kept_and_not_named(
    otto, submit, admin_client, federation, edu
):
    iri = otto.service(operatedBy=edu)
    entity = Entity.objects.get()
    delegate = browser_for(person_with(Action.WRITE, entity))
    assert f"selected>{federation.name}<" in admin_client.get(page_of(entity)).text
    page = delegate.get(page_of(entity)).text
    assert federation.name not in page
    assert f"selected>Federation {federation.uid}<" in page
    submit(page_of(entity), client=delegate, description="Changed")
    assert (otto.get(iri)["description"], otto.get(iri)["operatedBy"]) == ("Changed", edu)


@pytest.fixture
def waiting(submit, federation):
    """A member has typed new keys into the admin."""
    entity, keys = register(federation, organisation="University").entity, key_set()
    member = browser_for(person_with(Action.WRITE, entity.participant))
    assert "awaits review" in submit(page_of(entity), client=member, keys=json.dumps(keys)).text
    assert statement(federation)["jwks"] != keys
    return ChangeRequest.objects.get(), member, keys


def test_the_admin_action_approves(admin_client, federation, waiting):
    request, member, keys = waiting
    assert "1 request</a> awaits review" in admin_client.get("/admin/").text
    selection = {"action": "approve", "_selected_action": request.pk}
    member.post("/admin/federations/changerequest/", selection)
    member.post(page_of(request), {"decision": "approve"})
    assert statement(federation)["jwks"] != keys
    admin_client.post("/admin/federations/changerequest/", selection)
    assert statement(federation)["jwks"] == keys


def test_a_request_shows_both_keys_and_is_rejected_with_a_comment(
    admin_client, federation, waiting
):
    request, member, keys = waiting
    shown = admin_client.get(page_of(request)).text
    assert all(each["keys"][0]["kid"] in shown for each in (keys, statement(federation)["jwks"]))
    admin_client.post(page_of(request), {"decision": "reject", "comment": "Whose <key>?"})
    assert "Whose &lt;key&gt;?" in member.get(page_of(request)).text
    again = admin_client.post(page_of(request), {"decision": "approve"}, follow=True)
    assert "is rejected already" in again.text
    assert statement(federation)["jwks"] != keys
