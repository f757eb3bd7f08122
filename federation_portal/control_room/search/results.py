"""Finds the other kinds of record, and gathers all."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet

from entities.models import Entity
from federation_portal.control_room.search.entities import (
    MAX_CANDIDATES,
    entity_hits,
    identifier_hits,
)
from federation_portal.control_room.search.hits import MAX_HITS, Hit, Hits, Match
from federation_portal.control_room.search.terms import Term, json_contains
from federations.incidents.barring import barred_keys_readable
from federations.models import FederationContact
from federations.selectors import federations_granted, federations_readable, participants_readable
from participants.models import Domain, ParticipantContact
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.web.long_lists import seeks_whole_identifier


@dataclass(frozen=True)
class Results:
    entities: Hits
    organisations: Hits
    federations: Hits
    barred_keys: Hits
    # Of a large tenant's entities, only whole identifiers were compared.
    is_by_identifier: bool = False

    def __bool__(self) -> bool:
        kinds = (self.entities, self.organisations, self.federations, self.barred_keys)
        return any(hits.shown for hits in kinds)


def search(grants: Grants, typed: str) -> Results:
    term = Term.read(typed)
    if seeks_whole_identifier(Entity, term.text):
        return Results(
            entities=Hits.first_of(identifier_hits(grants, term)),
            organisations=Hits.first_of([]),
            federations=Hits.first_of(_federation_hits(grants, term)),
            barred_keys=Hits.first_of([]),
            is_by_identifier=True,
        )
    return Results(
        entities=Hits.first_of(entity_hits(grants, term)),
        organisations=Hits.first_of(_organisation_hits(grants, term)),
        federations=Hits.first_of(_federation_hits(grants, term)),
        barred_keys=Hits.first_of(_barred_key_hits(grants, term)),
    )


def _organisation_hits(grants: Grants, term: Term) -> Iterator[Hit]:
    readable = participants_readable(grants).order_by("name")
    for organisation in readable.filter(name__icontains=term.text)[: MAX_HITS + 1]:
        yield Hit(organisation, Match.NAME, organisation.name)
    domains = Domain.objects.filter(
        Q(name__icontains=term.text) | Q(name__in=term.enclosing_domains), participant__in=readable
    )
    for domain in domains.select_related("participant").order_by("name")[:MAX_CANDIDATES]:
        yield Hit(domain.participant, Match.DOMAIN, domain.name)
    for organisation in readable.filter(json_contains("legal_names", term.text))[:MAX_CANDIDATES]:
        for name in (line.partition(":")[2].strip() for line in organisation.legal_names):
            if term.text.lower() in name.lower():
                yield Hit(organisation, Match.LEGAL_NAME, name)
    contacts = ParticipantContact.objects.filter(participant__in=readable)
    yield from _contact_hits(contacts, "participant", term)


def _federation_hits(grants: Grants, term: Term) -> Iterator[Hit]:
    readable = federations_readable(grants).order_by("name")
    for federation in readable.filter(Q(name__icontains=term.text) | Q(slug=term.text)):
        yield Hit(federation, Match.NAME, federation.name)
    for federation in readable.filter(identifier__icontains=term.text):
        yield Hit(federation, Match.IDENTIFIER, federation.identifier)
    granted = federations_granted(grants, Action.READ)
    contacts = FederationContact.objects.filter(federation__in=granted)
    yield from _contact_hits(contacts, "federation", term)


def _contact_hits(contacts: QuerySet[Any], owner: str, term: Term) -> Iterator[Hit]:
    text = term.text
    found = contacts.filter(Q(name__icontains=text) | Q(email__icontains=text) | Q(phone=text))
    for contact in found.select_related(owner).order_by("pk")[:MAX_CANDIDATES]:
        details = filter(None, [contact.name, contact.email, contact.phone])
        yield Hit(getattr(contact, owner), Match.CONTACT, ", ".join(details))


def _barred_key_hits(grants: Grants, term: Term) -> Iterator[Hit]:
    if term.may_be_fingerprint:
        for key in barred_keys_readable(grants).filter(fingerprint__startswith=term.text):
            yield Hit(key, Match.KEY, key.fingerprint)
