"""The baseline: an ordinary view that reads the same row by the ORM, behind the middleware."""

from django.http import HttpRequest, HttpResponse
from django.urls import path

from entities.openid.statements import RESOLVE_TYP, STATEMENT_MEDIA_TYPE
from federations.endpoints import urls
from federations.models import Document, ResolveAnswer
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


urlpatterns = [path("plain", plain_fetch), path("plain_resolve", plain_resolve), *urls.urlpatterns]
