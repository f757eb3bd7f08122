"""Walks every URL of the project as callers who should get nothing from it.

A new route must be given a class below, and its parameters values in `World.values`.
"""

import itertools
import json
import re
from dataclasses import dataclass
from functools import partial

import pytest
from django.apps import apps
from django.conf import settings
from django.urls import URLResolver, get_resolver
from django.utils import timezone
from django_scopes import scope

from entities.models import Entity
from federation_portal.models import Demo
from federations.checks.services import waiver_create
from federations.incidents.scopes import Scope
from federations.incidents.services import incident_declare
from federations.models import BarredKey, Metadata, Schema
from federations.selfservice.entities.drafts import Typed, draft_save
from federations.services.catalogue import entry_create
from federations.services.colleagues import colleague_invite
from federations.services.entities import entity_create
from federations.services.entity_links import entities_link
from federations.services.federations import federation_create, federation_refresh
from federations.services.members import members_add
from participants.domains import domains_change
from participants.tokens import organisation_token_create
from participants.vetting.models import Identity
from participants.vetting.services.desks import hints_save, location_add
from participants.vetting.services.listings import identity_accredit
from tenants.access.models import Action, Folder, Group, Permission, Privilege, Token
from tenants.access.services.credentials import token_create
from tenants.access.services.groups import node_create
from tenants.access.services.members import member_add, privilege_grant
from tenants.access.services.permissions import permission_grant
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import subject_create
from tenants.audit.models import AuditEntry
from tenants.doors.key_facts import key_fingerprints
from tenants.models import Tenant, TenantRecord
from tenants.notices.models import Notice
from tenants.signin.invitations import invitation_create
from tenants.signin.models import IdentityProvider
from tests.support.assurance import stepped_up, vetted
from tests.support.imports import previewed
from tests.support.jose import key_set
from tests.support.records import browser_for, person_with, register, system, token_of
from tests.support.review import change_send
from tests.support.stepup_api import application, basic, credential_for
from tests.support.vetting import console, identity_at, institution_named, proven, verified

# Everything that is not public is named with this word, so that a leak shows.
SECRET = "canary"

# The first match wins.
CLASSES = {
    # Anyone may read it, and nobody writes through it.
    "public": r"(federations/\{slug\}/)?"
    r"(|\.well-known/openid-federation|fetch|list|list_extended|jwks\.json)"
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
    r"|portal/(apply/|factors/)?|(admin|api/v1)/search/|api/v1/(assurance|overview)/"
    r"|authz/v1/(groups|entities|permissions|folders|folders/\{folder\})\.json",
    # Needs a right that none of the callers has.
    "guarded": r"admin/(demo|federations|entities|participants|access|signin|audit|jobs|tenants)/.*"
    r"|authz/v1/(folders|groups|entities|permissions)/.*|tenants/.*|otto/.*|api/v1/.*"
    r"|admin/(assurance|incidents|notices)/.*|portal/.*",
}


def routes(urlconf=None, patterns=None, prefix=""):
    """Each route as a template, such as admin/entities/entity/{object_id}/change/."""
    for url in get_resolver(urlconf).url_patterns if patterns is None else patterns:
        route = prefix + template_of(str(url.pattern))
        if isinstance(url, URLResolver):
            yield from routes(patterns=url.url_patterns, prefix=route)
        else:
            yield route


def template_of(pattern):
    for regex, plain in [
        (r"\(\?:\\\.\(\?P<format>json\|xml\)\)\?", ".json"),
        (r"\(\?P<privilege>[^)]*\)", "admin"),
        (r"\(\?P<(\w+)>(?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)", r"{\1}"),
        (r"<(?:\w+:)?(\w+)>", r"{\1}"),
        (r"\(\?:(\w+)\|\w+\)", r"\1"),
        (r"\[/\.\]\[\\s\\S\]\*\?", "/unknown"),
        (r"federations\?", "federations"),
        (r"\(\?:/\[\\s\\S\]\*\)\?", ""),
        (r"\[\\s\\S\]\*", "unknown"),
        (r"\\\.", "."),
        (r"^\^|/\?(?=\\Z)|\\Z|\$", ""),
    ]:
        pattern = re.sub(regex, plain, pattern)
    return pattern


def class_of(route):
    return next((name for name, pattern in CLASSES.items() if re.fullmatch(pattern, route)), None)


RECORDS_IN_A_PATH = re.compile(r"([\w-]+)/\{(?:other_)?id\}")
_SPELLINGS = {*routes(), *routes(settings.PORTAL_HOST_URLCONF)}
# Stepup's routes have one view with and without the final slash.
ROUTES = sorted(r for r in _SPELLINGS if not (r.startswith("stepup/") and f"{r}/" in _SPELLINGS))


@dataclass
class World:
    """One record of every kind in the tenant `main`."""

    records: dict

    def values(self, route):
        records = self.records
        model = re.match(r"admin/\w+/(\w+)/", route)
        singular = route.replace("ies/", "y/").replace("s/", "/")
        named = [records[each] for each in RECORDS_IN_A_PATH.findall(singular)]
        return {
            "id": named[0].uid if named else None,
            "other_id": named[-1].uid if named else None,
            "category": "scope",
            "kind": "entities",
            "file_format": "csv",
            "slug": "edu",
            "tid": "main",
            "object_id": records[model[1]].pk if model and "{object_id}" in route else None,
            "app_label": "entities",
            "url": "nothing",
            "folder": f"id:{records['folder'].uid}",
            "group": f"id:{records['group'].uid}",
            "entity": f"id:{records['subject'].uid}",
            "member": f"id:{records['subject'].uid}",
            "permission": f"id:{records['permission'].uid}",
            "may": "admin",
            "resource": f"name:{records['federation'].resource}",
            "domain": "proved.example",
            "uid": records["incident"].uid,
            **dict.fromkeys(["secret", "key", "uidb36", "pk", "number"], "1"),
            **(self.member_values(route) if route.startswith("portal/") else {}),
            **(self.stepup_values(route) if route.startswith("stepup/") else {}),
        }

    def stepup_values(self, route):
        state = re.match(r"stepup/(\w+)-second-factor/", route)
        identity = self.records["authority"]
        return {
            "identity_id": identity.external_id,
            "name_id": identity.name_id,
            "institution": identity.institution.name,
            "second_factor_id": self.records[state[1]].external_id if state else None,
            "ra_location_id": self.records["location"].external_id,
            "recovery_token_id": "1",
        }

    def member_values(self, route):
        names = ["organisation", "entity", "federation", "draft", "application", "person"]
        names += ["institution", "location"]
        values = {name: self.records[name].uid for name in names}
        owner = "entity" if "suppliers" in route else "organisation"
        return values | {
            "invitation": self.records[f"invitation to the {owner}"].uid,
            "token": self.records["limited token"].uid,
            "change_request": self.records["change"].uid,
            "identity": self.records["authority"].uid,
            "factor": self.records["vetted"].uid,
            "code": self.records["verified"].registration_code,
            "nonce": "1",
        }

    def form(self, caller):
        """Every field that a form of the project has, naming the records of `main`."""
        records = self.records
        pks = {name: records[name].pk for name in ("federation", "participant", "entity")}
        return pks | {
            "name": "Taken over",
            "slug": "taken",
            "algorithm": "ES256",
            "lifetime_seconds": 60,
            "based_on_version": 1,
            "approve_in": pks["federation"],
            "identifier": "https://smuggled.example",
            "keys": json.dumps(key_set()),
            "reason": "None",
            "confirmed": "yes",
            "decision": "approve",
            "control": "cancel",
            "change": "add-permission",
            "may": "admin",
            "resource": records["federation"].resource,
            "kind": "subject",
            "member": caller,
            "email": "accomplice@example.org",
            "group_name": records["group"].name,
            "tid": "taken",
            "issuer": "https://taken.example",
            "client_id": "taken",
            **dict.fromkeys(["location", "contact_information", "document_number"], "Taken"),
            **dict.fromkeys(["identity_verified", "is_meant"], "on"),
            "role": "ra",
            "number_of_tokens_per_identity": 9,
            "required_level": 2,
        }

    def stored(self):
        tenant = self.records["tenant"]
        scoped = [model for model in apps.get_models() if issubclass(model, TenantRecord)]
        rows = [model._base_manager.filter(tenant=tenant).order_by("pk") for model in scoped]
        return [list(each.values()) for each in (*rows, Tenant.objects.order_by("pk"))]


def records_of_members(actor, federation, entity):
    organisation = entity.participant
    member = person_with(Action.ADMIN, organisation)
    role_grant(actor=actor, subject=member.subject, action=Action.WRITE, record=entity)
    domains_change(actor=actor, participant=organisation, add=["proved.example"])
    organisation_token_create(
        actor=member, participant=organisation, action=Action.READ, purpose=SECRET, days=1
    )
    further = federation_create(actor=actor, slug="further")
    invite = partial(
        colleague_invite, actor=member, email=f"{SECRET}@example.org", action=Action.READ
    )
    return {
        "organisation": organisation,
        "membership": organisation.memberships.get(),
        "person": member.subject,
        "limited token": Token.objects.get(purpose=SECRET),
        "application": members_add(actor=member, owner=further, records=[organisation])[0],
        "change": change_send(member, entity, federation, note=SECRET, jwks=key_set()),
        "invitation to the organisation": invite(record=organisation),
        "invitation to the entity": invite(record=entity),
        "draft": draft_save(
            actor=member,
            entity=Entity(participant=organisation),
            draft=None,
            typed=Typed(name=SECRET),
            based_on={},
        ),
    }


def records_of_operators(actor, federation):
    fingerprint = key_fingerprints(key_set())[0]
    incident = incident_declare(
        actor=actor, scope=Scope.of_key(fingerprint), reason=SECRET, bar_key=True
    )
    waiver = {"identifier": SECRET, "code": "dead_link", "reason": SECRET}
    return {
        "incident": incident,
        **dict.fromkeys(["barredkey", "barred-key"], BarredKey.objects.get()),
        "notice": Notice.objects.first(),
        "waiver": waiver_create(
            actor=actor, federation=federation, last_day=timezone.localdate(), **waiver
        ),
    }


def records_of_the_desk():
    """The authority is an SRAA, an RAA at home, and a candidate at a further institution."""
    home, holder = institution_named("home.example", verify_email=False), person_with()
    further = institution_named("further.example", select_raa=[home.name])
    factor = vetted(holder)
    authority, place = factor.identity, {"location": SECRET, "contact_information": SECRET}
    Identity.objects.filter(pk=authority.pk).update(is_sraa=True, common_name=SECRET)
    identity_accredit(
        caller=console(), identity=authority, ra_institution=home, role="raa", **place
    )
    hints_save(caller=console(), institution=home, hints={"en_GB": SECRET})
    return {
        "holder": holder,
        "authority": authority,
        "institution": home,
        "location": location_add(
            caller=console(), institution=home, external_id="desk", name=SECRET, **place
        ),
        "unverified": proven(identity_at(further, common_name=SECRET)),
        "verified": verified(identity_at(home, common_name=SECRET)),
        "vetted": factor,
    }


@pytest.fixture
def world(actor, tenant, federation, settings):
    settings.ACCOUNT_RATE_LIMITS = settings.MFA_RATE_LIMITS = False
    entity = register(federation, name=f"{SECRET} entity", organisation=f"{SECRET} org").entity
    subject = subject_create(actor=actor, name=f"{SECRET}-subject", kind="service")
    group = node_create(actor=actor, model=Group, name=f"staff:{SECRET}", create_parents=True)
    member_add(actor=actor, group=group, member=subject)
    permission_grant(actor=actor, group=group, action=Action.ADMIN, record=federation)
    for target in (group, group.folder):
        privilege_grant(actor=actor, privilege=Privilege.ADMIN, target=target, holder=subject)
    token_create(actor=actor, subject=subject)
    Demo.objects.create(federation=federation)
    provider = {"name": "Provider", "issuer": f"https://{SECRET}.example", "client_id": SECRET}
    applicant = entity_create(actor=actor, name=f"{SECRET} applicant", parts={})
    owner = person_with(Action.WRITE, applicant)
    (request,) = entities_link(actor=owner, owner=federation, records=[applicant])
    token = Token.objects.get()
    return World(
        {
            **records_of_members(actor, federation, entity),
            **records_of_operators(actor, federation),
            **records_of_the_desk(),
            **dict.fromkeys(["changerequest", "change-request"], request),
            "import": previewed(f"https://{SECRET}.example", federation),
            "metadata": entry_create(actor=actor, model=Metadata, category="OpenID"),
            "schema": entry_create(actor=actor, model=Schema, name="email", category="Scope"),
            "registrationAuthority": tenant,
            "sponsor": entity.participant,
            "tenant": tenant,
            "federation": federation,
            "entity": entity,
            "registration": entity.registrations.get(),
            "participant": entity.participant,
            "subject": subject,
            "group": group,
            "folder": Folder.objects.get(name="staff"),
            "permission": Permission.objects.get(group=group),
            "token": token,
            "job": federation_refresh(actor=actor, federation=federation),
            "auditentry": AuditEntry.objects.get(action="entity.created", target=entity.resource),
            "invitation": invitation_create(
                actor=actor, email=f"{SECRET}@example.org", group_name=group.name
            ),
            "identityprovider": IdentityProvider.objects.create(**provider, is_enabled=False),
        }
    )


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
