"""Real threads, on whichever database the run uses."""

from functools import partial

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from tenants.access.models import Action, Group, GroupMember, Route
from tenants.access.selectors import role_group
from tenants.access.services.groups import node_create
from tenants.access.services.members import member_add, member_remove
from tenants.models import Tenant
from tenants.registry.services import tenant_create
from tests.support.records import person_with
from tests.support.threads import at_once

pytestmark = pytest.mark.django_db(transaction=True)


def outcome(service, **arguments):
    try:
        service(**arguments)
    except ValidationError as refusal:
        return getattr(refusal, "code", "refused")
    except PermissionDenied:
        return "forbidden"
    return "done"


def test_links_that_together_would_close_a_ring_never_all_succeed(actor):
    for turn in range(8):
        ring = [node_create(actor=actor, model=Group, name=f"g{turn}-{n}") for n in range(4)]
        adds = (
            partial(outcome, member_add, actor=actor, group=ring[n - 1], member=ring[n])
            for n in range(4)
        )
        assert sorted(at_once(*adds)) == ["cycle", "done", "done", "done"]


def test_administrators_who_all_leave_at_once_leave_one_behind(tenant):
    admins = []
    for _ in range(8):
        admins += [person_with(Action.ADMIN, tenant) for _ in range(4 - len(admins))]
        group = role_group(Action.ADMIN, tenant)
        leaves = (
            partial(outcome, member_remove, actor=a, group=group, member=a.subject) for a in admins
        )
        assert sorted(at_once(*leaves)) == ["done", "done", "done", "last_admin"]
        admins = [each for each in admins if each.subject == GroupMember.objects.get().subject]


def test_one_issuer_claimed_twice_at_once_makes_one_tenant(tenant):
    props = {"op.issuer": "https://ra.example"}
    creates = (
        partial(outcome, tenant_create, by=Route.REGISTRY, tid=tid, props=props) for tid in "ab"
    )
    assert sorted(at_once(*creates)) == ["done", "refused"]
    assert Tenant.objects.count() == 2
