"""An entity as the members' form holds it: plain text, which may be wrong."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from entities.openid.content import FEDERATION_ENTITY, Content, Metadata
from tenants.doors.json_text import json_canonical
from tenants.validation import MAX_TEXT_LENGTH, is_line
from tenants.web.templatetags import pretty_json

# Metadata parameters (§5.2.2) that have a field of their own, of the same name.
PLAIN_PARAMETERS = ("display_name", "description", "logo_uri", "contacts")
# These say where a draft goes, and nothing about the entity.
_ENVELOPE = ("federations", "note")

Digests = dict[str, str]


@dataclass(frozen=True)
class Typed:
    identifier: str = ""
    name: str = ""
    keys: str = field(default="", repr=False)
    entity_types: list[str] = field(default_factory=list)
    intermediate: bool = False
    display_name: str = ""
    description: str = ""
    logo_uri: str = ""
    # One to a line.
    contacts: str = ""
    # JSON, for all that has no field of its own.
    metadata: str = field(default="", repr=False)
    # These two hold uids.
    schemas: list[str] = field(default_factory=list)
    federations: list[str] = field(default_factory=list)
    note: str = ""

    @classmethod
    def of(cls, content: Content, **others: Any) -> Self:
        """Read again, this gives exactly the same content."""
        rest = {entity_type: dict(part) for entity_type, part in content.metadata.items()}
        types = described_types(content.entity_types)
        for name in PLAIN_PARAMETERS:
            texts = {plain_text(name, rest.get(each, {}).get(name)) for each in types}
            if len(texts) == 1 and (text := texts.pop()):
                others[name] = text
                for each in types:
                    del rest[each][name]
        rest = {name: part for name, part in rest.items() if part or not content.metadata[name]}
        return cls(
            identifier=content.identifier,
            keys=pretty_json(content.jwks) if content.jwks else "",
            entity_types=sorted(content.entity_types),
            intermediate=content.intermediate,
            metadata=pretty_json(rest) if rest else "",
            **others,
        )

    @property
    def plain_parameters(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in PLAIN_PARAMETERS}
        values["contacts"] = [each.strip() for each in self.contacts.split("\n") if each.strip()]
        return {name: value for name, value in values.items() if value}

    @property
    def digests(self) -> Digests:
        """Enough to tell later which fields have changed."""
        return {name: digest_of(value) for name, value in vars(self).items()}

    @property
    def entity_digests(self) -> Digests:
        return {name: digest for name, digest in self.digests.items() if name not in _ENVELOPE}

    def described_from(self, metadata: Metadata) -> Self:
        """Fill in the plain fields that are empty. What someone has typed stays."""
        found: dict[str, Any] = {
            name: next(filter(None, (plain_text(name, p.get(name)) for p in metadata.values())), "")
            for name in PLAIN_PARAMETERS
            if not getattr(self, name) and f'"{name}"' not in self.metadata
        }
        return replace(self, **found)


@dataclass(frozen=True)
class Merge:
    """Two people's changes to the same starting point."""

    typed: Typed
    # The fields that only the other changed, and that now hold their value.
    taken: list[str]
    # The other's values, for the fields that both changed. These keep ours.
    clashes: dict[str, Any]


def merge(ours: Typed, theirs: Typed, *, start: Mapping[str, str], names: Iterable[str]) -> Merge:
    """`start` holds the digests of what both began with."""
    our, their = ours.digests, theirs.digests
    changed = {
        name: getattr(theirs, name)
        for name in names
        if their[name] not in (start.get(name), our[name])
    }
    taken = {name: value for name, value in changed.items() if our[name] == start.get(name)}
    clashes = {name: value for name, value in changed.items() if name not in taken}
    return Merge(replace(ours, **taken), list(taken), clashes)


def digest_of(value: Any) -> str:
    return hashlib.sha256(json_canonical(value).encode()).hexdigest()[:16]


def described_types(entity_types: Sequence[str]) -> list[str]:
    """The types whose metadata the plain fields go into."""
    return [name for name in entity_types if name != FEDERATION_ENTITY] or [FEDERATION_ENTITY]


def plain_text(name: str, value: Any) -> str:
    """A parameter as its field shows it, or "" if the field could not give it back unchanged."""
    if name == "contacts":
        fits = isinstance(value, list) and all(map(_is_bare_line, value))
        text = "\n".join(value) if fits else ""
    elif name == "description":
        fits = isinstance(value, str) and value == value.strip() and "\r" not in value
        text = value if fits else ""
    else:
        text = value if _is_bare_line(value) else ""
    return text if len(text) <= MAX_TEXT_LENGTH else ""


def _is_bare_line(value: Any) -> bool:
    return isinstance(value, str) and is_line(value) and value == value.strip()
