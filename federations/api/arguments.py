"""Reads what a call sends: its body, and the records it names."""

from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.db.models import Model, QuerySet
from django.utils.translation import gettext
from rest_framework import serializers

ModelT = TypeVar("ModelT", bound=Model)


def values_read(
    serializer: type[serializers.Serializer[Any]], data: Any, *, partial: bool = False
) -> dict[str, Any]:
    body = serializer(data=data, partial=partial)
    body.is_valid(raise_exception=True)
    return dict(body.validated_data)


def record_named(member: str, among: QuerySet[ModelT], **lookup: str) -> ModelT:
    """`member` is where the call names it."""
    record = among.filter(**lookup).first()
    if record is None:
        raise ValidationError({member: gettext("There is none like this that you may read.")})
    return record


def preview_field() -> serializers.CharField:
    return serializers.CharField(
        help_text="The preview's token. If anything in the preview has changed, the call is 409."
    )
