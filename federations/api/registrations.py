from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Prefetch, QuerySet
from django_filters import CharFilter, ChoiceFilter
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from entities.fields import has_any_word
from federations.api.arguments import record_named, values_read
from federations.api.filters import GrantedFilters
from federations.models import ChangeRequest, Registration
from federations.selectors import federations_readable, registrations_readable
from federations.services.status import (
    MAX_REASON_LENGTH,
    REINSTATE,
    REVOKE,
    SUSPEND,
    TRANSITIONS,
    Transition,
)
from federations.services.status_jobs import status_job_start
from tenants.web.api import PortalViewSet, refusals
from tenants.web.filters import MomentFilter, StrictFilterSet
from tenants.web.openapi import INTEGER, STRING, answer, object_of
from tenants.web.serializers import StrictSerializer

Status = Registration.Status

_STATUSES = [(each.value, each.label) for each in (*Registration.ADMITTED, Status.REVOKED)]
_REASON = "The key has leaked."
_EXAMPLE = OpenApiExample(
    "A suspended entity",
    {
        "id": "47b9d2e60c8a41f5a3d7e912",
        "url": "https://portal.example/api/v1/registrations/47b9d2e60c8a41f5a3d7e912/",
        "federation": "research",
        "entity_id": "https://library.alderwick.example",
        "entity": "5d0c9a7e31f24b6880ac17e4",
        "name": "Library",
        "organisation": "0f6a3c58e1b74d29a5c4b8e7",
        "revision": 2,
        "entity_types": ["openid_relying_party"],
        "intermediate": False,
        "status": "suspended",
        "published": False,
        "reason": _REASON,
        "pending_review": None,
        "registered_at": "2026-09-14T08:00:00Z",
        "updated_at": "2026-11-02T09:30:00Z",
    },
    response_only=True,
)


class RegistrationSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="uid")
    url = serializers.CharField()
    federation = serializers.CharField(source="federation.slug", help_text="Its slug.")
    entity_id = serializers.CharField(source="identifier", allow_null=True)
    saml_entity_id = serializers.CharField(
        source="saml_id", required=False, help_text="If it has one."
    )
    exported = serializers.BooleanField(source="is_exported", required=False, help_text="As SAML.")
    entity = serializers.CharField(
        source="entity.uid",
        allow_null=True,
        help_text="Null once the entity is deleted, or has another identifier.",
    )
    name = serializers.CharField(source="entity.name", allow_null=True)
    organisation = serializers.CharField(source="entity.participant.uid", allow_null=True)
    revision = serializers.IntegerField(
        source="revision.number", allow_null=True, help_text="The approved one."
    )
    entity_types = serializers.ListField(
        source="revision.entity_types", child=serializers.CharField(), allow_null=True
    )
    intermediate = serializers.BooleanField(source="revision.intermediate", allow_null=True)
    status = serializers.ChoiceField(_STATUSES)
    published = serializers.BooleanField(
        source="is_published", help_text="An active entity also needs an identifier and keys."
    )
    reason = serializers.CharField(allow_blank=True, help_text="For the last change of status.")
    pending_review = serializers.SerializerMethodField(
        help_text="The request to reinstate it, while that waits for a second person."
    )
    registered_at = serializers.DateTimeField(allow_null=True)
    updated_at = serializers.DateTimeField()

    def to_representation(self, registration: Registration) -> dict[str, Any]:
        shown = super().to_representation(registration)
        if registration.saml_id is None:
            del shown["saml_entity_id"], shown["exported"]
        return shown

    def get_pending_review(self, registration: Any) -> str | None:
        return next((request.url for request in registration.waiting), None)


class RegistrationFilters(GrantedFilters):
    federation = CharFilter("federation__slug", help_text="A federation's slug.")
    status = ChoiceFilter(choices=_STATUSES)
    entity_id = CharFilter("identifier", help_text="An OpenID identifier, compared exactly.")
    saml_entity_id = CharFilter("saml_id", help_text="A SAML entityID, compared exactly.")
    entity = CharFilter("entity__uid", help_text="An entity's id.")
    organisation = CharFilter("entity__participant__uid", help_text="An organisation's id.")
    entity_type = CharFilter(method="of_type", help_text="One of the approved types.")
    updated_after = MomentFilter("updated_at", "gte", help_text="Updated at or after this time.")

    class Meta(StrictFilterSet.Meta):
        model = Registration
        fields: list[str] = []

    def of_type(self, rows: QuerySet[Registration], _name: str, word: str) -> QuerySet[Any]:
        return rows.filter(has_any_word("revision__entity_types", [word]))


_BULK_FILTERS = [name for name in RegistrationFilters.base_filters if name != "federation"]


class StatusChangeSerializer(StrictSerializer):
    reason = serializers.CharField(
        max_length=MAX_REASON_LENGTH,
        allow_blank=True,
        default="",
        help_text="Kept in the audit log, and mailed to the organisation.",
    )


class BulkStatusChangeSerializer(StatusChangeSerializer):
    action = serializers.ChoiceField(list(TRANSITIONS))
    federation = serializers.CharField(help_text="Its slug.")
    filter = serializers.DictField(
        child=serializers.CharField(),
        required=False,
        allow_empty=False,
        help_text=f"Filters of the list: {', '.join(_BULK_FILTERS)}.",
    )
    all = serializers.BooleanField(
        default=False, help_text="The whole federation, in place of a filter."
    )

    def validate_filter(self, values: dict[str, str]) -> dict[str, str]:
        if not values.keys() <= set(_BULK_FILTERS):
            raise serializers.ValidationError(f"It takes only {', '.join(_BULK_FILTERS)}.")
        return values

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if values["all"] == ("filter" in values):
            raise serializers.ValidationError(
                'Give either a filter, or "all": true for the whole federation.'
            )
        return values


def _status_change(summary: str) -> Any:
    return extend_schema(
        summary=summary,
        request=StatusChangeSerializer,
        responses={200: RegistrationSerializer, **refusals(400, 403, 404, 409, 415)},
        examples=[
            OpenApiExample("With a reason", {"reason": _REASON}, request_only=True),
            _EXAMPLE,
        ],
    )


@extend_schema(tags=["Registrations"])
@extend_schema_view(
    list=extend_schema(
        summary="List where entities stand in federations",
        responses={200: RegistrationSerializer, **refusals(400, 404)},
        examples=[_EXAMPLE],
    ),
    retrieve=extend_schema(
        summary="Read a registration",
        responses={200: RegistrationSerializer, **refusals(400, 404)},
        examples=[_EXAMPLE],
    ),
    suspend=_status_change("Withdraw a statement, until the entity is reinstated"),
    reinstate=_status_change("Lift a suspension"),
    revoke=_status_change("Withdraw a statement, and end the registration"),
    bulk=extend_schema(
        summary="Suspend, reinstate or revoke all matches in one federation, as a job",
        request=BulkStatusChangeSerializer,
        responses={
            202: answer(
                object_of({"job": STRING, "count": INTEGER}),
                "The job to poll, and how many registrations it is to change",
                {
                    "job": "https://portal.example/api/v1/jobs/c3f81a5d29e04b67b1d8f046/",
                    "count": 1200,
                },
            ),
            **refusals(400, 403, 415),
        },
        examples=[
            OpenApiExample(
                "All relying parties",
                {
                    "action": "suspend",
                    "federation": "research",
                    "filter": {"entity_type": "openid_relying_party"},
                    "reason": "Their client library is being exploited.",
                },
                request_only=True,
            )
        ],
    ),
)
class RegistrationViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, PortalViewSet):
    queryset = Registration._base_manager.none()
    serializer_class = RegistrationSerializer
    filterset_class = RegistrationFilters

    def get_queryset(self) -> QuerySet[Registration]:
        waiting = Prefetch(
            "change_requests", ChangeRequest.objects.filter(ChangeRequest.OPEN), "waiting"
        )
        return (
            registrations_readable(self.grants)
            .prefetch_related(waiting)
            .select_related("federation", "entity__participant", "revision")
            .defer("revision__jwks", "revision__metadata")
        )

    @action(["POST"], detail=True, is_urgent=True)
    def suspend(self, request: Request, id: str) -> Response:
        return self._change(SUSPEND)

    @action(["POST"], detail=True)
    def reinstate(self, request: Request, id: str) -> Response:
        return self._change(REINSTATE)

    @action(["POST"], detail=True, is_urgent=True)
    def revoke(self, request: Request, id: str) -> Response:
        return self._change(REVOKE)

    @action(["POST"], detail=False, is_urgent=True)
    def bulk(self, request: Request) -> Response:
        if request.query_params:
            raise ValidationError("This call takes its filter in the body, and no query.")
        asked = values_read(BulkStatusChangeSerializer, request.data)
        federations = federations_readable(self.grants)
        federation = record_named("federation", federations, slug=asked["federation"])
        readable = registrations_readable(self.grants)
        job = status_job_start(
            actor=self.actor,
            federation=federation,
            transition=TRANSITIONS[asked["action"]],
            matches=RegistrationFilters.matches(request, readable, asked.get("filter", {})),
            reason=asked["reason"],
        ).job
        return Response({"job": job.url, "count": job.total}, 202)

    def _change(self, transition: Transition) -> Response:
        registration = self.get_object()
        transition.service(
            actor=self.actor,
            federation=registration.federation,
            registrations=[registration],
            **values_read(StatusChangeSerializer, self.request.data),
        )
        return Response(self.get_serializer(self.get_queryset().get(pk=registration.pk)).data)
