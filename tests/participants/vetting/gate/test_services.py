"""Every service behind the gate, and those that must never wait for it."""

from types import SimpleNamespace

import pytest
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone
from django_scopes import scope

from federations.bulk.services import import_start
from federations.checks.services import check_weights_set, waiver_create, waiver_delete
from federations.incidents.barring import key_bar, key_unbar
from federations.incidents.scopes import Scope
from federations.incidents.services import incident_declare
from federations.services import federations, review, status
from federations.services.applications import applicant_file
from federations.services.colleagues import colleague_invite, colleague_role_set
from federations.services.domain_evidence import domain_vouch
from federations.services.entities import entity_create
from federations.services.entity_links import entities_link, entities_transfer, entities_unlink
from federations.services.members import member_admit, members_add
from federations.services.merge_plan import merge_plan
from federations.services.merging import participants_merge
from federations.services.status_jobs import status_job_start
from participants.services import participant_create
from tenants.access.assurance import StepUpRequired
from tenants.access.models import Action, Group, Level, Privilege, Route, Token
from tenants.access.rules import is_allowed
from tenants.access.services import members, subjects
from tenants.access.services.credentials import token_create, tokens_revoke
from tenants.access.services.endings import access_end
from tenants.access.services.groups import node_create, node_update
from tenants.access.services.limited_tokens import limited_token_create
from tenants.access.services.permissions import permission_grant, permission_revoke
from tenants.access.services.required_level import required_level_set
from tenants.access.services.roles import role_grant
from tenants.audit.models import AuditEntry
from tenants.registry.services import tenant_create, tenant_props_replace
from tenants.signin.invitations import invitation_accept, invitation_create, invitation_resend
from tenants.signin.models import IdentityProvider
from tenants.signin.providers import provider_save
from tests.support.assurance import gate_at, holding
from tests.support.imports import as_csv, entity_rows, previewed, uploaded
from tests.support.jose import RELYING_PARTY, key_set
from tests.support.records import (
    RP,
    outcomes_of,
    person_with,
    register,
    submission,
    suspend,
    token_of,
)
from tests.support.review import change_send, rules_set

ROWS = as_csv(*entity_rows(2))


@pytest.fixture
def world(actor, ada, federation):
    """Made before the gate closes."""
    w = SimpleNamespace(tenant=actor.tenant, federation=federation, ada=ada)
    w.active = register(federation, organisation="University")
    w.suspended = register(federation, "https://suspended.example")
    suspend(w.suspended)
    w.entity, w.university = w.active.entity, w.active.entity.participant
    w.college = participant_create(actor=actor, name="College")
    w.loose = entity_create(actor=actor, parts={}, name="Loose")
    w.member = person_with(Action.ADMIN, w.university)
    w.colleague = person_with(Action.WRITE, w.university).subject
    w.request = change_send(w.member, w.entity, federation, jwks=key_set())
    w.previewed = previewed(ROWS, federation)
    w.key = key_bar(actor=actor, fingerprint="a" * 43, reason="Leaked")
    w.waiving = {"identifier": RP, "code": "dead_link", "reason": "Known"}
    w.waiving |= {"federation": federation, "last_day": timezone.localdate()}
    w.waiver = waiver_create(actor=actor, **w.waiving)
    w.group = node_create(actor=actor, model=Group, name="staff")
    w.dormant = node_create(actor=actor, model=Group, name="dormant", is_active=False)
    members.member_add(actor=actor, group=w.group, member=w.colleague)
    permission_grant(actor=actor, group=w.group, action=Action.READ, record=w.college)
    w.leaver = subjects.subject_create(actor=actor, name="bob", kind="person", is_active=False)
    w.invitation = invitation_create(actor=ada, email="new@example.org", group_name="staff")
    token_of(ada)
    subjects.operator_appoint(actor=actor, subject=ada.subject)
    return w


def gated(w):
    there = {"federation": w.federation}
    merging = {"source": w.college, "target": w.university}
    provider = {"name": "Campus", "issuer": "https://op.example", "client_id": "portal"}
    return [
        (review.request_approve, {"request": w.request}),
        (lambda actor: change_send(actor, w.entity, w.federation, jwks=key_set()), {}),
        (lambda actor: outcomes_of(w.federation, submission("https://n.example"), actor=actor), {}),
        (entity_create, {"parts": {}, "name": "New", "within": w.federation}),
        (entities_link, {"owner": w.federation, "records": [w.loose]}),
        (members_add, {"owner": w.federation, "records": [w.college]}),
        (member_admit, there | {"participant": w.college}),
        (domain_vouch, {"participant": w.college, "domain": "c.example", "evidence": "Letter"}),
        (status.registrations_reinstate, there | {"registrations": [w.suspended]}),
        (status_job_start, there | job_of(status.REINSTATE, w)),
        (import_start, {"record": w.previewed}),
        (lambda actor: uploaded(ROWS, w.federation, actor=actor, start=True), {}),
        (federations.federation_create, {"slug": "new"}),
        (federations.federation_update, there | {"lifetime_seconds": 600}),
        (federations.federation_update, there | {"four_eyes": True}),
        (federations.federation_update, there | {"exempt_parameters": ["description"]}),
        (federations.federation_delete, there),
        (check_weights_set, there | {"weights": {"dead_link": "off"}}),
        (waiver_create, w.waiving),
        (waiver_delete, {"waiver": w.waiver}),
        (key_unbar, {"key": w.key, "reason": "A mistake"}),
        (members.member_add, {"group": w.group, "member": w.leaver}),
        (members.member_add, {"group": w.group, "member": w.dormant}),
        (role_grant, {"subject": w.colleague, "action": Action.ADMIN, "record": w.tenant}),
        (colleague_role_set, role_of(w, Action.ADMIN)),
        (permission_grant, {"group": w.group, "action": Action.WRITE, "record": w.tenant}),
        (
            members.privilege_grant,
            {"privilege": Privilege.ADMIN, "target": w.group, "holder": w.colleague},
        ),
        (invitation_create, {"email": "more@example.org", "group_name": "staff"}),
        (invitation_resend, {"invitation": w.invitation}),
        (node_update, {"node": w.dormant, "is_active": True}),
        (subjects.subject_update, {"subject": w.leaver, "is_active": True}),
        (subjects.subject_update, {"subject": w.leaver, "email": "bob@example.org"}),
        (subjects.operator_appoint, {"subject": w.colleague}),
        (
            lambda actor: provider_save(
                actor=actor,
                provider=IdentityProvider(is_enabled=False),
                client_secret="secret",
                **provider,
            ),
            {},
        ),
        (participants_merge, merging | {"preview": merge_plan(actor=w.ada, **merging).token}),
        (entities_transfer, {"owner": w.college, "records": [w.entity]}),
        (token_create, {"subject": w.ada.subject}),
        (limited_token_create, limited(w)),
        (lambda actor: tenant_props_replace(by=actor, tenant=w.tenant, props=props(w.tenant)), {}),
        (lambda actor: tenant_create(by=actor, tid="n", props={"op.issuer": f"{RP}/n"}), {}),
        (required_level_set, {"level": Level.NONE}),
    ]


def never_gated(w):
    there = {"federation": w.federation}
    return [
        (status.registrations_suspend, there | {"registrations": [w.active]}),
        (status.registrations_revoke, there | {"registrations": [w.active]}),
        (status_job_start, there | job_of(status.SUSPEND, w)),
        (entities_unlink, {"owner": w.federation, "records": [w.entity]}),
        (key_bar, {"fingerprint": "b" * 43, "reason": "Leaked"}),
        (incident_declare, {"scope": Scope.of(w.entity), "reason": "Hacked"}),
        (review.request_return, {"request": w.request, "comment": "Not yet"}),
        (review.request_reject, {"request": w.request}),
        (federations.federation_refresh, there),
        (lambda actor: uploaded(ROWS, w.federation, actor=actor), {}),
        (participant_create, {"name": "Institute"}),
        (node_create, {"model": Group, "name": "new"}),
        (node_update, {"node": w.group, "is_active": False}),
        (members.member_remove, {"group": w.group, "member": w.colleague}),
        (permission_revoke, {"group": w.group, "action": Action.READ, "record": w.college}),
        (colleague_role_set, role_of(w, Action.READ)),
        (subjects.subject_update, {"subject": w.colleague, "is_active": False}),
        (access_end, {"subject": w.colleague}),
        (tokens_revoke, {"tokens": Token.objects.all()}),
    ]


def job_of(transition, w):
    return {"transition": transition, "matches": w.federation.registrations.all()}


def role_of(w, action):
    return {"record": w.university, "subject": w.colleague, "action": action}


def limited(w):
    return {"record": w.university, "action": Action.READ, "purpose": "Reports", "days": 1}


def props(tenant):
    return tenant.props | {"portal.admin": "friend@example.org"}


def outcome(service, actor, arguments):
    """Whether it was refused, and the levels of the entries that it left. Nothing is kept."""
    last = AuditEntry.objects.latest("pk").pk
    with transaction.atomic():
        try:
            service(actor=actor, **arguments)
            is_refused = False
        except StepUpRequired:
            is_refused = True
        entries = AuditEntry.objects.filter(pk__gt=last).exclude(subject=None)
        levels = set(entries.values_list("level", flat=True))
        transaction.set_rollback(True)
    return is_refused, levels


def test_each_service_is_refused_below_the_level_and_allowed_at_it(world, ada, factor):
    for service, arguments in gated(world):
        assert outcome(service, ada, arguments) == (True, set()), (service, arguments)
        assert outcome(service, holding(ada, factor), arguments) == (False, {2}), service


def test_taking_trust_away_never_waits(world, ada):
    gate_at(Level.KEY)
    for service, arguments in never_gated(world):
        assert outcome(service, ada, arguments) == (False, {1}), (service, arguments)


def test_members_ask_apply_and_accept_freely_but_invite_only_at_the_level(world, federation):
    w, member = world, world.member
    rules_set(federation, exempt_parameters=["description"], open_to_applications=True)
    gate_at(Level.KEY)

    assert change_send(member, w.entity, federation, jwks=key_set()) is not None
    exempt = {"jwks": w.active.approved.content.jwks}
    exempt["metadata"] = {RELYING_PARTY: {"description": "New"}}
    assert change_send(member, w.entity, federation, **exempt) is None
    w.active.refresh_from_db()
    assert w.active.approved.content.metadata == exempt["metadata"]

    about = {"name": "Academy", "domains": ["a.example"], "persons": {}, "agreement_url": ""}
    applicant = applicant_file(actor=member, federation=federation, **about)
    assert is_allowed(member, Action.ADMIN, applicant)
    account = subjects.person_ensure(actor=w.ada, email="new@example.org").account
    newcomer = invitation_accept(invitation=w.invitation, account=account)
    assert w.group.members.filter(subject=newcomer).exists()

    inviting = {"record": w.university, "email": "x@example.org", "action": Action.READ}
    assert outcome(colleague_invite, member, inviting)[0]
    assert outcome(limited_token_create, member, limited(w))[0]


def test_under_four_eyes_only_the_second_person_needs_the_level(world, ada, federation):
    rules_set(federation, four_eyes=True)
    gate_at(Level.KEY)
    request = change_send(ada, world.entity, federation, jwks=key_set())
    assert federations.federation_update(actor=ada, federation=federation, four_eyes=False).request
    second = person_with(Action.WRITE, federation)
    assert outcome(review.request_approve, second, {"request": request})[0]


def test_the_registry_is_no_way_round(tenant, other_tenant, actor, ada, factor):
    subjects.operator_appoint(actor=actor, subject=ada.subject)
    with scope(tenant=other_tenant):
        gate_at(Level.CODE)
    with pytest.raises(PermissionDenied, match="vetted there"):
        tenant_props_replace(
            by=holding(ada, factor), tenant=other_tenant, props=props(other_tenant)
        )

    lowering = {"required_level": "1", "portal.requiredLevel": "1"}
    tenant_props_replace(by=Route.REGISTRY, tenant=tenant, props=tenant.props | lowering)
    tenant.refresh_from_db()
    assert tenant.required_level == Level.CODE
