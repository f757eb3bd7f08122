"""Signs documents outside a transaction, and stores or withdraws them inside one."""

import random
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from entities.openid.content import Content
from entities.openid.rules import Rules, rules_combine
from entities.openid.statements import STATEMENT_TYP, statement_claims
from federations.chains.rechecks import other_ways_close
from federations.models import Document, Federation, Registration
from federations.publishing.configuration import own_configuration_claims
from tenants.inserts import record_new, records_insert
from tenants.keys.signing import Signer

BATCH_SIZE = 500

# The part of its lifetime after which a document is signed anew. It varies, so that what one
# import signed at once comes due over time.
REFRESH_WINDOW = (0.4, 0.6)


class Publisher:
    """Signs from one state of a federation. Store the results under `federation_unchanged`."""

    def __init__(self, federation: Federation) -> None:
        self.federation = federation
        self._signer = Signer(federation.key_ring_id)
        self.kid = self._signer.kid

    def configuration(self) -> Document:
        claims = own_configuration_claims(self.federation, **self._validity())
        return self._signed(claims, kind=Document.Kind.CONFIGURATION)

    def statement(self, registration: Registration, content: Content) -> Document:
        """The registration may still be unsaved."""
        return self._statement(content, registration.rules, registration=registration)

    def statement_again(
        self, registration_id: int, content: Content, rules: Rules | None = None
    ) -> Document:
        return self._statement(content, rules, registration_id=registration_id)

    def claims_about(self, content: Content, rules: Rules | None) -> dict[str, Any]:
        """`rules` are the registration's own."""
        return statement_claims(
            issuer=self.federation.identifier,
            content=content,
            rules=rules_combine(self.federation.rules, rules),
            **self._validity(),
        )

    def token(self, typ: str, claims: Mapping[str, Any]) -> bytes:
        """Any other JWT of the federation's. It gets its `iss` and `iat` here."""
        own = {"iss": self.federation.identifier, "iat": int(time.time())}
        return self._signer.sign(typ, {**claims, **own})

    def _statement(self, content: Content, rules: Rules | None, **link: Any) -> Document:
        claims = self.claims_about(content, rules)
        return self._signed(
            claims, kind=Document.Kind.STATEMENT, subject=content.identifier, **link
        )

    def _validity(self) -> dict[str, int]:
        now = int(time.time())
        return {"issued_at": now, "expires_at": now + self.federation.lifetime_seconds}

    def _signed(self, claims: dict[str, Any], **fields: Any) -> Document:
        wait = self.federation.lifetime_seconds * random.uniform(*REFRESH_WINDOW)  # noqa: S311
        return record_new(
            Document,
            tenant_id=self.federation.tenant_id,
            federation_id=self.federation.pk,
            body=self._signer.sign(STATEMENT_TYP, claims),
            issued_at=claims["iat"],
            expires_at=claims["exp"],
            refresh_at=claims["iat"] + round(wait),
            **fields,
        )


def documents_store(documents: Sequence[Document]) -> None:
    records_insert(
        documents,
        unique=["subject", "federation", "kind"],
        update=["body", "issued_at", "expires_at", "refresh_at"],
    )


def configuration_republish(locked: Federation, *changed_fields: str) -> None:
    """After a change to what the federation signs from. It also outdates every resolve answer."""
    locked.version += 1
    locked.save(update_fields=["version", *changed_fields])
    documents_store([Publisher(locked).configuration()])


def documents_withdraw(registrations: Iterable[Registration]) -> None:
    """Of one federation."""
    if withdrawn := list(registrations):
        Document.objects.filter(registration__in=withdrawn).delete()
        # Their own resolve answers end with their versions.
        other_ways_close(withdrawn[0].federation_id, [each.identifier for each in withdrawn])
