import pytest
from django.utils import timezone
from django_scopes import ScopeError, scope

from entities.models import Entity, Revision
from participants.models import Participant
from tenants import inserts
from tenants.inserts import record_new, records_insert


def test_it_stores_what_django_would(tenant, monkeypatch):
    monkeypatch.setattr(inserts, "_MAX_PARAMETERS", 25)
    one, other = Entity.objects.create(name="Django's"), record_new(Entity, name="Ours")
    now = timezone.now()
    values = [
        {
            "number": n,
            "created_at": now,
            "metadata": metadata,
            "jwks": jwks,
            "entity_types": ("b", "a"),
        }
        for n, (metadata, jwks) in enumerate(
            [({"a": 1}, None), ({"a": True}, {}), ({}, {"é": "%s"})]
        )
    ]
    ours = [record_new(Revision, entity=other, **each) for each in values]
    records_insert([other])
    records_insert(ours)
    Revision.objects.bulk_create(Revision(entity=one, **each) for each in values)

    def stored(entity):
        return repr(
            [row | {"id": 0, "entity_id": 0} for row in entity.revisions.order_by("pk").values()]
        )

    assert stored(other) == stored(one)
    assert [Revision.objects.get(pk=each.pk).number for each in ours] == [0, 1, 2]


def test_defaults_are_made_anew_and_an_unknown_field_is_refused(tenant):
    one, other = (record_new(Entity, name=name) for name in "AB")
    assert (one.uid != other.uid, one.extensions is not other.extensions) == (True, True)
    with pytest.raises(TypeError):
        record_new(Entity, title="A")


def test_it_links_neither_across_tenants_nor_to_an_unsaved_record(tenant, other_tenant):
    with scope(tenant=other_tenant):
        theirs = Participant.objects.create(name="Theirs")
    with pytest.raises(ScopeError):
        records_insert([record_new(Entity, name="A", participant=theirs)])
    with pytest.raises(ValueError, match="unsaved"):
        records_insert([record_new(Entity, name="A", participant=Participant(tenant=tenant))])
