from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django_filters import CharFilter, ChoiceFilter, FilterSet
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.appraisals import APPRAISAL_EXAMPLE, AppraisalSerializer
from federations.api.arguments import values_read
from federations.checks.appraisal import request_appraise
from federations.models import ChangeRequest
from federations.selectors import change_requests_readable
from federations.services.review import (
    request_approve,
    request_reject,
    request_return,
    request_withdraw,
)
from tenants.web.api import PortalViewSet, refusals

_EXAMPLE = OpenApiExample(
    "A change that waits",
    {
        "id": "9c41e07d2b6f48a3c5d1e2f0",
        "url": "https://portal.example/api/v1/change-requests/9c41e07d2b6f48a3c5d1e2f0/",
        "kind": "revision",
        "status": "pending",
        "federation": "research",
        "participant": None,
        "entity": "5d0c9a7e31f24b6880ac17e4",
        "proposed": {
            "revision": 2,
            "entity_id": "https://library.alderwick.example",
            "entity_types": ["openid_relying_party"],
            "jwks": None,
            "metadata": {},
            "intermediate": False,
        },
        "registration": None,
        "topic": "",
        "proposal": {},
        "agreement_url": "",
        "note": "We have moved to a new server.",
        "comment": "",
        "superseded_by": None,
        "created_at": "2026-11-02T09:30:00Z",
        "closed_at": None,
    },
    response_only=True,
)


class RevisionSerializer(serializers.Serializer[Any]):
    revision = serializers.IntegerField(source="number")
    entity_id = serializers.CharField(source="identifier", allow_blank=True)
    entity_types = serializers.ListField(child=serializers.CharField())
    jwks = serializers.DictField(allow_null=True)
    metadata = serializers.DictField()
    intermediate = serializers.BooleanField()
    saml_metadata = serializers.CharField(source="descriptor", allow_blank=True, required=False)


class ChangeRequestSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="uid")
    url = serializers.CharField()
    kind = serializers.ChoiceField(ChangeRequest.Kind.choices)
    status = serializers.ChoiceField(ChangeRequest.Status.choices)
    federation = serializers.CharField(source="federation.slug", help_text="Its slug.")
    participant = serializers.CharField(
        source="participant.uid", allow_null=True, help_text="Set if it asks for membership."
    )
    entity = serializers.CharField(source="revision.entity.uid", allow_null=True)
    proposed = RevisionSerializer(source="revision", allow_null=True)
    registration = serializers.CharField(
        source="registration.uid", allow_null=True, help_text="Set if it asks to reinstate."
    )
    topic = serializers.CharField(
        allow_blank=True, help_text=f"Of a proposal: {', '.join(ChangeRequest.Topic.values)}."
    )
    proposal = serializers.DictField(help_text="Its label, and the old and the new values.")
    agreement_url = serializers.CharField(
        allow_blank=True, help_text="What the applicant accepted."
    )
    note = serializers.CharField(allow_blank=True, help_text="From whoever asks.")
    comment = serializers.CharField(allow_blank=True, help_text="From whoever closed it.")
    superseded_by = serializers.CharField(
        source="successor.url", allow_null=True, help_text="The URL to poll instead."
    )
    created_at = serializers.DateTimeField()
    closed_at = serializers.DateTimeField(allow_null=True)


class DecisionSerializer(serializers.Serializer[Any]):
    comment = serializers.CharField(required=False, allow_blank=True)


class ChangeRequestFilters(FilterSet):  # type: ignore[misc]
    status = ChoiceFilter(choices=ChangeRequest.Status.choices)
    federation = CharFilter("federation__slug", help_text="A federation's slug.")
    kind = ChoiceFilter(choices=ChangeRequest.Kind.choices)
    entity = CharFilter("revision__entity__uid", help_text="An entity's id.")
    participant = CharFilter("participant__uid", help_text="An organisation's id.")

    class Meta:
        model = ChangeRequest
        fields: list[str] = []


def _decision(summary: str) -> Any:
    comment = OpenApiExample("With a comment", {"comment": "Checked by phone."}, request_only=True)
    return extend_schema(
        summary=summary,
        request=DecisionSerializer,
        responses={200: ChangeRequestSerializer, **refusals(400, 403, 404, 409, 415)},
        examples=[comment, _EXAMPLE],
    )


@extend_schema(tags=["Review"])
@extend_schema_view(
    list=extend_schema(
        summary="List the requests that you made or may review",
        responses={200: ChangeRequestSerializer, **refusals(400, 404)},
        examples=[_EXAMPLE],
    ),
    retrieve=extend_schema(
        summary="Poll a request",
        responses={200: ChangeRequestSerializer, **refusals(400, 404)},
        examples=[_EXAMPLE],
    ),
    approve=_decision("Approve a request, and publish it"),
    appraisal=extend_schema(
        summary="Compare a request with what is live, and check it",
        responses={200: AppraisalSerializer, **refusals(400, 404)},
        examples=[APPRAISAL_EXAMPLE],
    ),
    send_back=_decision("Return a request, with a comment on what to correct"),
    reject=_decision("Reject a request"),
    withdraw=_decision("Take a request back"),
)
class ChangeRequestViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, PortalViewSet):
    queryset = ChangeRequest._base_manager.none()
    serializer_class = ChangeRequestSerializer
    filterset_class = ChangeRequestFilters

    def get_queryset(self) -> QuerySet[ChangeRequest]:
        related = ("federation", "participant", "registration", "revision__entity", "successor")
        return change_requests_readable(self.grants).select_related(*related)

    @action(["POST"], detail=True)
    def approve(self, request: Request, id: str) -> Response:
        return self._decide(request_approve)

    @action(["GET"], detail=True)
    def appraisal(self, request: Request, id: str) -> Response:
        return Response(AppraisalSerializer(request_appraise(self.get_object())).data)

    @action(["POST"], detail=True, url_path="return")
    def send_back(self, request: Request, id: str) -> Response:
        return self._decide(request_return)

    @action(["POST"], detail=True)
    def reject(self, request: Request, id: str) -> Response:
        return self._decide(request_reject)

    @action(["POST"], detail=True)
    def withdraw(self, request: Request, id: str) -> Response:
        return self._decide(request_withdraw)

    def _decide(self, service: Callable[..., None]) -> Response:
        change_request = self.get_object()
        decision = values_read(DecisionSerializer, self.request.data)
        service(actor=self.actor, request=change_request, **decision)
        change_request.refresh_from_db()
        return Response(self.get_serializer(change_request).data)
