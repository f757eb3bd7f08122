from collections.abc import Iterator
from typing import Any

from django.urls import URLPattern, path, re_path

from federations.otto.api import LinkViewSet, RecordViewSet
from federations.otto.authority import DISCOVERY_PATH
from federations.otto.discovery import (
    AuthorityView,
    CategoriesView,
    CategoryView,
    DiscoveryView,
    UnknownView,
)
from federations.otto.kinds import FEDERATION, KINDS, LINK_ROUTES, Kind


def _spellings(template: str, view: Any, *args: Any, **options: Any) -> Iterator[URLPattern]:
    """The route that OpenAPI describes, then one pattern for all the other ways to write it."""
    yield path(template, view.as_view(*args, **options))
    pattern = template.replace(".", r"\.").replace("<", "(?P<").replace(">", ">[^/]+)")
    pattern = pattern.replace("federations", "federation").replace("federation", "federations?")
    yield re_path(rf"^{pattern}/?\Z", view.as_view(*args, **options, schema=None))


def _record_routes(kind: Kind) -> Iterator[URLPattern]:
    actions = {"get": "retrieve", "put": "update", "delete": "destroy"}
    if kind.takes_patch:
        actions["patch"] = "partial_update"
    if kind is FEDERATION:
        actions["post"] = "create_entity"
    collection = {"get": "list", "post": "create"}
    yield from _spellings(f"otto/{kind.path}", RecordViewSet, collection, kind=kind)
    yield from _spellings(f"otto/{kind.path}/<id>", RecordViewSet, actions, kind=kind)


def _link_routes() -> Iterator[URLPattern]:
    for route in LINK_ROUTES:
        actions = {"post": "create"} | ({"delete": "destroy"} if route.unlinks else {})
        template = f"otto/{route.kind.path}/<id>/{route.segment}/<other_id>"
        yield from _spellings(template, LinkViewSet, actions, route=route)


urlpatterns = [
    *_spellings(DISCOVERY_PATH, DiscoveryView),
    re_path(r"^otto/\.well-known/otto-configuration/?\Z", DiscoveryView.as_view(schema=None)),
    *_spellings("otto/registrationAuthority/<id>", AuthorityView),
    *_spellings("otto/schema/categories", CategoriesView),
    path("schema_category/<category>.jsonld", CategoryView.as_view()),
    *(pattern for kind in KINDS.values() for pattern in _record_routes(kind)),
    *_link_routes(),
    re_path(r"^otto(?:/[\s\S]*)?\Z", UnknownView.as_view()),
]
