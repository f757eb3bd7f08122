from collections.abc import Callable
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from federations.endpoints import openapi
from federations.endpoints.errors import EndpointError, awaiting_signature, error_response
from federations.endpoints.listing import extended_page, subordinate_identifiers
from federations.endpoints.lookup import requested_federation
from federations.endpoints.serializers import (
    ExtendedListParameters,
    FetchParameters,
    ListParameters,
)
from federations.models import Document
from federations.publishing.serving import DOCUMENT_HEADERS, PUBLIC_HEADERS
from federations.selectors import configuration_document, statement_document
from tenants.keys.signing import public_key_set
from tenants.keys.starting_keys import starting_public_keys
from tenants.middleware import base_url_of
from tenants.models import current_tenant
from tenants.web.negotiation import FirstRenderer


class FederationEndpoint(APIView):
    authentication_classes = []
    permission_classes = []
    content_negotiation_class = FirstRenderer
    metadata_class = None

    def get_exception_handler(self) -> Callable[..., Response]:
        return error_response

    def options(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Response:
        return Response(status=204)

    @property
    def default_response_headers(self) -> dict[str, str]:
        return dict(PUBLIC_HEADERS)


class ConfigurationView(FederationEndpoint):
    @openapi.configuration
    def get(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        return _served(configuration_document(requested_federation(request, slug)))


class FetchView(FederationEndpoint):
    @openapi.fetch
    def get(self, request: Request, slug: str | None = None) -> HttpResponseBase:
        federation = requested_federation(request, slug)
        subject = FetchParameters.read(request.query_params)["sub"]
        if subject == federation.identifier:
            raise EndpointError(
                "invalid_request", "sub is the issuer itself. Read its entity configuration."
            )
        document = statement_document(federation, subject)
        if document is None:
            raise EndpointError("not_found", "sub names no active subordinate of this federation.")
        return _served(document)


class ListView(FederationEndpoint):
    @openapi.listing
    def get(self, request: Request, slug: str | None = None) -> Response:
        federation = requested_federation(request, slug)
        parameters = ListParameters.read(request.query_params)
        return Response(subordinate_identifiers(federation, parameters))


class ExtendedListView(FederationEndpoint):
    @openapi.extended_listing
    def get(self, request: Request, slug: str | None = None) -> Response:
        federation = requested_federation(request, slug)
        parameters = ExtendedListParameters.read(request.query_params)
        return Response(extended_page(federation, parameters))


class KeysView(FederationEndpoint):
    @openapi.keys
    def get(self, request: Request, slug: str | None = None) -> Response:
        try:
            return Response(public_key_set(requested_federation(request, slug).key_ring_id))
        except Http404:
            # At the issuer, the tenant's own keys stand in until their federation exists.
            if not slug and base_url_of(request).is_issuer:
                keys = starting_public_keys(current_tenant())
                if keys:
                    return Response(keys)
            raise


def _served(document: Document) -> HttpResponse:
    if document.has_expired:
        raise awaiting_signature()
    return HttpResponse(bytes(document.body), headers=DOCUMENT_HEADERS)
