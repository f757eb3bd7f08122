"""The baseline: an ordinary view that reads the same row by the ORM, behind the middleware."""

import gzip

from django.http import HttpRequest, HttpResponse
from django.urls import path

from entities.openid.statements import RESOLVE_TYP, STATEMENT_MEDIA_TYPE
from entities.saml.names import MEDIA_TYPE, sha1_of
from federations.endpoints import urls
from federations.models import Document, ResolveAnswer, SamlEntry
from tenants.middleware import base_url_of


def plain_fetch(request: HttpRequest) -> HttpResponse:
    document = Document.objects.get(
        federation__base_url=base_url_of(request),
        kind=Document.Kind.STATEMENT,
        subject=request.GET["sub"],
    )
    return HttpResponse(bytes(document.body), content_type=STATEMENT_MEDIA_TYPE)


def plain_resolve(request: HttpRequest) -> HttpResponse:
    answer = ResolveAnswer.objects.get(
        federation__base_url=base_url_of(request),
        subject=request.GET["sub"],
        anchor=request.GET["trust_anchor"],
    )
    return HttpResponse(bytes(answer.body), content_type=f"application/{RESOLVE_TYP}")


def plain_query(request: HttpRequest, entity_id: str) -> HttpResponse:
    entries = SamlEntry.objects.only("body")
    entry = entries.get(federation__base_url=base_url_of(request), sha1=sha1_of(entity_id))
    return HttpResponse(gzip.decompress(entry.body), content_type=MEDIA_TYPE)


urlpatterns = [
    path("plain", plain_fetch),
    path("plain_resolve", plain_resolve),
    path("plain_query/<path:entity_id>", plain_query),
    *urls.urlpatterns,
]
