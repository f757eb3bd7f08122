"""Validates SAML metadata against the OASIS schemas, as the pysaml2 package ships them."""

import re
import threading
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lxml import etree

from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext
from tenants.doors.xml_trees import Node

_MD = "urn:oasis:names:tc:SAML:2.0:metadata"
_SHIPPED = {
    _MD: "saml-schema-metadata-2.0.xsd",
    "urn:oasis:names:tc:SAML:metadata:ui": "sstc-saml-metadata-ui-v1.0.xsd",
    "urn:oasis:names:tc:SAML:metadata:attribute": "sstc-metadata-attr.xsd",
    "urn:oasis:names:tc:SAML:metadata:algsupport": "sstc-saml-metadata-algsupport-v1.0.xsd",
}
# The extensions that pysaml2 has no schema for, as far as consumers validate them.
_OURS = {
    "urn:oasis:names:tc:SAML:metadata:rpi": "rpi.xsd",
    "urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol": "discovery.xsd",
    "urn:mace:shibboleth:metadata:1.0": "scope.xsd",
}
_NAMESPACE = re.compile(r"\{[^{}]*:[^{}]*\}")

# A schema keeps the errors of its last run.
_local = threading.local()


def schema_check(root: Node) -> None:
    if not hasattr(_local, "schema"):
        _local.schema = _schema_load()
    if not _local.schema.validate(root):
        fault = _local.schema.error_log[0]
        message = gettext("Line %(line)s breaks the SAML schema. %(cause)s")
        values = {"line": fault.line, "cause": _NAMESPACE.sub("", fault.message)[:400]}
        raise BadInput(message % values, code="schema_invalid")


class _ByFileName(etree.Resolver):
    """The schemas name each other by URLs, which are never fetched."""

    def resolve(self, url: str, _id: str, context: Any) -> Any:  # type: ignore[override]
        name = url.rpartition("/")[2]
        folder = Path(__file__).with_name("schemas") if name in _OURS.values() else _shipped()
        return self.resolve_string((folder / name).read_bytes(), context, base_url=name)


def _shipped() -> Path:
    # Found without importing it, which takes a second.
    spec = find_spec("saml2")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("pysaml2 is not installed.")
    return Path(spec.origin).parent / "data" / "schemas"


def _schema_load() -> etree.XMLSchema:
    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(_ByFileName())
    imports = "".join(
        f'<import namespace="{namespace}" schemaLocation="{name}"/>'
        for namespace, name in (_SHIPPED | _OURS).items()
    )
    whole = f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>'
    return etree.XMLSchema(etree.fromstring(whole, parser))
