from django.core.exceptions import PermissionDenied
from django.urls import path
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from federation_portal.control_room import serializers
from federation_portal.control_room.overview import overview_of
from federation_portal.control_room.search.results import search
from federation_portal.control_room.verdict import verdict_on
from federations.selectors.oversight import is_overseer
from tenants.validation import blaming
from tenants.web.api import PortalViewSet, refusals
from tenants.web.openapi import examples_of

_FEDERATION = {
    "slug": "research",
    "last_signed_at": "2026-11-02T09:29:41Z",
    "configuration_expires_at": "2026-11-03T02:10:07Z",
    "oldest_statement_expires_at": "2026-11-02T19:22:30Z",
    "counted_at": None,
    "entities": {
        "active": 412,
        "suspended": 2,
        "revoked": 9,
        "failing": 3,
        "added": 5,
        "withdrawn": 1,
    },
    "growth": [{"day": "2026-10-31", "published": 409}, {"day": "2026-11-02", "published": 412}],
    "statement_expiry": [{"until": "2026-11-03T09:30:00Z", "count": 412}],
    "key_expiry": [{"until": "2026-11-30T09:30:00Z", "count": 4}],
}
_OVERVIEW = {
    "verdict": "attention",
    "concerns": [
        {
            "level": "attention",
            "code": "entities_failing",
            "message": "3 entities are failing in Research.",
        }
    ],
    "workers": [{"queue": "bulk", "seen_at": "2026-11-02T09:29:52Z", "silent": False}],
    "requests_waiting": 4,
    "oldest_request_at": "2026-10-30T14:02:11Z",
    "failed_jobs": 0,
    "failed_mail": 0,
    "overdue_confirmations": 7,
    "federations": [_FEDERATION],
}
_HIT = {
    "id": "5d0c9a7e31f24b6880ac17e4",
    "name": "Library",
    "match": "host",
    "value": "login.alderwick.example",
}
_NONE = {"results": [], "has_more": False}
_RESULTS = {
    "entities": {"results": [_HIT], "has_more": False},
    **dict.fromkeys(["organisations", "federations", "barred_keys"], _NONE),
}


@extend_schema(tags=["Overview"])
class ControlRoomViewSet(PortalViewSet):
    @extend_schema(
        summary="Ask whether anything is about to break",
        responses={200: serializers.OverviewSerializer, **refusals(403)},
        examples=examples_of(_OVERVIEW),
    )
    def overview(self, request: Request) -> Response:
        if not is_overseer(self.grants):
            raise PermissionDenied("This needs the read permission on a federation.")
        overview = overview_of(self.actor, self.grants)
        answer = {"overview": overview, "verdict": verdict_on(overview)}
        return Response(serializers.OverviewSerializer(answer).data)

    @extend_schema(
        summary="Find entities, organisations, federations and barred keys",
        parameters=[
            OpenApiParameter(
                "q",
                required=True,
                description="An identifier, host, fingerprint, kid, name, domain or contact.",
                examples=[OpenApiExample("A host", "login.alderwick.example")],
            )
        ],
        responses={200: serializers.SearchResultsSerializer, **refusals(400)},
        examples=examples_of(_RESULTS),
    )
    def search(self, request: Request) -> Response:
        with blaming("q"):
            results = search(self.grants, request.GET.get("q", ""))
        return Response(serializers.SearchResultsSerializer(results).data)


urlpatterns = [
    path("overview/", ControlRoomViewSet.as_view({"get": "overview"}), name="overview"),
    path("search/", ControlRoomViewSet.as_view({"get": "search"}), name="search"),
]
