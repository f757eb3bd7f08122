"""What a client reads before it starts: the authority, and the categories of schema."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from federations.otto import openapi
from federations.otto.answers import Shaping
from federations.otto.api import OttoView
from federations.otto.authority import DISCOVERY_CONTEXT, DISCOVERY_PATH, authority_record
from federations.otto.references import UID
from tenants.models import current_tenant

# By the name in their URL: the vocabulary's name, and what a schema of that category stands for.
CATEGORIES = {
    "acr": ("Acr", "An authentication context class: how a person was signed in."),
    "scope": ("Scope", "An OAuth scope: a set of claims or rights that a client can ask for."),
    "userclaim": ("UserClaim", "An OpenID Connect claim: one fact about a person."),
}


class OpenView(OttoView):
    authentication_classes = []
    permission_classes = []


class DiscoveryView(OpenView):
    @extend_schema(**openapi.DISCOVERY)
    def get(self, request: Request) -> Response:
        own = {
            "@context": DISCOVERY_CONTEXT,
            "@id": current_tenant().url(f"/otto/{DISCOVERY_PATH}"),
        }
        return Response(authority_record() | own)


class AuthorityView(OttoView):
    @extend_schema(**openapi.AUTHORITY)
    def get(self, request: Request, id: str) -> Any:
        if id != current_tenant().uid:
            is_id = UID.fullmatch(id)
            raise NotFound(
                "Registration Authority doesn't exist"
                if is_id
                else "Invalid Registration Authority Id"
            )
        record = authority_record()
        return Shaping(request.query_params, ()).answer(record, record)


class CategoriesView(OttoView):
    @extend_schema(operation_id="otto_schema_categories", **openapi.CATEGORIES)
    def get(self, request: Request) -> Response:
        return Response([_category_url(name) for name in CATEGORIES])

    @extend_schema(operation_id="otto_schema_categories_by_post", **openapi.CATEGORIES)
    def post(self, request: Request) -> Response:
        return self.get(request)


class CategoryView(OpenView):
    @extend_schema(**openapi.category(list(CATEGORIES)))
    def get(self, request: Request, category: str) -> Response:
        if category not in CATEGORIES:
            raise NotFound("Category doesn't exist")
        name, description = CATEGORIES[category]
        context = {"@vocab": "https://schema.org/"}
        identity = {"@context": context, "@id": _category_url(category), "@type": "DefinedTerm"}
        return Response(identity | {"name": name, "description": description})


class UnknownView(OpenView):
    schema = None

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        raise NotFound("The OTTO API has no such route.")


def _category_url(name: str) -> str:
    return current_tenant().url(f"/schema_category/{name}.jsonld")
