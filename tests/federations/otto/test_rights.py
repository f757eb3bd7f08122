"""Each operation, by each holder of one grant, both ways."""

import pytest
from django.db import transaction
from django_scopes import scope

from entities.models import Entity
from federations.services.federations import federation_update
from participants.models import Participant
from tenants.access.models import Action
from tests.support.otto import Otto, holder_of, uid
from tests.support.records import ISSUER, RP, everything_stored, person_with

NEW = {"name": "New", "registeredBy": ISSUER}
TEXT = {"description": "Changed"}


@pytest.fixture
def world(otto, edu):
    owner = otto.create("participant", name="Owner", memberOf=edu)
    outsider = otto.create("participant", name="Outsider")
    metadata = otto.create("metadata", category="OpenID")
    return {
        "edu": edu,
        "owner": owner,
        "outsider": outsider,
        "metadata": metadata,
        "entity": otto.service(operatedBy=owner, federatedBy=edu, metadata=metadata),
        "foreign": otto.create("entity", name="Foreign", operatedBy=outsider),
        "own": otto.create("entity", name="Own service", operatedBy=edu),
        "schema": otto.create("schema", name="email", category="Scope", required=True),
    }


def operations(edu, owner, outsider, metadata, entity, foreign, own, schema):
    """Each call, and who may make it besides the tenant's administrators."""
    writers = "tenant:write edu:write edu:admin owner:write owner:admin outsider:write entity:write"
    readers = (
        "tenant:read tenant:write edu:read edu:write edu:admin owner:read owner:write owner:admin"
    )
    of_edu = "tenant:write edu:write edu:admin"
    of_owner = "tenant:write owner:write owner:admin"
    of_entity = f"{of_owner} entity:write"
    return [
        (("GET", edu), readers),
        (("GET", owner), readers),
        (("GET", entity), f"{readers} entity:write"),
        (("GET", foreign), "tenant:read tenant:write outsider:write"),
        (("GET", own), f"tenant:read edu:read {of_edu}"),
        (("GET", metadata), f"{readers} {writers} nothing"),
        (("GET", schema), f"{readers} {writers} nothing"),
        (("POST", "federations", NEW | {"sponsor": owner}), "tenant:write"),
        (("POST", "participant", NEW), "tenant:write"),
        (("POST", "entity", NEW), "tenant:write"),
        (("POST", "entity", NEW | {"operatedBy": owner}), of_owner),
        (("POST", "entity", NEW | {"operatedBy": edu}), of_edu),
        (("POST", edu, NEW), of_edu),
        (("POST", edu, NEW | {"operatedBy": owner}), "tenant:write"),
        (("POST", "metadata", {"category": "OpenID"}), writers),
        (("PUT", edu, TEXT), of_edu),
        (("PUT", edu, {}), of_edu),
        (("PUT", edu, {"name": "Education"}), of_edu),
        (("PUT", edu, {"securityContact": {"name": "Me"}}), of_edu),
        (("PATCH", owner, {"op": "remove", "path": "url"}), of_owner),
        (("PUT", entity, TEXT), of_entity),
        (("PUT", own, TEXT), of_edu),
        (("PUT", metadata, TEXT), of_entity),
        (("PUT", schema, TEXT), "tenant:write"),
        (("DELETE", edu), "edu:admin"),
        (("DELETE", owner), "owner:admin"),
        (("DELETE", entity), of_entity),
        (("DELETE", metadata), of_entity),
        (("DELETE", schema), "tenant:write"),
        (("PUT", entity, {"operatedBy": outsider}), "tenant:write"),
        (("PUT", entity, {"operatedBy": None}), "tenant:write"),
        (("POST", f"{outsider}/entity/{uid(entity)}"), "tenant:write"),
        (("PUT", edu, {"operates": [own, entity]}), "tenant:write"),
        (("POST", f"{edu}/sponsor/{uid(owner)}"), of_edu),
        (("POST", f"{edu}/sponsor/{uid(outsider)}"), "tenant:write"),
        (("POST", f"{edu}/participant/{uid(outsider)}"), "tenant:write outsider:write"),
        (("POST", f"{edu}/entity/{uid(foreign)}"), "tenant:write outsider:write"),
        (("DELETE", f"{edu}/entity/{uid(entity)}"), f"{of_edu} {of_entity}"),
        (("PUT", edu, {"federates": []}), f"{of_edu} {of_owner}"),
        (("PUT", owner, {"memberOf": []}), f"{of_edu} {of_owner}"),
        (("POST", f"{schema}/federation/{uid(edu)}"), of_edu),
        (("PUT", schema, {"supportedBy": entity}), of_entity),
        (("POST", f"{edu}/metadata/{uid(metadata)}"), "tenant:write"),
    ]


@pytest.mark.parametrize(
    "grant",
    [
        "nothing",
        "tenant:read",
        "tenant:write",
        "edu:read",
        "edu:write",
        "edu:admin",
        "owner:read",
        "owner:write",
        "owner:admin",
        "outsider:write",
        "entity:write",
    ],
)
def test_a_grant_allows_these_calls_and_no_other(world, tenant, federation, grant):
    resource, _, action = grant.partition(":")
    records = {"tenant": tenant, "edu": federation, "entity": Entity.objects.first()}
    records |= {each.name.lower(): each for each in Participant.objects.all()}
    caller = Otto(person_with(Action(action), records[resource]) if action else person_with())
    caller.get("entity")  # A token's first use is noted on it.
    before, wrong = everything_stored(), []
    for call, allowed in operations(**world):
        with transaction.atomic():
            status = caller.call(*call).status_code
            if status != (200 if grant in allowed.split() else 403):
                wrong.append((call, status))
            if status == 200:
                transaction.set_rollback(True)
    assert wrong == []
    assert everything_stored() == before


def test_another_tenant_finds_none_of_it(world, other_tenant):
    with scope(tenant=other_tenant):
        stranger = holder_of(Action.ADMIN, other_tenant)
    home = f"{ISSUER}/other/otto/"
    for (method, path, *body), _ in operations(**world):
        assert stranger.call(method, path, *body).status_code == 401
        if path.startswith("http"):
            assert stranger.refused(method, path.replace(f"{ISSUER}/otto/", home), *body)[0] == 404
    mine = {"name": "Mine", "registeredBy": f"{ISSUER}/other"}
    for theirs in (world["owner"], uid(world["owner"])):
        assert stranger.refused("POST", f"{home}entity", mine | {"operatedBy": theirs})[0] == 400
    assert stranger.get(f"{home}entity")["totalResults"] == 0


def test_another_tenant_finds_no_derived_metadata_and_no_search_result(otto, edu, other_tenant):
    statement = otto.get(otto.service(federatedBy=edu))["metadata"]
    with scope(tenant=other_tenant):
        stranger = holder_of(Action.ADMIN, other_tenant)
    home = f"{ISSUER}/other/otto"
    for derived in (uid(statement), uid(edu)):
        assert otto.get(f"metadata/{derived}")["readOnly"]
        assert stranger.refused("GET", f"{home}/metadata/{derived}")[0] == 404
    for query in (f"federation={uid(edu)}", f"identifier={RP}"):
        assert otto.get(f"entity?{query}")["totalResults"] == 1
        assert stranger.get(f"{home}/entity?{query}")["totalResults"] == 0
    assert stranger.get(f"{home}/.well-known/otto-configuration")["registers"] == []


def test_lists_and_depth_hold_only_what_may_be_read(otto, world):
    otto.ok("POST", f"{world['edu']}/entity/{uid(world['foreign'])}")
    member = holder_of(Action.READ, Participant.objects.get(name="Owner"))
    assert member.get("entity") == {
        "entity": [world["entity"]],
        "totalResults": 1,
        "itemsPerPage": 0,
        "startIndex": 1,
    }
    federates = member.get(f"{world['edu']}?depth=federates")["federates"]
    assert federates == [member.get(world["entity"]), world["foreign"]]
    assert "Foreign" not in str(member.get(f"{world['edu']}?filter=.federates.name,..name"))
    assert member.get("entity?name=Foreign")["entity"] == []


def test_a_federation_stops_seeing_an_entity_that_has_left(otto, federation, world):
    viewer = holder_of(Action.READ, federation)
    otto.ok("PUT", world["entity"], {"federatedBy": None})
    assert viewer.refused("GET", world["entity"])[0] == 403


def test_a_write_confirms_no_guess_about_a_record_that_may_not_be_read(otto, world):
    otto.ok("PUT", world["edu"], {"sponsor": world["owner"]})
    outsider = holder_of(Action.WRITE, Participant.objects.get(name="Outsider"))
    for guess in (world["owner"], world["outsider"]):
        assert outsider.refused("PUT", world["edu"], {"sponsor": guess})[0] == 403
        assert outsider.refused("PUT", world["entity"], {"operatedBy": guess})[0] == 403
    assert outsider.refused("DELETE", world["entity"], **{"If-Match": '"guess"'})[0] == 403


@pytest.mark.parametrize(
    ("record", "link"), [("owner", "operates"), ("edu", "operates"), ("edu", "federates")]
)
def test_removing_a_guessed_link_is_refused_alike_whether_it_is_there_or_not(world, record, link):
    stranger = holder_of(Action.WRITE, Entity.objects.get(name="Foreign"))
    for guess in (uid(world["entity"]), uid(world["own"]), "0" * 24):
        removal = {"op": "remove", "path": f"/{link}/{guess}"}
        assert stranger.refused("PATCH", world[record], removal)[0] == 403


def test_a_sponsor_and_its_federation_see_each_other(otto, federation, world):
    otto.ok("PUT", world["edu"], {"sponsor": world["outsider"]})
    assert holder_of(Action.READ, federation).get(world["outsider"])["memberOf"] == []
    assert holder_of(Action.READ, Participant.objects.get(name="Outsider")).get(world["edu"])


def test_a_federation_open_to_applications_is_visible_to_all(actor, federation, edu):
    anyone = Otto(person_with())
    assert anyone.get("federations")["federations"] == []
    federation_update(actor=actor, federation=federation, open_to_applications=True)
    assert anyone.get("federations")["federations"] == [edu]


def test_whoever_creates_a_record_administers_it(tenant):
    editor = holder_of(Action.WRITE, tenant)
    assert editor.ok("DELETE", editor.create("participant", name="Mine")) is None


def test_without_a_token_the_answer_asks_for_one(client):
    response = client.get("/otto/entity")
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")
    assert list(response.json()) == ["error"]
