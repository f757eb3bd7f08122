"""One record of every kind, and the values that name them in any route or form."""

import json
import re
from dataclasses import dataclass
from functools import partial

from django.apps import apps
from django.utils import timezone

from entities.models import Entity
from federation_portal.models import Demo
from federation_portal.monitoring.models import Recipient
from federation_portal.monitoring.services import recipient_save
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
from tests.support.assurance import vetted
from tests.support.imports import previewed
from tests.support.jose import key_set
from tests.support.records import person_with, register
from tests.support.review import change_send
from tests.support.saml import sp
from tests.support.saml_records import saml_records
from tests.support.trust_records import trust_records
from tests.support.vetting import console, identity_at, institution_named, proven, verified

# Everything that is not public is named with this word, so that a leak shows.
SECRET = "canary"

RECORDS_IN_A_PATH = re.compile(r"([\w-]+)/\{(?:other_)?id\}")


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
            **{name: records[name].uid for name in ("preview", "mark_type")},
            "category": "scope",
            "feed": "metadata",
            "certificate": "signing",
            "entity_id": "urn:public",
            "section": "names",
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
    recipient = recipient_save(
        actor=actor, recipient=Recipient(), name=SECRET, email=f"{SECRET}@example.org"
    )
    return {
        **dict.fromkeys(["recipient", "alert-recipient"], recipient),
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


def world_create(actor, tenant, federation):
    names = {"name": f"{SECRET} entity", "organisation": f"{SECRET} org"}
    entity = register(federation, descriptor=sp("urn:public"), **names).entity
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
            **trust_records(actor, federation, SECRET),
            **saml_records(actor, federation, SECRET),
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
