from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelectMultiple
from django.db.models import ForeignKey, Model


class RecordSearch(AutocompleteSelectMultiple):
    """The admin's search-as-you-type, for a field that no model of the form has."""

    def __init__(self, model: type[Model]) -> None:
        # Django's search view takes a foreign key, and offers what its target's admin lists.
        key: Any = next(
            each.field
            for each in model._meta.related_objects
            if isinstance(each.field, ForeignKey) and not each.field.get_limit_choices_to()
        )
        super().__init__(key, admin.site)


def text_area(rows: int, style: str = "") -> forms.Textarea:
    attributes = {"rows": rows, "class": f"vLargeTextField {style}".strip()}
    return forms.Textarea(attributes | ({"spellcheck": "false"} if style == "code" else {}))
