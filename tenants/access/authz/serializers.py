"""The API's objects. `default_fields` are those that a list shows unless asked for more."""

from typing import Any
from urllib.parse import quote

from rest_framework import serializers

from tenants.access.models import Action, Folder, Group, Permission, Subject

_COLLECTIONS = {Folder: "folders", Group: "groups", Subject: "entities", Permission: "permissions"}


def uri_of(record: Folder | Group | Subject | Permission, suffix: str, part: str = "") -> str:
    # An unstored role group can be found only by its name.
    identifier = f"id:{record.uid}" if record.pk else f"name:{quote(str(record), safe=':')}"
    return f"/v1/{_COLLECTIONS[type(record)]}/{identifier}{part}.{suffix}"


class Uri(serializers.Field[Any, Any, str, Any]):
    def __init__(self, part: str = "", *, source: str = "*") -> None:
        self.part = part
        super().__init__(source=source, read_only=True)

    def to_representation(self, value: Any) -> str:
        return uri_of(value, self.context["suffix"], self.part)


class Blankable(serializers.Field[Any, Any, Any, Any]):
    """A field that "" and null, and with `blankMissingFields` its absence, set to `blank`."""

    def __init__(self, blank: Any, **kwargs: Any) -> None:
        self.blank = blank
        super().__init__(required=False, **kwargs)

    def validate_empty_values(self, data: Any) -> tuple[bool, Any]:
        absent = data is serializers.empty
        if data is None or data == "" or (absent and self.context["blank_missing"]):
            return True, self.blank
        return super().validate_empty_values(data)

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, type(self.blank)):
            kind = "a string" if isinstance(self.blank, str) else "a map of strings"
            raise serializers.ValidationError(f"It must be {kind}.")
        return data

    def to_representation(self, value: Any) -> Any:
        return value


class Status(Blankable):
    def __init__(self) -> None:
        super().__init__(True, source="is_active")

    def to_internal_value(self, data: Any) -> bool:
        if data not in ("active", "inactive"):
            raise serializers.ValidationError("It must be active or inactive.")
        return bool(data == "active")

    def to_representation(self, value: bool) -> str:
        return "active" if value else "inactive"


class ApiObject(serializers.Serializer[Any]):
    default_fields: tuple[str, ...]


class DescribedSerializer(ApiObject):
    id = serializers.ReadOnlyField(source="uid")
    name = serializers.ReadOnlyField()
    displayName = Blankable("", source="display_name")
    status = Status()
    uri = Uri()
    extensions = Blankable({})


class NodeSerializer(DescribedSerializer):
    default_fields = ("id", "name", "displayName", "description", "status", "uri")

    description = Blankable("")
    parentFolderUri = Uri(source="folder")
    adminsUri = Uri("/admins")


class FolderSerializer(NodeSerializer):
    creatorsUri = Uri("/creators")


class GroupSerializer(NodeSerializer):
    membersUri = Uri("/members")
    updatersUri = Uri("/updaters")
    readersUri = Uri("/readers")
    optinsUri = Uri("/optins")
    optoutsUri = Uri("/optouts")


class SubjectSerializer(DescribedSerializer):
    default_fields = ("id", "name", "displayName", "status", "uri")

    # Neither changes once it is set, so a blank one asks for nothing.
    type = serializers.ChoiceField(
        Subject.Kind.choices, source="kind", required=False, allow_blank=True, allow_null=True
    )
    email = serializers.CharField(required=False, allow_blank=True, allow_null=True)
    groupsUri = Uri("/groups")
    permissionsUri = Uri("/permissions")


class PermissionSerializer(ApiObject):
    default_fields = ("id", "groupUri", "action", "resource", "uri")

    id = serializers.ReadOnlyField(source="uid")
    groupUri = Uri(source="group")
    action = serializers.ChoiceField(Action.choices, read_only=True)
    resource = serializers.ReadOnlyField(source="resource_name")
    uri = Uri()


class MemberSerializer(ApiObject):
    """Reads the rows of `members.member_rows`."""

    default_fields = ("id", "name", "displayName", "type", "uri", "direct", "indirect")

    id = serializers.ReadOnlyField(source="uid")
    name = serializers.ReadOnlyField()
    displayName = serializers.ReadOnlyField(source="display_name")
    type = serializers.ChoiceField(["entity", "group"], read_only=True)
    uri = serializers.SerializerMethodField()
    direct = serializers.BooleanField(read_only=True)
    indirect = serializers.BooleanField(read_only=True)

    def get_uri(self, row: Any) -> str:
        collection = "entities" if row.type == "entity" else "groups"
        return f"/v1/{collection}/id:{row.uid}.{self.context['suffix']}"


class DecisionSerializer(ApiObject):
    default_fields = ("allowed", "permissionUris")

    allowed = serializers.BooleanField(read_only=True)
    permissionUris = serializers.ListField(read_only=True)


def plain_object(*names: str) -> type[ApiObject]:
    """A serializer for a dict of ready strings."""
    fields = {name: serializers.ReadOnlyField() for name in names}
    return type("PlainObject", (ApiObject,), {**fields, "default_fields": names})
