"""An entity's revisions, restoring one, and what a federation published at a time."""

from datetime import UTC
from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import re_path
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.pagination import LimitOffsetPagination
from rest_framework.request import Request
from rest_framework.response import Response

from entities.models import Entity, Revision
from federations.api import operator_examples as examples
from federations.api.appraisals import DifferenceSerializer
from federations.api.arguments import record_named, values_read
from federations.api.change_requests import RevisionSerializer
from federations.models import ChangeRequest
from federations.selectors import entities_readable, federations_granted
from federations.selectors.access import change_require
from federations.selectors.live import ENDINGS, Period, spans_complete, spans_live
from federations.selectors.revisions import (
    RevisionAccount,
    federations_holding,
    federations_revising,
    revision_accounts,
    revisions_readable,
)
from federations.services.restoring import revision_restore
from federations.services.status import MAX_REASON_LENGTH
from tenants.access.models import Action
from tenants.web.api import NewestFirst, PortalViewSet, refusals
from tenants.web.openapi import examples_of
from tenants.web.serializers import StrictSerializer

_ENTITY = OpenApiParameter("id", str, OpenApiParameter.PATH, description="The entity's.")
_NUMBER = OpenApiParameter("number", int, OpenApiParameter.PATH, examples=examples_of(1))


class RevisionRequestSerializer(serializers.Serializer[Any]):
    url = serializers.CharField()
    federation = serializers.CharField(source="federation.slug")
    status = serializers.ChoiceField(ChangeRequest.Status.choices)
    asked_by = serializers.CharField(source="actor_name")
    at = serializers.DateTimeField(source="created_at")


class RevisionApprovalSerializer(serializers.Serializer[Any]):
    federation_name = serializers.CharField(source="within_label", help_text="As it was then.")
    approved_by = serializers.CharField(source="actor_name")
    at = serializers.DateTimeField()


class RevisionAccountSerializer(serializers.Serializer[Any]):
    content = RevisionSerializer(source="revision")
    created_at = serializers.DateTimeField(source="revision.created_at")
    author = serializers.CharField(allow_blank=True)
    previous = serializers.IntegerField(
        source="previous.number", allow_null=True, help_text="What the differences are from."
    )
    differences = DifferenceSerializer(many=True)
    requests = RevisionRequestSerializer(many=True)
    approvals = RevisionApprovalSerializer(many=True)
    approved_in = serializers.SerializerMethodField(help_text="Those that vouch for it now.")

    def get_approved_in(self, account: RevisionAccount) -> list[str]:
        return [each.federation.slug for each in account.registrations]


class RestorationSerializer(StrictSerializer):
    federations = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        max_length=100,
        help_text="Their slugs. By default all that hold the entity.",
    )
    reason = serializers.CharField(max_length=MAX_REASON_LENGTH, allow_blank=True, default="")
    based_on_version = serializers.IntegerField(
        required=False, help_text="Refuse if the entity's version is another by now."
    )


class RestoredSerializer(serializers.Serializer[Any]):
    pending_review = serializers.ListField(child=serializers.CharField())


@extend_schema(tags=["History"], parameters=[_ENTITY])
@extend_schema_view(
    list=extend_schema(
        summary="List an entity's revisions, with who asked and who approved",
        responses={200: RevisionAccountSerializer, **refusals(400, 404)},
        examples=[examples.REVISION],
    ),
    create=extend_schema(
        summary="Restore an earlier revision, as a new one",
        parameters=[_NUMBER],
        request=RestorationSerializer,
        responses={200: RestoredSerializer, **refusals(400, 403, 404, 409, 415)},
        examples=[examples.RESTORATION, examples.RESTORED],
    ),
)
class RevisionViewSet(PortalViewSet):
    queryset = Revision._base_manager.none()
    serializer_class = RevisionAccountSerializer

    def list(self, request: Request, id: str) -> Response:
        entity = self._entity(id)
        page = self.paginate_queryset(revisions_readable(self.grants, entity))
        accounts = revision_accounts(self.grants, entity, page or [])
        return self.get_paginated_response(self.get_serializer(accounts, many=True).data)

    def create(self, request: Request, id: str, number: str) -> Response:
        entity = self._entity(id)
        change_require(self.grants, entity)
        revision = get_object_or_404(entity.revisions, number=number)
        values = values_read(RestorationSerializer, request.data)
        slugs = values.get("federations", [each.slug for each in federations_holding(entity)])
        offered = federations_revising(entity)
        values["federations"] = [record_named("federations", offered, slug=slug) for slug in slugs]
        waiting = revision_restore(actor=self.actor, revision=revision, **values)
        return Response({"pending_review": [each.url for each in waiting]})

    def _entity(self, uid: str) -> Entity:
        return get_object_or_404(entities_readable(self.grants), uid=uid)


class LiveQuerySerializer(StrictSerializer):
    federation = serializers.CharField(help_text="Its slug.")
    day = serializers.DateField(required=False, help_text="Live at any time of this day, in UTC.")
    at = serializers.DateTimeField(
        required=False, default_timezone=UTC, help_text="Live at this moment. By default, now."
    )
    entity = serializers.CharField(required=False, help_text="An id, also of a deleted entity.")
    entity_id = serializers.CharField(required=False, help_text="An OpenID identifier.")
    limit = serializers.IntegerField(required=False, min_value=1)
    offset = serializers.IntegerField(required=False, min_value=0)

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if "day" in values and "at" in values:
            raise serializers.ValidationError("Give either day or at.")
        return values


class SpanSerializer(serializers.Serializer[Any]):
    entity_id = serializers.CharField(source="identifier")
    name = serializers.CharField(help_text="As it was then.")
    entity = serializers.CharField(source="entity_uid")
    revision = serializers.IntegerField(source="revision_number")
    keys = serializers.ListField(
        source="revision.fingerprints",
        child=serializers.CharField(),
        allow_null=True,
        help_text="Their fingerprints. Null once the entity is deleted.",
    )
    live_since = serializers.DateTimeField(source="since")
    live_until = serializers.DateTimeField(source="until", allow_null=True)
    ending = serializers.ChoiceField(ENDINGS, allow_null=True)
    approved_by = serializers.CharField()


class ByOffset(LimitOffsetPagination):
    """The past does not move."""

    default_limit, max_limit = NewestFirst.page_size, NewestFirst.max_page_size


@extend_schema(tags=["History"])
class LiveViewSet(PortalViewSet):
    serializer_class = SpanSerializer
    pagination_class: Any = ByOffset
    filter_backends = ()

    @extend_schema(
        summary="List what a federation published on a day, or at a moment",
        parameters=[LiveQuerySerializer],
        responses={200: SpanSerializer, **refusals(400)},
        examples=[examples.SPAN],
    )
    def list(self, request: Request) -> Response:
        asked = values_read(LiveQuerySerializer, request.query_params)
        granted = federations_granted(self.grants, Action.READ)
        federation = record_named("federation", granted, slug=asked["federation"])
        moment = asked.get("at") or timezone.now()
        period = Period.of(asked["day"]) if "day" in asked else Period(moment, moment)
        spans: Any = [
            each
            for each in spans_live(federation, period)
            if asked.get("entity") in (None, each.entity_uid)
            and asked.get("entity_id") in (None, each.identifier)
        ]
        page = self.paginate_queryset(spans) or []
        spans_complete(page)
        return self.get_paginated_response(self.get_serializer(page, many=True).data)


_REVISIONS = rf"^entities/(?P<id>{PortalViewSet.lookup_value_regex})/revisions"

urlpatterns = [
    re_path(rf"{_REVISIONS}/$", RevisionViewSet.as_view({"get": "list"})),
    re_path(
        rf"{_REVISIONS}/(?P<number>[0-9]{{1,9}})/restore/$",
        RevisionViewSet.as_view({"post": "create"}),
    ),
    re_path(r"^live/$", LiveViewSet.as_view({"get": "list"})),
]
