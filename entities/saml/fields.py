"""A descriptor as fields for people. Every element is in one, so no change goes unseen."""

import hashlib
import json
from collections import Counter
from contextlib import suppress

from entities.saml.names import ROLES, name_of, tag
from tenants.doors.certificates import certificate_decode
from tenants.doors.errors import BadInput
from tenants.doors.xml_trees import Node, attributes_of, children_of, text_of

# By role, or "" for the entity itself, and by element.
Fields = dict[tuple[str, str], list[str]]

_CONTAINERS = {
    *map(tag, ["md:Extensions", "md:Organization", "md:AttributeConsumingService"]),
    *map(tag, ["mdui:UIInfo", "mdui:DiscoHints", "mdattr:EntityAttributes"]),
}
# Their names add nothing to what is inside them.
_WRAPPERS = {*map(tag, ["ds:KeyInfo", "ds:X509Data", "ds:X509Certificate", "saml:AttributeValue"])}
_BINDINGS = "urn:oasis:names:tc:SAML:2.0:bindings:"


def fields_of(entity: Node) -> Fields:
    fields: Fields = {}
    seen = Counter[str]()

    def collect(role: str, node: Node) -> None:
        if node.tag in ROLES and node.getparent() is entity:
            seen[role := ROLES[node.tag]] += 1
            role += f" {seen[role]}" if seen[role] > 1 else ""
        elif node is not entity and node.tag not in _CONTAINERS:
            fields.setdefault((role, name_of(node.tag)), []).append(_described(node))
            return
        if own := " ".join(_attributes(node)):
            fields.setdefault((role, name_of(node.tag)), []).append(own)
        for child in children_of(node):
            collect(role, child)

    collect("", entity)
    return fields


def _described(node: Node) -> str:
    if node.tag == tag("ds:X509Certificate"):
        with suppress(BadInput):
            return str(certificate_decode(text_of(node)))
    inner = [
        _described(each) if each.tag in _WRAPPERS else f"{_short(each.tag)}: {_described(each)}"
        for each in children_of(node)
    ]
    own_text = "".join([node.text or "", *(each.tail or "" for each in node)])
    attributes = ", ".join(_attributes(node))
    return " ".join(
        filter(None, [attributes and f"[{attributes}]", _shown(own_text), "; ".join(inner)])
    )


def _attributes(node: Node) -> list[str]:
    return [
        f"{_short(name)}={_shown(value.removeprefix(_BINDINGS))}"
        for name, value in sorted(attributes_of(node).items())
    ]


def _short(qualified: str) -> str:
    return name_of(qualified).removeprefix("md:").removeprefix("xml:")


def _shown(text: str) -> str:
    text = " ".join(text.split())
    if text.startswith("data:") and len(text) > 100:
        return f"{_shown(text[:22])}… sha256:{hashlib.sha256(text.encode()).hexdigest()[:16]}"
    # What cannot be seen is spelt out, or two addresses could look alike.
    return text if text.isprintable() else json.dumps(text)
