from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from tenants.access.models import Level
from tenants.access.services.required_level import required_level_set
from tenants.web.api import PortalViewSet, refusals
from tenants.web.serializers import StrictSerializer

_EXAMPLE = OpenApiExample("Passkeys", {"required_level": 3, "your_level": 3}, response_only=True)


class RequiredLevelSerializer(StrictSerializer):
    required_level = serializers.IntegerField(
        min_value=Level.NONE.value,
        max_value=Level.KEY.value,
        help_text="For approving, changing keys or policy, granting rights and making tokens.",
    )


class AssuranceSerializer(RequiredLevelSerializer):
    your_level = serializers.IntegerField(
        allow_null=True,
        help_text="What this token carries. Null for one from the command line, which passes.",
    )


@extend_schema(tags=["Access"])
@extend_schema_view(
    retrieve=extend_schema(
        summary="Read the level of assurance that the tenant demands, and your own",
        responses={200: AssuranceSerializer, **refusals()},
        examples=[_EXAMPLE],
    ),
    update=extend_schema(
        summary="Set the level of assurance that the tenant demands",
        description="This needs `admin` on the tenant, and the higher of the old and new levels.",
        request=RequiredLevelSerializer,
        responses={200: AssuranceSerializer, **refusals(400, 403, 415)},
        examples=[OpenApiExample("Open", {"required_level": 1}, request_only=True), _EXAMPLE],
    ),
)
class AssuranceViewSet(PortalViewSet):
    def retrieve(self, request: Request) -> Response:
        actor = self.actor
        own = None if actor.has_deployments_word else actor.level.value
        return Response({"required_level": actor.tenant.required_level, "your_level": own})

    def update(self, request: Request) -> Response:
        body = RequiredLevelSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        required_level_set(actor=self.actor, level=body.validated_data["required_level"])
        return self.retrieve(request)
