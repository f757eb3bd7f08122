"""Validates a trust chain, and keeps the result of every link (§10.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from entities.findings import Finding, Findings
from entities.openid.constraints import constraints_enforce
from entities.openid.content import Metadata
from entities.openid.resolution import METADATA_FAULTS, RuleBroken, metadata_resolve
from entities.openid.rules import CONSTRAINTS
from entities.openid.validation import Reading, Statement, statement_read
from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwks
from tenants.doors.translation import gettext

MAX_INTERMEDIATES = 7
# Those, the two configurations at the ends, and the statement about the subject.
MAX_CHAIN_LENGTH = MAX_INTERMEDIATES + 3


@dataclass
class Chain:
    """The subject's configuration, the statements upwards, and the anchor's configuration."""

    links: list[Statement] = field(default_factory=list)
    # About no single link.
    findings: Findings = field(default_factory=Findings)
    # Set only if the chain is valid.
    metadata: Metadata | None = None

    @property
    def is_valid(self) -> bool:
        return self.metadata is not None

    @property
    def faults(self) -> list[Finding]:
        return [*self.findings.errors, *(f for link in self.links for f in link.findings.errors)]

    @property
    def error(self) -> str:
        """The error of §8.9 that an invalid chain amounts to."""
        is_metadata = all(fault.code in METADATA_FAULTS for fault in self.faults)
        return "invalid_metadata" if is_metadata else "invalid_trust_chain"

    @property
    def cause(self) -> str:
        """The first fault, with the link that has it."""
        located = (
            f"{link_name(each)}: {f.message}" for each in self.links for f in each.findings.errors
        )
        return next((each.message for each in self.findings.errors), None) or next(located, "")

    @property
    def expires_at(self) -> int:
        return int(min(link.claims["exp"] for link in self.links))

    @property
    def texts(self) -> list[str]:
        return [link.text for link in self.links]


def link_name(link: Statement) -> str:
    if not link.subject:
        return gettext("A statement that cannot be read")
    if link.is_configuration:
        return gettext("The configuration of %(subject)s") % {"subject": link.subject}
    message = gettext("The statement by %(issuer)s about %(subject)s")
    return message % {"issuer": link.issuer, "subject": link.subject}


def missing_link(issuer: str, subject: str, cause: BadInput) -> Statement:
    """Holds the place of a statement that could not be had."""
    link = Statement("", claims={"iss": issuer, "sub": subject})
    link.findings.error("jwt", cause.code, str(cause))
    return link


def chain_examine(
    texts: Sequence[str | Statement],
    reading: Reading,
    *,
    anchor_keys: Jwks | None,
    hints: Mapping[str, Sequence[str]] | None = None,
) -> Chain:
    """Without `anchor_keys`, those of the last configuration stand in for them.

    `hints` has the `authority_hints` of intermediates, whose configurations are in no chain.
    """
    chain = Chain()
    if not 0 < len(texts) <= MAX_CHAIN_LENGTH:
        message = gettext("A chain has 1 to %(limit)s statements.") % {"limit": MAX_CHAIN_LENGTH}
        chain.findings.error("trust_chain", "too_deep", message)
        return chain
    links = chain.links = [
        statement_read(each, reading)
        if isinstance(each, str)
        else replace(each, findings=Findings(each.findings))
        for each in texts
    ]
    _order_check(links)
    _hints_check(links, hints or {})
    _signatures_check(links, anchor_keys)
    if not chain.faults:
        chain.metadata = _metadata_of(links)
    return chain


def _order_check(links: Sequence[Statement]) -> None:
    for position, link in enumerate(links):
        may_be_own = position in (0, len(links) - 1)
        if link.subject and (not may_be_own if link.is_configuration else position == 0):
            message = gettext("A chain starts with a configuration, and has no other but its end.")
            link.findings.error("iss", "wrong_order", message)
    issuers = {links[0].subject}
    for lower, upper in pairwise(links):
        if lower.issuer and upper.subject and lower.issuer != upper.subject:
            message = gettext("It should be about %(subject)s, down to a final slash.")
            upper.findings.error("sub", "wrong_subject", message % {"subject": lower.issuer})
        if not upper.is_configuration and upper.issuer in issuers:
            message = gettext("The chain loops: %(issuer)s is in it twice.")
            upper.findings.error("iss", "loop", message % {"issuer": upper.issuer})
        issuers.add(upper.issuer)


def _hints_check(links: Sequence[Statement], hints: Mapping[str, Sequence[str]]) -> None:
    known = dict(hints)
    if links[0].token:
        known[links[0].subject] = links[0].claims.get("authority_hints", [])
    for lower, upper in pairwise(links):
        is_judged = upper.issuer and not upper.is_configuration and upper.subject in known
        if is_judged and upper.issuer not in known[upper.subject]:
            message = gettext("The authority_hints of %(subject)s do not name %(issuer)s.")
            message %= {"subject": upper.subject, "issuer": upper.issuer}
            lower.findings.error("authority_hints", "authority_hint_missing", message)


def _signatures_check(links: Sequence[Statement], anchor_keys: Jwks | None) -> None:
    for lower, upper in pairwise(links):
        if _is_forged(lower, upper.jwks):
            message = gettext(
                "It is signed with the key %(kid)r, and no key that %(issuer)s vouches for "
                "verifies that."
            ) % {"kid": lower.kid, "issuer": upper.issuer}
            lower.findings.error("signature", "key_not_vouched_for", message)
    last = links[-1]
    if anchor_keys is None and not last.is_configuration:
        message = gettext("Its signature cannot be checked without the trust anchor's keys.")
        last.findings.error("signature", "anchor_unknown", message)
    elif _is_forged(last, anchor_keys):
        message = gettext("None of the trust anchor's pinned keys has signed it.")
        last.findings.error("signature", "anchor_key_unknown", message)


def _is_forged(link: Statement, jwks: Jwks | None) -> bool:
    """False where that cannot be told, or has been said already."""
    is_reported = any(each.field in ("jwt", "alg", "signature") for each in link.findings.errors)
    return jwks is not None and not is_reported and not link.is_signed_by(jwks)


def _metadata_of(links: Sequence[Statement]) -> Metadata | None:
    statements = [link for link in links if not link.is_configuration]
    claims = [each.claims for each in statements]
    try:
        # Only the lenient reading lets an anchor's own configuration have them.
        if claims and links[-1].is_configuration and CONSTRAINTS in links[-1].claims:
            constraints_enforce(links[-1].claims[CONSTRAINTS], [each["sub"] for each in claims])
        return metadata_resolve(links[0].metadata, claims)
    except BadInput as error:
        blamed = statements[error.position] if isinstance(error, RuleBroken) else links[-1]
        blamed.findings.error("metadata", error.code, str(error))
        return None
