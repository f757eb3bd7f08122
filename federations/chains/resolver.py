"""Resolves an entity to an anchor, with the trust marks that hold there (§8.3)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext

from entities.openid.chains import Chain, chain_examine
from entities.openid.marks import Mark, accepts_issuer, mark_read, mark_verify
from entities.openid.statements import RESOLVE_TYP
from entities.openid.validation import Statement
from federations.chains.ways import PENDING, Way, Ways
from federations.marks.selectors import mark_digest, mark_status, marks_held_by
from federations.models import Federation, TrustChain, TrustMark
from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwks

MAX_MARKS = 30


class Unknown(Exception):
    """There is not even a broken chain. `error` is that of §8.9."""

    def __init__(self, error: str, description: str) -> None:
        super().__init__(description)
        self.error = error


@dataclass
class Resolution:
    chain: Chain
    record: TrustChain | None = None
    # Its answer cannot be stored: a change to something that it rests on would go unnoticed.
    is_shared: bool = False
    # The verified marks by type, and the ends of those that have one.
    marks: dict[str, dict[str, str]] = field(default_factory=dict)
    mark_ends: list[int] = field(default_factory=list)
    # The types of those that the entity has in its configuration.
    published_marks: set[str] = field(default_factory=set)

    @property
    def expires_at(self) -> int:
        return min([self.chain.expires_at, *self.mark_ends])

    @property
    def is_pending(self) -> bool:
        return {fault.code for fault in self.chain.faults} == {PENDING}

    @property
    def error(self) -> str:
        """That of §8.9, if the chain is not valid."""
        return "temporarily_unavailable" if self.is_pending else self.chain.error

    @property
    def claims(self) -> dict[str, Any]:
        return {
            "sub": self.chain.links[0].subject,
            "exp": self.expires_at,
            "metadata": self.chain.metadata,
            "trust_chain": self.chain.texts,
            **({"trust_marks": list(self.marks.values())} if self.marks else {}),
        }


class Resolver(Ways):
    # Those of a batch that hold no mark of ours.
    _unmarked: Collection[str] = ()

    def batch_load(self, records: Sequence[TrustChain]) -> None:
        """Read for a whole batch what judging would ask the database for each."""
        self.statements_load(records)
        subjects = {each.subject for each in records}
        marks = TrustMark.objects.filter(subject__in=subjects, revoked_at=None)
        self._unmarked = subjects - set(marks.values_list("subject", flat=True))

    def resolution(self, subject: str, *anchors: str, with_marks: bool = True) -> Resolution:
        """The first that is valid, or else the first at all."""
        ways_up = [way for anchor in dict.fromkeys(anchors) if (way := self.up_to(anchor))]
        if not ways_up:
            raise Unknown("invalid_trust_anchor", "This federation lies under no such anchor.")
        own = [Way([self.configuration])] if subject == self.identifier else None
        first = None
        for lower in own or self.from_below(subject):
            for upper in ways_up:
                found = self.along(lower, upper, with_marks=with_marks)
                if found.chain.is_valid:
                    return found
                first = first or found
        if first is None:
            raise Unknown("invalid_subject", "sub names no active entity below this federation.")
        return first

    def along(self, lower: Way, upper: Way, *, with_marks: bool = True) -> Resolution:
        is_own_anchor = lower.links[-1] is upper.links[0]
        links = lower.links if is_own_anchor else [*lower.links, *upper.links]
        hints = lower.hints | self.hints | upper.hints
        chain = chain_examine(links, self.reading, anchor_keys=upper.keys, hints=hints)
        if chain.is_valid:
            self._suspensions_enforce(chain)
        found = Resolution(chain, lower.record, lower.is_shared or upper.is_shared)
        if chain.is_valid and with_marks:
            self._marks_add(found)
        return found

    def answer(
        self, claims: Mapping[str, Any], *, types: Collection[str] = (), audience: str = ""
    ) -> bytes:
        metadata = {k: v for k, v in claims["metadata"].items() if not types or k in types}
        changes = {"metadata": metadata} | ({"aud": audience} if audience else {})
        return self.publisher.token(RESOLVE_TYP, {**claims, **changes})

    def _suspensions_enforce(self, chain: Chain) -> None:
        """An entity that a federation has suspended cannot come back through an intermediate."""
        statements = [link for link in chain.links if not link.is_configuration]
        for position, statement in enumerate(statements):
            below = {each.subject: each for each in statements[:position]}
            if below and (issuer := self.local.get(statement.issuer)):
                suspended = issuer.registrations.filter(identifier__in=below, under_suspension=True)
                for identifier in suspended.values_list("identifier", flat=True):
                    message = gettext("%(federation)s has suspended this entity.")
                    below[str(identifier)].findings.error(
                        "sub", "suspended", message % {"federation": issuer}
                    )
                    chain.metadata = None

    def _marks_add(self, found: Resolution) -> None:
        """Those in the entity's configuration, and over them the newest that we have issued."""
        own = found.chain.links[0]
        for entry in own.claims.get("trust_marks", [])[:MAX_MARKS]:
            try:
                found.published_marks.add(self._mark_add(found, entry["trust_mark"]))
            except BadInput as error:
                mark_type = entry["trust_mark_type"][:200]
                message = gettext("The trust mark %(type)s does not count. %(cause)s")
                message %= {"type": mark_type, "cause": error}
                own.findings.warn("trust_marks", "mark_refused", message, subject=mark_type)
        if own.subject in self._unmarked:
            return
        for granted in marks_held_by(self.federation, own.subject):
            try:
                self._mark_add(found, granted.jwt)
            except BadInput:
                continue  # The anchor above us need not accept our marks.
            if granted.type.identifier not in found.published_marks:
                message = gettext("It lacks the trust mark %(type)s, which it has been granted.")
                own.findings.warn(
                    "trust_marks", "mark_unpublished", message % {"type": granted.type}
                )

    def _mark_add(self, found: Resolution, text: str) -> str:
        links = found.chain.links
        mark = mark_read(text, self.reading, subject=links[0].subject)
        if not accepts_issuer(links[-1].claims, mark.type, mark.issuer):
            message = gettext("The anchor does not accept %(issuer)s as its issuer.")
            raise BadInput(message % {"issuer": mark.issuer})
        if issuer := self.local.get(mark.issuer):
            found.is_shared |= issuer != self.federation
            self._active_require(issuer, mark)
        elif found.record and not (verdict := found.record.mark_verdicts.get(mark_digest(text))):
            unasked = gettext("Its issuer has not confirmed it yet.")
            raise BadInput(
                unasked if verdict is None else gettext("Its issuer does not stand by it.")
            )
        keys = self._issuer_keys(found, mark.issuer)
        end = mark_verify(mark, self.reading, anchor=links[-1].claims, keys=keys)
        found.marks[mark.type] = mark.entry
        found.mark_ends += [] if end is None else [end]
        return mark.type

    def _active_require(self, issuer: Federation, mark: Mark) -> None:
        if (status := mark_status(issuer, mark.token)) != "active":
            raise BadInput(gettext("Its status is %(status)s.") % {"status": status or "unknown"})

    def _issuer_keys(self, found: Resolution, issuer: str) -> Jwks:
        """Those that the chain to the same anchor vouches for (§7.3)."""
        if keys := _keys_in(found.chain.links[1:] or found.chain.links, issuer):
            return keys
        found.is_shared = True
        try:
            chain = self.resolution(issuer, found.chain.links[-1].subject, with_marks=False).chain
        except Unknown:
            chain = Chain()
        if chain.is_valid and (keys := _keys_in(chain.links[1:], issuer)):
            return keys
        raise BadInput(gettext("We know no valid chain for its issuer."))


def _keys_in(links: Sequence[Statement], subject: str) -> Jwks | None:
    return next((link.jwks for link in links if link.subject == subject), None)
