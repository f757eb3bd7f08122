"""The only place where bytes become an XML tree. Trees keep namespaces, comments and order."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any, TypeAlias, cast

from lxml import etree

from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext

Node: TypeAlias = etree._Element

_INERT: dict[str, Any] = {"resolve_entities": False, "no_network": True, "load_dtd": False}


def tree_parse(source: bytes | str, *, remove_comments: bool = False) -> Node:
    """Text is decoded already, so its declaration's encoding does not count."""
    parser = etree.XMLParser(
        encoding="utf-8" if isinstance(source, str) else None,
        remove_comments=remove_comments,
        remove_pis=remove_comments,
        **_INERT,
    )
    data = source.encode(errors="surrogatepass") if isinstance(source, str) else source
    with _faults_explained(data):
        root = etree.fromstring(data, parser)
    _doctype_refuse(root)
    return root


def elements_stream(file: IO[bytes], tags: Sequence[str]) -> Iterator[Node]:
    """Each element with one of the tags, once it is whole. The caller may then empty it."""
    start = file.read(4096)
    file.seek(0)
    with _faults_explained(start):
        events = etree.iterparse(file, tag=tags, **_INERT)
        for _, node in events:
            _doctype_refuse(node)
            yield node
        _doctype_refuse(events.root)


def serialised(node: Node) -> bytes:
    """In UTF-8, with every namespace in scope: a prefix may be used in a value alone."""
    return etree.tostring(node, encoding="UTF-8", xml_declaration=False, with_tail=False)


def canonical(node: Node) -> bytes:
    """Exclusive XML Canonicalization 1.0, without comments."""
    try:
        return etree.tostring(node, method="c14n", exclusive=True, with_comments=False)
    except etree.C14NError:
        raise BadInput(
            gettext("This XML cannot be signed, as a namespace's name is not an absolute URI.")
        ) from None


def text_of(node: Node | None) -> str:
    """All of it, trimmed. `Node.text` stops at a comment, which a signature does not cover."""
    if node is None:
        return ""
    return "".join(map(str, node.itertext())).strip() if len(node) else (node.text or "").strip()


def line_of(node: Node) -> int:
    return cast(int | None, node.sourceline) or 1


def children_of(node: Node) -> list[Node]:
    """Elements only."""
    return [child for child in node if isinstance(child.tag, str)]


def namespaces_in(root: Node) -> set[str]:
    return {str(declared[1]) for _, declared in etree.iterwalk(root, events=["start-ns"])}


def child_add(parent: Node, tag: str, *, prefix: str, position: int | None = None) -> Node:
    """`prefix` is declared only if the tag's namespace has none in scope."""
    namespace = tag[1:].partition("}")[0]
    is_known = namespace in parent.nsmap.values()
    child = etree.SubElement(parent, tag, nsmap=None if is_known else {prefix: namespace})
    if position is not None:
        parent.insert(position, child)
    return child


def node_remove(node: Node) -> None:
    """Unlike lxml's own, this keeps the text that follows it."""
    parent, previous = node.getparent(), node.getprevious()
    if parent is None:
        return
    if previous is None:
        parent.text = (parent.text or "") + (node.tail or "")
    else:
        previous.tail = (previous.tail or "") + (node.tail or "")
    parent.remove(node)


def comments_remove(root: Node) -> None:
    """And processing instructions."""
    etree.strip_tags(root, etree.Comment, etree.ProcessingInstruction)


class Grafts:
    """Copies elements between trees as text. lxml's `append` would lose or rename a prefix."""

    def __init__(self) -> None:
        self._marks: dict[bytes, bytes] = {}

    def add(self, parent: Node, source: Node, *, position: int | None = None) -> None:
        mark = etree.Comment(secrets.token_hex(16))
        parent.insert(len(parent) if position is None else position, mark)
        self._marks[serialised(mark)] = serialised(source)

    def serialised(self, root: Node) -> bytes:
        data = serialised(root)
        for mark, source in self._marks.items():
            data = data.replace(mark, source)
        return data


def attributes_of(node: Node) -> Mapping[str, str]:
    return {str(name): str(value) for name, value in node.attrib.items()}


@contextmanager
def _faults_explained(start: bytes) -> Iterator[None]:
    try:
        yield
    except etree.XMLSyntaxError as error:
        # Its entities may be what broke the parser.
        if b"<!DOCTYPE" in start[:8192].replace(b"\0", b""):
            raise _doctype_refusal() from None
        message = gettext("This is not well-formed XML (line %(line)s): %(cause)s.")
        cause = str(error.msg).partition(", line ")[0].strip().rstrip(".")[:200]
        raise BadInput(message % {"line": error.lineno or 1, "cause": cause}) from None


def _doctype_refuse(node: Node) -> None:
    # Asked of the parser, since a search of the bytes would miss one in another encoding.
    if node.getroottree().docinfo.doctype:  # type: ignore[attr-defined]
        raise _doctype_refusal()


def _doctype_refusal() -> BadInput:
    return BadInput(gettext("XML with a DOCTYPE is not accepted."), code="doctype")
