"""Signs an answer to a metadata query, or an aggregate, and proves the final bytes."""

import hashlib
import secrets
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate, pairwise
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from entities.saml.names import NAMESPACES, instant_text
from tenants.doors.saml_schemas import schema_check
from tenants.doors.xml_signatures import (
    XmlSigner,
    digest_verify,
    signature_in,
    signature_make,
    signature_verify,
)
from tenants.doors.xml_trees import Node, canonical, node_remove, serialised, tree_parse

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
_ROOT = f'<md:EntitiesDescriptor xmlns:md="{NAMESPACES["md"]}"'
_END = b"</md:EntitiesDescriptor>"
# eduGAIN wants them on the root.
_DECLARED = "".join(f' xmlns:{each}="{NAMESPACES[each]}"' for each in ("mdrpi", "mdui", "shibmd"))
_ENTITIES_IN_A_SLICE = 100
_THREADS = 2


@dataclass(frozen=True)
class Validity:
    starts_at: datetime
    ends_at: datetime
    cache_hours: int

    def attributes(self) -> dict[str, str]:
        return {
            "ID": f"_{secrets.token_hex(16)}",
            "validUntil": instant_text(self.ends_at),
            "cacheDuration": f"PT{self.cache_hours}H",
        }


class Part(NamedTuple):
    """An entity as it stands in an aggregate, and as that aggregate's digest covers it."""

    xml: bytes
    canonical: bytes


class Aggregate(NamedTuple):
    data: bytes
    # Places in it between entities, from the start of the first to the end of the last.
    cuts: list[int]


def part_of(entity: Node) -> Part:
    """Exclusive canonicalisation gives a child the same form whatever its siblings are.

    So an aggregate's digest can be taken over stored parts, with no tree.
    """
    xml, start = serialised(entity), f"{_ROOT}>".encode()
    return Part(xml, canonical(tree_parse(start + xml + _END))[len(start) : -len(_END)])


def answer_sign(xml: bytes, validity: Validity, signer: XmlSigner) -> bytes:
    """`xml` is that of a part."""
    entity, attributes = tree_parse(xml), validity.attributes()
    entity.attrib.update(list(attributes.items()))
    digest = hashlib.sha256(canonical(entity)).digest()
    start, _, rest = xml.partition(b">")
    signature = signature_make(signer, root_id=attributes["ID"], digest=digest)
    return b"".join([_DECLARATION, start, f"{_listed(attributes)}>".encode(), signature, rest])


def aggregate_sign(
    parts: Iterable[Part], validity: Validity, signer: XmlSigner, *, name: str, publisher: str
) -> Aggregate:
    attributes = {"Name": name, **validity.attributes()}
    start = f"{_ROOT}{_DECLARED}{_listed(attributes)}>".encode()
    extensions = (
        f"\n<md:Extensions><mdrpi:PublicationInfo publisher={quoteattr(publisher)} "
        f'creationInstant="{instant_text(validity.starts_at)}"/></md:Extensions>\n'
    ).encode()
    digest = hashlib.sha256(canonical(tree_parse(start + extensions + _END)).removesuffix(_END))
    body = []
    for part in parts:
        digest.update(part.canonical + b"\n")
        body += [part.xml, b"\n"]
    digest.update(_END)
    signature = signature_make(signer, root_id=attributes["ID"], digest=digest.digest())
    head = b"".join([_DECLARATION, start, signature, extensions])
    ends = list(accumulate(map(len, body), initial=len(head)))
    # Two pieces to an entity.
    cuts = [*ends[: -1 : 2 * _ENTITIES_IN_A_SLICE], ends[-1]]
    return Aggregate(b"".join([head, *body, _END, b"\n"]), cuts)


def aggregate_prove(aggregate: Aggregate, signer: XmlSigner) -> None:
    """As `document_prove`, but a slice of the entities at a time, each under the real root.

    One tree of all would take five times the feed's size in memory, and only one core.
    """
    data, cuts = aggregate
    head, tail = data[: cuts[0]], data[cuts[-1] :]

    def canonical_with(entities: bytes) -> bytes:
        root = tree_parse(head + entities + tail)
        if entities:
            schema_check(root)
        node_remove(signature_in(root))
        return canonical(root)

    start = canonical_with(b"").removesuffix(_END)
    digest = hashlib.sha256(start)
    with ThreadPoolExecutor(_THREADS) as pool:
        for form in pool.map(lambda span: canonical_with(data[slice(*span)]), pairwise(cuts)):
            digest.update(form.removeprefix(start).removesuffix(_END))
    digest.update(_END)
    digest_verify(tree_parse(head + tail), digest.digest(), signer.certificate)


def document_prove(data: bytes, signer: XmlSigner) -> None:
    """Read final bytes as a consumer would, and raise BadInput if it would refuse them."""
    root = tree_parse(data)
    schema_check(root)
    signature_verify(root, [signer.certificate])


def _listed(attributes: dict[str, str]) -> str:
    return "".join(f" {name}={quoteattr(value)}" for name, value in attributes.items())


def xml_ids_of(entity: Node) -> list[str]:
    """Two entities that share one would make their aggregate invalid."""
    return sorted({str(each).strip() for each in entity.xpath(".//@ID | .//@Id | .//@xml:id")})  # type: ignore[union-attr]
