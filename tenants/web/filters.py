"""Filters for /api/v1/ on which a slip never widens the result."""

from datetime import UTC, datetime
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django_filters import IsoDateTimeFilter
from django_filters.fields import IsoDateTimeField
from django_filters.rest_framework import FilterSet

from tenants.web.api import NewestFirst

_PAGING = (NewestFirst.cursor_query_param, NewestFirst.page_size_query_param)


class StrictForm(forms.Form):
    """Refuses the unknown, empty and repeated filters that django-filter would pass over."""

    def clean(self) -> None:
        data: Any = self.data
        for name in [each for each in data if each not in _PAGING]:
            if name not in self.fields:
                known = ", ".join(self.fields)
                self.add_error(None, f"There is no filter {name[:40]!r}. There are: {known}.")
            elif len(data.getlist(name)) > 1:
                self.add_error(name, "Give this filter once.")
            elif not data[name].strip():
                self.add_error(name, "Give a value, or leave this filter out.")


class StrictFilterSet(FilterSet):  # type: ignore[misc]
    class Meta:
        form = StrictForm


class _MomentField(IsoDateTimeField):  # type: ignore[misc]
    def to_python(self, value: Any) -> datetime | None:
        try:
            moment: datetime | None = super().to_python(value)
            return moment and moment.astimezone(UTC)
        except OverflowError:
            raise ValidationError("This time is out of range.") from None


class MomentFilter(IsoDateTimeFilter):  # type: ignore[misc]
    """An ISO 8601 time, in UTC unless it says otherwise."""

    field_class = _MomentField
