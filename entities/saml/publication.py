"""What publishing changes in a descriptor. Everything else goes out as it came in."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime

from entities.saml.categories import Label, labels_in
from entities.saml.names import (
    LANG,
    NAMESPACES,
    add,
    attributes_ensure,
    extensions_ensure,
    find,
    find_all,
    instant_read,
    instant_text,
    is_empty,
    name_of,
    tag,
)
from tenants.doors.errors import BadInput
from tenants.doors.saml_schemas import schema_check
from tenants.doors.xml_trees import (
    Node,
    children_of,
    comments_remove,
    node_remove,
    text_of,
    tree_parse,
)

_WS_FEDERATION = "http://docs.oasis-open.org/wsfed/federation/200706"
_URI_FORMAT = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri"
_OWN_ATTRIBUTES = ("ID", "validUntil", "cacheDuration", tag("xml:base"))
# The schema wants a child in each of these.
_NEVER_EMPTY = {tag("md:Extensions"), tag("mdattr:EntityAttributes"), tag("saml:Attribute")}


@dataclass(frozen=True)
class Registrar:
    """A federation's word about one entity."""

    authority: str
    registered_at: datetime
    # By language.
    policy_urls: Mapping[str, str]
    # Of the governed labels, the entity has the granted ones and no others.
    governed: Collection[Label] = ()
    granted: Collection[Label] = ()


def strip(entity: Node) -> list[str]:
    """Remove what belongs to another publication, and name it."""
    removed = [name_of(each) for each in _OWN_ATTRIBUTES if each in entity.attrib]
    for attribute in _OWN_ATTRIBUTES:
        entity.attrib.pop(attribute, "")
    # Consumers refuse a feed with a second signature, however deep.
    doomed = list(entity.iter(tag("ds:Signature"), tag("mdrpi:PublicationInfo")))
    doomed += filter(_is_ws_federation, find_all(entity, "md:RoleDescriptor"))
    for node in doomed:
        removed.append(name_of(node.tag))
        remove_with_empty_parents(node)
    comments_remove(entity)
    return list(dict.fromkeys(removed))


def registration_remove(entity: Node) -> None:
    for node in list(entity.iter(tag("mdrpi:RegistrationInfo"))):
        remove_with_empty_parents(node)


def register(entity: Node, registrar: Registrar) -> None:
    """Put in the federation's word, in place of whatever the descriptor claims."""
    _registration_set(entity, registrar)
    present = set()
    in_place = find_all(entity, "md:Extensions/mdattr:EntityAttributes/*/saml:AttributeValue")
    for label, node in list(labels_in(entity)):
        if label in registrar.governed and label not in registrar.granted:
            remove_with_empty_parents(node)
        elif node in in_place:
            present.add(label)
    for label in sorted(set(registrar.granted) - present):
        _label_add(entity, label)


def is_any_uri(text: str) -> bool:
    """By the schema, which refuses some URLs that browsers take."""
    info = tree_parse(
        f'<RegistrationInfo xmlns="{NAMESPACES["mdrpi"]}" registrationAuthority="a"/>'
    )
    policy = add(info, "mdrpi:RegistrationPolicy")
    policy.set(LANG, "en")
    policy.text = text
    try:
        schema_check(info)
    except BadInput:
        return False
    return True


def remove_with_empty_parents(node: Node) -> None:
    parent = node.getparent()
    node_remove(node)
    if parent is not None and parent.tag in _NEVER_EMPTY and is_empty(parent):
        remove_with_empty_parents(parent)


def _registration_set(entity: Node, registrar: Registrar) -> None:
    info = find(entity, "md:Extensions/mdrpi:RegistrationInfo")
    if info is None:
        info = add(extensions_ensure(entity), "mdrpi:RegistrationInfo", position=0)
    for other in list(entity.iter(info.tag)):
        if other is not info:
            remove_with_empty_parents(other)
    # What is right already keeps its spelling, so that a migrated entity comes out unchanged.
    instant = info.get("registrationInstant", "")
    if instant_read(instant) != registrar.registered_at or not instant.endswith("Z"):
        instant = instant_text(registrar.registered_at)
    info.attrib.clear()
    info.set("registrationAuthority", registrar.authority)
    info.set("registrationInstant", instant)
    policies = [(each.tag, each.get(LANG), text_of(each)) for each in children_of(info)]
    wanted = [(tag("mdrpi:RegistrationPolicy"), *each) for each in registrar.policy_urls.items()]
    if len(policies) != len(wanted) or set(policies) != set(wanted):
        info.text = None
        del info[:]
        for language, url in sorted(registrar.policy_urls.items()):
            policy = add(info, "mdrpi:RegistrationPolicy")
            policy.set(LANG, language)
            policy.text = url


def _label_add(entity: Node, label: Label) -> None:
    holder = attributes_ensure(entity)
    for attribute in find_all(holder, "saml:Attribute"):
        if (attribute.get("Name"), attribute.get("NameFormat")) == (label.attribute, _URI_FORMAT):
            break
    else:
        attribute = add(holder, "saml:Attribute")
        attribute.set("Name", label.attribute)
        attribute.set("NameFormat", _URI_FORMAT)
    add(attribute, "saml:AttributeValue").text = label.value


def _is_ws_federation(role: Node) -> bool:
    prefix, _, _ = role.get(tag("xsi:type"), "").strip().rpartition(":")
    return role.nsmap.get(prefix or None) == _WS_FEDERATION
