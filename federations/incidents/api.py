from collections.abc import Mapping
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import Http404
from django_filters import CharFilter
from drf_spectacular.utils import (
    OpenApiExample,
    OpenApiParameter,
    extend_schema,
    extend_schema_view,
)
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.arguments import values_read
from federations.incidents import examples, serializers
from federations.incidents.barring import barred_keys_readable, key_bar, key_unbar
from federations.incidents.log import Incident, declarations_readable, incident_find, incidents_of
from federations.incidents.scopes import Scope
from federations.incidents.services import incident_declare, incident_reinstate
from federations.incidents.survey import Survey
from federations.models import BarredKey
from federations.selectors import entities_readable, participants_readable
from federations.selectors.oversight import is_overseer
from tenants.access.models import Action
from tenants.audit.models import AuditEntry
from tenants.validation import blaming
from tenants.web.api import NewestFirst, PortalViewSet, refusals
from tenants.web.filters import StrictFilterSet
from tenants.web.openapi import examples_of

_SCOPE = [
    OpenApiParameter(
        "kind", required=True, enum=Scope.Kind.values, examples=examples_of(Scope.Kind.KEY.value)
    ),
    OpenApiParameter(
        "id", required=True, description=serializers.ID_HELP, examples=examples_of(examples.KEY)
    ),
]


def _operation(summary: str, responses: dict[int, Any], answer: Any, **more: Any) -> Any:
    shown = [OpenApiExample("Answer", answer, response_only=True, status_codes=[*responses][:1])]
    if "sent" in more:
        shown.append(OpenApiExample("Request", more.pop("sent"), request_only=True))
    return extend_schema(summary=summary, responses=responses, examples=shown, **more)


@extend_schema(tags=["Incidents"])
@extend_schema_view(
    list=_operation(
        "List incidents",
        {200: serializers.IncidentSerializer, **refusals(400, 404)},
        examples.INCIDENT,
    ),
    retrieve=_operation(
        "Read an incident",
        {200: serializers.IncidentSerializer, **refusals(404)},
        examples.INCIDENT,
    ),
    create=_operation(
        "Suspend an entity, an organisation or every holder of a key, at once",
        {201: serializers.IncidentSerializer, **refusals(400, 403, 409, 415)},
        examples.INCIDENT,
        request=serializers.IncidentDeclarationSerializer,
        sent=examples.DECLARATION,
    ),
    preview=_operation(
        "See what an incident would do, and how long cached copies stay usable",
        {200: serializers.IncidentPreviewSerializer, **refusals(400, 403)},
        examples.PREVIEW,
        parameters=_SCOPE,
    ),
    entities=_operation(
        "List the entities in an incident's scope, with their security contacts",
        {200: serializers.HolderSerializer(many=True), **refusals(400, 403, 404)},
        examples.HOLDER,
        parameters=_SCOPE,
    ),
    reinstate=_operation(
        "Reinstate what an incident suspended",
        {200: serializers.ReinstatementSerializer, **refusals(400, 403, 404, 409, 415)},
        examples.REINSTATEMENT,
        request=serializers.ReasonSerializer,
        sent=examples.ALL_CLEAR,
    ),
)
class IncidentViewSet(PortalViewSet):
    queryset = AuditEntry._base_manager.none()
    serializer_class = serializers.IncidentSerializer
    lookup_field = "id"

    def list(self, request: Request) -> Response:
        page = self.paginate_queryset(declarations_readable(self.grants)) or []
        incidents = incidents_of(self.grants, page)
        return self.get_paginated_response(self.get_serializer(incidents, many=True).data)

    def retrieve(self, request: Request, id: str) -> Response:
        return Response(self.get_serializer(self._incident(id)).data)

    def create(self, request: Request) -> Response:
        values = values_read(serializers.IncidentDeclarationSerializer, request.data)
        options = {name: values[name] for name in ("reason", "bar_key", "mail")}
        incident = incident_declare(actor=self.actor, scope=self._scope(values), **options)
        return Response(self.get_serializer(incident).data, 201)

    @action(["GET"], detail=False)
    def preview(self, request: Request) -> Response:
        survey = self._survey()
        bar_key = survey.scope.is_key and self.grants.cover_tenant(Action.WRITE)
        mail = survey.sample_mail(self.actor, reason="…", bar_key=bar_key)
        return Response(
            serializers.IncidentPreviewSerializer({"survey": survey, "mail": mail}).data
        )

    @action(["GET"], detail=False, url_path="preview/entities")
    def entities(self, request: Request) -> Response:
        survey = self._survey(NewestFirst.cursor_query_param, NewestFirst.page_size_query_param)
        holders = survey.holders(self.paginate_queryset(survey.registrations) or [])
        return self.get_paginated_response(serializers.HolderSerializer(holders, many=True).data)

    @action(["POST"], detail=True)
    def reinstate(self, request: Request, id: str) -> Response:
        incident, values = (
            self._incident(id),
            values_read(serializers.ReasonSerializer, request.data),
        )
        outcome = incident_reinstate(actor=self.actor, incident=incident, **values)
        return Response(serializers.ReinstatementSerializer(outcome).data)

    def _incident(self, uid: str) -> Incident:
        if incident := incident_find(self.grants, uid):
            return incident
        raise Http404

    def _survey(self, *paging: str) -> Survey:
        query = {name: text for name, text in self.request.GET.items() if name not in paging}
        return Survey(
            self.grants, self._scope(values_read(serializers.IncidentScopeSerializer, query))
        )

    def _scope(self, values: Mapping[str, Any]) -> Scope:
        if not is_overseer(self.grants):
            raise PermissionDenied("Incidents are for those who manage a federation.")
        kind = Scope.Kind(values["kind"])
        with blaming("id"):
            if kind is Scope.Kind.KEY:
                return Scope.of_key(values["id"])
            readable = entities_readable if kind is Scope.Kind.ENTITY else participants_readable
            if record := readable(self.grants).filter(uid=values["id"]).first():
                return Scope.of(record)
            raise ValidationError("There is none with this id that you may read.")


class BarredKeyFilters(StrictFilterSet):
    fingerprint = CharFilter()

    class Meta(StrictFilterSet.Meta):
        model = BarredKey
        fields: list[str] = []


@extend_schema(tags=["Incidents"])
@extend_schema_view(
    list=_operation(
        "List barred keys",
        {200: serializers.BarredKeySerializer, **refusals(400, 404)},
        examples.BARRED_KEY,
    ),
    create=_operation(
        "Bar a key, without suspending its holders",
        {201: serializers.BarredKeySerializer, **refusals(400, 403, 415)},
        examples.BARRED_KEY,
        request=serializers.BarSerializer,
        sent=examples.BAR,
    ),
    unbar=_operation(
        "Unbar a key",
        {202: serializers.BarredKeySerializer, 204: None, **refusals(400, 403, 404, 409, 415)},
        examples.BARRED_KEY | {"unbarring_requested": True},
        description="If a federation has four eyes on, the first call answers 202. The same call "
        "by another person then lifts the bar.",
        request=serializers.ReasonSerializer,
        sent=examples.ALL_CLEAR,
    ),
)
class BarredKeyViewSet(mixins.ListModelMixin, PortalViewSet):
    queryset = BarredKey._base_manager.none()
    serializer_class = serializers.BarredKeySerializer
    filterset_class = BarredKeyFilters

    def get_queryset(self) -> QuerySet[BarredKey]:
        return barred_keys_readable(self.grants)

    def create(self, request: Request) -> Response:
        key = key_bar(actor=self.actor, **values_read(serializers.BarSerializer, request.data))
        return Response(self.get_serializer(self.get_queryset().get(pk=key.pk)).data, 201)

    @action(["POST"], detail=True)
    def unbar(self, request: Request, id: str) -> Response:
        key, values = self.get_object(), values_read(serializers.ReasonSerializer, request.data)
        if key_unbar(actor=self.actor, key=key, **values):
            return Response(status=204)
        return Response(self.get_serializer(self.get_object()).data, 202)
