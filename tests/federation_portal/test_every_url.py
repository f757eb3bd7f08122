"""Walks every URL of the project as callers who should get nothing from it.

A new route must be given a class below, and its parameters values in tests/support/world.py.
"""

import itertools
import json
import re

import pytest
from django.conf import settings
from django_scopes import scope

from federations.services.federations import federation_create
from tenants.access.models import Action
from tenants.access.services.roles import role_grant
from tests.support.assurance import stepped_up
from tests.support.records import browser_for, person_with, system, token_of
from tests.support.routes import ROUTES, routes
from tests.support.stepup_api import application, basic, credential_for
from tests.support.world import SECRET, world_create

# The first match wins.
CLASSES = {
    # Anyone may read it, and nobody writes through it.
    "public": r"(federations/\{slug\}/)?"
    r"(|\.well-known/openid-federation|fetch|list|list_extended|jwks\.json|resolve|collection"
    r"|trust_mark(_list|_status)?|historical_keys|subordinate_events|saml/.*)|hosted/.*"
    r"|entities(/.*)?"
    r"|api/(schema|docs)/|authz(/|/v1|\.json|/v1\.json|/unknown\.json)?",
    "discovery": r"(otto/)?\.well-known/otto-configuration|schema_category/.*|otto|api/v1/unknown/",
    # For every subject of the tenant to read.
    "catalogue": r"otto/(metadata|schema)(/\{id\}|/categories)?|otto/registrationAuthority/.*",
    # A way in, which needs a credential or a secret of its own.
    "entrance": r"admin/log(in|out)/|sign-in/.*|accounts/(login|logout|inactive"
    r"|invitation|password/reset|provider/(login|callback)|hand-over/\{secret\})/.*|accounts/"
    r"|portal/(join|factors/confirm)/.*",
    # For applications with a credential of this tenant that has a role.
    "stepup": r"stepup(/.*)?",
    # About the caller's own account, in any tenant.
    "account": r"accounts/.*|portal/factors/(add/\w+|recovery-codes)/",
    # What the caller's own rights show. Not for strangers.
    "own": r"api/v1/whoami/|admin/(jsi18n/|autocomplete/|\{app_label\}/|\{url\})?"
    r"|admin/(access/(subject|group|token)|signin/invitation)/(export\.\w+)?"
    r"|admin/(access/token|signin/invitation)/add/"
    r"|otto/(federations|participant|entity)|api/v1/(change-requests|registrations|jobs|imports|imports/template)/"
    r"|api/v1/(barred-keys|entities|findings|incidents|mail|memberships|organisations|waivers)/"
    r"|api/v1/(chains|hosted-entities|superiors|trust-marks|trust-mark-types)/"
    r"|api/v1/(feeds|upstreams|categories|category-grants|alert-recipients)/"
    r"|portal/(apply/|factors/)?|(admin|api/v1)/search/|api/v1/(assurance|overview)/"
    r"|authz/v1/(groups|entities|permissions|folders|folders/\{folder\})\.json",
    # Needs a right that none of the callers has.
    "guarded": r"admin/(demo|federations|entities|participants|access|signin|audit|jobs|tenants)/.*"
    r"|authz/v1/(folders|groups|entities|permissions)/.*|tenants/.*|otto/.*|api/v1/.*"
    r"|admin/(assurance|incidents|monitoring|notices)/.*|portal/.*",
}


def class_of(route):
    return next((name for name, pattern in CLASSES.items() if re.fullmatch(pattern, route)), None)


@pytest.fixture
def world(actor, tenant, federation, settings):
    settings.ACCOUNT_RATE_LIMITS = settings.MFA_RATE_LIMITS = False
    return world_create(actor, tenant, federation)


def test_every_route_has_a_class():
    assert len(ROUTES) > 100
    assert [route for route in ROUTES if class_of(route) is None] == []
    assert {class_of(route) for route in routes(settings.PORTAL_FEDERATION_URLCONF)} == {"public"}


@pytest.mark.parametrize("caller", ["anonymous", "no rights", "outsider", "outsider at home"])
def test_nothing_is_shown_or_changed(world, other_tenant, client, caller):
    person, token, prefix = None, None, "/other" if caller == "outsider at home" else ""
    credential = ""
    if caller == "no rights":
        person = person_with()
        token = token_of(person)
        credential = basic(person.subject.name, token)
    elif caller != "anonymous":
        with scope(tenant=other_tenant):
            person = person_with(Action.ADMIN, other_tenant)
            token = token_of(person)
            federation_create(actor=system(), slug="own")
            credential = credential_for("apireader")
    headers = {"authorization": f"Bearer {token}"} if token else {}
    client.get(f"{prefix}/api/v1/whoami/", headers=headers)  # Its first use is noted on it.
    browser, form = browser_for(person), world.form(person.subject.name if person else "")
    payload = json.dumps(dict.fromkeys(["group", "folder", "entity", "props"], form))
    before, faults = world.stored(), []

    for route, method in itertools.product(ROUTES, ["GET", "POST", "PUT", "PATCH", "DELETE"]):
        kind = class_of(route)
        is_api = route.startswith(("authz", "api", "tenants", "otto", "stepup"))
        if route.endswith("logout/") or (not is_api and method not in ("GET", "POST")):
            continue
        url = f"{prefix}/{route.format(**world.values(route))}"
        if is_api:
            sent = {"authorization": credential} if kind == "stepup" else headers
            response = browser.generic(method, url, payload, "application/json", headers=sent)
        elif method == "GET":
            query = {"name": form["group_name"]} if "members" in route else {}
            response = browser.get(url, query)
        else:
            response = browser.post(
                f"{url}?name={form['group_name']}" if "members" in route else url, form
            )

        # At home, an outsider administers a tenant of their own, and may use its pages.
        names_ours = (
            "{" in route.replace("{kind}.{file_format}", "")
            or "members" in route
            or "tenant" in route
        )
        is_barred = kind == "guarded" and (not prefix or names_ours)
        is_barred |= kind == "account" and caller == "anonymous"
        is_barred |= kind in ("catalogue", "own") and caller in ("anonymous", "outsider")
        is_barred |= kind == "stepup" and not prefix
        shown = response.getvalue().decode(errors="replace")
        shown = shown.replace(form["group_name"], "") if method == "POST" else shown
        if (
            response.status_code >= 500
            or SECRET in shown
            or (is_barred and response.status_code < 300)
        ):
            faults.append(f"{method} {url}: {response.status_code}")

    assert faults == [], faults
    assert world.stored() == before


def test_the_walk_reaches_real_records(world, tenant):
    """Or every refusal above might be a 404 for a mistyped address."""
    admin = world.records["holder"]
    role_grant(actor=system(), subject=admin.subject, action=Action.ADMIN, record=tenant)
    # Only an organisation's own people see its drafts.
    role_grant(
        actor=admin,
        subject=admin.subject,
        action=Action.WRITE,
        record=world.records["organisation"],
    )
    admin.subject.account.is_operator = True
    admin.subject.account.save()
    browser = stepped_up(browser_for(admin), world.records["vetted"])
    browser.defaults["HTTP_AUTHORIZATION"] = f"Bearer {token_of(admin)}"
    guarded = [
        route
        for route in ROUTES
        if class_of(route) == "guarded" and not route.startswith("tenants/")
    ]
    missing = [
        r
        for r in guarded
        if browser.get(
            f"/{r.format(**world.values(r))}", {"name": "staff:canary"} if "members/" in r else {}
        ).status_code
        == 404
    ]
    assert missing == [], missing

    reader, query = application("apireader"), {"actorId": world.records["authority"].external_id}
    named = [r for r in ROUTES if class_of(r) == "stepup" and "{" in r and "recovery" not in r]
    statuses = {r: reader.get(f"/{r.format(**world.values(r))}", query).status_code for r in named}
    assert [route for route, status in statuses.items() if status == 404] == []
