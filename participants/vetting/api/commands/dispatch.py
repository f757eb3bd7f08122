"""Checks in this order: the role, the allow-list, the authority, the fields, the preconditions."""

from dataclasses import asdict, replace
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.translation import gettext

from participants.vetting.api.commands.envelope import Envelope
from participants.vetting.api.commands.fields import UnknownInstitution
from participants.vetting.api.commands.spellings import Payload
from participants.vetting.api.commands.table import AUTHORITY_ID, COMMANDS, Command
from participants.vetting.authority import Caller, authority_require, not_allowed, role_require
from participants.vetting.models import Identity, Institution
from participants.vetting.services.once import command_run_once


def command_dispatch(application: Caller, envelope: Envelope) -> None:
    command = COMMANDS.get(envelope.name)
    if command is None:
        raise ValidationError({"command.name": gettext("There is no such command.")})
    role_require(application.role, command.authority)

    def run() -> None:
        caller = replace(application, identity=_person_behind(envelope))
        _carry_out(command, caller, envelope.payload)

    # A repeat is answered as the first was, even if that one ended the actor's authority.
    command_run_once(uuid=envelope.uuid, content=asdict(envelope), run=run)


def _person_behind(envelope: Envelope) -> Identity | None:
    named = envelope.actor_institution
    if envelope.actor_id is None:
        if named and not Institution.objects.filter(name=named, is_allowed=True).exists():
            raise not_allowed(named)
        return None
    identities = Identity.objects.select_related("institution")
    person = identities.filter(external_id=envelope.actor_id).first()
    if person is None:
        raise PermissionDenied(gettext("meta.actor_id names no identity."))
    if named not in (None, person.institution.name):
        raise PermissionDenied(gettext("meta.actor_institution is not the actor's own."))
    return person


def _carry_out(command: Command, caller: Caller, payload: Payload) -> None:
    # The service checks again. Here, it keeps what is wrong with a field from those without rights.
    authority_require(caller, command.authority)
    payload = command.mend(payload)
    about = _about(command, caller, payload)
    authority_require(caller, command.authority, about)
    named = payload.get(AUTHORITY_ID.name)
    if (
        caller.identity
        and isinstance(named, str)
        and named not in ("", caller.identity.external_id)
    ):
        raise PermissionDenied(gettext("authority_id is not the actor."))

    arguments = {command.about.keyword: about} | _arguments(command, payload)
    try:
        command.service(caller=caller, **arguments)
    except ValidationError as refusal:
        names = {field.keyword: field.name for field in command.fields}
        by_field = refusal.update_error_dict({})
        raise ValidationError({names.get(key, key): by_field[key] for key in by_field}) from None


def _about(command: Command, caller: Caller, payload: Payload) -> Any:
    try:
        return command.about.value_in(payload)
    except UnknownInstitution as unknown:
        if not caller.is_sraa:
            raise not_allowed(str(unknown)) from None
        message = gettext("There is no institution %(name)s.") % {"name": unknown}
        raise ValidationError({command.about.name: message}) from None


def _arguments(command: Command, payload: Payload) -> dict[str, Any]:
    """Names every faulty field at once."""
    values: dict[str, Any] = {}
    problems: dict[str, list[ValidationError]] = {}
    for field in command.fields:
        try:
            value = field.value_in(payload)
        except ValidationError as problem:
            problem.update_error_dict(problems)
        else:
            values |= {field.keyword: value} if field.is_passed else {}
    if problems:
        raise ValidationError(problems)
    return values
