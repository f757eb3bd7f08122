from typing import Any

from django.db.models import Q, QuerySet
from drf_spectacular.utils import (
    OpenApiParameter,
    extend_schema,
    extend_schema_view,
)
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.operations import (
    EXAMPLE_ID,
    EXAMPLE_TIME,
    AlertsField,
    FederationRecordViewSet,
    Shape,
    operation,
    slug_field,
    strings_field,
)
from federations.api.saml import EXAMPLE_CERTIFICATE, EXAMPLE_ENTITY_ID
from federations.models import Upstream
from federations.saml.selectors import (
    UPSTREAM_SELECTIONS,
    upstream_alerts,
    upstream_counts,
    upstreams_readable,
)
from federations.upstreams import services
from tenants.doors.errors import BadInput


class UpstreamChangeSerializer(Shape):
    example = {"blocked": [EXAMPLE_ENTITY_ID]}

    url = serializers.CharField(required=False)
    certificates = serializers.CharField(required=False, help_text="Those to pin, in PEM.")
    blocked = strings_field(required=False, help_text="entityIDs.")
    may_share_scopes = strings_field(
        required=False, help_text="entityIDs that may claim our members' scopes."
    )


class NewUpstreamSerializer(UpstreamChangeSerializer):
    example = {
        "federation": "research",
        "name": "eduGAIN",
        "url": "https://interfederation.example/feed.xml",
        "certificates": EXAMPLE_CERTIFICATE,
    }

    federation = slug_field()
    name = serializers.CharField()
    url = serializers.CharField()
    certificates = serializers.CharField(help_text="Those to pin, in PEM.")


class UpstreamSerializer(NewUpstreamSerializer):
    example = NewUpstreamSerializer.example | {
        "id": EXAMPLE_ID,
        **dict.fromkeys(
            ["attempted_at", "succeeded_at", "valid_until", "changed_at"], EXAMPLE_TIME
        ),
        "held_count": None,
        "alerts": [],
        "counts": {"accepted": 9400, "refused": 109, "added": 3, "changed": 12, "removed": 1},
    }

    id = serializers.CharField(source="uid")
    federation = slug_field(source="federation.slug")
    attempted_at = serializers.DateTimeField(allow_null=True)
    succeeded_at = serializers.DateTimeField(allow_null=True)
    valid_until = serializers.DateTimeField(allow_null=True, help_text="Of the last good copy.")
    changed_at = serializers.DateTimeField(
        allow_null=True, help_text="The last run that changed it."
    )
    held_count = serializers.IntegerField(
        allow_null=True, help_text="The size of a smaller copy that waits."
    )
    alerts = AlertsField(upstream_alerts)
    counts = serializers.SerializerMethodField()

    def get_counts(self, upstream: Upstream) -> dict[str, int]:
        return upstream_counts(upstream)


class UpstreamRefreshSerializer(Shape):
    example: dict[str, Any] = {}  # type: ignore[misc]

    accept_count = serializers.IntegerField(
        required=False,
        min_value=0,
        max_value=10**9,
        help_text="Accepts the copy of this size that waits.",
    )


class UpstreamEntitySerializer(Shape):
    example = {
        "entity_id": EXAMPLE_ENTITY_ID,
        "authority": "https://other.example",
        "change": "added",
        "refusal": "",
    }

    entity_id = serializers.CharField()
    authority = serializers.CharField(allow_blank=True)
    change = serializers.CharField(allow_blank=True, help_text="added, changed or removed.")
    refusal = serializers.CharField(allow_blank=True, help_text="Why it is not published.")


@extend_schema(tags=["SAML"])
@extend_schema_view(
    list=operation("List upstream feeds", UpstreamSerializer),
    retrieve=operation("Read an upstream feed", UpstreamSerializer),
)
class UpstreamViewSet(FederationRecordViewSet):
    queryset = Upstream._base_manager.none()
    serializer_class = UpstreamSerializer

    def get_queryset(self) -> QuerySet[Upstream]:
        return upstreams_readable(self.grants)

    @operation(
        "Add an upstream feed",
        UpstreamSerializer,
        body=NewUpstreamSerializer,
        status=201,
        may_wait=True,
    )
    def create(self, request: Request) -> Response:
        values = self.body(NewUpstreamSerializer)
        return self.shown(services.upstream_save(actor=self.actor, only_new=True, **values), 201)

    @operation(
        "Change its URL, certificates or lists",
        UpstreamSerializer,
        body=UpstreamChangeSerializer,
        may_wait=True,
    )
    def partial_update(self, request: Request, id: str) -> Response:
        upstream = self.get_object()
        values = self.body(UpstreamChangeSerializer) | {
            "federation": upstream.federation,
            "name": upstream.name,
        }
        return self.shown(services.upstream_save(actor=self.actor, **values))

    @operation("Remove it, and withdraw its entities", None, changes=True)
    def destroy(self, request: Request, id: str) -> Response:
        services.upstream_remove(actor=self.actor, upstream=self.get_object())
        return Response(status=204)

    @operation("Have a worker fetch it now", UpstreamSerializer, body=UpstreamRefreshSerializer)
    @action(["POST"], detail=True)
    def refresh(self, request: Request, id: str) -> Response:
        upstream = self.get_object()
        services.upstream_refresh_request(
            actor=self.actor, upstream=upstream, **self.body(UpstreamRefreshSerializer)
        )
        return self.shown(upstream)

    @operation(
        "List its entities, with what changed and why any is refused",
        UpstreamEntitySerializer,
        many=True,
        filters=False,
        parameters=[OpenApiParameter("show", enum=list(UPSTREAM_SELECTIONS))],
    )
    @action(["GET"], detail=True, filterset_class=None)
    def entities(self, request: Request, id: str) -> Response:
        rows, shown = self.get_object().entities.defer("xml"), request.query_params.get("show", "")
        if shown and shown not in UPSTREAM_SELECTIONS:
            raise BadInput(f"show: Give one of {', '.join(UPSTREAM_SELECTIONS)}.")
        return self.page_of(
            rows.filter(UPSTREAM_SELECTIONS.get(shown, Q())), UpstreamEntitySerializer
        )
