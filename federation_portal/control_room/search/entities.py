"""Finds entities. The database narrows the candidates down, and Python confirms each."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Value
from django.db.models.functions import StrIndex
from django.db.models.lookups import GreaterThan

from entities.models import CachedConfiguration, Entity, Revision
from entities.openid.configuration import configuration_read
from entities.openid.content import Metadata
from entities.openid.parameters import endpoint_hosts
from entities.saml.descriptors import descriptor_of
from federation_portal.control_room.search.hits import MAX_HITS, Hit, Match
from federation_portal.control_room.search.terms import Term, json_contains, jwt_contains
from federations.models import ChangeRequest, SamlEntry
from federations.saml.serving import sha1_asked
from federations.selectors import (
    change_requests_readable,
    entities_readable,
    registrations_readable,
)
from federations.selectors.access import entities_granted
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwks
from tenants.doors.key_facts import key_summaries
from tenants.web.long_lists import has_identifier

# How many rows of each kind Python looks at.
MAX_CANDIDATES = 500


def entity_hits(grants: Grants, term: Term) -> Iterator[Hit]:
    """The most exact come first. One entity may come several times."""
    entities = entities_readable(grants).select_related("participant")
    revisions = _revisions_visible(grants).select_related("entity__participant")
    configurations = CachedConfiguration.objects.filter(entity__in=entities)
    return chain(
        (Hit(each, Match.IDENTIFIER, term.text) for each in entities.filter(identifier=term.text)),
        _by_saml_id(entities, term),
        _by_key(revisions, term),
        _by_certificate(revisions, term),
        _by_name(entities, term),
        _by_content(revisions, term),
        _by_descriptor(revisions.exclude(saml_id=""), term),
        _by_configuration(configurations.select_related("entity__participant"), term),
    )


def identifier_hits(grants: Grants, term: Term) -> Iterator[Hit]:
    """Only those whose identifier is the whole term."""
    entities = entities_readable(grants).select_related("participant")
    for column in ("identifier", "saml_id"):
        for entity in entities.filter(has_identifier(term.text, column)):
            yield Hit(entity, Match.IDENTIFIER, getattr(entity, column))


def _revisions_visible(grants: Grants) -> QuerySet[Revision]:
    """A granted entity's latest, and those approved or asked for where the viewer may look."""
    granted = entities_granted(grants, Action.READ).filter(pk=OuterRef("entity"))
    approved = registrations_readable(grants).filter(revision=OuterRef("pk"))
    asked = change_requests_readable(grants).filter(ChangeRequest.OPEN, revision=OuterRef("pk"))
    is_latest = Q(number=F("entity__latest_revision_number"))
    return Revision.objects.filter((is_latest & Exists(granted)) | Exists(approved) | Exists(asked))


def _by_saml_id(entities: QuerySet[Entity], term: Term) -> Iterator[Hit]:
    exact = Q(saml_id=term.text)
    if term.text.startswith("{sha1}"):
        entries = SamlEntry.objects.filter(sha1=sha1_asked(term.text))
        exact = Q(pk__in=entries.values("registration__entity"))
    for entity in entities.filter(exact):
        yield Hit(entity, Match.IDENTIFIER, entity.saml_id or "")


def _by_descriptor(revisions: QuerySet[Revision], term: Term) -> Iterator[Hit]:
    if not (term.host or "@" in term.text):
        return
    for revision in _candidates(revisions, Q(descriptor__icontains=term.host or term.text)):
        entity, descriptor = revision.entity, descriptor_of(revision.descriptor)
        for scope in descriptor.scopes:
            if term.covers(scope.domain or ""):
                yield Hit(entity, Match.SCOPE, scope.text)
        yield from (Hit(entity, Match.HOST, host) for host in filter(term.covers, descriptor.hosts))
        if "@" in term.text:
            yield Hit(entity, Match.CONTACT, term.text)


def _by_name(entities: QuerySet[Entity], term: Term) -> Iterator[Hit]:
    columns = ("name", "identifier", "saml_id")
    named = entities.filter(
        Q(*((f"{each}__icontains", term.text) for each in columns), _connector=Q.OR)
    )
    for entity in named.order_by("name")[: MAX_HITS + 1]:
        if term.text.lower() in (entity.identifier or "").lower():
            yield Hit(entity, Match.IDENTIFIER, entity.identifier or "")
        elif term.text.lower() in (entity.saml_id or "").lower():
            yield Hit(entity, Match.IDENTIFIER, entity.saml_id or "")
        else:
            yield Hit(entity, Match.NAME, entity.name)


def _by_key(revisions: QuerySet[Revision], term: Term) -> Iterator[Hit]:
    holding = json_contains("jwks", term.text, within='"kid": "{}"')
    if term.may_be_fingerprint:
        holding |= Q(GreaterThan(StrIndex("fingerprints", Value(f" {term.text}")), 0))
    for revision in _candidates(revisions, holding):
        yield from _key_hits(revision.entity, revision.jwks, term)
        for fingerprint in revision.fingerprints if revision.saml_id else ():
            if term.may_be_fingerprint and fingerprint.startswith(term.text):
                yield Hit(revision.entity, Match.KEY, fingerprint)


def _by_certificate(revisions: QuerySet[Revision], term: Term) -> Iterator[Hit]:
    """A hit names the certificate's key, since that is what an incident is about."""
    if not term.digest:
        return
    for revision in _candidates(revisions, Q(certificate_digests__contains=f" {term.digest}")):
        for certificate, _ in descriptor_of(revision.descriptor).certificates:
            if certificate.digest.startswith(term.digest):
                yield Hit(revision.entity, Match.KEY, certificate.key_fingerprint)


def _by_content(revisions: QuerySet[Revision], term: Term) -> Iterator[Hit]:
    if not (term.host or "@" in term.text):
        return
    text = term.host or term.text
    naming = Q(identifier__icontains=text) | json_contains("metadata", text)
    for revision in _candidates(revisions, naming):
        yield from _content_hits(revision.entity, revision.identifier, revision.metadata, term)


def _by_configuration(configurations: QuerySet[CachedConfiguration], term: Term) -> Iterator[Hit]:
    """Most entities name their endpoints only there, and a key that nobody approved shows there."""
    naming = jwt_contains("jwt", term.host or term.text)
    for cached in configurations.filter(naming)[:MAX_CANDIDATES].iterator():
        with suppress(BadInput):  # A later release may read more strictly than it was stored.
            own = configuration_read(cached.jwt)
            yield from _key_hits(cached.entity, own.jwks, term)
            yield from _content_hits(cached.entity, own.identifier, own.metadata, term)


def _candidates(revisions: QuerySet[Revision], condition: Q) -> Iterator[Revision]:
    matching = Revision.objects.filter(condition)
    return revisions.filter(pk__in=matching)[:MAX_CANDIDATES].iterator()


def _key_hits(entity: Entity, jwks: Jwks | None, term: Term) -> Iterator[Hit]:
    for key in key_summaries(jwks):
        is_fingerprint = term.may_be_fingerprint and key.fingerprint.startswith(term.text)
        if is_fingerprint or key.kid == term.text:
            yield Hit(entity, Match.KEY, key.fingerprint)


def _content_hits(entity: Entity, identifier: str, metadata: Metadata, term: Term) -> Iterator[Hit]:
    for host in filter(term.covers, endpoint_hosts(identifier, metadata)):
        yield Hit(entity, Match.HOST, host)
    for contacts in (parameters.get("contacts") for parameters in metadata.values()):
        for contact in contacts if isinstance(contacts, list) else ():
            if isinstance(contact, str) and term.text.lower() in contact.lower():
                yield Hit(entity, Match.CONTACT, contact)
