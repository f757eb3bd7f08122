"""The entities below a federation, as plain claims that rules can be tried on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import QuerySet

from entities.openid.chains import MAX_INTERMEDIATES
from entities.openid.content import FEDERATION_ENTITY, Content, Metadata
from entities.openid.rules import Rules, rules_combine
from entities.openid.statements import statement_claims
from entities.openid.validation import statement_read
from federations.chains.selectors import federation_at, reading_for
from federations.models import Federation, Registration, TrustChain
from tenants.doors.jws import own_claims

Claims = dict[str, Any]

_COLUMNS = (
    "pk",
    "rules",
    "entity__cached_configuration__jwt",
    "identifier",
    "revision__entity_types",
    "revision__metadata",
    "revision__intermediate",
)


@dataclass(frozen=True)
class Case:
    subject: str
    metadata: Metadata
    # No configuration is on record, so `metadata` has only the approved types.
    is_estimate: bool = False
    # Those of intermediates, upwards.
    statements: Sequence[Claims] = ()


@dataclass(frozen=True)
class Member:
    """A registration, and the entities whose chains hold the statement about it."""

    content: Content
    rules: Rules | None
    cases: Iterator[Case]

    def statement(self, issuer: str, general: Rules, own: Rules | None) -> Claims:
        rules = rules_combine(general, own)
        dates = {"issued_at": 0, "expires_at": 0}
        return statement_claims(issuer=issuer, content=self.content, rules=rules, **dates)


def members_of(
    federation: Federation, registrations: QuerySet[Registration], above: Sequence[str] = ()
) -> Iterator[Member]:
    """`above` has the federations of this tenant that we have come through."""
    rows = registrations.filter(Registration.PUBLISHED).order_by("pk").values_list(*_COLUMNS)
    path = (*above, federation.identifier)
    for key, rules, jwt, identifier, *parts in rows:
        content = Content(identifier, None, *parts)
        yield Member(content, rules, _cases(federation, key, content, jwt, path))


def _cases(
    federation: Federation, key: int, content: Content, jwt: str | None, path: Sequence[str]
) -> Iterator[Case]:
    own = own_claims(jwt.encode()) if jwt else {}
    if own.get("sub") == content.identifier:
        yield Case(content.identifier, own.get("metadata", {}))
    else:
        types = {*content.entity_types, *(content.metadata.keys() & {FEDERATION_ENTITY})}
        yield Case(content.identifier, {name: {} for name in types}, is_estimate=True)
    if not content.intermediate:
        return
    if (lower := federation_at(content.identifier)) is None:
        yield from _outside_cases(federation, key)
    elif lower.identifier not in path and len(path) <= MAX_INTERMEDIATES:
        for member in members_of(lower, lower.registrations.all(), path):
            statement = member.statement(lower.identifier, lower.rules, member.rules)
            yield from (replace(c, statements=[*c.statements, statement]) for c in member.cases)


def _outside_cases(federation: Federation, registration_id: int) -> Iterator[Case]:
    reading = reading_for(federation)
    chains = TrustChain.objects.filter(registration=registration_id).order_by("depth", "pk")
    upwards: dict[int | None, list[Claims]] = {}
    for chain in chains.iterator():
        if chain.depth == 0:
            upwards[chain.pk] = []
        elif chain.superior_id in upwards:
            own, about = (
                statement_read(e, reading) for e in (chain.configuration, chain.statement)
            )
            if not (own.findings.errors or about.findings.errors):
                upwards[chain.pk] = statements = [about.claims, *upwards[chain.superior_id]]
                yield Case(chain.subject, own.metadata, statements=statements)
