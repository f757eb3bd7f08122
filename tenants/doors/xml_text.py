"""XML without namespaces, as plain data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from lxml import etree

from tenants.doors.errors import BadInput
from tenants.doors.json_text import MAX_DEPTH
from tenants.doors.xml_trees import tree_parse

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass
class Element:
    """An element without namespace, comments or mixed content."""

    name: str
    text: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    children: list["Element"] = field(default_factory=list)

    def named(self, name: str) -> Iterator["Element"]:
        return (child for child in self.children if child.name == name)


def xml_read(data: bytes) -> Element:
    return _plain(tree_parse(data, remove_comments=True), depth=1)


def xml_write(root: Element, *, indent: bool = False) -> bytes:
    return etree.tostring(_tree(root), xml_declaration=True, encoding="UTF-8", pretty_print=indent)


def _plain(node: etree._Element, *, depth: int) -> Element:
    if depth > MAX_DEPTH:
        raise BadInput(f"The XML is nested more than {MAX_DEPTH} levels deep.")
    attributes = {str(name): str(value) for name, value in node.attrib.items()}
    children = [_plain(child, depth=depth + 1) for child in node]
    return Element(node.tag.rpartition("}")[2], node.text or "", attributes, children)


def _tree(element: Element) -> etree._Element:
    attributes = {name: _fit(value) for name, value in element.attributes.items()}
    node = etree.Element(element.name, attributes)
    node.text = _fit(element.text) or None
    node.extend(_tree(child) for child in element.children)
    return node


def _fit(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)
