"""The schemas of the API's objects and of the envelope around them."""

from typing import Any

from rest_framework import serializers

from tenants.access.authz.serializers import ApiObject, Blankable, Status
from tenants.web.openapi import BOOLEAN, INTEGER, STRING, Schema, array_of, map_of, object_of

_TIMESTAMP = STRING | {"format": "date-time"}
_TOTAL = INTEGER | {"description": "Of a list, and only if asked for."}

META = object_of(
    {},
    dict.fromkeys(["status", "statusCode", "warning", "structureName", "selfUri"], STRING)
    | {"success": BOOLEAN, "lastModified": _TIMESTAMP, "totalCount": _TOTAL}
    | {"offset": INTEGER, "offsetFieldValue": STRING, "limit": INTEGER}
    | {"sortField": STRING, "ascending": BOOLEAN},
)
RESPONSE_META = object_of(
    {},
    dict.fromkeys(["requestProcessed", "serviceRootUri", "serverVersion"], STRING)
    | {"responseTimestamp": _TIMESTAMP, "millis": INTEGER, "httpStatusCode": INTEGER},
)


def shown_shape(serializer: type[ApiObject]) -> Schema:
    """No field is required, as `fields` can leave out any."""
    fields = serializer().fields
    return object_of({}, {name: _field_shape(field) for name, field in fields.items()})


def sent_shape(serializer: type[ApiObject]) -> Schema:
    fields = {
        name: _blankable(_field_shape(field))
        for name, field in serializer().fields.items()
        if not field.read_only
    }
    return object_of({}, fields)


def _blankable(shape: Schema) -> Schema:
    blanks = {"enum": [*shape["enum"], "", None]} if "enum" in shape else {}
    return shape | {"nullable": True} | blanks


def _field_shape(field: "serializers.Field[Any, Any, Any, Any]") -> Schema:
    match field:
        case Status():
            return STRING | {"enum": ["active", "inactive"]}
        case Blankable(blank=dict()):
            return map_of(STRING)
        case serializers.ChoiceField():
            return STRING | {"enum": list(field.choices)}
        case serializers.BooleanField():
            return BOOLEAN
        case serializers.ListField():
            return array_of(STRING)
    return STRING
