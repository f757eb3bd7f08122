from collections.abc import Callable
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.formats import MAX_LINE_LENGTH

TYPE_CHOICES = [(name, type.label) for name, type in FACTOR_TYPES.items()]
ANY = ("", _("Any"))


class TextField(forms.CharField):
    widget = forms.Textarea({"rows": 3})

    def to_python(self, value: Any) -> Any:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class FilterField(forms.CharField):
    widget = forms.SearchInput

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, max_length=MAX_LINE_LENGTH, **options)


class PeopleFilterForm(forms.Form):
    """Narrows a list. It is sent by GET, so that a search has an address."""

    name = FilterField(label=_("Name"))
    email = FilterField(label=_("Mail address"))
    institution = FilterField(label=_("Institution"))

    def found_by(self, search: Callable[..., QuerySet[Any]]) -> QuerySet[Any]:
        return search(**self.cleaned_data) if self.is_valid() else search().none()
