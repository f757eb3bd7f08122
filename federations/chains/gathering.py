"""Fetches what a batch of chains is made of. It changes the records, but saves nothing."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from entities.openid.endpoints import MARK_STATUS
from entities.openid.marks import STATUS_TYP, Mark, accepts_issuer, mark_read
from entities.openid.validation import Statement
from federations.chains.asking import Asker, is_withdrawal
from federations.chains.resolver import MAX_MARKS, Resolver
from federations.marks.selectors import mark_digest
from federations.models import Document, Superior, TrustChain
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.doors.jws import jws_read, jws_verify


class Gatherer:
    def __init__(self, resolver: Resolver) -> None:
        self.resolver, self.asker = (
            resolver,
            Asker(resolver.federation, resolver.reading, is_hurried=True),
        )
        # Of the records whose host the portal never contacts.
        self.barred: set[int] = set()
        self._issuers: dict[str, Statement] = {}

    def gather(self, records: Sequence[TrustChain]) -> None:
        outside = []
        for record in records:
            record.fetch_error = ""
            if text := self._held_here(record):
                record.configuration = text
            else:
                outside.append(record)
        read = self.resolver.read
        self.asker.prefetch(
            (each.subject, read(each.superior.configuration) if each.superior else None)
            for each in outside
        )
        for record in outside:
            self._configuration_fetch(record)
        for record in records:
            if record.superior:
                self._statement_fetch(record, read(record.superior.configuration))
            record.fetched_at = int(time.time())

    def _held_here(self, record: TrustChain) -> str | None:
        if record.subject in self.resolver.local:
            with suppress(BadInput):
                return self.asker.configuration(record.subject).text
        return self.resolver.hosted(record)

    def _configuration_fetch(self, record: TrustChain) -> None:
        """The last one stays while the host is away, and counts until it expires."""
        try:
            record.configuration = self.asker.configuration_text(record.subject)
        except BadInput as error:
            record.fetch_error = str(error)
            if error.code == "barred_address":
                self.barred.add(record.pk)
            if error.code in ("private_key", "too_large"):
                record.configuration = ""

    def _statement_fetch(self, record: TrustChain, superior: Statement) -> None:
        try:
            record.statement = self.asker.statement_text(superior, record.subject)
        except BadInput as error:
            record.fetch_error = str(error)
            if is_withdrawal(error):
                record.statement = ""

    def marks_ask(self, record: TrustChain, *, anew: bool) -> bool:
        """A silent issuer's verdict stays as it was. False if a verdict is still missing."""
        marks = {mark_digest(each.token.text): each for each in self._outside_marks(record)}
        verdicts = {
            digest: each for digest, each in record.mark_verdicts.items() if digest in marks
        }
        for digest, mark in marks.items():
            if anew or digest not in verdicts:
                with suppress(BadInput):
                    verdicts[digest] = self._is_active(mark)
        record.mark_verdicts = verdicts
        return len(verdicts) == len(marks)

    def _outside_marks(self, record: TrustChain) -> Iterator[Mark]:
        """Only those that an anchor accepts, or any member could keep us asking."""
        resolver = self.resolver
        for entry in resolver.read(record.configuration).claims.get("trust_marks", [])[:MAX_MARKS]:
            with suppress(BadInput):
                mark = mark_read(entry["trust_mark"], resolver.reading, subject=record.subject)
                if mark.issuer not in resolver.local and any(
                    accepts_issuer(anchor, mark.type, mark.issuer) for anchor in self._anchors
                ):
                    yield mark

    @cached_property
    def _anchors(self) -> list[dict[str, Any]]:
        """The claims of every configuration that a chain of this tenant may end with."""
        own = Document.objects.filter(kind=Document.Kind.CONFIGURATION, subject="")
        outside = Superior.objects.exclude(configuration="").values_list("configuration", flat=True)
        texts = [*(bytes(each.body).decode() for each in own), *outside]
        return [self.resolver.read(text).claims for text in texts]

    def _is_active(self, mark: Mark) -> bool:
        if mark.issuer not in self._issuers:
            self._issuers[mark.issuer] = self.asker.configuration(mark.issuer)
        own, text = self._issuers[mark.issuer], mark.token.text
        # The resolver checks it with the keys that are vouched for, so these are the issuer's own.
        jws_verify(mark.token, own.claims["jwks"])
        if not MARK_STATUS.is_offered_in(own.metadata):
            return True
        try:
            body = self.asker.ask(own, MARK_STATUS, {"trust_mark": text}, post=True)
        except BadInput as error:
            if is_withdrawal(error):
                return False
            raise
        if self.resolver.reading.lenient and body.lstrip().startswith(b"{"):
            return json_read(body).get("active") is True
        answer = jws_read(body.decode("latin-1").strip())
        jws_verify(answer, own.claims["jwks"])
        if answer.header.get("typ") != STATUS_TYP or answer.claims.get("trust_mark") != text:
            raise BadInput("This is no answer about that mark.")
        return answer.claims.get("status") == "active"
