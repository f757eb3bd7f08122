"""What the checks have found in active entities, and the waivers that set findings aside."""

from typing import Any

from django.db.models import QuerySet
from django_filters import CharFilter, ChoiceFilter
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from entities.checks import ADJUSTABLE_CHECKS, CHECKS
from federations.api.arguments import record_named, values_read
from federations.checks.checker import weight_of
from federations.checks.selectors import findings_unwaived, waivers_readable
from federations.checks.services import waiver_create, waiver_delete
from federations.models import StoredFinding, Waiver
from federations.selectors import federations_granted, federations_readable
from tenants.access.models import Action
from tenants.web.api import PortalViewSet, refusals
from tenants.web.filters import StrictFilterSet
from tenants.web.serializers import StrictSerializer

_ABOUT = {
    "federation": "research",
    "entity_id": "https://library.alderwick.example",
    "code": "host_outside_domains",
    "subject": "hosting.example",
}
_FINDING = _ABOUT | {
    "entity": "5d0c9a7e31f24b6880ac17e4",
    "weight": "warning",
    "message": "The organisation's verified domains do not cover hosting.example.",
    "fix": "Prove the domain. If the host is a supplier's, ask the federation to allow it.",
    "found_at": "2026-11-02T09:30:00Z",
}
_WAIVER = _ABOUT | {"reason": "Their supplier hosts it.", "last_day": "2030-06-30"}
_STORED_WAIVER = OpenApiExample(
    "A waiver", _WAIVER | {"id": "e81c5a03d7f94b26a0c3e915", "in_force": True}, response_only=True
)


class FindingSerializer(serializers.Serializer[Any]):
    federation = serializers.CharField(source="registration.federation.slug")
    entity = serializers.CharField(source="registration.entity.uid", allow_null=True)
    entity_id = serializers.CharField(source="registration.identifier", allow_null=True)
    code = serializers.CharField()
    subject = serializers.CharField(allow_blank=True, help_text="A host, key, schema or link.")
    weight = serializers.SerializerMethodField(help_text="error, warning or off.")
    message = serializers.CharField()
    fix = serializers.CharField()
    found_at = serializers.DateTimeField()

    def get_weight(self, finding: StoredFinding) -> str:
        return weight_of(finding.registration.federation, finding.code).value


class FindingFilters(StrictFilterSet):
    federation = CharFilter("registration__federation__slug", help_text="A federation's slug.")
    entity = CharFilter("registration__entity__uid", help_text="An entity's id.")
    code = ChoiceFilter(choices=[(code, code) for code in CHECKS])

    class Meta(StrictFilterSet.Meta):
        model = StoredFinding
        fields: list[str] = []


@extend_schema(tags=["Review"])
@extend_schema_view(
    list=extend_schema(
        summary="List the findings that are not waived",
        responses={200: FindingSerializer, **refusals(400, 404)},
        examples=[OpenApiExample("A finding", _FINDING, response_only=True)],
    )
)
class FindingViewSet(mixins.ListModelMixin, PortalViewSet):
    queryset = StoredFinding._base_manager.none()
    serializer_class = FindingSerializer
    filterset_class = FindingFilters

    def get_queryset(self) -> QuerySet[StoredFinding]:
        findings = findings_unwaived(federations_granted(self.grants, Action.READ))
        return findings.select_related("registration__federation", "registration__entity")


class NewWaiverSerializer(StrictSerializer):
    federation = serializers.CharField(source="federation.slug", help_text="Its slug.")
    entity_id = serializers.CharField(source="identifier")
    code = serializers.ChoiceField(list(ADJUSTABLE_CHECKS))
    subject = serializers.CharField(
        source="finding_subject",
        allow_blank=True,
        default="",
        help_text="Only this host, key, schema or link. Left empty, it covers all.",
    )
    reason = serializers.CharField()
    last_day = serializers.DateField(help_text="Within the next five years.")


class WaiverSerializer(NewWaiverSerializer):
    id = serializers.CharField(source="uid")
    in_force = serializers.BooleanField(source="is_in_force")


class WaiverFilters(StrictFilterSet):
    federation = CharFilter("federation__slug", help_text="A federation's slug.")
    entity_id = CharFilter(
        "identifier", help_text="An OpenID identifier or a SAML entityID, compared exactly."
    )

    class Meta(StrictFilterSet.Meta):
        model = Waiver
        fields: list[str] = []


@extend_schema(tags=["Review"])
@extend_schema_view(
    list=extend_schema(
        summary="List waivers",
        responses={200: WaiverSerializer, **refusals(400, 404)},
        examples=[_STORED_WAIVER],
    ),
    create=extend_schema(
        summary="Waive a check for one entity, until a day",
        request=NewWaiverSerializer,
        responses={201: WaiverSerializer, **refusals(400, 403, 415)},
        examples=[OpenApiExample("A supplier's host", _WAIVER, request_only=True), _STORED_WAIVER],
    ),
    destroy=extend_schema(
        summary="End a waiver early", responses={204: None, **refusals(400, 403, 404)}
    ),
)
class WaiverViewSet(mixins.ListModelMixin, PortalViewSet):
    queryset = Waiver._base_manager.none()
    serializer_class = WaiverSerializer
    filterset_class = WaiverFilters

    def get_queryset(self) -> QuerySet[Waiver]:
        return waivers_readable(self.grants).select_related("federation")

    def create(self, request: Request) -> Response:
        values = values_read(NewWaiverSerializer, request.data)
        readable = federations_readable(self.grants)
        federation = record_named("federation", readable, **values.pop("federation"))
        waiver = waiver_create(actor=self.actor, federation=federation, **values)
        return Response(WaiverSerializer(waiver).data, 201)

    def destroy(self, request: Request, id: str) -> Response:
        waiver_delete(actor=self.actor, waiver=self.get_object())
        return Response(status=204)
