from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from django_filters import CharFilter, ChoiceFilter, FilterSet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, status
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api import import_openapi
from federations.api.arguments import values_read
from federations.api.import_serializers import (
    ImportOptionsSerializer,
    ImportSerializer,
    ImportSummarySerializer,
    NewImportSerializer,
    RowPageSerializer,
    RowQuerySerializer,
)
from federations.bulk import services
from federations.bulk.results import RowResults, refused_table, template_table
from federations.bulk.selectors import imports_readable
from federations.models import Import
from federations.selectors import federations_granted, federations_readable
from tenants.access.models import Action
from tenants.doors.errors import BadInput
from tenants.web.api import JsonParser, PortalViewSet
from tenants.web.spreadsheets import FORMATS, Rows, spreadsheet_response


class ImportFilters(FilterSet):  # type: ignore[misc]
    kind = ChoiceFilter(choices=Import.Kind.choices)
    federation = CharFilter("federation__slug", help_text="A federation's slug.")

    class Meta:
        model = Import
        fields: list[str] = []


@extend_schema(tags=["Imports"])
@import_openapi.described
class ImportViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, PortalViewSet):
    queryset = Import._base_manager.none()
    filterset_class = ImportFilters
    parser_classes = [JsonParser, MultiPartParser]

    def get_queryset(self) -> QuerySet[Import]:
        return imports_readable(self.grants)

    def get_serializer_class(self) -> Any:
        return ImportSummarySerializer if self.action == "list" else ImportSerializer

    def create(self, request: Request) -> Response:
        # Before the upload is read.
        if not federations_granted(self.grants, Action.WRITE).exists():
            self.grants.require(Action.WRITE, self.actor.tenant)
        values = values_read(NewImportSerializer, request.data)
        if slug := values.get("federation"):
            values["federation"] = federations_readable(self.grants).filter(slug=slug).first()
            if values["federation"] is None:
                raise BadInput(f"federation: You can see no federation {slug[:63]!r}.")
        return _accepted(services.import_create(actor=self.actor, **values))

    def partial_update(self, request: Request, id: str) -> Response:
        record = self.get_object()
        options = values_read(ImportOptionsSerializer, request.data, partial=True)
        return _accepted(services.import_revise(actor=self.actor, record=record, **options))

    def destroy(self, request: Request, id: str) -> Response:
        services.import_delete(actor=self.actor, record=self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @action(["POST"], detail=True)
    def start(self, request: Request, id: str) -> Response:
        return _accepted(services.import_start(actor=self.actor, record=self.get_object()))

    @action(["POST"], detail=True)
    def cancel(self, request: Request, id: str) -> Response:
        return _accepted(services.import_cancel(actor=self.actor, record=self.get_object()))

    @action(["POST"], detail=True)
    def resume(self, request: Request, id: str) -> Response:
        return _accepted(services.import_resume(actor=self.actor, record=self.get_object()))

    @action(["GET"], detail=True)
    def rows(self, request: Request, id: str) -> Response:
        query = values_read(RowQuerySerializer, request.query_params)
        results = RowResults(self.get_object(), *filter(None, [query.get("result")]))
        page = results[query["offset"] : query["offset"] + query["limit"]]
        return Response(RowPageSerializer({"count": len(results), "results": page}).data)

    @action(["GET"], detail=True)
    def refused(self, request: Request, id: str) -> FileResponse:
        return self._download("refused", *refused_table(self.get_object()))

    @action(["GET"], detail=False)
    def template(self, request: Request) -> FileResponse:
        kind = self._chosen("kind", Import.Kind.values)
        return self._download(kind, *template_table(kind))

    def _download(self, name: str, headings: Sequence[str], rows: Rows) -> FileResponse:
        file_format = self._chosen("file_format", FORMATS)
        return spreadsheet_response(name=name, format=file_format, headings=headings, rows=rows)

    def _chosen(self, parameter: str, choices: Sequence[str]) -> str:
        value = self.request.query_params.get(parameter, choices[0])
        if value not in choices:
            raise BadInput(f"{parameter}: Give {' or '.join(choices)}.")
        return value


def _accepted(record: Import) -> Response:
    data = ImportSerializer(record).data
    return Response(data, status.HTTP_202_ACCEPTED, headers={"Location": record.url})
