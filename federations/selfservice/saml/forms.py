"""These forms only parse. The services judge the descriptor that comes of them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from django import forms
from django.core.validators import RegexValidator, URLValidator
from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.saml.descriptors import descriptor_read
from entities.saml.editing import (
    CONTACT_TYPES,
    SECTIONS,
    UI_TEXTS,
    details_carry_over,
    places_in,
)
from entities.saml.names import ORGANISATION_TEXTS
from federations.models import Federation
from federations.models.saml import language_check
from federations.saml.sources import descriptor_given
from federations.selfservice.entities.forms import MemberForm
from federations.services.status import MAX_REASON_LENGTH
from tenants.doors.errors import BadInput
from tenants.validation import blaming
from tenants.web.forms import RecordsField
from tenants.web.widgets import text_area

_XML_TEXT = RegexValidator(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]",
    _("Remove the control character."),
    inverse_match=True,
)
_HTTPS = URLValidator(["https"], message=_("Give an https URL."))


class SendingForm(MemberForm):
    fields_by_error_key = {"reason": "note"}

    based_on = forms.CharField(widget=forms.HiddenInput, required=False)
    note = forms.CharField(
        label=_("Note to the reviewer"),
        required=False,
        max_length=MAX_REASON_LENGTH,
        widget=text_area(2),
    )


class DescriptorForm(SendingForm):
    """Takes what the member's software has generated."""

    descriptor = forms.CharField(
        label=_("Paste its SAML metadata"), required=False, widget=text_area(10, "code")
    )
    file = forms.FileField(label=_("Or upload it"), required=False)
    url = forms.CharField(label=_("Or give its URL"), required=False)
    keep_details = forms.BooleanField(
        label=_("Keep the names, logos and contacts that the new metadata lacks"),
        required=False,
        initial=True,
    )
    federations = RecordsField(
        queryset=None, label=_("Send it to"), required=False, widget=forms.CheckboxSelectMultiple
    )
    field_order = ["descriptor", "file", "url", "keep_details", "federations"]

    def __init__(
        self, *args: Any, present: str, offered: QuerySet[Federation], **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.present = present
        self.choices_set("federations", offered)
        if not present:
            del self.fields["keep_details"]
        if not offered:
            del self.fields["federations"]

    def text(self) -> str:
        typed = self.cleaned_data
        text = descriptor_given(file=typed["file"], url=typed["url"], text=typed["descriptor"])
        with blaming("descriptor"):
            text = descriptor_read(text)
        # If it is held up, the page has the text to correct, and no file need be chosen again.
        self.data = self.data.copy()  # type: ignore[attr-defined]
        self.data["descriptor"], self.data["url"], self.files = text, "", type(self.files)()  # type: ignore[index]
        return details_carry_over(self.present, text) if typed.get("keep_details") else text


def _line(label: Any, **options: Any) -> forms.Field:
    return forms.CharField(label=label, required=False, validators=[_XML_TEXT], **options)


def _choice(label: Any, choices: Mapping[str, Any]) -> forms.Field:
    return forms.ChoiceField(label=label, required=False, choices=list(choices.items()))


def _size(label: Any) -> forms.Field:
    return forms.IntegerField(label=label, required=False, min_value=1, max_value=10_000)


@dataclass(frozen=True)
class Layout:
    title: Any
    explanation: Any
    # Those of a row that exists, and those that a new row has in front of them.
    cells: Callable[[], dict[str, forms.Field]]
    new_cells: Callable[[], dict[str, forms.Field]] = dict
    # A new row counts once one of these is filled in. It then needs all of `required`.
    content: tuple[str, ...] = ("text",)
    required: tuple[str, ...] = ()
    new_rows: int = 1
    has_place: bool = True


LAYOUTS = {
    "names": Layout(
        _("Names"),
        _("Login pages show these, in the reader's language if there is one."),
        lambda: {
            "language": forms.CharField(
                label=_("Language"), required=False, validators=[language_check]
            ),
            "text": _line(_("Text"), widget=text_area(2)),
        },
        lambda: {
            "kind": _choice(_("What"), {each: each for each in (*UI_TEXTS, *ORGANISATION_TEXTS)})
        },
        required=("language", "text"),
        new_rows=3,
    ),
    "logos": Layout(
        _("Logos"),
        _("Give an https URL, and the image's size in pixels."),
        lambda: {"text": _line(_("URL")), "width": _size(_("Width")), "height": _size(_("Height"))},
        required=("text", "width", "height"),
    ),
    "contacts": Layout(
        _("Contacts"),
        _("Contacts are public. Give an address for the role, such as security@example.org."),
        lambda: {
            "given_name": _line(_("Given name")),
            "surname": _line(_("Surname")),
            "email": _line(_("Mail address")),
            "phone": _line(_("Telephone")),
        },
        lambda: {"kind": _choice(_("Role"), {each: each for each in CONTACT_TYPES})},
        content=("given_name", "surname", "email", "phone"),
        required=("email",),
        new_rows=2,
        has_place=False,
    ),
    "certificates": Layout(
        _("Certificates"),
        _(
            "To change one: add the new certificate, wait a day after its approval, switch your "
            "software over, and then remove the old one."
        ),
        lambda: {
            "use": _choice(
                _("Use"),
                {
                    "": _("Signing and encryption"),
                    "signing": _("Signing"),
                    "encryption": _("Encryption"),
                },
            )
        },
        lambda: {"certificate": _line(_("Certificate, in PEM"), widget=text_area(6, "code"))},
        content=("certificate",),
    ),
}


class SectionForm(SendingForm):
    """A row for each node of one kind, then empty rows. Its fields are named <row>-<cell>."""

    def __init__(self, *args: Any, section: str, present: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.section, self.layout, self.present = SECTIONS[section], LAYOUTS[section], present
        self.stored = self.section.rows(present)
        for number, row in enumerate(self.stored):
            remove = forms.BooleanField(label=_("Remove"), required=False)
            self._row_add(number, self.layout.cells() | {"remove": remove}, row)
        places = places_in(present, with_user_interface=section != "certificates")
        for number in self._new_numbers:
            place = (
                {"place": _choice(_("Role"), places)} if self.layout.has_place and places else {}
            )
            cells = self.layout.new_cells() | place | self.layout.cells()
            first = {
                name: each.choices[0][0] for name, each in cells.items() if hasattr(each, "choices")
            }
            self._row_add(number, cells, first | {"language": "en"})

    def rows(self) -> Iterator[tuple[str, list[forms.BoundField]]]:
        labels = [row["label"] for row in self.stored] + [gettext("Add")] * self.layout.new_rows
        for number, label in enumerate(labels):
            yield label, [self[name] for name in self.fields if name.startswith(f"{number}-")]

    def clean(self) -> None:
        for number in self._new_numbers:
            if row := self._new_row(number):
                self._row_check(number, row, {})
        for number, stored in enumerate(self.stored):
            if not self.cleaned_data.get(f"{number}-remove"):
                self._row_check(number, self._cells(number), stored)

    def text(self) -> str:
        kept = [
            None if self.cleaned_data[f"{number}-remove"] else self._cells(number)
            for number in range(len(self.stored))
        ]
        added = [row for number in self._new_numbers if (row := self._new_row(number))]
        try:
            return self.section.applied(self.present, kept, added)
        except BadInput as error:
            raise forms.ValidationError(str(error)) from None

    @property
    def _new_numbers(self) -> range:
        return range(len(self.stored), len(self.stored) + self.layout.new_rows)

    def _row_add(self, number: int, cells: dict[str, forms.Field], row: Mapping[str, str]) -> None:
        for name, field in cells.items():
            self.fields[f"{number}-{name}"] = field
            self.initial[f"{number}-{name}"] = row.get(name)

    def _cells(self, number: int) -> dict[str, str]:
        prefix = f"{number}-"
        typed = {
            k.removeprefix(prefix): v for k, v in self.cleaned_data.items() if k.startswith(prefix)
        }
        typed.pop("remove", None)
        return {name: str(value or "").replace("\r\n", "\n") for name, value in typed.items()}

    def _new_row(self, number: int) -> dict[str, str] | None:
        row = self._cells(number)
        return row if any(row.get(name) for name in self.layout.content) else None

    def _row_check(self, number: int, row: Mapping[str, str], stored: Mapping[str, str]) -> None:
        """Only what is typed anew, so that an old fault blocks no other change."""
        if not stored and "kind" in row and not row["kind"]:
            self.add_error(f"{number}-kind", gettext("This field is required."))
        is_url = "width" in row or "URL" in row.get("kind", stored.get("label", ""))
        for name, text in row.items():
            if text == stored.get(name):
                continue
            try:
                if not text and name in self.layout.required:
                    raise forms.ValidationError(gettext("This field is required."))
                if text and name == "email":
                    forms.EmailField().clean(text)
                if name == "text" and is_url and not text.startswith("data:image/"):
                    _HTTPS(text)
            except forms.ValidationError as error:
                self.add_error(f"{number}-{name}", error)
