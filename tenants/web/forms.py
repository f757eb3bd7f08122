import hashlib
import json
import re
from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext

from tenants.access.rules import Grants
from tenants.concurrency import overtaken
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.doors.jwks import may_hold_secret
from tenants.web.templatetags import pretty_json

PRIMARY_KEY = re.compile(r"[0-9]{1,18}")


class ServiceForm(forms.BaseForm):
    """A form that parses input for a service, and shows that service's refusal."""

    # The service's name for a value, to the field that it was typed in.
    fields_by_error_key: dict[str, str] = {}
    # Set by a view that builds the form again after its service has refused.
    refusal: ValidationError | None = None

    def full_clean(self) -> None:
        super().full_clean()
        if self.refusal:
            self.refusal_show(self.refusal)
        if self.errors:
            self._unfit_values_blank()

    def refusal_show(self, refusal: ValidationError) -> None:
        for key, errors in refusal.update_error_dict({}).items():
            name = self.fields_by_error_key.get(key, key)
            self.add_error(name if name in self.fields else NON_FIELD_ERRORS, errors)

    def choices_set(self, name: str, records: QuerySet[Any]) -> None:
        """Offer only these records. A read-only form has no field to offer them in."""
        field = self.fields.get(name)
        if isinstance(field, forms.ModelChoiceField):
            field.queryset = records

    def _unfit_values_blank(self) -> None:
        """A refused form keeps what was typed, except a private key or an unknown record."""
        data: Any = self.data.copy()  # type: ignore[attr-defined]
        for name, field in self.fields.items():
            # The autocomplete widget would put a malformed id into a query.
            is_unknown = isinstance(field, forms.ModelChoiceField) and self.has_error(name)
            if is_unknown or may_hold_secret(str(data.get(self.add_prefix(name), ""))):
                data[self.add_prefix(name)] = ""
        self.data = data


class ServiceModelForm(ServiceForm, forms.ModelForm[Any]):
    """Takes its fields from a model, but leaves the instance as it is stored."""

    # The viewer's. `ServiceAdmin` sets them.
    grants: Grants
    # The valid rows under the form. `ServiceAdmin` sets them before it saves.
    formsets: Sequence[forms.BaseFormSet[Any]] = ()

    def _post_clean(self) -> None:
        """The service validates the record, the same way for every route."""
        for name, typed in self.cleaned_data.items():
            stored = self.initial.get(name)
            # A browser changes the line endings of a text that nobody has touched.
            if (
                isinstance(stored, str)
                and isinstance(typed, str)
                and _lines(stored) == _lines(typed)
            ):
                self.cleaned_data[name] = stored


def _lines(text: str) -> list[str]:
    return text.strip().splitlines()


class FingerprintedForm(ServiceModelForm):
    """Is refused if what it showed has changed since, which needs no version column."""

    fingerprint = forms.CharField(widget=forms.HiddenInput, required=False)

    def get_initial_for_field(self, field: forms.Field, field_name: str) -> Any:
        if field_name != "fingerprint":
            return super().get_initial_for_field(field, field_name)
        state = (
            json.dumps(self.state_shown(), default=str, sort_keys=True) if self.instance.pk else ""
        )
        return hashlib.sha256(state.encode()).hexdigest()

    def state_shown(self) -> Any:
        return self.initial

    @property
    def is_from_page(self) -> bool:
        return bool(self.cleaned_data.get("fingerprint"))

    @property
    def plain_values(self) -> dict[str, Any]:
        return {name: value for name, value in self.cleaned_data.items() if name != "fingerprint"}

    def _post_clean(self) -> None:
        super()._post_clean()
        if self.is_from_page and self.cleaned_data["fingerprint"] != self["fingerprint"].initial:
            self.add_error(None, overtaken(self.instance))


class VersionedForm(ServiceModelForm):
    """Sends back the version that it showed, so that a colleague's edit is not overwritten."""

    based_on_version = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["based_on_version"] = self.instance.version


class RecordsField(forms.ModelMultipleChoiceField[Any]):
    def clean(self, value: Any) -> Any:
        # Django would pass a number too large for the database on to it.
        if not all(map(PRIMARY_KEY.fullmatch, value or ())):
            raise ValidationError(gettext("Select a valid choice."), code="invalid_choice")
        return super().clean(value)


class LinesField(forms.CharField):
    """A list of strings, typed one to a line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options | {"show_hidden_initial": False})

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        return [line.strip() for line in super().clean(value).splitlines() if line.strip()]

    def has_changed(self, initial: Any, data: Any) -> bool:
        return bool((initial or []) != (data or "").splitlines())


class JsonObjectField(forms.CharField):
    """A JSON object. Left empty, it has no members."""

    def __init__(self, *, encoder: Any = None, decoder: Any = None, **options: Any) -> None:
        super().__init__(**options | {"show_hidden_initial": False})

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, str) or not value:
            return value or ""
        line = json.dumps(value, ensure_ascii=False)
        return line if len(line) < 60 else pretty_json(value)

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        try:
            return json_read(text) if text else {}
        except BadInput as error:
            raise ValidationError(str(error)) from None

    def validate(self, value: Any) -> None:
        if not isinstance(value, dict):
            raise ValidationError(gettext("Give a JSON object, in braces."))

    def has_changed(self, initial: Any, data: Any) -> bool:
        return bool(self.prepare_value(initial) != (data or "").strip())
