"""Finds records by the identifiers in paths and parameters. None means that there is none."""

from tenants.access.authz.problems import invalid
from tenants.access.models import Action, Folder, Group, Subject
from tenants.access.names import path_check
from tenants.access.resources import resource_find
from tenants.access.selectors import group_named
from tenants.models import PublicRecord

# The document misprints netId as netld.
_LOGIN_SCHEMES = ("netId", "netld")


def name_in(identifier: str) -> str | None:
    """The checked name of a folder or group, or None for an `id:`."""
    scheme, value = _split(identifier, "name", "id")
    if scheme == "id":
        return None
    path_check(value)
    return value


def login_in(identifier: str) -> str | None:
    scheme, value = _split(identifier, *_LOGIN_SCHEMES, "id")
    return None if scheme == "id" else value


def folder_find(identifier: str) -> Folder | None:
    name, folders = name_in(identifier), Folder.objects.select_related("folder")
    return (folders.filter(name=name) if name else folders.filter(uid=uid_in(identifier))).first()


def group_find(identifier: str) -> Group | None:
    name = name_in(identifier)
    return group_named(name) if name else Group.objects.filter(uid=uid_in(identifier)).first()


def subject_find(identifier: str) -> Subject | None:
    login, subjects = login_in(identifier), Subject.objects.select_related("account")
    return (
        subjects.filter(name=login) if login else subjects.filter(uid=uid_in(identifier))
    ).first()


def member_find(identifier: str) -> Subject | Group | None:
    scheme, _ = _split(identifier, *_LOGIN_SCHEMES, "name", "id")
    subject = subject_find(identifier) if scheme != "name" else None
    return subject or (group_find(identifier) if scheme in ("name", "id") else None)


def action_read(word: str) -> Action:
    if word not in Action.values:
        raise invalid(f"The action must be {' or '.join(Action.values)}.")
    return Action(word)


def resource_read(identifier: str) -> PublicRecord:
    record = resource_find(_split(identifier, "name")[1])
    if record is None:
        raise invalid("There is no such resource.")
    return record


def uid_in(identifier: str) -> str:
    return _split(identifier, "id")[1]


def as_identifier(text: str) -> str:
    """A filter may give a bare name."""
    return text if text.startswith(("name:", "id:")) else f"name:{text}"


def _split(identifier: str, *schemes: str) -> tuple[str, str]:
    scheme, _, value = identifier.partition(":")
    if scheme not in schemes or not value:
        forms = " or ".join(f"{scheme}:…" for scheme in schemes if scheme != "netld")
        raise invalid(f"An identifier here has the form {forms}")
    return scheme, value
