"""Reads the cells of a row as what is known about an organisation."""

import re
from collections.abc import Callable
from email.utils import getaddresses
from typing import Any

from django.core.exceptions import ValidationError

from entities.findings import Findings
from federations.bulk.cells import cells_read, json_cell, text_cell, words_cell
from federations.bulk.tables import Row
from participants.contacts import persons_check
from participants.domains import domain_read
from participants.models import Contact, Person
from tenants.doors.errors import BadInput
from tenants.doors.jwks import secrets_refuse
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.validation import description_check, mail_address_read, name_check, web_url_check

CONTACT_COLUMNS = {f"{role}_contact": role for role in Contact.Role.values}

# What a spreadsheet's pivot table writes for an empty cell.
_BLANK = "(blank)"
_SUM_LABEL = re.compile(r"(grand |sub)?totals?:?|sum:?", re.IGNORECASE)


def row_values(row: Row) -> tuple[dict[str, Any], Findings]:
    """The checked values of the cells that are not empty."""
    values, findings = cells_read(
        row, {name: (name, _checked(read)) for name, read in _READERS.items()}
    )
    if "name" not in values and not findings.errors_by_field.keys() & {"name", "row"}:
        findings.error("name", "required", "Give the organisation's name.")
    if _SUM_LABEL.fullmatch(values.get("name", "")):
        findings.error(
            "name", "sum_row", "This looks like a spreadsheet's sum, not an organisation."
        )
    return values, findings


def _checked(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def checked(cell: Any) -> Any:
        secrets_refuse(cell)
        try:
            return read(cell)
        except ValidationError as error:
            raise BadInput(" ".join(error.messages)) from None

    return checked


def _name(cell: Any) -> str:
    name_check(text_cell(cell))
    return str(cell)


def _description(cell: Any) -> str:
    description_check(text_cell(cell))
    return str(cell)


def _website(cell: Any) -> str:
    """Of several, the first."""
    cell = _unwrapped(cell)
    url = text_cell(next(iter(cell), "") if isinstance(cell, list) else cell).strip()
    if len(url) > MAX_URL_LENGTH:
        raise BadInput(f"The URL is longer than {MAX_URL_LENGTH} characters.")
    if url:
        web_url_check(url)
    return url


def _unwrapped(cell: Any) -> Any:
    """A JSON array becomes text in a download of refused rows."""
    return json_cell(cell) if isinstance(cell, str) and cell.startswith("[") else cell


def _texts(cell: Any) -> list[str]:
    words = words_cell(cell)
    return [text_cell(word) for word in (words if isinstance(words, list) else [words])]


def _domains(cell: Any) -> list[str]:
    return [domain_read(word) for word in _texts(cell)]


def _administrators(cell: Any) -> list[str]:
    return [] if cell == _BLANK else [person["email"].lower() for person in _mailboxes(cell)]


def _contacts(cell: Any) -> list[Person]:
    """OTTO's Person objects as JSON, or mailboxes such as `Service desk <it@example.org>`."""
    if isinstance(cell, str) and not cell.startswith(("[", "{")):
        return [] if cell == _BLANK else _mailboxes(cell)
    value = json_cell(cell)
    listed = value if isinstance(value, list) else [value]
    persons = [
        person
        for each in listed
        for person in (_mailboxes(each) if isinstance(each, str) else [each])
    ]
    persons_check(persons)
    return persons


def _mailboxes(cell: Any) -> list[Person]:
    cell = _unwrapped(cell)
    lines = cell if isinstance(cell, list) else re.split(r"[;\n|]", text_cell(cell))
    persons = []
    for line in filter(None, (text_cell(each).strip() for each in lines)):
        # Python's parser calls itself for each comment and group.
        if len(line) > MAX_URL_LENGTH or line.count("(") + line.count(":") > 50:
            raise BadInput("This is too long for a mail address.")
        for name, address in getaddresses([line.replace("mailto:", "")]) or [("", "")]:
            mail_address_read(address)
            persons.append({"name": name, "email": address} if name else {"email": address})
    persons_check(persons)
    return persons


_READERS: dict[str, Callable[[Any], Any]] = {
    "name": _name,
    "description": _description,
    "url": _website,
    "domains": _domains,
    **dict.fromkeys(CONTACT_COLUMNS, _contacts),
    "administrator": _administrators,
}
