"""Puts chains together from what is stored. It never fetches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from django.utils.translation import gettext

from entities.models import CachedConfiguration
from entities.openid.chains import MAX_INTERMEDIATES, missing_link
from entities.openid.statements import undated
from entities.openid.validation import Reading, Statement, statement_read
from federations.chains.selectors import federations_registered_in, reading_for
from federations.hosting.configurations import hosted_configuration
from federations.models import (
    Document,
    Federation,
    HostedEntity,
    Registration,
    Superior,
    TrustChain,
)
from federations.publishing.documents import Publisher
from federations.selectors import configuration_document, statement_document
from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwks

# A worker is about to fetch or sign what is missing, so a client should ask again.
PENDING = "pending"
MAX_WAYS = 5


@dataclass(frozen=True)
class Way:
    """The links from a subject up to a federation, or from there up to an anchor."""

    links: Sequence[Statement]
    # Those of the intermediates on it.
    hints: dict[str, Sequence[str]] = field(default_factory=dict)
    # It rests on another of the tenant's federations, whose changes our versions do not show.
    is_shared: bool = False
    # The subject's, on a way from below.
    record: TrustChain | None = None
    # The anchor's, on a way up.
    keys: Jwks | None = None

    @property
    def is_whole(self) -> bool:
        return all(link.text for link in self.links)


class Ways:
    def __init__(self, federation: Federation, passed: Sequence[str] = ()) -> None:
        """`passed` has the tenant's federations through which we came to this one."""
        self.federation, self.identifier = federation, federation.identifier
        self.reading = reading_for(federation)
        self._passed = (*passed, self.identifier)
        self._read: dict[tuple[str, Reading], Statement] = {}
        self._hosted: dict[int, str | None] = {}
        self._statements: dict[str | None, Document] = {}

    @cached_property
    def publisher(self) -> Publisher:
        return Publisher(self.federation)

    @cached_property
    def local(self) -> dict[str, Federation]:
        return {each.identifier: each for each in Federation.objects.all()}

    @cached_property
    def superiors(self) -> list[Superior]:
        return list(self.federation.superiors.order_by("pk"))

    @cached_property
    def configuration(self) -> Statement:
        document = configuration_document(self.federation)
        if document.has_expired:
            return _pending(self.identifier, self.identifier)
        return self.read(bytes(document.body).decode())

    def read(self, text: str) -> Statement:
        if (text, self.reading) not in self._read:
            self._read[text, self.reading] = statement_read(text, self.reading)
        return self._read[text, self.reading]

    def hosted_among(self, records: Sequence[TrustChain]) -> None:
        """Find out for a whole batch, so that `hosted` need not ask for each."""
        keys = {each.registration.entity_id for each in records}
        hosted = set(HostedEntity.objects.filter(entity__in=keys).values_list("entity", flat=True))
        others = (each for each in records if each.registration.entity_id not in hosted)
        self._hosted |= {each.registration_id: None for each in others}

    def statements_load(self, records: Sequence[TrustChain]) -> None:
        """Likewise for `statement_about`."""
        keys = {each.registration_id for each in records}
        stored = Document.objects.filter(registration__in=keys, kind=Document.Kind.STATEMENT)
        self._statements |= {each.subject: each for each in stored}

    def hosted(self, record: TrustChain) -> str | None:
        """Its configuration, if the portal hosts that."""
        registration = record.registration
        if record.depth or not registration.entity_id:
            return None
        if registration.pk not in self._hosted:
            self._hosted[registration.pk] = hosted_configuration(
                registration.entity_id, registration
            )
        return self._hosted[registration.pk]

    def from_below(self, subject: str) -> Iterator[Way]:
        """The shortest first. There is none for a suspended subject."""
        registrations = self.federation.registrations.select_related("revision")
        registration = registrations.filter(identifier=subject).first()
        if registration and registration.under_suspension:
            return
        known = self.federation.chains.filter(TrustChain.LIVE, subject=subject).order_by("depth")
        records = list(known.select_related("registration__revision")[:MAX_WAYS])
        if registration and registration.is_published and not (records and records[0].depth == 0):
            records.insert(0, TrustChain(registration=registration, subject=subject))
        yield from map(self.of_record, records)
        for held, lower in federations_registered_in(self.federation):
            if lower.identifier != subject and (ways := self._onward(lower)):
                for way in ways.from_below(subject):
                    links, hints = [*way.links, self.statement_about(held)], way.hints | ways.hints
                    yield replace(way, links=links, hints=hints, is_shared=True)

    def of_record(self, record: TrustChain) -> Way:
        links, hints, step = [self._own_configuration(record)], {}, record
        while superior := step.superior:
            links.append(self._fetched(step, step.statement, issuer=superior.subject))
            if (own := self.read(superior.configuration)).token:
                hints[superior.subject] = own.claims.get("authority_hints", [])
            step = superior
        links.append(self.statement_about(record.registration))
        return Way(links, hints, is_shared=record.subject in self.local, record=record)

    def up_to(self, anchor: str) -> Way | None:
        """None for an anchor that the federation does not lie under."""
        if anchor == self.identifier:
            return Way([self.configuration], keys=self.configuration.jwks)
        ways = [way for each in self.superiors if (way := self._through(each, anchor))]
        return next((way for way in ways if way.is_whole), ways[0] if ways else None)

    def statement_about(self, registration: Registration) -> Statement:
        """The stored one, unless a job has yet to replace that after a change of rules or keys."""
        publisher, content = self.publisher, registration.approved.content
        subject = registration.identifier
        if document := self._statements.get(subject) or statement_document(
            self.federation, subject
        ):
            stored = self.read(bytes(document.body).decode())
            wanted = undated(publisher.claims_about(content, registration.rules))
            is_current = stored.kid == publisher.kid and undated(stored.claims) == wanted
            if is_current and not document.has_expired:
                return stored
        return self.read(bytes(publisher.statement(registration, content).body).decode())

    @property
    def hints(self) -> dict[str, Sequence[str]]:
        own = self.configuration
        return {self.identifier: own.claims.get("authority_hints", [])} if own.token else {}

    def _onward(self, federation: Federation) -> "Ways | None":
        if federation.identifier in self._passed or len(self._passed) > MAX_INTERMEDIATES:
            return None
        ways = Ways(federation, self._passed)
        ways.reading = self.reading
        return ways

    def _through(self, superior: Superior, anchor: str) -> Way | None:
        if upper := self.local.get(superior.identifier):
            ways = self._onward(upper)
            if ways is None or (rest := ways.up_to(anchor)) is None:
                return None
            held = upper.registrations.filter(Registration.PUBLISHED, identifier=self.identifier)
            link = (
                ways.statement_about(found) if (found := held.first()) else self._unheld(superior)
            )
            return replace(
                rest, links=[link, *rest.links], hints=rest.hints | ways.hints, is_shared=True
            )
        if superior.identifier != anchor:
            return None
        if not superior.statements:
            return Way([self._unheld(superior)], keys=superior.pinned_keys)
        links = [*map(self.read, superior.statements), self.read(superior.configuration)]
        return Way(links, keys=superior.pinned_keys)

    def _unheld(self, superior: Superior) -> Statement:
        if superior.checked_at is None and superior.identifier not in self.local:
            return _pending(superior.identifier, self.identifier)
        cause = superior.problem or gettext("It has no statement about us.")
        unheld = BadInput(cause, code="superior_statement_missing")
        return missing_link(superior.identifier, self.identifier, unheld)

    def _own_configuration(self, record: TrustChain) -> Statement:
        if own := self.local.get(record.subject):
            return Ways(own).configuration
        if hosted := self.hosted(record):
            return self.read(hosted)
        entity_id = None if record.depth else record.registration.entity_id
        if entity_id and not record.fetched_at:
            # Registering may have read it, before any worker has.
            cached = CachedConfiguration.objects.filter(entity=entity_id).first()
            found = cached and self.read(cached.jwt)
            if found and found.subject == record.subject and not found.findings.errors:
                return found
        return self._fetched(record, record.configuration, issuer=record.subject)

    def _fetched(self, record: TrustChain, text: str, *, issuer: str) -> Statement:
        link = self.read(text) if text else None
        has_lapsed = (
            link is not None
            and any(each.code == "expired" for each in link.findings)
            and (record.fetch_error or link.claims["exp"] > record.fetched_at)
        )
        if link and link.subject and (link.issuer, link.subject) != (issuer, record.subject):
            message = gettext("What its address serves is by %(issuer)s about %(subject)s.")
            message %= {"issuer": link.issuer, "subject": link.subject}
            return missing_link(issuer, record.subject, BadInput(message, code="wrong_subject"))
        if link and not has_lapsed:
            return link
        if record.fetch_error:
            return missing_link(
                issuer, record.subject, BadInput(record.fetch_error, code="unreachable")
            )
        return _pending(issuer, record.subject)


def _pending(issuer: str, subject: str) -> Statement:
    cause = BadInput(gettext("A worker has yet to fetch or renew it."), code=PENDING)
    return missing_link(issuer, subject, cause)
