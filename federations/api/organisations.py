"""Admitting and merging organisations, and vouching for their domains."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api import operator_examples as examples
from federations.api import organisation_serializers as shapes
from federations.api.arguments import record_named, values_read
from federations.api.filters import OrganisationFilters
from federations.selectors import federations_readable, participants_readable
from federations.services.domain_evidence import domain_doubt, domain_vouch
from federations.services.merge_plan import merge_plan
from federations.services.merging import participants_merge
from federations.services.onboarding import participant_admit
from participants.models import Participant
from tenants.web.api import PortalViewSet, refusals

_DOMAIN = OpenApiParameter("domain", str, OpenApiParameter.PATH)


@extend_schema(tags=["Organisations"])
@extend_schema_view(
    list=extend_schema(
        summary="List organisations",
        responses={200: shapes.OrganisationSerializer, **refusals(400, 404)},
        examples=[examples.ORGANISATION],
    ),
    retrieve=extend_schema(
        summary="Read an organisation",
        responses={200: shapes.OrganisationSerializer, **refusals(400, 404)},
        examples=[examples.ORGANISATION],
    ),
    create=extend_schema(
        summary="Admit a new organisation, and invite its administrators",
        request=shapes.AdmissionSerializer,
        responses={201: shapes.AdmittedOrganisationSerializer, **refusals(400, 403, 409, 415)},
        examples=[examples.ADMISSION, examples.ADMITTED],
    ),
    vouch=extend_schema(
        summary="Verify a domain by evidence that you have seen",
        parameters=[_DOMAIN],
        request=shapes.DomainEvidenceSerializer,
        responses={204: None, **refusals(400, 403, 404, 415)},
        examples=[examples.EVIDENCE],
    ),
    merge_preview=extend_schema(
        summary="See what merging it into another would move",
        parameters=[shapes.NewOwnerSerializer],
        responses={200: shapes.MergePlanSerializer, **refusals(400, 403, 404, 409)},
        examples=[examples.MERGE_PLAN],
    ),
)
class OrganisationViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, PortalViewSet):
    queryset = Participant._base_manager.none()
    serializer_class = shapes.OrganisationSerializer
    filterset_class: Any = OrganisationFilters

    def get_queryset(self) -> QuerySet[Participant]:
        return participants_readable(self.grants)

    def create(self, request: Request) -> Response:
        values = values_read(shapes.AdmissionSerializer, request.data)
        federations = federations_readable(self.grants)
        values["federation"] = record_named("federation", federations, slug=values["federation"])
        participant, waiting = participant_admit(actor=self.actor, **values)
        admitted = self.get_serializer(participant).data
        return Response({**admitted, "pending_review": waiting and waiting.url}, 201)

    @action(["PUT"], detail=True, url_path="domains/(?P<domain>[a-z0-9._-]+)/evidence")
    def vouch(self, request: Request, id: str, domain: str) -> Response:
        participant = self.get_object()
        values = values_read(shapes.DomainEvidenceSerializer, request.data)
        domain_vouch(actor=self.actor, participant=participant, domain=domain, **values)
        return Response(status=204)

    @extend_schema(
        summary="Withdraw a domain's proof",
        parameters=[_DOMAIN],
        responses={204: None, **refusals(400, 403, 404)},
    )
    @vouch.mapping.delete
    def doubt(self, request: Request, id: str, domain: str) -> Response:
        domain_doubt(actor=self.actor, participant=self.get_object(), domain=domain)
        return Response(status=204)

    @action(["GET"], detail=True, url_path="merge", filterset_class=None)
    def merge_preview(self, request: Request, id: str) -> Response:
        source = self.get_object()
        values = values_read(shapes.NewOwnerSerializer, request.query_params)
        target = record_named("to", self.get_queryset(), uid=values["to"])
        plan = merge_plan(actor=self.actor, source=source, target=target)
        return Response(shapes.MergePlanSerializer(plan).data)

    @extend_schema(
        summary="Merge it into another, and delete it",
        request=shapes.MergeSerializer,
        responses={200: shapes.OrganisationSerializer, **refusals(400, 403, 404, 409, 415)},
        examples=[examples.MERGE, examples.ORGANISATION],
    )
    @merge_preview.mapping.post
    def merge(self, request: Request, id: str) -> Response:
        source, values = self.get_object(), values_read(shapes.MergeSerializer, request.data)
        target = record_named("to", self.get_queryset(), uid=values.pop("to"))
        participants_merge(actor=self.actor, source=source, target=target, **values)
        target.refresh_from_db()
        return Response(self.get_serializer(target).data)
