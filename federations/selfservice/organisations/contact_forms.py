"""Contacts as rows of fields: those that are stored, and an empty one for each role."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.core.validators import validate_email
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from participants.contacts import MAX_PERSONS
from participants.models import Contact, Person
from tenants.validation import MAX_NAME_LENGTH, name_check
from tenants.web.forms import ServiceForm

_ROLES = {
    Contact.Role.TECHNICAL: (_("Technical contact"), _("For questions about your services.")),
    Contact.Role.SECURITY: (_("Security contact"), _("Is told at once of an incident.")),
    Contact.Role.EXECUTIVE: (_("Executive contact"), _("For the agreement and the membership.")),
}


class _AddressField(forms.CharField):
    """Takes a stored address as it is, since directories hold mailto: addresses, and worse."""

    widget = forms.TextInput({"inputmode": "email", "autocapitalize": "off", "spellcheck": "false"})

    def validate(self, value: str) -> None:
        super().validate(value)
        if value and value != self.initial:
            validate_email(value)


class ContactRow:
    def __init__(
        self, form: forms.BaseForm, prefix: str, stored: Contact | None, *, required: bool
    ) -> None:
        self.form, self.prefix, self.stored = form, prefix, stored
        for column, kind, label in (
            ("email", _AddressField, gettext("Mail address")),
            ("name", forms.CharField, gettext("Team or name")),
            ("phone", forms.CharField, gettext("Phone")),
        ):
            form.fields[f"{prefix}-{column}"] = kind(
                label=label,
                required=required and column == "email",
                initial=getattr(stored, column, ""),
                max_length=MAX_NAME_LENGTH,
                validators=[name_check],
            )
        if stored:
            remove = forms.BooleanField(label=gettext("Remove this contact"), required=False)
            form.fields[f"{prefix}-remove"] = remove

    @property
    def fields(self) -> list[forms.BoundField]:
        return [self.form[name] for name in self.form.fields if name.startswith(f"{self.prefix}-")]

    @property
    def is_filled(self) -> bool:
        return any(field.value() for field in self.fields)

    @property
    def person(self) -> Person | None:
        """What was typed, over the stored members that the form has no field for."""
        typed = self.form.cleaned_data
        if typed.get(f"{self.prefix}-remove"):
            return None
        person = self.stored.person if self.stored else {}
        for column, member in Contact.MEMBERS_BY_COLUMN.items():
            if text := typed[f"{self.prefix}-{column}"]:
                person[member] = text
            elif getattr(self.stored, column, ""):
                del person[member]
        return person or None


@dataclass(frozen=True)
class RoleRows:
    role: str
    title: Any
    purpose: Any
    rows: list[ContactRow]


class ContactRows:
    """Adds the rows' fields to a form, and reads them back."""

    def __init__(
        self, form: forms.BaseForm, *, stored: Sequence[Contact], required: Collection[str] = ()
    ) -> None:
        self.roles = []
        for role, (title, purpose) in _ROLES.items():
            contacts: list[Contact | None] = [each for each in stored if each.role == role]
            # A refused form keeps all its rows, also if a colleague has removed some meanwhile.
            sent = sum(f"{role}-{number}-email" in form.data for number in range(MAX_PERSONS))
            contacts += [None] * max(1, sent - len(contacts))
            rows = [
                ContactRow(form, f"{role}-{number}", contact, required=role in required)
                for number, contact in enumerate(contacts[:MAX_PERSONS])
            ]
            self.roles.append(RoleRows(role.value, title, purpose, rows))

    @property
    def persons(self) -> dict[str, list[Person]]:
        return {
            each.role: [person for row in each.rows if (person := row.person)]
            for each in self.roles
        }


class ContactsForm(ServiceForm, forms.Form):
    based_on = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, *, stored: Sequence[Contact], **options: Any) -> None:
        super().__init__(**options)
        self.contacts = ContactRows(self, stored=stored)
