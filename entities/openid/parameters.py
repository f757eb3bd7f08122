"""How much a metadata parameter matters to logins."""

from collections.abc import Collection, Iterator
from typing import Any
from urllib.parse import urlsplit

from entities.openid.content import Content, Metadata
from tenants.doors.json_text import json_canonical

# Those that a federation may let skip review. Keys, endpoints, scopes and names never can.
HARMLESS_PARAMETERS = (
    "description",
    "keywords",
    "contacts",
    "logo_uri",
    "information_uri",
    "organization_uri",
    "client_uri",
    "policy_uri",
    "tos_uri",
)
_LISTS = ("keywords", "contacts")
_ADDRESS_ENDINGS = ("_endpoint", "_uri", "_uris", "issuer", "resource")


def untagged(name: str) -> str:
    """Without the language, as in description#de."""
    return name.partition("#")[0]


def is_endpoint(name: str) -> bool:
    """Whether it holds an address that software, and not a reader, is sent to."""
    return untagged(name).endswith(_ADDRESS_ENDINGS) and untagged(name) not in HARMLESS_PARAMETERS


def endpoint_hosts(identifier: str, *metadata: Metadata) -> list[str]:
    """The identifier's host, then the other hosts that logins are sent to."""
    urls = [identifier]
    for parameters in (part for each in metadata for part in each.values()):
        for value in (value for name, value in parameters.items() if is_endpoint(name)):
            urls += value if isinstance(value, list) else [value]
    return list(dict.fromkeys(filter(None, map(_web_host, urls))))


def changed_parameters(old: Metadata, new: Metadata) -> Iterator[tuple[str, str, Any, Any]]:
    """The entity type, name, old value and new value of each. None is for an absent one."""
    for entity_type in sorted(old.keys() | new.keys()):
        before, after = old.get(entity_type, {}), new.get(entity_type, {})
        for name in sorted(before.keys() | after.keys()):
            if json_canonical(before.get(name)) != json_canonical(after.get(name)):
                yield entity_type, name, before.get(name), after.get(name)


def touches_only(old: Content, new: Content, exempt: Collection[str]) -> bool:
    """Whether the change is to exempt parameters alone, and leaves them in their usual form."""
    changes = list(changed_parameters(old.metadata, new.metadata))
    return bool(changes and new.differences(old) == ["metadata"]) and all(
        untagged(name) in exempt and (value is None or _is_plain(untagged(name), value))
        for _, name, _, value in changes
    )


def _is_plain(name: str, value: Any) -> bool:
    if name in _LISTS:
        return isinstance(value, list) and all(isinstance(each, str) for each in value)
    if name.endswith("_uri"):
        return bool(_web_host(value)) and value.startswith("https://")
    return isinstance(value, str)


def _web_host(url: Any) -> str | None:
    try:
        parts = urlsplit(url) if isinstance(url, str) else None
        return parts.hostname if parts and parts.scheme in ("https", "http") else None
    except ValueError:
        return None
