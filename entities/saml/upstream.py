"""Accepts or refuses another federation's signed feed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from entities.saml.aggregates import Piece, is_listed, piece_of
from entities.saml.names import ENTITY, GROUP, find, instant_read, instant_text
from tenants.doors.certificates import Certificate
from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext
from tenants.doors.xml_signatures import signature_verify
from tenants.doors.xml_trees import Node, comments_remove, tree_parse

# A copy that lasts longer could be replayed for as long.
MAX_VALIDITY = timedelta(days=96)
CLOCK_SKEW = timedelta(minutes=5)


@dataclass(frozen=True)
class VerifiedFeed:
    root: Node
    signed_with: Certificate
    created_at: datetime | None
    valid_until: datetime

    def entity_ids(self) -> list[str]:
        return [each.get("entityID", "") for each in self._entities()]

    def pieces(self) -> Iterator[tuple[Piece, datetime | None]]:
        """From the tree that was verified, each with any earlier end of its own or its groups'."""
        for entity in self._entities():
            within = [entity, *entity.iterancestors()][:-1]
            ends = filter(None, (instant_read(each.get("validUntil")) for each in within))
            yield piece_of(entity), min(ends, default=None)

    def _entities(self) -> list[Node]:
        return [each for each in self.root.iter(ENTITY) if is_listed(each)]


def feed_verify(
    data: bytes, pinned: Sequence[Certificate], *, now: datetime, not_before: datetime | None
) -> VerifiedFeed:
    """`not_before` is when the last accepted copy was created."""
    root = tree_parse(data)
    if root.tag != GROUP:
        raise BadInput(gettext("The feed's root is not an EntitiesDescriptor."))
    signed_with = signature_verify(root, pinned)
    comments_remove(root)

    valid_until = instant_read(root.get("validUntil"))
    if valid_until is None:
        raise _stale(gettext("The feed has no validUntil, so an old copy would pass as new."))
    if valid_until <= now:
        raise _stale(gettext("The feed expired at %(time)s."), valid_until)
    if valid_until > now + MAX_VALIDITY:
        raise _stale(gettext("The feed is valid until %(time)s, over 96 days away."), valid_until)

    info = find(root, "md:Extensions/mdrpi:PublicationInfo")
    created_at = None if info is None else instant_read(info.get("creationInstant"))
    if created_at and created_at > now + CLOCK_SKEW:
        raise _stale(gettext("The feed says that it was made in the future: %(time)s."), created_at)
    if not_before and (created_at is None or created_at < not_before):
        message = gettext("The feed is older than the last one accepted, of %(time)s.")
        raise _stale(message, not_before)
    return VerifiedFeed(root, signed_with, created_at, valid_until)


def _stale(message: str, moment: datetime | None = None) -> BadInput:
    return BadInput(message % {"time": instant_text(moment)} if moment else message, code="stale")
