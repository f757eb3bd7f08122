import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from participants.services import participant_create, participant_update, participants_delete
from tenants.access.models import Action, Group
from tests.support.records import person_with


def test_names_are_unique_on_creation_and_on_change(actor):
    participant_create(actor=actor, name="University")
    college = participant_create(actor=actor, name="College")
    with pytest.raises(ValidationError, match="Another organisation has this name"):
        participant_create(actor=actor, name="University")
    with pytest.raises(ValidationError, match="Another organisation has this name"):
        participant_update(actor=actor, participant=college, name="University")


def test_a_website_must_be_a_web_address(actor):
    with pytest.raises(ValidationError, match="https://"):
        participant_create(actor=actor, name="University", url="javascript:alert(1)")


def test_an_editor_changes_but_only_an_administrator_deletes(actor):
    university = participant_create(actor=actor, name="University")
    editor = person_with(Action.WRITE, university)
    assert participant_update(actor=editor, participant=university, name="Uni").name == "Uni"
    with pytest.raises(PermissionDenied):
        participants_delete(actor=editor, participants=[university])
    with pytest.raises(PermissionDenied):
        participant_create(actor=editor, name="College")
    participants_delete(actor=actor, participants=[university])
    assert not Group.objects.exists()
