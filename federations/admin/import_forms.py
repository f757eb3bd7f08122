from typing import Any

from django import forms

from federations.admin.pages import line_input
from federations.bulk.columns import plain
from federations.bulk.kinds import IMPORTERS
from federations.bulk.results import is_saml
from federations.bulk.services import TOO_LARGE
from federations.bulk.tables import MAX_FILE_BYTES
from federations.models import Federation, Import
from federations.selectors import federations_granted
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.web.forms import ServiceForm
from tenants.web.widgets import text_area


class OptionsForm(ServiceForm, forms.Form):
    all_or_nothing = forms.BooleanField(
        required=False,
        help_text="Import nothing if a row is refused. Otherwise the good rows go in.",
    )
    readmit = forms.BooleanField(
        required=False, label="Readmit revoked entities", help_text="A suspension stays."
    )
    migrate = forms.BooleanField(
        required=False,
        label="Moving in from another registry",
        help_text="Keeps registration dates, and admits what fails a check, with its findings.",
    )


class UploadForm(OptionsForm):
    field_order = ["file", "url", "text", "kind", "federation"]

    file = forms.FileField(
        widget=forms.FileInput({"data-max-bytes": MAX_FILE_BYTES, "data-too-large": TOO_LARGE}),
        required=False,
        help_text="SAML metadata, CSV, TSV, xlsx, JSON, JSON Lines, or a list of identifiers.",
    )
    url = forms.CharField(label="Or its URL", required=False, widget=line_input())
    text = forms.CharField(label="Or paste it", required=False, widget=text_area(3, "code"))
    kind = forms.ChoiceField(label="Its rows are", choices=Import.Kind.choices)
    federation = forms.ModelChoiceField[Federation](
        queryset=None,
        required=False,
        empty_label="None",
        help_text="Entities are registered in it. Organisations become its members.",
    )

    def __init__(self, *args: Any, grants: Grants, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        federations = federations_granted(grants, Action.WRITE).order_by("name")
        self.choices_set("federation", federations)
        if len(federations) == 1 and self.initial.get("kind") != Import.Kind.PARTICIPANTS:
            self.initial.setdefault("federation", federations[0])


class ReadingForm(OptionsForm):
    """How the file is read: a field for each of our columns, then the options."""

    key = forms.MultipleChoiceField(
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="Rows equal in all ticked columns are one organisation. By default, the name.",
    )
    encoding = forms.CharField(required=False, help_text="Such as cp1250. Empty means detect it.")
    delimiter = forms.CharField(
        required=False, strip=False, help_text="Comma, semicolon, tab or pipe."
    )
    sheet = forms.CharField(required=False, help_text="Its name, if the workbook has several.")

    def __init__(self, *args: Any, record: Import, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.record = record
        self.columns = [each for each in IMPORTERS[record.kind].columns if not each.internal]
        # By position, since a browser would change the white space inside a value.
        headings = [(str(position), each) for position, each in enumerate(record.headings)]
        positions = {heading: position for position, heading in headings}
        self.initial = {name: getattr(record, name) for name in self.fields}
        keyed = {plain(record.columns.get(each, each)) for each in record.key}
        self.initial["key"] = [position for position, each in headings if plain(each) in keyed]
        key: Any = self.fields["key"]
        key.choices = headings
        for column in self.columns:
            self.fields[column.name] = forms.ChoiceField(
                label=column.name,
                required=False,
                choices=[("", "Not in the file"), *headings],
                help_text=column.about,
            )
            self.initial[column.name] = positions.get(record.columns.get(column.name))
        for name in ["key"] if record.kind == Import.Kind.ENTITIES else ["readmit", "migrate"]:
            del self.fields[name]
        if is_saml(record):
            for name in (*(each.name for each in self.columns), "encoding", "delimiter", "sheet"):
                del self.fields[name]
            self.columns = []
        self.order_fields([*(column.name for column in self.columns), "key"])

    def options(self) -> dict[str, Any]:
        values, headings = dict(self.cleaned_data), self.record.headings
        chosen = {column.name: values.pop(column.name) for column in self.columns}
        if "key" in values:
            values["key"] = [headings[int(position)] for position in values["key"]]
        if {"encoding", "delimiter", "sheet"} & set(self.changed_data):
            return values | {"mapping": {}, "key": []}  # The headings will be others.
        changed = {
            name: headings[int(position)] if position else ""
            for name, position in chosen.items()
            if name in self.changed_data
        }
        kept = {name: each for name, each in self.record.mapping.items() if each in ("", *headings)}
        return values | {"mapping": kept | changed}
