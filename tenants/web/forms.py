import re
from typing import Any

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import QuerySet

from tenants.access.rules import Grants
from tenants.doors.jwks import may_hold_secret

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
            if is_unknown or may_hold_secret(str(data.get(name, ""))):
                data[name] = ""
        self.data = data


class ServiceModelForm(ServiceForm, forms.ModelForm[Any]):
    """Takes its fields from a model, but leaves the instance as it is stored."""

    # The viewer's. `ServiceAdmin` sets them.
    grants: Grants

    def _post_clean(self) -> None:
        """The service validates the record, the same way for every route."""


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
            raise ValidationError("Select a valid choice.", code="invalid_choice")
        return super().clean(value)


class LinesField(forms.CharField):
    """A list of strings, typed one to a line."""

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        return [line.strip() for line in super().clean(value).splitlines() if line.strip()]
