"""The names and value formats of SAML metadata."""

import hashlib
from datetime import UTC, datetime

from tenants.doors.xml_signatures import DS
from tenants.doors.xml_trees import Node, child_add, children_of

MEDIA_TYPE = "application/samlmetadata+xml"
NAMESPACES = {
    "md": "urn:oasis:names:tc:SAML:2.0:metadata",
    "mdui": "urn:oasis:names:tc:SAML:metadata:ui",
    "mdrpi": "urn:oasis:names:tc:SAML:metadata:rpi",
    "mdattr": "urn:oasis:names:tc:SAML:metadata:attribute",
    "saml": "urn:oasis:names:tc:SAML:2.0:assertion",
    "shibmd": "urn:mace:shibboleth:metadata:1.0",
    "idpdisc": "urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol",
    "init": "urn:oasis:names:tc:SAML:profiles:SSO:request-init",
    "alg": "urn:oasis:names:tc:SAML:metadata:algsupport",
    "remd": "http://refeds.org/metadata",
    "ds": DS,
    "xml": "http://www.w3.org/XML/1998/namespace",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}
_PREFIXES = {uri: prefix for prefix, uri in NAMESPACES.items()}


def tag(name: str) -> str:
    """From "md:Extensions" to lxml's "{…}Extensions"."""
    prefix, _, local = name.partition(":")
    return f"{{{NAMESPACES[prefix]}}}{local}"


def name_of(qualified: str) -> str:
    """The other way, whatever prefix a document uses. An unknown namespace stays spelt out."""
    uri, _, local = qualified[1:].partition("}")
    return f"{_PREFIXES[uri]}:{local}" if uri in _PREFIXES else qualified


ENTITY, GROUP = tag("md:EntityDescriptor"), tag("md:EntitiesDescriptor")
IDP, SP = tag("md:IDPSSODescriptor"), tag("md:SPSSODescriptor")
ROLES = {
    IDP: "IdP",
    SP: "SP",
    tag("md:AttributeAuthorityDescriptor"): "AA",
    tag("md:AuthnAuthorityDescriptor"): "AuthnAuthority",
    tag("md:PDPDescriptor"): "PDP",
    tag("md:RoleDescriptor"): "Role",
    tag("md:AffiliationDescriptor"): "Affiliation",
}
# In the schema's order.
ORGANISATION_TEXTS = ("OrganizationName", "OrganizationDisplayName", "OrganizationURL")
LANG = tag("xml:lang")
SECURITY_CONTACT = "http://refeds.org/metadata/contactType/security"


def local_name(node: Node) -> str:
    return node.tag.rpartition("}")[2]


def find(node: Node, path: str) -> Node | None:
    return node.find(path, NAMESPACES)


def find_all(node: Node, path: str) -> list[Node]:
    return node.findall(path, NAMESPACES)


def roles_of(entity: Node) -> list[Node]:
    return [child for child in entity if child.tag in ROLES]


def locations_of(entity: Node) -> list[tuple[str, Node]]:
    """Every address that logins are sent to."""
    names = ("Location", "ResponseLocation")
    return [(url, node) for node in entity.iter("*") for name in names if (url := node.get(name))]


def add(parent: Node, name: str, *, position: int | None = None) -> Node:
    return child_add(parent, tag(name), prefix=name.partition(":")[0], position=position)


def position_after(parent: Node, *names: str) -> int:
    """Behind the last child with one of the names, or else first."""
    tags = set(map(tag, names))
    return max((parent.index(each) + 1 for each in parent if each.tag in tags), default=0)


def extensions_ensure(parent: Node) -> Node:
    found = find(parent, "md:Extensions")
    if found is None:
        return add(parent, "md:Extensions", position=position_after(parent, "ds:Signature"))
    return found


def attributes_ensure(entity: Node) -> Node:
    found = find(entity, "md:Extensions/mdattr:EntityAttributes")
    return add(extensions_ensure(entity), "mdattr:EntityAttributes") if found is None else found


def is_empty(node: Node) -> bool:
    return not children_of(node)


def instant_text(moment: datetime) -> str:
    precision = "milliseconds" if moment.microsecond % 1000 == 0 else "microseconds"
    text = moment.astimezone(UTC).isoformat(timespec=precision if moment.microsecond else "seconds")
    return text.replace("+00:00", "Z")


def instant_read(text: str | None) -> datetime | None:
    """None for what is no time. One without a zone is in UTC, as SAML has all times."""
    try:
        moment = datetime.fromisoformat((text or "").strip())
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None


def sha1_of(entity_id: str) -> str:
    """What follows {sha1} in the Metadata Query Protocol."""
    return hashlib.sha1(entity_id.encode(), usedforsecurity=False).hexdigest()
