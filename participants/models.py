import re
from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tenants.fields import ExtensionsField, IriListField, LineListField, WebUrlField
from tenants.models import PublicRecord, TenantRecord
from tenants.validation import MAX_NAME_LENGTH, is_line, name_check, web_url_check

CONFIRMATION_INTERVAL = timedelta(days=365)

_LEGAL_NAME = re.compile(r"([A-Za-z]{2,3}(?:-[A-Za-z0-9]{1,8})*): *\S.*")


def legal_names_check(lines: list[str]) -> None:
    matches = [_LEGAL_NAME.fullmatch(line) for line in lines]
    if not all(matches):
        raise ValidationError(gettext("Start each line with a language and a colon, such as en:."))
    if len({match[1].lower() for match in matches if match}) < len(lines):
        raise ValidationError(gettext("Give one name for each language."))


class Participant(PublicRecord, TenantRecord):
    """An organisation. OTTO calls it a participant, and the pages use the plain word."""

    name = models.CharField(max_length=MAX_NAME_LENGTH, validators=[name_check])
    legal_names = LineListField(
        _("legal names"),
        validators=[legal_names_check],
        help_text=_("One to a line, each after its language, as in de: Universität Beispiel."),
    )
    description = models.TextField(blank=True)
    url = models.CharField("website", max_length=1024, blank=True, validators=[web_url_check])
    privacy_statement_url = WebUrlField("privacy statement")
    trust_marks_asserted = IriListField()
    badges_supported = IriListField()
    extensions = ExtensionsField()
    # A digest of the cells that an import told it apart by, if its name was not enough.
    import_key = models.CharField(max_length=64, null=True, editable=False)  # noqa: DJ001
    # An applicant made it, and no federation has admitted it, so its name is only their claim.
    is_provisional = models.BooleanField(default=False, editable=False)
    # When one of its people last said that all its details and entities are right.
    confirmed_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        verbose_name = "organisation"
        constraints = [
            models.UniqueConstraint(fields=["name", "tenant"], name="participant_name_unique"),
            models.UniqueConstraint(
                fields=["import_key", "tenant"], name="participant_import_key_unique"
            ),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def confirmation_due_at(self) -> datetime:
        return (self.confirmed_at or self.created_at) + CONFIRMATION_INTERVAL


class Domain(TenantRecord):
    """A DNS domain that an organisation says is its own."""

    class Proof(models.TextChoices):
        DNS = "dns", _("DNS record")
        FILE = "file", _("File on the website")
        OPERATOR = "operator", _("Checked by an operator")

    participant = models.ForeignKey(Participant, models.CASCADE, related_name="domains")
    name = models.CharField(max_length=253)
    verified_at = models.DateTimeField(null=True)
    proof = models.CharField(max_length=16, choices=Proof, blank=True)
    # Where the proof was found, or what the operator saw.
    evidence = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["name", "participant"], name="domain_unique")
        ]

    def __str__(self) -> str:
        return self.name


# OTTO's Person: any JSON object.
Person = dict[str, Any]


class Contact(TenantRecord):
    """Someone to turn to, in one role. The row gives back exactly the Person that it was given."""

    class Role(models.TextChoices):
        TECHNICAL = "technical", _("Technical")
        EXECUTIVE = "executive", _("Executive")
        SECURITY = "security", _("Security")

    MEMBERS_BY_COLUMN = {"name": "name", "email": "email", "phone": "contactNo"}

    role = models.CharField(max_length=16, choices=Role)
    name = models.CharField(max_length=MAX_NAME_LENGTH, blank=True)
    # Not an EmailField: real directories hold mailto: addresses, and worse.
    email = models.CharField(max_length=MAX_NAME_LENGTH, blank=True)
    phone = models.CharField(max_length=MAX_NAME_LENGTH, blank=True)
    extensions = ExtensionsField("further details", help_text="A JSON object.")

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name or self.email or self.phone

    @property
    def person(self) -> Person:
        columns = {member: getattr(self, name) for name, member in self.MEMBERS_BY_COLUMN.items()}
        return dict(self.extensions) | {member: text for member, text in columns.items() if text}

    def person_set(self, person: Person) -> None:
        """A member that its column could not hold unchanged stays among the extensions."""
        self.extensions = dict(person)
        for column, member in self.MEMBERS_BY_COLUMN.items():
            value = person.get(member)
            is_plain = isinstance(value, str) and value == value.strip()
            fits = is_plain and is_line(str(value), max_length=MAX_NAME_LENGTH)
            setattr(self, column, self.extensions.pop(member) if fits else "")


class ParticipantContact(Contact):
    participant = models.ForeignKey(Participant, models.CASCADE, related_name="contact_persons")
