"""Signs documents outside a transaction, and stores or withdraws them inside one."""

import random
import time
from collections.abc import Iterable, Sequence
from typing import Any

from entities.openid.content import Content
from entities.openid.statements import STATEMENT_TYP, configuration_claims, statement_claims
from federations.models import Document, Federation, Registration
from tenants.inserts import record_new, records_insert
from tenants.keys.signing import Signer, public_key_set

BATCH_SIZE = 500

# The part of its lifetime after which a document is signed anew. It varies, so that what one
# import signed at once comes due over time.
REFRESH_WINDOW = (0.4, 0.6)


class Publisher:
    """Signs from one state of a federation. Store the results under `federation_unchanged`."""

    def __init__(self, federation: Federation) -> None:
        self.federation = federation
        self._signer = Signer(federation.key_ring_id)

    def configuration(self) -> Document:
        federation = self.federation
        claims = configuration_claims(
            identifier=federation.identifier,
            jwks=public_key_set(federation.key_ring_id),
            authority_hints=federation.authority_hints,
            display={
                "organization_name": federation.name,
                "description": federation.description,
                "contacts": federation.contacts,
                "organization_uri": federation.url,
                "logo_uri": federation.logo_url,
                "policy_uri": federation.policy_url,
            },
            **self._validity(),
        )
        return self._signed(claims, kind=Document.Kind.CONFIGURATION)

    def statement(self, registration: Registration, content: Content) -> Document:
        """The registration may still be unsaved."""
        return self._statement(content, registration=registration)

    def statement_again(self, registration_id: int, content: Content) -> Document:
        return self._statement(content, registration_id=registration_id)

    def _statement(self, content: Content, **link: Any) -> Document:
        claims = statement_claims(
            issuer=self.federation.identifier, content=content, **self._validity()
        )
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


def documents_withdraw(registrations: Iterable[Registration]) -> None:
    Document.objects.filter(registration__in=registrations).delete()
