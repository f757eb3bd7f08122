"""The SAML feeds, the signing certificates and the Metadata Query Protocol."""

import time
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.csrf import csrf_exempt

from federations.endpoints.lookup import requested_federation
from federations.endpoints.pages import federation_page
from federations.models import Federation, Feed, FeedAlias, FeedEdition
from federations.saml.keys import saml_keys_of
from federations.saml.serving import (
    SAML_HEADERS,
    chunks_of,
    is_acceptable,
    reply_to,
    sha1_asked,
    unpacked,
)
from tenants.keys.signing import certificate_of
from tenants.middleware import base_url_of
from tenants.web.language import answer_everyone_alike

View = Callable[..., HttpResponseBase]


def _public(view: View) -> View:
    @csrf_exempt
    @wraps(view)
    def checked(request: HttpRequest, **parameters: Any) -> HttpResponseBase:
        answer_everyone_alike(request)
        if request.method not in ("GET", "HEAD"):
            return _refusal(405, "Only GET and HEAD are answered here.")
        try:
            return view(request, **parameters)
        except Http404:
            return _refusal(404, "Nothing is published here under this name.")

    return checked


@csrf_exempt
def base_page(request: HttpRequest) -> HttpResponseBase:
    """At a base URL that is not an issuer: a federation's identifier, or a feed's alias."""
    alias = FeedAlias.objects.filter(base_url=base_url_of(request)).select_related("feed").first()
    if alias and alias.feed:
        return _aliased_feed(request, feed=alias.feed)
    return federation_page(request)


@_public
def _aliased_feed(request: HttpRequest, feed: Feed) -> HttpResponseBase:
    return _aggregate(request, feed)


@_public
def feed_view(request: HttpRequest, feed: str, slug: str | None = None) -> HttpResponseBase:
    feeds = requested_federation(request, slug).feeds
    return _aggregate(request, get_object_or_404(feeds, kind=feed))


@_public
def certificate_view(
    request: HttpRequest, certificate: str, slug: str | None = None
) -> HttpResponse:
    keys = saml_keys_of(requested_federation(request, slug))
    key = get_object_or_404(keys, **{"signs" if certificate == "signing" else "is_next": True})
    headers = {**SAML_HEADERS, "Content-Type": "application/x-pem-file"}
    return HttpResponse(certificate_of(key).pem, headers=headers)


@_public
def query_view(
    request: HttpRequest, entity_id: str = "", slug: str | None = None
) -> HttpResponseBase:
    return _query(request, requested_federation(request, slug), entity_id)


@_public
def aliased_query_view(request: HttpRequest, entity_id: str = "") -> HttpResponseBase:
    alias = get_object_or_404(FeedAlias, base_url=base_url_of(request), feed=None)
    return _query(request, alias.federation, entity_id)


def _query(request: HttpRequest, federation: Federation, identifier: str) -> HttpResponseBase:
    if not is_acceptable(request.META):
        return _refusal(406, "Ask for application/samlmetadata+xml.")
    if not identifier:
        combined = federation.feeds.filter(kind=Feed.Kind.COMBINED, edition__isnull=False).first()
        return _aggregate(
            request, combined or federation.feeds.filter(kind=Feed.Kind.LOCAL).first()
        )
    entries = federation.saml_entries.only("etag", "issued_at", "expires_at", "body")
    entry = get_object_or_404(entries, sha1=sha1_asked(identifier))
    if entry.expires_at <= time.time():
        return _unavailable()
    reply = reply_to(request.META, etag=entry.etag, issued_at=entry.issued_at)
    if reply.is_unchanged:
        return _unchanged(reply.headers)
    body = bytes(entry.body) if reply.is_gzip else unpacked(bytes(entry.body))
    return HttpResponse(body, headers=reply.headers | {"Content-Length": str(len(body))})


def _aggregate(request: HttpRequest, feed: Feed | None) -> HttpResponseBase:
    if feed is None or feed.due_at is None:
        raise Http404
    editions = FeedEdition.objects.filter(feed=feed).defer("entity_ids")
    edition = editions.defer("body").first()
    if edition and edition.count:
        reply = reply_to(request.META, etag=edition.etag, issued_at=edition.issued_at)
        if reply.is_unchanged and edition.expires_at > time.time():
            return _unchanged(reply.headers)
        # Whole, since another may have been swapped in by now.
        edition = editions.first()
    if edition and not edition.count and edition.feed_version == feed.version:
        return _refusal(404, "This feed has no entities, and SAML has no empty aggregate.")
    if edition is None or not edition.count or edition.expires_at <= time.time():
        return _unavailable()
    reply = reply_to(request.META, etag=edition.etag, issued_at=edition.issued_at)
    body = bytes(edition.body)
    length = {"Content-Length": str(len(body) if reply.is_gzip else edition.size)}
    chunks = chunks_of(body, unpack=not reply.is_gzip) if request.method == "GET" else ()
    return StreamingHttpResponse(chunks, headers=reply.headers | length)


def _unchanged(headers: dict[str, str]) -> HttpResponse:
    response = HttpResponse(status=304, headers=headers)
    del response["Content-Type"]
    return response


def _unavailable() -> HttpResponse:
    """Never a 404, which a client would take for a removal, and remember."""
    response = _refusal(503, "This is being signed anew. Try again shortly.")
    response["Retry-After"] = "10"
    return response


def _refusal(status: int, cause: str) -> HttpResponse:
    headers = {**SAML_HEADERS, "Content-Type": "text/plain; charset=utf-8"}
    return HttpResponse(f"{cause}\n", status=status, headers=headers)
