"""Finding entities by a finding or a key, and transferring one. OTTO reads and edits them."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from entities.models import Entity
from federations.api import operator_examples as examples
from federations.api.arguments import preview_field, record_named, values_read
from federations.api.filters import EntityFilters
from federations.api.organisation_serializers import NewOwnerSerializer, RightHolderSerializer
from federations.selectors import entities_readable, participants_readable
from federations.services.transfers import TransferPlan, entity_hand_over, transfer_plan
from tenants.web.api import PortalViewSet, refusals


class EntitySummarySerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="uid")
    name = serializers.CharField()
    entity_id = serializers.CharField(source="identifier", allow_null=True)
    organisation = serializers.CharField(source="participant.uid", allow_null=True)
    version = serializers.IntegerField(help_text="Rises with every change.")


class TransferPlanSerializer(serializers.Serializer[Any]):
    preview = serializers.CharField(source="token")
    delegates = RightHolderSerializer(
        many=True, allow_null=True, help_text="Null unless you administer the entity."
    )
    requests = serializers.SerializerMethodField(help_text="Those that wait.")
    not_member_of = serializers.SerializerMethodField(
        help_text="The entity's federations that the new owner has not joined."
    )

    def get_requests(self, plan: TransferPlan) -> list[str]:
        return [each.url for each in plan.requests]

    def get_not_member_of(self, plan: TransferPlan) -> list[str]:
        return [each.slug for each in plan.strange_to]


class TransferSerializer(NewOwnerSerializer):
    preview = preview_field()
    keep_delegations = serializers.BooleanField(default=False)
    keep_requests = serializers.BooleanField(default=False)


@extend_schema(tags=["Entities"])
@extend_schema_view(
    list=extend_schema(
        summary="Find entities by a finding or a key",
        responses={200: EntitySummarySerializer, **refusals(400, 404)},
        examples=[examples.ENTITY],
    ),
    transfer_preview=extend_schema(
        summary="See what transferring an entity would end",
        parameters=[NewOwnerSerializer],
        responses={200: TransferPlanSerializer, **refusals(400, 403, 404, 409)},
        examples=[examples.TRANSFER_PLAN],
    ),
)
class EntityViewSet(mixins.ListModelMixin, PortalViewSet):
    queryset = Entity._base_manager.none()
    serializer_class = EntitySummarySerializer
    filterset_class: Any = EntityFilters

    def get_queryset(self) -> QuerySet[Entity]:
        return entities_readable(self.grants).select_related("participant")

    @action(["GET"], detail=True, url_path="transfer", filterset_class=None)
    def transfer_preview(self, request: Request, id: str) -> Response:
        entity, values = self.get_object(), values_read(NewOwnerSerializer, request.query_params)
        target = record_named("to", participants_readable(self.grants), uid=values["to"])
        plan = transfer_plan(actor=self.actor, entity=entity, target=target)
        return Response(TransferPlanSerializer(plan).data)

    @extend_schema(
        summary="Transfer an entity to another organisation",
        request=TransferSerializer,
        responses={200: EntitySummarySerializer, **refusals(400, 403, 404, 409, 415)},
        examples=[examples.TRANSFER, examples.ENTITY],
    )
    @transfer_preview.mapping.post
    def transfer(self, request: Request, id: str) -> Response:
        entity, values = self.get_object(), values_read(TransferSerializer, request.data)
        target = record_named("to", participants_readable(self.grants), uid=values.pop("to"))
        entity_hand_over(actor=self.actor, entity=entity, target=target, **values)
        entity.refresh_from_db()
        return Response(self.get_serializer(entity).data)
