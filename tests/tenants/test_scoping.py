import pytest
from django.apps import apps
from django_scopes import ScopeError, scope

from entities.models import Entity
from federations.models import Federation
from federations.services.federations import federation_create
from participants.models import Participant
from tenants.models import TenantRecord
from tests.support.records import RP, fetch, register, statement, system


def test_every_record_belongs_to_a_tenant_but_those_of_the_deployment():
    ours = [
        model
        for model in apps.get_models()
        if not model.__module__.startswith(("django.", "allauth."))
    ]
    unscoped = {model.__name__ for model in ours if not issubclass(model, TenantRecord)}
    of_recovery = {"Restore", "Journal", "PendingLine"}
    assert unscoped == {"Deployment", "Tenant", "BaseUrl", "Account", "Heartbeat", *of_recovery}


def test_nothing_is_read_or_written_without_a_tenant(db):
    with pytest.raises(ScopeError):
        Federation.objects.count()
    with pytest.raises(ScopeError):
        Participant(name="Nobody's").save()


def test_a_record_cannot_be_written_into_or_linked_across_tenants(tenant, other_tenant):
    with scope(tenant=other_tenant):
        theirs = Participant.objects.create(name="Theirs")
    with pytest.raises(ScopeError):
        Participant.objects.create(tenant=other_tenant, name="Smuggled")
    with pytest.raises(ScopeError):
        Entity.objects.bulk_create([Entity(name="Linked", participant=theirs)])
    assert not Participant.objects.exists()


def test_two_tenants_use_the_same_names_without_meeting(federation, other_tenant):
    register(federation, name="Library", organisation="University")
    with scope(tenant=other_tenant):
        theirs = federation_create(actor=system(), slug="edu", name="Education")
        assert fetch(theirs).status_code == 404
        assert register(theirs, name="Library", organisation="University").entity.name == "Library"
        their_statement = statement(theirs)
    assert their_statement["iss"] == "http://localhost:8000/other/federations/edu"
    assert their_statement["jwks"] != statement(federation)["jwks"]
    assert Entity.objects.filter(identifier=RP).count() == 1
