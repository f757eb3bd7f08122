import pytest

from federations.services.federations import federation_update
from tenants.access.models import Action
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.audit.services import audit_record
from tests.support.records import person_with, register


def test_an_entry_says_who_changed_what_by_which_route(federation):
    editor = person_with(Action.WRITE, federation)
    federation_update(actor=editor, federation=federation, name="Research")
    entry = history_of(federation).first()
    assert (entry.action, entry.subject, entry.route) == (
        "federation.changed",
        editor.subject,
        "admin",
    )
    assert entry.details == {"name": {"old": "Education", "new": "Research"}}


def test_no_entry_names_a_person(actor, federation):
    person_with(Action.ADMIN, federation)
    federation_update(actor=actor, federation=federation, contacts=["ada@example.org"])
    assert "@example.org" not in repr(list(AuditEntry.objects.values_list()))


def test_entries_outlive_their_author(federation):
    editor = person_with(Action.WRITE, federation)
    federation_update(actor=editor, federation=federation, name="Research")
    editor.subject.delete()
    assert history_of(federation).first().actor_name == "A removed subject"
    assert AuditEntry.objects.latest("pk").actor_name == "A removed subject"


def test_entries_and_revisions_are_never_changed_or_deleted(federation):
    for record in (register(federation).revision, AuditEntry.objects.first()):
        rows = type(record).objects.all()
        for change in (
            record.save,
            record.delete,
            rows.delete,
            lambda rows=rows: rows.update(pk=0),
        ):
            with pytest.raises(TypeError):
                change()


@pytest.mark.django_db(transaction=True)
def test_an_entry_cannot_be_written_apart_from_its_change(actor):
    with pytest.raises(RuntimeError):
        audit_record(actor=actor, action="tenant.changed", target=actor.tenant)
