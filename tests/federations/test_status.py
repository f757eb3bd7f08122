import pytest
from django.core.exceptions import PermissionDenied

from federations.services.federations import federation_create
from federations.services.status import (
    registrations_reinstate,
    registrations_revoke,
    registrations_suspend,
)
from tenants.access.models import Action
from tenants.audit.selectors import history_of
from tests.support.jose import key_set
from tests.support.records import (
    RP,
    everything_stored,
    fetch,
    get,
    person_with,
    register,
    statement,
    suspend,
)


def test_the_commands_take_an_entity_through_its_life(command, federation):
    registration = register(federation)

    def run(verb, *more):
        return command(verb, RP, "--federation", "edu", *more)

    assert run("suspend", "--reason", "Key leaked").out == f"{RP} is now suspended in edu"
    assert (fetch(federation).status_code, get(federation, "/list").json()) == (404, [])
    assert run("suspend").out == f"{RP} was already suspended in edu"
    assert run("reinstate").out == f"{RP} is now active in edu"
    assert statement(federation)["jwks"] == registration.revision.jwks
    assert run("revoke").out == f"{RP} is now revoked in edu"
    assert "--readmit" in run("reinstate").error
    assert "is revoked" in run("suspend").error
    assert fetch(federation).status_code == 404
    assert [(entry.action, entry.reason) for entry in history_of(registration.entity)] == [
        ("registration.revoked", ""),
        ("registration.reinstated", ""),
        ("registration.suspended", "Key leaked"),
        ("registration.admitted", ""),
        ("entity.created", ""),
    ]


def test_an_unknown_entity_or_federation_is_named(command, federation):
    register(federation)
    assert "final slash" in command("suspend", f"{RP}/", "--federation", "edu").error
    assert "There are: edu" in command("suspend", RP, "--federation", "nope").error


def test_a_key_pasted_as_the_reason_is_left_out_but_the_suspension_holds(federation):
    leaked = key_set(private=True)
    suspend(register(federation), f"This leaked: {leaked}")
    assert fetch(federation).status_code == 404
    assert leaked["keys"][0]["d"] not in everything_stored()


def test_a_suspension_is_of_one_federation(actor, federation):
    test = federation_create(actor=actor, slug="test")
    register(test)
    suspend(register(federation))
    assert fetch(test).status_code == 200


@pytest.mark.parametrize(
    "service", [registrations_suspend, registrations_reinstate, registrations_revoke]
)
def test_a_change_of_status_needs_write_on_that_federation(actor, federation, service):
    registrations = [register(federation)]
    with pytest.raises(PermissionDenied):
        service(
            actor=person_with(Action.READ, federation),
            federation=federation,
            registrations=registrations,
        )
    own = federation_create(actor=actor, slug="own")
    with pytest.raises(ValueError, match="another federation"):
        service(actor=person_with(Action.WRITE, own), federation=own, registrations=registrations)


def test_updated_never_goes_backwards(federation, time_machine):
    first = register(federation)
    time_machine.shift(-3600)
    second = register(federation, "https://later.example")
    suspend(first)
    assert {each.updated_at for each in federation.registrations.all()} == {second.updated_at}
    assert second.updated_at == first.updated_at
