from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.arguments import record_named
from federations.api.operations import EXAMPLE_ID, OperationViewSet, Shape, operation, slug_field
from federations.hosting.services import (
    hosted_entity_create,
    hosted_readable,
    hosting_start,
    hosting_stop,
)
from federations.models import HostedEntity
from federations.selectors import entities_readable, participants_readable

_ADDRESS = f"https://portal.example/hosted/{EXAMPLE_ID}"


class HostedSerializer(Shape):
    example = {
        "id": EXAMPLE_ID,
        "entity": "9c41e07d2b6f48a3c5d1e2f0",
        "entity_id": _ADDRESS,
        "configuration_url": f"{_ADDRESS}/.well-known/openid-federation",
    }

    id = serializers.CharField(source="uid")
    entity = serializers.CharField(source="entity.uid")
    entity_id = serializers.CharField(
        source="entity.identifier", allow_null=True, help_text="Once approved."
    )
    configuration_url = serializers.CharField()


class NewHostedSerializer(Shape):
    example = {
        "federation": "research",
        "name": "Room booking",
        "metadata": {"openid_relying_party": {"redirect_uris": ["https://rooms.example/back"]}},
    }

    federation = slug_field()
    name = serializers.CharField()
    metadata = serializers.DictField(help_text="By entity type.")
    entity_id = serializers.CharField(
        source="identifier", required=False, help_text="Default: an address here."
    )
    organisation = serializers.CharField(source="operator", required=False, help_text="Its id.")


class AdoptionSerializer(Shape):
    example = {"entity": EXAMPLE_ID}

    entity = serializers.CharField(help_text="The entity's id.")


@extend_schema(tags=["Hosted entities"])
@extend_schema_view(list=operation("List hosted entities", HostedSerializer))
class HostedViewSet(mixins.ListModelMixin, OperationViewSet):
    queryset = HostedEntity._base_manager.none()
    serializer_class = HostedSerializer

    def get_queryset(self) -> QuerySet[HostedEntity]:
        return hosted_readable(self.grants)

    @operation(
        "Register a new entity with a key of ours",
        HostedSerializer,
        body=NewHostedSerializer,
        status=201,
    )
    def create(self, request: Request) -> Response:
        values = self.body(NewHostedSerializer)
        if "operator" in values:
            owners = participants_readable(self.grants)
            values["operator"] = record_named("organisation", owners, uid=values["operator"])
        return self.shown(hosted_entity_create(actor=self.actor, **values), 201)

    @operation(
        "Start hosting a known entity", HostedSerializer, body=AdoptionSerializer, status=201
    )
    @action(["POST"], detail=False)
    def adopt(self, request: Request) -> Response:
        uid = self.body(AdoptionSerializer)["entity"]
        entity = record_named("entity", entities_readable(self.grants), uid=uid)
        return self.shown(hosting_start(actor=self.actor, entity=entity), 201)

    @operation("Stop hosting, and destroy our key", None, changes=True)
    def destroy(self, request: Request, id: str) -> Response:
        hosting_stop(actor=self.actor, hosted=self.get_object())
        return Response(status=204)
