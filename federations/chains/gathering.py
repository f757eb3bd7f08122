"""Fetches what a batch of chains is made of. It changes the records, but saves nothing."""

import time
from collections.abc import Sequence
from contextlib import suppress

from entities.openid.endpoints import MARK_STATUS
from entities.openid.marks import STATUS_TYP, mark_read
from entities.openid.validation import Statement
from federations.chains.asking import Asker, is_withdrawal
from federations.chains.resolver import MAX_MARKS, Resolver
from federations.hosting.configurations import hosted_configuration
from federations.marks.selectors import mark_digest
from federations.models import HostedEntity, TrustChain
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.doors.jws import jws_read, jws_verify


class Gatherer:
    def __init__(self, resolver: Resolver) -> None:
        self.resolver, self.asker = resolver, Asker(resolver.federation, resolver.reading)
        # Of the records whose host the portal never contacts, and of those that it hosts.
        self.barred: set[int] = set()
        self.hosted: set[int] = set()

    def gather(self, records: Sequence[TrustChain]) -> None:
        entities = [each.registration.entity_id for each in records if each.depth == 0]
        hosted = set(
            HostedEntity.objects.filter(entity__in=entities).values_list("entity", flat=True)
        )
        outside = []
        for record in records:
            record.fetch_error = ""
            if text := self._held_here(record, hosted):
                record.configuration = text
            else:
                outside.append(record)
        above = {each.superior_id: each.superior for each in outside if each.superior}
        superiors = {key: self.resolver.read(each.configuration) for key, each in above.items()}
        self.asker.prefetch((each.subject, superiors.get(each.superior_id)) for each in outside)
        for record in records:
            if record in outside:
                self._configuration_fetch(record)
            if record.superior:
                superior = superiors.get(record.superior_id)
                self._statement_fetch(
                    record, superior or self.resolver.read(record.superior.configuration)
                )
            record.fetched_at = int(time.time())
            self._marks_ask(record)

    def _held_here(self, record: TrustChain, hosted: set[int]) -> str | None:
        if record.subject in self.resolver.local:
            with suppress(BadInput):
                return self.asker.configuration(record.subject).text
        entity_id = record.registration.entity_id
        if entity_id and entity_id in hosted and record.depth == 0:
            text = hosted_configuration(entity_id, record.registration)
            self.hosted |= {record.pk} if text else set()
            return text
        return None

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

    def _marks_ask(self, record: TrustChain) -> None:
        """An issuer that does not answer leaves a mark as it was."""
        own = self.resolver.read(record.configuration) if record.configuration else None
        inactive = []
        for entry in own.claims.get("trust_marks", [])[:MAX_MARKS] if own else ():
            digest = mark_digest(entry["trust_mark"])
            try:
                is_active = self._is_active(entry["trust_mark"], record.subject)
            except BadInput as error:
                is_active = not is_withdrawal(error) and digest not in record.inactive_marks
            inactive += [] if is_active else [digest]
        record.inactive_marks = inactive

    def _is_active(self, text: str, subject: str) -> bool:
        issuer = mark_read(text, self.resolver.reading, subject=subject).issuer
        own = None if issuer in self.resolver.local else self._configuration_of(issuer)
        if own is None or own.jwks is None or not MARK_STATUS.is_offered_in(own.metadata):
            return True
        body = self.asker.ask(own, MARK_STATUS, {"trust_mark": text}, post=True)
        if self.resolver.reading.lenient and body.lstrip().startswith(b"{"):
            return json_read(body).get("active") is not False
        answer = jws_read(body.decode("latin-1").strip())
        jws_verify(answer, own.jwks)
        if answer.header.get("typ") != STATUS_TYP or answer.claims.get("trust_mark") != text:
            raise BadInput("This is no answer about that mark.")
        return answer.claims.get("status") == "active"

    def _configuration_of(self, issuer: str) -> Statement | None:
        above = [
            each.configuration for each in self.resolver.superiors if each.identifier == issuer
        ]
        below = self.resolver.federation.chains.filter(
            subject=issuer, state__in=TrustChain.RESOLVING
        )
        text = above[0] if above else below.values_list("configuration", flat=True).first()
        return self.resolver.read(text) if text else None
