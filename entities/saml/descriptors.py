"""Reads one entity's descriptor. Its text is the record, and all else is derived from that."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from urllib.parse import urlsplit

from entities.saml.categories import GOVERNED_ATTRIBUTES, Label, labels_in
from entities.saml.names import (
    ENTITY,
    GROUP,
    LANG,
    ROLES,
    find,
    find_all,
    instant_read,
    locations_of,
    roles_of,
    tag,
)
from entities.saml.publication import registration_remove, strip
from entities.saml.rules import Breach, breaches_in
from entities.saml.scopes import Scope, scopes_of
from tenants.doors.certificates import Certificate, certificate_decode
from tenants.doors.errors import BadInput
from tenants.doors.jwks import secrets_refuse
from tenants.doors.saml_schemas import schema_check
from tenants.doors.translation import gettext
from tenants.doors.xml_trees import (
    Node,
    attributes_of,
    canonical,
    children_of,
    line_of,
    namespaces_in,
    serialised,
    text_of,
    tree_parse,
)

MAX_DESCRIPTOR_CHARACTERS = 1_000_000
MAX_ENTITY_ID_LENGTH = 1024
MAX_DEPTH = 40
# A batch of an import, which is read, checked and signed in turn.
CACHED_DESCRIPTORS = 512


@dataclass(frozen=True)
class Descriptor:
    entity_id: str
    name: str
    organisation: str
    roles: tuple[str, ...]
    hosts: tuple[str, ...]
    scopes: tuple[Scope, ...]
    # Those that can be read, each with its line.
    certificates: tuple[tuple[Certificate, int], ...]
    # What it claims. Only a federation's own word is published.
    labels: tuple[tuple[Label, int], ...]
    authority: str
    authority_line: int
    registered_at: datetime | None
    # What publishing removes.
    removals: tuple[str, ...]
    breaches: tuple[Breach, ...] = ()

    @property
    def key_fingerprints(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.key_fingerprint for each, _ in self.certificates))

    @property
    def scope_words(self) -> tuple[str, ...]:
        """Each scope's domain, with a dot in front of a pattern's. A lone dot matches all."""
        words = ("." * each.is_pattern + (each.domain or "") for each in self.scopes)
        return tuple(dict.fromkeys(filter(None, words)))


def descriptor_decode(data: bytes) -> str:
    """A file's text: as it stands if it is in UTF-8, and else as XML reads it."""
    root = tree_parse(data)
    with suppress(UnicodeDecodeError, BadInput):
        if serialised(tree_parse(text := data.decode())) == serialised(root):
            return text
    return serialised(root).decode()


def descriptor_read(value: object) -> str:
    """The text to store, if it is one descriptor that can be published."""
    if not isinstance(value, str):
        raise BadInput(gettext("SAML metadata is XML, given as a string."))
    # XML reads these line ends alike, and a browser sends either.
    text = value.replace("\r\n", "\n").strip().removeprefix("\ufeff")
    if len(text) > MAX_DESCRIPTOR_CHARACTERS:
        message = gettext("The descriptor has more than %(size)s characters.")
        raise BadInput(message % {"size": f"{MAX_DESCRIPTOR_CHARACTERS:,}"}, code="too_large")
    secrets_refuse(text)
    if not text.startswith("<"):
        raise BadInput(gettext("This is not XML. A descriptor starts with <."))
    entity = tree_parse(text)
    entity_check(entity)
    strip(entity)
    registration_remove(entity)
    schema_check(entity)
    canonical(entity)
    return text


def entity_check(entity: Node) -> None:
    """Refuse what the schema allows, but no feed may hold."""
    if entity.tag == GROUP:
        raise BadInput(gettext("This is an aggregate. Give one EntityDescriptor, or import it."))
    if entity.tag != ENTITY:
        raise not_metadata(entity)
    if any(True for _ in entity.iterdescendants(ENTITY, GROUP)):
        raise BadInput(gettext("The descriptor has another entity inside it."))
    if entity.find("/".join("*" * MAX_DEPTH)) is not None:
        message = gettext("The descriptor is nested more than %(limit)s levels deep.")
        raise BadInput(message % {"limit": MAX_DEPTH})
    # libxml2 does not escape these as it canonicalises, so other software could verify no feed.
    if any(re.search(r'[&<"\s]', uri) for uri in namespaces_in(entity)):
        raise BadInput(gettext("A namespace's name has a space, an ampersand, < or a quote."))
    # Consumers read only a part of such a value, and could find a category in that.
    if any(
        label.attribute in GOVERNED_ATTRIBUTES and children_of(node)
        for label, node in labels_in(entity)
    ):
        raise BadInput(gettext("The value of a category or certification must be plain text."))
    if not is_entity_id(entity.get("entityID", "")):
        message = gettext("The entityID must be one line of 1 to %(limit)s bytes, with no padding.")
        raise BadInput(message % {"limit": MAX_ENTITY_ID_LENGTH}, code="bad_entity_id")


def is_entity_id(text: str) -> bool:
    is_line = text.isprintable() and text == " ".join(text.split())
    return is_line and 0 < len(text.encode()) <= MAX_ENTITY_ID_LENGTH


def not_metadata(root: Node) -> BadInput:
    message = gettext("This is XML, but not SAML metadata: its root is %(name)r.")
    return BadInput(message % {"name": root.tag[-100:]}, code="not_metadata")


@lru_cache(maxsize=CACHED_DESCRIPTORS)
def descriptor_of(text: str) -> Descriptor:
    """Of text that `descriptor_read` has passed."""
    descriptor = descriptor_in(entity := tree_parse(text))
    return replace(descriptor, breaches=breaches_in(entity))


def descriptor_in(entity: Node) -> Descriptor:
    """Without its breaches. It strips the tree."""
    removals = strip(entity)
    info = find(entity, "md:Extensions/mdrpi:RegistrationInfo")
    claimed = {} if info is None else attributes_of(info)
    shown = _in_english(entity, "md:Organization/md:OrganizationDisplayName")
    return Descriptor(
        entity_id=entity.get("entityID", ""),
        name=_in_english(entity, "*/md:Extensions/mdui:UIInfo/mdui:DisplayName") or shown,
        organisation=_in_english(entity, "md:Organization/md:OrganizationName") or shown,
        roles=tuple(dict.fromkeys(ROLES[each.tag] for each in roles_of(entity))),
        hosts=tuple(dict.fromkeys(filter(None, (_host(url) for url, _ in locations_of(entity))))),
        scopes=scopes_of(entity),
        certificates=tuple(_certificates(entity)),
        labels=tuple((label, line_of(node)) for label, node in labels_in(entity)),
        authority=claimed.get("registrationAuthority", "").strip(),
        authority_line=line_of(entity if info is None else info),
        registered_at=instant_read(claimed.get("registrationInstant")),
        removals=tuple(removals),
    )


def _certificates(entity: Node) -> list[tuple[Certificate, int]]:
    found = []
    for node in entity.iter(tag("ds:X509Certificate")):
        with suppress(BadInput):
            found.append((certificate_decode(text_of(node)), line_of(node)))
    return found


def _in_english(entity: Node, path: str) -> str:
    """Or else in the first language."""
    nodes = sorted(find_all(entity, path), key=lambda each: each.get(LANG, "")[:2] != "en")
    return next(filter(None, (" ".join(text_of(each).split()) for each in nodes)), "")


def _host(url: str) -> str | None:
    try:
        return urlsplit(url.strip()).hostname
    except ValueError:
        return None
