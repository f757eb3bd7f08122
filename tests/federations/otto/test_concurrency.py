"""Two calls at once, on real connections."""

from functools import partial

import pytest

from federations.models import ChangeRequest, Sponsorship
from federations.services.review import request_approve
from participants.models import Participant
from tenants.access.models import Action
from tests.support.otto import Otto, holder_of
from tests.support.records import ISSUER, RP, fetch
from tests.support.threads import at_once

pytestmark = pytest.mark.django_db(transaction=True)


def statuses(actor, *calls):
    clients = [Otto(actor) for _ in calls]
    results = at_once(
        *(
            partial(client.call, *call[:3], **dict(call[3:]))
            for client, call in zip(clients, calls, strict=True)
        )
    )
    return sorted(response.status_code for response in results)


def test_one_of_two_writers_with_the_same_etag_wins(otto, edu):
    for iri in (edu, otto.service(federatedBy=edu), otto.create("metadata", category="A")):
        same = ("If-Match", otto.call("GET", iri)["ETag"])
        assert statuses(otto.actor, *(("PUT", iri, {"n": n}, same) for n in (1, 2))) == [200, 412]


def test_patches_at_once_lose_nothing(otto, edu):
    calls = [
        ("PATCH", edu, {"op": "add", "path": "securityContact", "value": {"n": n}})
        for n in range(4)
    ]
    assert statuses(otto.actor, *calls) == [200] * 4
    assert len(otto.get(edu)["securityContact"]) == 4


def test_one_identifier_is_given_once(otto):
    calls = [
        ("POST", "entity", {"name": name, "registeredBy": ISSUER, "entityId": RP}) for name in "AB"
    ]
    assert statuses(otto.actor, *calls) == [200, 409]


def test_two_sponsors_cannot_both_be_deleted(otto, edu):
    sponsors = [otto.create("participant", name=name) for name in "AB"]
    otto.ok("PUT", edu, {"sponsor": sponsors})
    assert statuses(otto.actor, *(("DELETE", iri) for iri in sponsors)) == [200, 409]
    assert Sponsorship.objects.count() == 1


def test_an_entity_deleted_during_its_approval_is_not_served(otto, federation, edu):
    owner = otto.create("participant", name="Owner")
    member = holder_of(Action.WRITE, Participant.objects.get())
    for _ in range(5):
        entity = member.service(operatedBy=owner, federatedBy=edu)
        approval = ("POST", f"{ChangeRequest.objects.get().url}approve/", {})
        assert max(statuses(otto.actor, approval, ("DELETE", entity))) < 500
        assert fetch(federation).status_code == 404


def test_an_entity_deleted_just_after_its_approval_is_a_404(otto, federation, edu, monkeypatch):
    owner = otto.create("participant", name="Owner")
    member = holder_of(Action.WRITE, Participant.objects.get())
    entity = member.service(operatedBy=owner, federatedBy=edu)

    def approve_then_delete(**arguments):
        request_approve(**arguments)
        assert Otto(otto.actor).call("DELETE", entity).status_code == 200

    monkeypatch.setattr("federations.api.change_requests.request_approve", approve_then_delete)
    response = otto.call("POST", f"{ChangeRequest.objects.get().url}approve/", {})
    assert (response.status_code, response.json()["detail"]) == (404, "This has just been deleted.")
