"""What the routes about a federation's parts share. Each serializer carries its own example."""

from collections.abc import Callable
from typing import Any, ClassVar

from django.db.models import Model, QuerySet
from django_filters import CharFilter
from drf_spectacular.utils import OpenApiExample, OpenApiResponse, extend_schema
from rest_framework import mixins, serializers
from rest_framework.response import Response

from entities.findings import Findings
from federations.api.arguments import record_named, values_read
from federations.models import ChangeRequest, Federation
from federations.selectors.access import federations_granted, federations_known
from tenants.access.models import Action
from tenants.web.api import PortalViewSet, refusals
from tenants.web.filters import StrictFilterSet
from tenants.web.openapi import Decorator
from tenants.web.serializers import StrictSerializer

EXAMPLE_ID = "5d0c9a7e31f24b6880ac17e4"
EXAMPLE_TIME = "2026-11-02T09:30:00Z"
EXAMPLE_ENTITY = "https://library.alderwick.example"
EXAMPLE_JWT = "eyJhbGciOiJFUzI1NiJ9.eyJpc3MiOiJodHRwczovL2EuZXhhbXBsZSJ9.c2lnbmF0dXJl"
EXAMPLE_KEYS = {
    "keys": [
        {
            "kty": "EC",
            "kid": "2026",
            "crv": "P-256",
            "x": "axfR8uEsQkf4vOblY6RA8ncDfYEt6zOg9KE5RdiYwpY",
            "y": "T-NC4v4af5uO5-tKfA-eFivOM1drMV7Oy7ZAaDe_UfU",
        }
    ]
}


class Shape(StrictSerializer):
    example: ClassVar[dict[str, Any]]


class WaitingSerializer(Shape):
    example = {"pending_review": f"https://portal.example/api/v1/change-requests/{EXAMPLE_ID}/"}

    pending_review = serializers.CharField(source="url", help_text="The request to poll.")


class AdviceSerializer(serializers.Serializer[Any]):
    severity = serializers.CharField(help_text="error or warning.")
    code = serializers.CharField()
    message = serializers.CharField()


class AlertsField(serializers.ListSerializer[Any]):
    def __init__(self, alerts_of: Callable[[Any], Findings]) -> None:
        super().__init__(child=AdviceSerializer(), source="*", read_only=True)
        self.alerts_of = alerts_of

    def to_representation(self, record: Any) -> list[Any]:
        return super().to_representation(self.alerts_of(record))


class ByFederation(StrictFilterSet):
    federation = CharFilter("federation__slug", help_text="A federation's slug.")


def slug_field(**options: Any) -> serializers.CharField:
    return serializers.CharField(help_text="A federation's slug.", **options)


def strings_field(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), **options)


def operation(
    summary: str,
    answer: type[Shape] | None,
    *,
    body: type[Shape] | None = None,
    status: int = 200,
    changes: bool = False,
    may_wait: bool = False,
    many: bool = False,
    **more: Any,
) -> Decorator:
    """With `may_wait`, four eyes can turn the answer into a 202."""
    responses: dict[int, Any] = {
        status if answer else 204: answer(many=True) if answer and many else answer
    }
    examples = [OpenApiExample("Example", body.example, request_only=True)] if body else []
    if answer:
        examples.append(
            OpenApiExample("Answer", answer.example, response_only=True, status_codes=[status])
        )
    if may_wait:
        waiting = [OpenApiExample("Waiting", WaitingSerializer.example)]
        responses[202] = OpenApiResponse(WaitingSerializer, "It waits for a second person", waiting)
    refused = (400, 404, *((403, 409) if body or changes else ()), *((415,) if body else ()))
    return extend_schema(
        summary=summary,
        request=body,
        responses=responses | refusals(*refused),
        examples=examples,
        **more,
    )


class OperationViewSet(PortalViewSet):
    def body(self, shape: type[Shape]) -> dict[str, Any]:
        """A `federation` in it comes back as the record."""
        values = values_read(shape, self.request.data)
        if "federation" in values:
            readable = federations_known(self.grants)
            values["federation"] = record_named("federation", readable, slug=values["federation"])
        return values

    def shown(self, outcome: Model | ChangeRequest, status: int = 200) -> Response:
        """The record as it is now, or else the request that waits."""
        if isinstance(outcome, ChangeRequest):
            return Response(WaitingSerializer(outcome).data, 202)
        return Response(self.get_serializer(self.get_queryset().get(pk=outcome.pk)).data, status)

    def page_of(self, rows: QuerySet[Any], shape: type[Shape], *filters: str) -> Response:
        """Of one record's rows, by the exact values that the query gives for `filters`."""
        query = self.request.query_params
        chosen = {name: query[name].replace("\0", "") for name in filters if name in query}
        return self.get_paginated_response(
            shape(self.paginate_queryset(rows.filter(**chosen)), many=True).data
        )


class FederationRecordViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, OperationViewSet):
    filterset_class: type[ByFederation] | None = ByFederation


class FederationPartViewSet(OperationViewSet):
    """For what each federation has one of."""

    queryset = Federation._base_manager.none()
    lookup_field = lookup_url_kwarg = "slug"
    lookup_value_regex = "[a-z0-9_-]+"

    def get_queryset(self) -> QuerySet[Federation]:
        return federations_granted(self.grants, Action.READ)
