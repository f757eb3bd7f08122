"""The baseline: an ordinary view that reads the same row by the ORM, behind the middleware."""

from django.http import HttpRequest, HttpResponse
from django.urls import path

from entities.openid.statements import STATEMENT_MEDIA_TYPE
from federations.endpoints import urls
from federations.models import Document
from tenants.middleware import base_url_of


def plain_fetch(request: HttpRequest) -> HttpResponse:
    document = Document.objects.get(
        federation__base_url=base_url_of(request),
        kind=Document.Kind.STATEMENT,
        subject=request.GET["sub"],
    )
    return HttpResponse(bytes(document.body), content_type=STATEMENT_MEDIA_TYPE)


urlpatterns = [path("plain", plain_fetch), *urls.urlpatterns]
