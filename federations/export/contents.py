"""What is exported: the stored documents that anyone may ask for, a batch at a time."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from django.db.models import F, Q, QuerySet
from rest_framework.renderers import JSONRenderer

from entities.openid import endpoints
from federations.export import layout
from federations.export.layout import File
from federations.hosting.configurations import hosted_configuration
from federations.marks.selectors import marks_in_force
from federations.models import Document, Federation, FeedEdition, HostedEntity, Registration
from federations.saml.keys import saml_keys_of
from federations.saml.serving import unpacked
from federations.saml.setup import feeds_in_use
from tenants.doors.jws import own_claims
from tenants.keys.hsm import KeyUnavailable
from tenants.keys.signing import certificate_of, public_key_set, published_keys

BATCH_SIZE = 500

Batches = Iterator[Sequence[File]]

_ALL = Q()


def contents_of(federation: Federation) -> dict[str, Callable[[Federation], Batches]]:
    """By folder. An endpoint that demands authentication is not public."""
    closed = federation.endpoints_demanding_authentication
    answers = (
        (endpoints.FETCH, layout.FETCH, _statements),
        (endpoints.LIST, layout.LIST, _listing),
        (endpoints.RESOLVE, layout.RESOLVE, _answers),
        (endpoints.MARK, layout.MARKS, _marks),
    )
    return {
        layout.OWN: _own,
        **{folder: read for endpoint, folder, read in answers if endpoint.name not in closed},
        layout.SAML: _feeds,
        layout.MDQ: _entries,
    }


def files_about(federation: Federation, keys: Sequence[int]) -> dict[str, list[File]]:
    """What the registrations with these primary keys have now, by folder."""
    registrations = Registration.objects.filter(pk__in=keys)
    subjects = registrations.values("identifier")
    batches = {
        layout.FETCH: _statements(federation, Q(pk__in=keys)),
        layout.RESOLVE: _answers(federation, Q(subject__in=subjects)),
        layout.MARKS: _marks(federation, Q(subject__in=subjects)),
        layout.MDQ: _entries(federation, Q(registration__in=keys)),
    }
    return {folder: list(chain.from_iterable(each)) for folder, each in batches.items()}


def hosted_configurations() -> Batches:
    for uid, entity_id in list(HostedEntity.objects.values_list("uid", "entity")):
        try:
            text = hosted_configuration(entity_id)
        except KeyUnavailable:
            yield [File(uid, 0, None)]
        else:
            yield [File(uid, own_claims(text.encode())["exp"], text.encode())] if text else []


def _own(federation: Federation) -> Batches:
    for document in _configuration(federation):
        keys = JSONRenderer().render(public_key_set(federation.key_ring_id))
        yield [
            _signed("openid-federation", document.expires_at, document.body),
            File("jwks.json", document.expires_at, keys),
        ]


def _statements(federation: Federation, only: Q = _ALL) -> Batches:
    signed = federation.registrations.filter(only, documents__kind=Document.Kind.STATEMENT)
    for rows in _batches(signed, "documents__subject", "documents__expires_at", "documents__body"):
        yield [_signed(layout.statement_name(subject), *rest) for subject, *rest in rows]


def _listing(federation: Federation) -> Batches:
    published = federation.registrations.filter(Registration.PUBLISHED)
    parts = []
    for rows in _batches(published, "identifier", size=20 * BATCH_SIZE):
        parts.append(JSONRenderer().render([identifier for (identifier,) in rows])[1:-1])
        yield []
    yield [File(layout.LIST_FILE, _lapse(federation), b"[%b]" % b",".join(parts))]


def _answers(federation: Federation, only: Q = _ALL) -> Batches:
    current = federation.answers.filter(
        only,
        federation_version=F("federation__version"),
        registration_version=F("registration__version"),
    )
    for rows in _batches(current, "subject", "anchor", "expires_at", "body"):
        yield [_signed(layout.answer_name(sub, anchor), *rest) for sub, anchor, *rest in rows]


def _marks(federation: Federation, only: Q = _ALL) -> Batches:
    lapse = _lapse(federation)
    kids = set(published_keys(federation.key_ring_id).values_list("kid", flat=True))
    marks = marks_in_force(federation).filter(only)
    for rows in _batches(marks, "subject", "type__identifier", "kid", "jwt"):
        yield [
            _signed(
                layout.mark_name(subject, mark_type),
                min(own_claims(jwt.encode()).get("exp", lapse), lapse) if kid in kids else 0,
                jwt.encode(),
            )
            for subject, mark_type, kid, jwt in rows
        ]


def _feeds(federation: Federation) -> Batches:
    for key in saml_keys_of(federation):
        if key.signs or key.is_next:
            certificate = certificate_of(key)
            name = "signing.crt" if key.signs else "next.crt"
            yield [File(name, int(certificate.ends_at.timestamp()), certificate.pem.encode())]
    for feed in feeds_in_use(federation):
        name = f"{feed.kind}.xml"
        edition = FeedEdition.objects.filter(feed=feed).defer("entity_ids").first()
        if edition and edition.count:
            yield [
                _signed(f"{name}.gz", edition.expires_at, edition.body),
                _signed(name, edition.expires_at, unpacked(bytes(edition.body))),
            ]
        elif not edition or edition.feed_version != feed.version:
            yield [File(name, 0, b"")]  # It is yet to be built.


def _entries(federation: Federation, only: Q = _ALL) -> Batches:
    for rows in _batches(federation.saml_entries.filter(only), "sha1", "expires_at", "body"):
        yield [
            _signed(layout.entry_name(sha1), expires_at, unpacked(bytes(body)))
            for sha1, expires_at, body in rows
        ]


def _signed(name: str, expires_at: int, body: bytes | memoryview) -> File:
    """What a compromised key has signed expires at 0. Its file stays, empty, to mean "later"."""
    return File(name, expires_at, bytes(body) if expires_at else b"")


def _configuration(federation: Federation) -> QuerySet[Document]:
    return federation.documents.filter(kind=Document.Kind.CONFIGURATION, subject="")


def _lapse(federation: Federation) -> int:
    """What has no expiry of its own is served for as long as the configuration."""
    return _configuration(federation).values_list("expires_at", flat=True).first() or 0


def _batches(rows: QuerySet[Any], *columns: str, size: int = BATCH_SIZE) -> Iterator[list[Any]]:
    """A query for each, so that no cursor stays open while the caller does other things."""
    last = 0
    while batch := list(rows.filter(pk__gt=last).order_by("pk").values_list("pk", *columns)[:size]):
        last = batch[-1][0]
        yield [row[1:] for row in batch]
