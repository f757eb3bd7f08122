import json

from federations.hosting.services import hosted_entity_create, hosting_start
from federations.models import HostedEntity
from federations.services.entities import entities_delete
from federations.services.federations import federation_create
from federations.services.review import request_approve
from tenants.access.models import Action
from tenants.keys.models import SigningKey
from tests.support import review
from tests.support.jose import RELYING_PARTY, claims_of, verified
from tests.support.records import RP, browser_for, person_with, register, statement, suspend
from tests.support.trust import (
    SIRTFI,
    granted,
    mark_type_of,
    member_of,
    resolve,
    resolved,
    worker_run,
)

METADATA = {RELYING_PARTY: {"redirect_uris": ["https://rooms.example/back"]}}


def test_a_members_hosted_entity_is_served_only_while_it_is_approved(
    actor, federation, submit, client
):
    owner = register(federation, organisation="University").entity.participant
    member = browser_for(person_with(Action.WRITE, owner))
    values = {"name": "Rooms", "federation": federation.pk, "metadata": json.dumps(METADATA)}
    page = submit(f"/portal/organisations/{owner.uid}/entities/hosted/", client=member, **values)
    assert "Nothing is served until" in page.text
    hosted = HostedEntity.objects.get()
    assert client.get(hosted.configuration_url).status_code == 404

    request_approve(actor=actor, request=review.waiting().get())
    mark = granted(mark_type_of(federation), hosted.address)
    served = client.get(hosted.configuration_url)
    claims = verified(served.content, statement(federation, hosted.address)["jwks"])
    assert served["Content-Type"] == "application/entity-statement+jwt"
    assert (claims["sub"], claims["authority_hints"]) == (hosted.address, [federation.identifier])
    assert claims["trust_marks"] == [{"trust_mark_type": SIRTFI, "trust_mark": mark.jwt}]
    hosted.refresh_from_db()
    assert resolved(federation, hosted.entity)["metadata"] == METADATA
    worker_run()
    assert (
        client.get(hosted.configuration_url).content == client.get(hosted.configuration_url).content
    )

    suspend(hosted.entity.registrations.get())
    assert client.get(hosted.configuration_url).status_code == 404
    entities_delete(actor=actor, entities=[hosted.entity], revoke=True)
    assert SigningKey.objects.count() == 1


def test_what_one_federation_has_approved_does_not_reach_another(actor, federation, client):
    hosted = hosted_entity_create(
        actor=actor, federation=federation, name="Rooms", metadata=METADATA, identifier=RP
    )
    test = federation_create(actor=actor, slug="test")
    trial = {RELYING_PARTY: METADATA[RELYING_PARTY] | {"jwks_uri": "https://trial.example"}}
    review.change_send(actor, hosted.entity, test, metadata=trial)
    assert claims_of(client.get(hosted.configuration_url).content)["metadata"] == METADATA
    assert resolved(federation, hosted.entity)["metadata"] == METADATA
    assert resolved(test, hosted.entity)["metadata"] == trial


def test_a_known_entity_is_hosted_once_the_key_is_approved_and_until_it_stops(
    actor, federation, leaf
):
    member = member_of(federation, leaf)
    entity = member.registration.entity
    person = person_with(Action.WRITE, entity)
    hosting_start(actor=person, entity=entity)
    worker_run()

    def signs_itself():
        return claims_of(resolved(federation, member)["trust_chain"][0])["jwks"] == member.jwks

    assert signs_itself()
    request_approve(actor=actor, request=review.waiting().get())
    assert not signs_itself()
    worker_run()
    browser_for(person).post(f"/portal/entities/{entity.uid}/hosting/", {"stop": ""})
    assert resolve(federation, member).status_code == 503
    worker_run()
    assert signs_itself()
    assert review.waiting().get().proposed.jwks == member.jwks


def test_an_operator_adds_one_in_the_admin(federation, submit):
    page = submit("/admin/federations/hostedentity/add/", name="Rooms")
    hosted = HostedEntity.objects.get()
    assert hosted.configuration_url in page.text
    assert (
        resolved(federation, hosted.entity)["metadata"][RELYING_PARTY]["client_name"] == "Library"
    )
