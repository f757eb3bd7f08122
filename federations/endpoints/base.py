from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from django.http import HttpRequest, HttpResponse, QueryDict
from rest_framework.parsers import FormParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from entities.openid.endpoints import Endpoint
from federations.endpoints.authentication import client_authenticate
from federations.endpoints.errors import error_response
from federations.endpoints.lookup import requested_federation
from federations.endpoints.serializers import Parameters
from federations.models import Federation
from federations.publishing.documents import Publisher
from federations.publishing.serving import PUBLIC_HEADERS, token_headers
from tenants.web.negotiation import FirstRenderer


class PublicView(APIView):
    authentication_classes = []
    permission_classes = []
    parser_classes = [FormParser]
    content_negotiation_class = FirstRenderer
    metadata_class = None

    def get_exception_handler(self) -> Callable[..., Response]:
        return error_response

    def options(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Response:
        return Response(status=204)

    @property
    def default_response_headers(self) -> dict[str, str]:
        return {**PUBLIC_HEADERS, "Allow": ", ".join(self.allowed_methods)}


class FederationEndpoint(PublicView):
    # Set on those that a federation can put behind client authentication.
    endpoint: Endpoint | None = None
    # The caller's identifier, once it has authenticated.
    client = ""

    @cached_property
    def federation(self) -> Federation:
        return requested_federation(self.request, self.kwargs.get("slug"))

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if self.endpoint is None or request.method == "OPTIONS":
            return
        is_demanded = self.endpoint.name in self.federation.endpoints_demanding_authentication
        is_accepted = self.endpoint.name in self.federation.endpoints_accepting_authentication
        has_post = hasattr(self, "post")
        is_offered = "client_assertion" in self._form or (request.method == "POST" and not has_post)
        if is_demanded or (is_accepted and is_offered):
            self.client = client_authenticate(self.federation, self._form)
            if not has_post:
                # The same request as by GET, but with its parameters in the body.
                vars(self)["post"] = self.get  # type: ignore[attr-defined]

    def parameters(self, shape: type[Parameters]) -> dict[str, Any]:
        return shape.read(
            self._form if self.request.method == "POST" else self.request.query_params
        )

    def signed(self, typ: str, claims: Mapping[str, Any]) -> HttpResponse:
        return token_response(typ, Publisher(self.federation).token(typ, claims))

    @cached_property
    def _form(self) -> QueryDict:
        is_form = self.request.content_type.partition(";")[0].strip() == FormParser.media_type
        return self.request._request.POST if is_form else QueryDict()


def token_response(typ: str, body: bytes) -> HttpResponse:
    return HttpResponse(body, headers=token_headers(typ))
