"""The viewsets. Each serves whichever type or link route `urls` gives it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.utils.http import parse_etags
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView
from rest_framework.viewsets import GenericViewSet, ViewSetMixin

from federations.models import ChangeRequest
from federations.otto.answers import Shaping
from federations.otto.errors import refusal_answer
from federations.otto.kinds import ENTITY, FEDERATION, LINK_ROUTES, Kind, LinkRoute
from federations.otto.openapi import LinkSchema, RecordSchema
from federations.otto.paging import page_read
from federations.otto.reading import (
    etag_of,
    iris_expand,
    links_expand,
    read_require,
    record_find,
    records_show,
)
from federations.otto.references import collection_iri, iri_of
from federations.otto.writing import Writer
from federations.selectors.access import write_anywhere_require
from federations.selectors.registrations import is_linked_or_asking
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants, grants_of
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_check, json_parse
from tenants.web.bodies import body_read
from tenants.web.negotiation import FirstRenderer


class OttoView(APIView):
    content_negotiation_class = FirstRenderer
    http_method_names = ["get", "head", "post", "put", "patch", "delete"]
    # The type whose names a refusal is worded in.
    body_kind: Kind | None = None

    def get_exception_handler(self) -> Any:
        return refusal_answer

    @cached_property
    def grants(self) -> Grants:
        return grants_of(cast(Actor, self.request.auth))

    def writer(self, kind: Kind) -> Writer:
        self.body_kind = kind
        confirm = self.request.query_params.get("confirm", "false")
        if confirm not in ("true", "false"):
            raise BadInput("confirm: Give true or false.")
        if_match = self.request.headers.get("If-Match")
        expected = None if if_match is None else parse_etags(if_match)
        return Writer(kind, cast(Actor, self.request.auth), expected, confirm == "true")

    def body(self) -> Any:
        """JSON under any media type, since the document's requests name none."""
        write_anywhere_require(self.grants)
        body = json_parse(body_read(self.request), last_repeat_wins=True)
        json_check(body)
        return body


class RecordViewSet(OttoView, GenericViewSet[Any]):
    kind: Kind = FEDERATION
    schema = RecordSchema()

    @property
    def filterset_class(self) -> Any:
        return self.kind.filterset

    def get_queryset(self) -> QuerySet[Any]:
        return self.kind.store.readable(self.grants)

    def list(self, request: Request) -> HttpResponseBase:
        kind, collection = self.kind, collection_iri(self.kind.model)
        shaping = Shaping(request.query_params, [kind.path])
        page = page_read(self.filter_queryset(self.get_queryset()), request.query_params)
        iris = [f"{collection}/{uid}" for uid in page.uids]
        document = {kind.path: iris, **page.counts}
        if not shaping.depth:
            return shaping.answer(document, document)
        context = {"@context": collection} if kind.list_has_context else {}
        expanded = {**context, **document, kind.path: iris_expand(self.grants, iris)}
        return shaping.answer(document, expanded)

    def retrieve(self, request: Request, id: str) -> HttpResponseBase:
        kind, record = self.kind, record_find(self.kind, id)
        read_require(self.grants, kind, record)
        shaping = Shaping(request.query_params, kind.expandable)
        (document,) = records_show(self.grants, kind, [record])
        expanded = links_expand(self.grants, kind, document, shaping.depth)
        response = shaping.answer(document, expanded)
        response["ETag"] = etag_of(document)
        return response

    def create(self, request: Request) -> Response:
        if not self.kind.store.may_create(self.grants):
            raise PermissionDenied(f"You may not create a record of the type {self.kind.label}.")
        record, requests = self.writer(self.kind).create(self.body())
        iri = iri_of(record)
        return Response({"@id": iri, **_waiting(requests)}, headers={"Location": iri})

    def create_entity(self, request: Request, id: str) -> Response:
        federation = record_find(FEDERATION, id)
        self.grants.require(Action.WRITE, federation)
        body, in_federation, entities = self.body(), self.writer(FEDERATION), self.writer(ENTITY)
        entity, _ = in_federation.holding(
            federation, lambda current: entities.create(body, within=current)
        )
        requests = [*entity.change_requests.filter(ChangeRequest.OPEN)]
        answer = {"@id": iri_of(federation), "entity": iri_of(entity), **_waiting(requests)}
        return Response(answer, headers={"Location": iri_of(entity)})

    def update(self, request: Request, id: str) -> Response:
        record = record_find(self.kind, id)
        return _done(self.writer(self.kind).update(record, self.body()))

    def partial_update(self, request: Request, id: str) -> Response:
        record = record_find(self.kind, id)
        return _done(self.writer(self.kind).patch(record, self.body()))

    def destroy(self, request: Request, id: str) -> Response:
        self.writer(self.kind).delete(record_find(self.kind, id))
        return Response()


class LinkViewSet(ViewSetMixin, OttoView):
    route: LinkRoute = LINK_ROUTES[0]
    schema = LinkSchema()

    def create(self, request: Request, id: str, other_id: str) -> Response:
        route = self.route
        record, other = record_find(route.kind, id), record_find(route.other, other_id)
        return _done(self.writer(route.kind).links_change(record, route.link, add=[other]))

    def destroy(self, request: Request, id: str, other_id: str) -> Response:
        federation, entity = record_find(FEDERATION, id), record_find(ENTITY, other_id)
        was_linked = is_linked_or_asking(federation, entity)
        # Also when there is no link, so that whoever lacks the right learns nothing.
        self.writer(FEDERATION).links_change(federation, self.route.link, remove=[entity])
        if not was_linked:
            raise NotFound("Entity doesn't exist in Federation")
        return Response()


def _waiting(requests: Sequence[ChangeRequest]) -> dict[str, Any]:
    urls = [request.url for request in requests]
    return {"pendingReview": urls[0], "changeRequests": urls} if urls else {}


def _done(requests: Sequence[ChangeRequest]) -> Response:
    return Response(_waiting(requests) or None)
