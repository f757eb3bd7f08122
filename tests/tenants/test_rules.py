import pytest
from django.core.exceptions import PermissionDenied
from django_scopes import scope

from federations.services.federations import federation_create
from tenants.access.actors import Actor
from tenants.access.models import Action, Group, GroupMember
from tenants.access.resources import role_group_name
from tenants.access.rules import is_allowed
from tenants.access.services.roles import role_grant
from tests.support.records import person_with, register, system


def allowed(actor, record):
    return [action for action in Action if is_allowed(actor, action, record)]


def test_no_grant_means_no(federation):
    assert allowed(person_with(), federation) == []


@pytest.mark.parametrize(
    ("granted", "expected"),
    [("read", ["read"]), ("write", ["read", "write"]), ("admin", ["read", "write", "admin"])],
)
def test_each_action_includes_those_before_it(federation, granted, expected):
    assert allowed(person_with(Action(granted), federation), federation) == expected


def test_grants_reach_down_but_never_up_or_sideways(tenant, federation):
    entity = register(federation, organisation="University").entity
    stranger = register(federation, "https://other.example", organisation="College").entity
    records = [tenant, federation, entity.participant, entity, stranger]

    def reach(record):
        actor = person_with(Action.WRITE, record)
        return [each for each in records if is_allowed(actor, Action.WRITE, each)]

    assert reach(tenant) == records
    assert reach(federation) == [federation]
    assert reach(entity.participant) == [entity.participant, entity]
    assert reach(entity) == [entity]


def test_nested_groups_pass_grants_on_unless_one_is_inactive(federation):
    person_with(Action.WRITE, federation)
    actor = person_with()
    editors = Group.objects.get(name=role_group_name(Action.WRITE, federation))
    staff, team = Group.objects.create(name="staff"), Group.objects.create(name="team")
    GroupMember.objects.create(group=editors, subgroup=staff)
    GroupMember.objects.create(group=staff, subgroup=team)
    GroupMember.objects.create(group=team, subject=actor.subject)
    assert allowed(actor, federation) == ["read", "write"]
    Group.objects.filter(pk=staff.pk).update(is_active=False)
    assert allowed(actor, federation) == []


@pytest.mark.parametrize("level", ["subject", "account"])
def test_an_inactive_person_is_allowed_nothing(tenant, level):
    actor = person_with(Action.ADMIN, tenant)
    record = actor.subject if level == "subject" else actor.subject.account
    record.is_active = False
    record.save()
    assert allowed(actor, tenant) == []


def test_nobody_is_allowed_anything_in_another_tenant(tenant, federation, other_tenant):
    with scope(tenant=other_tenant):
        outsider, their_system = person_with(Action.ADMIN, other_tenant), system()
    for actor in (outsider, their_system, Actor(tenant, outsider.route, outsider.subject)):
        assert allowed(actor, tenant) == allowed(actor, federation) == []


def test_only_an_administrator_of_a_record_grants_roles_on_it(federation):
    editor = person_with(Action.WRITE, federation)
    with pytest.raises(PermissionDenied):
        role_grant(actor=editor, subject=editor.subject, action=Action.ADMIN, record=federation)


def test_whoever_creates_a_federation_administers_it(tenant):
    editor = person_with(Action.WRITE, tenant)
    assert "admin" in allowed(editor, federation_create(actor=editor, slug="mine"))


def test_an_import_makes_no_groups(federation):
    register(federation, organisation="University")
    assert not Group.objects.exists()
