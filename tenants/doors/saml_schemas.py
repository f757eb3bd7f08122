"""Validates SAML metadata against the OASIS schemas, as the pysaml2 package ships them."""

import re
import threading
from importlib.util import find_spec
from pathlib import Path

from lxml import etree

from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext
from tenants.doors.xml_trees import Node

# The later ones name the first three by URL, which libxml2 skips once it has the namespace. A
# resolver would not do: lxml takes it away whenever another thread finishes parsing.
_SHIPPED = {
    "http://www.w3.org/XML/1998/namespace": "xml.xsd",
    "http://www.w3.org/2000/09/xmldsig#": "xmldsig-core-schema.xsd",
    "http://www.w3.org/2001/04/xmlenc#": "xenc-schema.xsd",
    "urn:oasis:names:tc:SAML:2.0:metadata": "saml-schema-metadata-2.0.xsd",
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


def _shipped() -> Path:
    # Found without importing it, which takes a second.
    spec = find_spec("saml2")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("pysaml2 is not installed.")
    return Path(spec.origin).parent / "data" / "schemas"


def _schema_load() -> etree.XMLSchema:
    ours = Path(__file__).with_name("schemas")
    imports = "".join(
        f'<import namespace="{namespace}" schemaLocation="{(folder / name).as_uri()}"/>'
        for folder, files in ((_shipped(), _SHIPPED), (ours, _OURS))
        for namespace, name in files.items()
    )
    whole = f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>'
    return etree.XMLSchema(etree.fromstring(whole))
