"""JSON and XML, in requests and responses. The path's suffix chooses."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request

from tenants.access.authz.problems import invalid
from tenants.doors.json_text import json_read
from tenants.doors.xml_text import Element, xml_read, xml_write
from tenants.web.bodies import body_read
from tenants.web.negotiation import FirstRenderer


class JsonRenderer(BaseRenderer):
    media_type, format = "application/json", "json"

    def render(self, data: Any, media_type: str | None = None, context: Any = None) -> bytes:
        indent = 2 if context["view"].indent else None
        return json.dumps(data, indent=indent, ensure_ascii=False).encode(errors="replace")


class XmlRenderer(BaseRenderer):
    media_type, format = "application/xml", "xml"

    def render(self, data: Any, media_type: str | None = None, context: Any = None) -> bytes:
        return as_xml(context["response"].structure_name, data, indent=context["view"].indent)


class BySuffix(FirstRenderer):
    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        named = [each for each in renderers if each.format == (format_suffix or "json")]
        return super().select_renderer(request, named)


def as_xml(root_name: str, data: Mapping[str, Any], *, indent: bool) -> bytes:
    (root,) = _elements(root_name, data)
    return xml_write(root, indent=indent)


def payload_read(request: Request, type_name: str, suffix: str) -> dict[str, Any] | None:
    """The object under the type's name in the body. None if a body is there but lacks it."""
    body = body_read(request)
    if not body.strip():
        return {}
    declared = next(
        (name for name in ("json", "xml") if name in request.content_type.lower()), suffix
    )
    wrapper = json_read(body) if declared == "json" else _wrapper(xml_read(body), type_name)
    if not isinstance(wrapper, dict) or not isinstance(wrapper.get(type_name, {}), dict):
        raise invalid(f"The body must be an object that holds the object {type_name}.")
    return wrapper.get(type_name) if wrapper else {}


def _elements(name: str, value: Any) -> Iterator[Element]:
    if isinstance(value, list):
        for item in value:
            yield from _elements(name, item)
    elif name == "extensions":
        entries = [Element("entry", text, {"key": key}) for key, text in value.items()]
        yield Element(name, children=entries)
    elif isinstance(value, Mapping):
        yield Element(name, children=[each for item in value.items() for each in _elements(*item)])
    else:
        yield Element(name, value if isinstance(value, str) else json.dumps(value))


def _wrapper(root: Element, type_name: str) -> dict[str, Any]:
    found = root if root.name == type_name else next(root.named(type_name), None)
    if found is None:
        return {child.name: None for child in root.children}
    fields = {child.name: _value(child) for child in found.children}
    if len(fields) < len(found.children):
        raise invalid(f"A field of {type_name} is given more than once.")
    return {type_name: fields}


def _value(element: Element) -> Any:
    if element.name == "extensions":
        return {entry.attributes.get("key", ""): entry.text for entry in element.named("entry")}
    return {} if element.children else element.text
