import time

from django.http import Http404, HttpResponse, HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response

from entities.openid import endpoints
from entities.openid.marks import MARK_TYP, STATUS_TYP
from entities.openid.statements import EVENTS_TYP, HISTORICAL_KEYS_TYP, RESOLVE_TYP, STATEMENT_TYP
from federations.endpoints import openapi, serializers
from federations.endpoints.base import FederationEndpoint, PublicView, token_response
from federations.endpoints.collection import collection_page
from federations.endpoints.errors import EndpointError, awaiting_signature
from federations.endpoints.events import events_of
from federations.endpoints.listing import extended_page, subordinates
from federations.endpoints.renderers import TokenRenderer
from federations.endpoints.resolving import resolve_answer
from federations.endpoints.streaming import column_response
from federations.hosting.configurations import hosted_configuration
from federations.marks.selectors import mark_status, marks_in_force, marks_servable
from federations.models import Document, HostedEntity
from federations.rollovers.selectors import historical_keys
from federations.selectors import configuration_document, statement_document
from tenants.doors.jws import jws_read
from tenants.keys.signing import public_key_set
from tenants.keys.starting_keys import starting_public_keys
from tenants.middleware import base_url_of
from tenants.models import current_tenant


class ConfigurationView(FederationEndpoint):
    @openapi.configuration
    def get(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        return _served(configuration_document(self.federation))


class FetchView(FederationEndpoint):
    endpoint = endpoints.FETCH

    @openapi.fetch
    def get(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        subject = self.parameters(serializers.FetchParameters)["sub"]
        if subject == self.federation.identifier:
            raise EndpointError(
                "invalid_request", "sub is the issuer itself. Read its entity configuration."
            )
        document = statement_document(self.federation, subject)
        if document is None:
            raise EndpointError("not_found", "sub names no active subordinate of this federation.")
        return _served(document)


class ListView(FederationEndpoint):
    endpoint = endpoints.LIST

    @openapi.listing
    def get(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        parameters = self.parameters(serializers.ListParameters)
        return column_response(subordinates(self.federation, parameters), "identifier")


class ExtendedListView(FederationEndpoint):
    endpoint = endpoints.EXTENDED_LIST
    renderer_classes = [TokenRenderer]

    @openapi.extended_listing
    def get(self, request: Request, slug: str | None = None) -> Response:
        parameters = self.parameters(serializers.ExtendedListParameters)
        return Response(extended_page(self.federation, parameters))


class ResolveView(FederationEndpoint):
    endpoint = endpoints.RESOLVE

    @openapi.resolve
    def get(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        parameters = self.parameters(serializers.ResolveParameters)
        return token_response(RESOLVE_TYP, resolve_answer(self.federation, parameters, self.client))


class MarkView(FederationEndpoint):
    endpoint = endpoints.MARK

    @openapi.mark
    def get(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        given = self.parameters(serializers.MarkParameters)
        named = {"type__identifier": given["trust_mark_type"], "subject": given["sub"]}
        if mark := marks_servable(self.federation).filter(**named).first():
            return token_response(MARK_TYP, mark.jwt.encode())
        if marks_in_force(self.federation).filter(**named).exists():
            raise awaiting_signature()
        raise EndpointError("not_found", "sub holds no valid trust mark of this type from us.")


class MarkListView(FederationEndpoint):
    endpoint = endpoints.MARK_LIST

    @openapi.mark_listing
    def get(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        given = self.parameters(serializers.MarkListParameters)
        marks = marks_in_force(self.federation).filter(type__identifier=given["trust_mark_type"])
        if "sub" in given:
            marks = marks.filter(subject=given["sub"])
        return column_response(marks, "subject")


class MarkStatusView(FederationEndpoint):
    endpoint = endpoints.MARK_STATUS

    @openapi.mark_status
    def post(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        text = self.parameters(serializers.MarkStatusParameters)["trust_mark"]
        status = mark_status(self.federation, jws_read(text))
        if status is None:
            raise EndpointError("not_found", "This federation has not issued this trust mark.")
        return self.signed(STATUS_TYP, {"trust_mark": text, "status": status})


class HistoricalKeysView(FederationEndpoint):
    endpoint = endpoints.HISTORICAL_KEYS

    @openapi.historical_keys
    def get(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        return self.signed(HISTORICAL_KEYS_TYP, {"keys": historical_keys(self.federation)})


class EventsView(FederationEndpoint):
    endpoint = endpoints.EVENTS

    @openapi.events
    def get(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        subject = self.parameters(serializers.FetchParameters)["sub"]
        claims = {
            "sub": subject,
            "exp": int(time.time()) + self.federation.lifetime_seconds,
            "federation_registration_events": events_of(self.federation, subject),
        }
        return self.signed(EVENTS_TYP, claims)


class CollectionView(FederationEndpoint):
    endpoint = endpoints.COLLECTION

    @openapi.collection
    def get(self, request: Request, slug: str | None = None) -> Response:
        parameters = self.parameters(serializers.CollectionParameters)
        return Response(collection_page(self.federation, parameters))


class KeysView(FederationEndpoint):
    @openapi.keys
    def get(self, request: Request, slug: str | None = None) -> Response:
        try:
            return Response(public_key_set(self.federation.key_ring_id))
        except Http404:
            # At the issuer, the tenant's own keys stand in until their federation exists.
            if not slug and base_url_of(request).is_issuer:
                keys = starting_public_keys(current_tenant())
                if keys:
                    return Response(keys)
            raise


class HostedConfigurationView(PublicView):
    @openapi.hosted_configuration
    def get(self, request: Request, id: str) -> HttpResponseBase:
        hosted = HostedEntity.objects.filter(uid=id).first()
        if hosted is None or (text := hosted_configuration(hosted.entity_id)) is None:
            raise EndpointError("not_found", "No federation publishes a hosted entity here.")
        return token_response(STATEMENT_TYP, text.encode())


def _served(document: Document) -> HttpResponse:
    if document.has_expired:
        raise awaiting_signature()
    return token_response(STATEMENT_TYP, bytes(document.body))
