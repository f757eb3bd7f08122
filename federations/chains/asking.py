"""Asks other entities' federation endpoints, in the name of one federation."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from urllib.parse import urlsplit

from django.utils.translation import gettext

from entities.openid.assertions import ASSERTION_TYP, ASSERTION_TYPE, assertion_claims
from entities.openid.endpoints import FETCH, LIST, Endpoint
from entities.openid.statements import CONFIGURATION_PATH, endpoint_url
from entities.openid.validation import Reading, Statement, statement_read
from federations.chains.selectors import federation_at
from federations.models import Federation
from federations.publishing.documents import Publisher
from federations.selectors import configuration_document
from tenants.deployment import outbound
from tenants.doors.crowds import Answers, fetch_all
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.doors.jwks import may_hold_secret
from tenants.doors.jws import looks_like_jws
from tenants.doors.outbound import Declined

MAX_LISTED = 100_000
MAX_LISTING_BYTES = 20_000_000
# For the requests that a hurried asker makes one after another: to one host, and in all.
HOST_SECONDS, TOTAL_SECONDS = 10, 30


def configuration_url(identifier: str) -> str:
    return endpoint_url(identifier, CONFIGURATION_PATH)


def is_withdrawal(error: BadInput) -> bool:
    """The host is up, and says that there is no such thing."""
    return isinstance(error, Declined) and error.status in (404, 410)


class Asker:
    """Every failure is a BadInput."""

    def __init__(
        self, federation: Federation, reading: Reading, *, is_hurried: bool = False
    ) -> None:
        """With `is_hurried`, a slow host cannot hold up the rest of a batch for long."""
        self.federation, self.reading = federation, reading
        self._door, self._answers = outbound(), Answers()
        self._is_hurried = is_hurried
        self._seconds: defaultdict[str, float] = defaultdict(float)

    def prefetch(
        self,
        subjects: Iterable[tuple[str, Statement | None]],
        *,
        meanwhile: Callable[[], None] | None = None,
    ) -> None:
        """Side by side: each one's configuration, and the statement by the superior beside it."""
        urls = []
        for subject, superior in subjects:
            urls.append(configuration_url(subject))
            if superior and not FETCH.demands_authentication_in(superior.metadata):
                with suppress(BadInput):
                    urls.append(FETCH.url_in(superior.metadata, {"sub": subject}))
        self._answers = fetch_all(
            self._door, dict.fromkeys(urls), accept="*/*", meanwhile=meanwhile
        )

    def configuration_text(self, identifier: str) -> str:
        url = configuration_url(identifier)
        return _token(url, self._get(url))

    def configuration(self, identifier: str, *, may_be_local: bool = True) -> Statement:
        """Sound by itself. That of a federation in this tenant is read where it is stored."""
        if may_be_local and (local := federation_at(identifier)):
            text = bytes(configuration_document(local).body).decode()
        else:
            text = self.configuration_text(identifier)
        return self.read(text, issuer=identifier, subject=identifier)

    def statement_text(self, superior: Statement, subject: str) -> str:
        return _token(superior.subject, self.ask(superior, FETCH, {"sub": subject}))

    def statement(self, superior: Statement, subject: str) -> Statement:
        """Sound, and signed with a key in the superior's configuration."""
        text = self.statement_text(superior, subject)
        statement = self.read(text, issuer=superior.subject, subject=subject)
        if not statement.is_signed_by(superior.jwks):
            message = gettext("No key of %(issuer)s has signed its statement about %(subject)s.")
            message %= {"issuer": superior.subject, "subject": subject}
            raise BadInput(message, code="bad_signature")
        return statement

    def subordinates(self, superior: Statement) -> list[str]:
        """Without what is no identifier."""
        listed = json_read(self.ask(superior, LIST, {}, max_bytes=MAX_LISTING_BYTES))
        if not isinstance(listed, list) or len(listed) > MAX_LISTED:
            message = gettext("Its list is not an array of up to %(limit)s identifiers.")
            raise BadInput(message % {"limit": f"{MAX_LISTED:,}"})
        identifiers = []
        for each in listed:
            with suppress(BadInput):
                identifiers.append(self.reading.identifier_read(each))
        return [each for each in dict.fromkeys(identifiers) if each != superior.subject]

    def ask(
        self,
        other: Statement,
        endpoint: Endpoint,
        parameters: Mapping[str, str],
        *,
        post: bool = False,
        max_bytes: int | None = None,
    ) -> bytes:
        """`other` is its configuration. We authenticate where that demands it."""
        form = dict(parameters) if post else None
        if endpoint.demands_authentication_in(other.metadata):
            form = {**parameters, **self._credential(other.subject)}
        url = endpoint.url_in(other.metadata, parameters if form is None else None)
        return self._get(url, form, max_bytes)

    def read(self, text: str, *, issuer: str, subject: str) -> Statement:
        statement = statement_read(text, replace(self.reading, now=time.time()))
        statement.require_sound()
        if (statement.issuer, statement.subject) != (issuer, subject):
            message = gettext("We asked %(issuer)s about %(subject)s, and got another statement.")
            raise BadInput(message % {"issuer": issuer, "subject": subject}, code="wrong_subject")
        return statement

    @cached_property
    def _publisher(self) -> Publisher:
        return Publisher(self.federation)

    def _credential(self, audience: str) -> dict[str, str]:
        client = self.federation.identifier
        claims = assertion_claims(client=client, audience=audience, now=int(time.time()))
        assertion = self._publisher.token(ASSERTION_TYP, claims).decode()
        return {"client_assertion_type": ASSERTION_TYPE, "client_assertion": assertion}

    def _get(
        self, url: str, form: dict[str, str] | None = None, max_bytes: int | None = None
    ) -> bytes:
        if form is None and url in self._answers:
            return self._answers.fetch(url)
        host, started = urlsplit(url).netloc, time.monotonic()
        is_spent = (
            self._seconds[host] >= HOST_SECONDS or sum(self._seconds.values()) >= TOTAL_SECONDS
        )
        if self._is_hurried and is_spent:
            message = gettext(
                "%(url)s was not asked this time, since other requests were too slow."
            )
            raise BadInput(message % {"url": url}, code="unreachable")
        door = replace(self._door, max_bytes=max_bytes or self._door.max_bytes)
        try:
            return door.fetch(url) if form is None else door.post(url, form=form, headers={})
        finally:
            self._seconds[host] += time.monotonic() - started


def _token(source: str, body: bytes) -> str:
    text = body.decode("latin-1").strip()
    if not looks_like_jws(text):
        raise BadInput(gettext("%(source)s did not answer with a JWT.") % {"source": source})
    if may_hold_secret(text):
        message = gettext("%(source)s publishes a private key. Treat it as disclosed.")
        raise BadInput(message % {"source": source}, code="private_key")
    return text
