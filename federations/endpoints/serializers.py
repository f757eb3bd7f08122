"""The endpoints' parameters, and the shapes of their answers for the OpenAPI description."""

import math
from typing import Any

from django.http import QueryDict
from rest_framework import serializers

from federations.publishing.serving import identifier_from_query

PAGE_LIMIT, LARGEST_PAGE = 1000, 5000
COLLECTION_LIMIT = 500
MAX_REPEATS = 50


class Identifier(serializers.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(trim_whitespace=False, **kwargs)

    def to_internal_value(self, data: Any) -> str:
        return identifier_from_query(super().to_internal_value(data))


class Boolean(serializers.BooleanField):
    TRUE_VALUES = {"true"}
    FALSE_VALUES = {"false"}
    default_error_messages = {"invalid": "Must be true or false."}


class NumericDate(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        seconds = super().to_internal_value(data)
        if not math.isfinite(seconds):
            self.fail("invalid")
        return seconds


class Repeatable(serializers.ListField):
    def __init__(
        self, help_text: str, *, allow_blank: bool = False, required: bool = False
    ) -> None:
        child = serializers.CharField(allow_blank=allow_blank)
        super().__init__(
            child=child, required=required, max_length=MAX_REPEATS, help_text=help_text
        )


class Parameters(serializers.Serializer[Any]):
    @classmethod
    def read(cls, query: QueryDict) -> dict[str, Any]:
        """The checked values. Unknown parameters are ignored (§8)."""
        parameters = cls(data={})
        for name, field in parameters.fields.items():
            values = query.getlist(name)
            if values and isinstance(field, Repeatable):
                parameters.initial_data[name] = values
            elif len(values) > 1:
                raise serializers.ValidationError({name: "May be given only once."})
            elif values:
                parameters.initial_data[name] = values[0]
        parameters.is_valid(raise_exception=True)
        return dict(parameters.validated_data)


class FetchParameters(Parameters):
    sub = Identifier(help_text="The subordinate's Entity Identifier.")


class ListParameters(Parameters):
    entity_type = Repeatable("Only entities with one of these types.")
    intermediate = Boolean(required=False, help_text="If true, only intermediates.")
    trust_marked = Boolean(required=False, help_text="If true, only holders of a trust mark.")
    trust_mark_type = Repeatable("Only holders of a trust mark of one of these types.")


class ExtendedListParameters(ListParameters):
    from_entity_id = Identifier(required=False, help_text="Start at this entity (draft 02).")
    limit = serializers.IntegerField(
        required=False,
        min_value=1,
        help_text=f"Entities per page: {PAGE_LIMIT} by default, and up to {LARGEST_PAGE}.",
    )
    updated_after = NumericDate(required=False, help_text="Updated at or after this epoch time.")
    updated_before = NumericDate(required=False, help_text="Updated at or before this epoch time.")
    claims = Repeatable(
        "Statement claims to return, subordinate_statement for the JWT, and trust_marks. Repeat "
        "the parameter or use commas. Default: the JWT alone.",
        allow_blank=True,
    )
    audit_timestamps = Boolean(
        required=False, help_text="Default: true with updated_after or updated_before."
    )

    def get_fields(self) -> dict[str, Any]:
        cursor = serializers.CharField(required=False, help_text="A page's next (draft 03).")
        return super().get_fields() | {"from": cursor}  # A keyword, so no attribute.

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "from" in attrs and "from_entity_id" in attrs:
            raise serializers.ValidationError({"from": "Cannot be given with from_entity_id."})
        return attrs


class ErrorSerializer(serializers.Serializer[Any]):
    error = serializers.CharField()
    error_description = serializers.CharField()


class SubordinateSerializer(serializers.Serializer[Any]):
    """One entity, and beside these members the statement claims that were asked for."""

    id = serializers.CharField()
    subordinate_statement = serializers.CharField(required=False)
    registered = serializers.IntegerField(required=False)
    updated = serializers.IntegerField(required=False)
    revoked = serializers.IntegerField(required=False, help_text="Only on a withdrawn entity.")


class ExtendedListSerializer(serializers.Serializer[Any]):
    immediate_subordinate_entities = SubordinateSerializer(many=True)
    next_entity_id = serializers.CharField(required=False)
    next = serializers.CharField(required=False)


class ResolveParameters(Parameters):
    sub = Identifier(help_text="The entity to resolve.")
    trust_anchor = Repeatable("This federation, or one of its superiors.", required=True)
    entity_type = Repeatable("Only the metadata of these types.")

    def validate_trust_anchor(self, anchors: list[str]) -> list[str]:
        return [identifier_from_query(each) for each in anchors]


class MarkListParameters(Parameters):
    trust_mark_type = Identifier(help_text="The type's identifier.")
    sub = Identifier(required=False, help_text="Only this holder.")


class MarkParameters(MarkListParameters):
    sub = Identifier(help_text="The holder's Entity Identifier.")


class MarkStatusParameters(Parameters):
    trust_mark = serializers.CharField(help_text="The JWT.")


class CollectionParameters(Parameters):
    limit = serializers.IntegerField(
        required=False, min_value=1, help_text=f"Entities per page, up to {COLLECTION_LIMIT}."
    )
    entity_type = Repeatable("Only entities with one of these types.")
    trust_mark_type = Repeatable("Only entities that publish a valid mark of each of these types.")
    trust_anchor = Identifier(required=False, help_text="Default: this federation.")
    query = serializers.CharField(
        required=False, max_length=200, help_text="Part of an identifier, a name or a keyword."
    )
    entity_claims = Repeatable("The members of each entity. Default: all.", allow_blank=True)
    ui_claims = Repeatable("The members of each of its ui_infos. Default: all.", allow_blank=True)

    def get_fields(self) -> dict[str, Any]:
        cursor = serializers.CharField(required=False, help_text="A page's next.")
        return super().get_fields() | {"from": cursor}


class CollectedEntitySerializer(serializers.Serializer[Any]):
    entity_id = serializers.CharField()
    entity_types = serializers.ListField(child=serializers.CharField(), required=False)
    ui_infos = serializers.DictField(required=False)
    trust_marks = serializers.ListField(child=serializers.DictField(), required=False)


class CollectionSerializer(serializers.Serializer[Any]):
    entities = CollectedEntitySerializer(many=True)
    next = serializers.CharField(required=False)
    last_updated = serializers.IntegerField()
