"""eduGAIN's and the UK federation's rules for one entity, as far as its descriptor decides them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from entities.saml.categories import SIRTFI, SIRTFI_2, has_security_contact, labels_in
from entities.saml.names import (
    IDP,
    LANG,
    NAMESPACES,
    ORGANISATION_TEXTS,
    ROLES,
    SP,
    find,
    find_all,
    local_name,
    locations_of,
    roles_of,
    tag,
)
from tenants.doors.certificates import certificate_decode
from tenants.doors.errors import BadInput
from tenants.doors.xml_trees import Node, children_of, line_of, text_of

MAX_LOGO_CHARACTERS = 40_000

_REDIRECT = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect"


class Breach(NamedTuple):
    code: str
    line: int
    # What breaks the rule. It stays the same when lines move, so an old breach stays old.
    subject: str


Found = Iterator[tuple[str, Node, str]]


def breaches_in(entity: Node) -> tuple[Breach, ...]:
    """Of a tree that has been stripped for publishing."""
    found = [*_identity(entity), *_contacts(entity), *_extensions(entity), *_endpoints(entity)]
    for role in roles_of(entity):
        found += [*_keys(role), *_role(role), *_user_interface(role)]
    first: dict[tuple[str, str], Breach] = {}
    for code, node, subject in found:
        first.setdefault((code, subject), Breach(code, line_of(node), subject[:500]))
    return tuple(first.values())


def keys_for(role: Node, use: str) -> list[Node]:
    """A key without `use` serves both."""
    keys = (each for each in find_all(role, "md:KeyDescriptor") if each.get("use", use) == use)
    return [each for each in keys if find(each, ".//ds:X509Certificate") is not None]


def _identity(entity: Node) -> Found:
    entity_id = entity.get("entityID", "")
    if " " in entity_id or not entity_id.startswith(("http://", "https://", "urn:")):
        yield "saml_entity_id", entity, entity_id
    organisation = find(entity, "md:Organization")
    if organisation is None:
        yield "saml_organisation", entity, "Organization"
        return
    for name in ORGANISATION_TEXTS:
        for node in find_all(organisation, f"md:{name}"):
            if not text_of(node):
                yield "saml_organisation", node, name


def _contacts(entity: Node) -> Found:
    contacts = find_all(entity, "md:ContactPerson")
    if not any(each.get("contactType") in ("technical", "support") for each in contacts):
        yield "saml_contact_missing", entity, ""
    for contact in contacts:
        for part in children_of(contact):
            subject = f"{contact.get('contactType')} {local_name(part)}"
            if local_name(part) not in ("Extensions", "Company") and not text_of(part):
                yield "saml_contact_empty", part, subject
            elif local_name(part) == "EmailAddress" and not text_of(part).startswith("mailto:"):
                yield "saml_mailto", part, subject


def _extensions(entity: Node) -> Found:
    for extensions in entity.iter(tag("md:Extensions")):
        for node in find_all(extensions, "mdattr:EntityAttributes")[1:]:
            yield "saml_extension_repeated", node, local_name(node)
    for node in find_all(entity, "*/md:Extensions/mdattr:EntityAttributes"):
        yield "saml_attributes_in_role", node, ""
    for label, node in labels_in(entity):
        if len(node) == 0 and (node.text or "") != label.value:
            yield "saml_value_padded", node, label.value
        if label.value in (SIRTFI, SIRTFI_2) and not has_security_contact(entity):
            yield "saml_sirtfi_contact", node, ""
    for node in entity.iter(tag("shibmd:Scope")):
        if any(map(str.isspace, node.text or "")):
            yield "saml_space", node, text_of(node)
        if node.get("regexp") is None:
            yield "saml_scope_regexp_missing", node, text_of(node)
        elif node.get("regexp", "").strip() in ("true", "1"):
            yield "saml_scope_pattern", node, text_of(node)
    for node in entity.iter(tag("mdui:UIInfo")):
        if [each.tag for each in node.iterancestors()][1:2] not in ([IDP], [SP]):
            yield "saml_ui_misplaced", node, ""
    for node in entity.iter(tag("mdui:GeolocationHint")):
        if not text_of(node).startswith("geo:"):
            yield "saml_geolocation", node, text_of(node)


def _endpoints(entity: Node) -> Found:
    for url, node in locations_of(entity):
        if any(map(str.isspace, url)):
            yield "saml_space", node, url
        if not url.strip().lower().startswith("https://"):
            yield "saml_endpoint_not_https", node, url
    for node in entity.iter(tag("idpdisc:DiscoveryResponse")):
        if node.get("Binding") != NAMESPACES["idpdisc"]:
            yield "saml_discovery_binding", node, node.get("Location", "")
    indexed = entity.iterfind(".//*[@index]")
    for node in _repeats((each, each.get("index", "").strip().lstrip("0")) for each in indexed):
        yield "saml_index_repeated", node, f"{local_name(node)} {node.get('index')}"


def _keys(role: Node) -> Found:
    if role.tag == IDP and not keys_for(role, "signing"):
        yield "saml_signing_key_missing", role, ""
    if role.tag == SP and not keys_for(role, "encryption"):
        yield "saml_encryption_key_missing", role, ""
    for node in role.iter(tag("ds:X509Certificate")):
        try:
            certificate = certificate_decode(text_of(node))
        except BadInput:
            yield "saml_certificate_unreadable", node, "".join(text_of(node).split())[-20:]
        else:
            if certificate.is_weak:
                yield "saml_key_weak", node, certificate.fingerprint
    # A bare key could not be matched against the barred ones, nor shown by a fingerprint.
    for node in role.iter(tag("ds:KeyValue"), "{*}DEREncodedKeyValue"):
        yield "saml_bare_key", node, "".join(text_of(node).split())[:40]


def _role(role: Node) -> Found:
    for node in find_all(role, "md:AttributeConsumingService/md:ServiceName"):
        if not text_of(node):
            yield "saml_service_name_empty", node, node.get(LANG, "")
    for node in find_all(role, f"md:AssertionConsumerService[@Binding='{_REDIRECT}']"):
        yield "saml_redirect_consumer", node, node.get("Location", "")


def _user_interface(role: Node) -> Found:
    if role.tag not in (IDP, SP):
        return
    info = find(role, "md:Extensions/mdui:UIInfo")
    if info is None:
        yield "saml_ui_missing", role, f"{ROLES[role.tag]} UIInfo"
        return
    for name in ("DisplayName", "Logo", *(["Description"] if role.tag == SP else [])):
        if find(info, f"mdui:{name}") is None:
            yield "saml_ui_missing", info, f"{ROLES[role.tag]} {name}"
    logos = find_all(info, "mdui:Logo")
    texts = (each for each in children_of(info) if each not in logos and each.get(LANG))
    for node in _repeats((each, each.get(LANG, "")) for each in texts):
        yield "saml_language_repeated", node, f"{local_name(node)} {node.get(LANG)}"
    for logo in logos:
        if len(text_of(logo)) > MAX_LOGO_CHARACTERS:
            yield "saml_logo_large", logo, str(len(text_of(logo)))


def _repeats(keyed: Iterable[tuple[Node, str]]) -> Iterator[Node]:
    """Those whose key an earlier sibling of the same name has."""
    seen = set()
    for node, key in keyed:
        place = (node.getparent(), node.tag, key)
        if place in seen:
            yield node
        seen.add(place)
