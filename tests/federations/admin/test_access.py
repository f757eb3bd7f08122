"""Each page, both ways, and for an administrator of another tenant."""

import pytest
from django_scopes import scope

from federations.services.federations import federation_create
from tenants.access.models import Action
from tests.support.records import browser_for, everything_stored, person_with, register, suspend

# The page, and who gets it.
PAGES = {
    "federations/federation/{f}/change/": "tenant_admin tenant_viewer editor viewer member",
    "federations/federation/{f}/history/": "tenant_admin tenant_viewer editor viewer",
    "federations/federation/{f}/configuration/": "tenant_admin tenant_viewer editor viewer member",
    "federations/federation/add/": "tenant_admin",
    "entities/entity/": "tenant_admin tenant_viewer editor viewer member neighbour",
    "entities/entity/{e}/change/": "tenant_admin tenant_viewer editor viewer member",
    "entities/entity/{e}/history/": "tenant_admin tenant_viewer editor viewer member",
    "entities/entity/{e}/statement/edu/": "tenant_admin tenant_viewer editor viewer member",
    "entities/entity/{e}/suspend/": "tenant_admin editor",
    "entities/entity/add/": "tenant_admin editor neighbour",
    "participants/participant/{p}/change/": "tenant_admin tenant_viewer editor viewer member",
    "participants/participant/add/": "tenant_admin",
    "audit/auditentry/": "tenant_admin tenant_viewer",
    "jobs/job/": "tenant_admin tenant_viewer editor viewer member neighbour",
    "federations/import/": "tenant_admin tenant_viewer editor neighbour",
    "federations/import/add/": "tenant_admin editor neighbour",
}


@pytest.fixture
def entity(federation):
    return register(federation, name="Library", organisation="University").entity


@pytest.fixture
def browsers(actor, tenant, federation, entity, other_tenant):
    people = {
        "tenant_admin": person_with(Action.ADMIN, tenant),
        "tenant_viewer": person_with(Action.READ, tenant),
        "editor": person_with(Action.WRITE, federation),
        "viewer": person_with(Action.READ, federation),
        "member": person_with(Action.WRITE, entity.participant),
        "neighbour": person_with(Action.ADMIN, federation_create(actor=actor, slug="test")),
        "no_rights": person_with(),
        "anonymous": None,
    }
    with scope(tenant=other_tenant):
        people["outsider"] = person_with(Action.ADMIN, other_tenant)
    return {role: browser_for(person) for role, person in people.items()}


@pytest.mark.parametrize("page", PAGES)
def test_who_gets_each_page(browsers, federation, entity, page):
    path = page.format(f=federation.pk, e=entity.pk, p=entity.participant_id)
    served = [
        role
        for role, browser in browsers.items()
        if browser.get(f"/admin/{path}").status_code == 200
    ]
    assert served == PAGES[page].split()
    if "{" in page:
        assert browsers["outsider"].get(f"/other/admin/{path}").status_code in (302, 404)


@pytest.mark.parametrize(
    "record",
    ["federations/federation/{f}", "entities/entity/{e}", "participants/participant/{p}"],
)
def test_the_history_is_offered_to_those_who_get_it(browsers, federation, entity, record):
    path = "/admin/" + record.format(f=federation.pk, e=entity.pk, p=entity.participant_id)
    for role in ("tenant_viewer", "editor", "member"):
        is_offered = f"{path}/history/" in browsers[role].get(f"{path}/change/").text
        assert is_offered == (browsers[role].get(f"{path}/history/").status_code == 200), role


@pytest.mark.parametrize("role", ["tenant_viewer", "viewer", "neighbour", "no_rights", "outsider"])
def test_those_who_may_not_write_change_nothing(browsers, federation, entity, role):
    before = everything_stored()
    form = {
        "name": "Changed",
        "based_on_version": 1,
        "lifetime_seconds": 60,
        "federation": federation.pk,
        "reason": "None",
        "confirmed": "yes",
        "action": "suspend",
        "_selected_action": entity.pk,
    }
    more = ["federations/federation/{f}/refresh/", "entities/entity/{e}/reread/"]
    for page in [*(page for page in PAGES if "add" not in page), *more]:
        path = page.format(f=federation.pk, e=entity.pk, p=entity.participant_id)
        for prefix in ("", "/other"):
            assert browsers[role].post(f"{prefix}/admin/{path}", form).status_code < 500
    assert everything_stored() == before


def test_lists_and_autocompletes_hold_only_what_may_be_read(browsers):
    complete = "autocomplete/?app_label=entities&model_name=entity&field_name=participant"
    for path, name in [("entities/entity/", "Library"), (complete, "University")]:
        assert name in browsers["viewer"].get(f"/admin/{path}").text
        assert name not in browsers["neighbour"].get(f"/admin/{path}").text
        assert name not in browsers["outsider"].get(f"/other/admin/{path}").text


def test_a_federations_viewer_does_not_see_an_entitys_other_federations(actor, browsers, entity):
    suspend(register(federation_create(actor=actor, slug="private", name="Private")), "Key leak")
    for page in ("change", "history"):
        url = f"/admin/entities/entity/{entity.pk}/{page}/"
        assert "Key leak" in browsers["member"].get(url).text
        assert "Key leak" not in browsers["viewer"].get(url).text
