"""Takes a file of one entity, or of nested groups, apart without holding it in memory."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import IO

from entities.saml.descriptors import not_metadata
from entities.saml.names import (
    ENTITY,
    GROUP,
    attributes_ensure,
    extensions_ensure,
    find,
    find_all,
    tag,
)
from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext
from tenants.doors.xml_trees import Grafts, Node, elements_stream, line_of

MAX_AGGREGATE_BYTES = 256 * 2**20

_EXTENSIONS = tag("md:Extensions")


@dataclass(frozen=True)
class Piece:
    """One descriptor, unchecked, with all that it inherited from its groups."""

    entity_id: str
    text: str
    line: int


def pieces_of(file: IO[bytes]) -> Iterator[Piece]:
    """A fault anywhere in the file raises BadInput, so use none before the last."""
    if file.seek(0, io.SEEK_END) > MAX_AGGREGATE_BYTES:
        message = gettext("The file is larger than %(size)s MB.")
        raise BadInput(message % {"size": MAX_AGGREGATE_BYTES // 2**20}, code="too_large")
    file.seek(0)
    is_metadata = False
    for node in elements_stream(file, [ENTITY, GROUP]):
        root = node.getroottree().getroot()
        if root.tag not in (ENTITY, GROUP):
            raise not_metadata(root)
        is_metadata = True
        if is_listed(node):
            yield piece_of(node)
            node.clear()
    if not is_metadata:
        message = gettext("This is XML or HTML, but not SAML metadata: it has no EntityDescriptor.")
        raise BadInput(message, code="not_metadata")


def is_listed(node: Node) -> bool:
    """False for a descriptor that hides in a signature, an extension or another entity."""
    return node.tag == ENTITY and all(each.tag == GROUP for each in node.iterancestors())


def piece_of(entity: Node) -> Piece:
    """It changes the tree."""
    grafts, has_own = Grafts(), find(entity, "md:Extensions/mdrpi:RegistrationInfo") is not None
    for group in entity.iterancestors():
        # Only its first children: a search would pass every entity, for every entity.
        leading = takewhile(lambda each: each.tag not in (ENTITY, GROUP), group)
        extensions = next((each for each in leading if each.tag == _EXTENSIONS), None)
        if extensions is None:
            continue
        info = find(extensions, "mdrpi:RegistrationInfo")
        if info is not None and not has_own:
            grafts.add(extensions_ensure(entity), info, position=0)
            has_own = True
        for attribute in find_all(extensions, "mdattr:EntityAttributes/*"):
            grafts.add(attributes_ensure(entity), attribute)
    text = grafts.serialised(entity).decode()
    return Piece(entity.get("entityID", ""), text, line_of(entity))
