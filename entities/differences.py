"""A change to an entity, field by field, for people to read."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext

from entities.openid.content import ENTITY_TYPE_LABELS, Content, Metadata
from entities.openid.parameters import (
    HARMLESS_PARAMETERS,
    changed_parameters,
    is_endpoint,
    untagged,
)
from entities.risks import Difference as Difference
from entities.risks import Risk as Risk
from entities.saml_differences import descriptor_differences
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical
from tenants.doors.jwks import Jwk, Jwks, key_set_read
from tenants.doors.key_facts import key_summary

_SENSITIVE_PARAMETERS = ("jwks", "scope", "scopes_supported")
_SUMMARISED_MEMBERS = ("kty", "crv", "n", "e", "x", "y", "kid")


# Stands, by its identity, for a member that an object does not have.
_ABSENT: dict[str, Any] = {}


def differences_between(live: Content | None, wanted: Content) -> list[Difference]:
    """The riskiest first. With nothing live, all that is wanted."""
    old = live or Content("")
    before, after = _parts_shown(old), _parts_shown(wanted)
    parts = [
        Difference(Risk.HIGH, name, label, before[name][1] if live else [], lines)
        for name, (label, lines) in after.items()
        if name in wanted.differences(old)
    ]
    parts += descriptor_differences(old.descriptor, wanted.descriptor)
    return sorted([*parts, *_metadata_differences(old, wanted)], key=lambda each: each.risk)


def metadata_differences(old: Metadata, new: Metadata) -> list[Difference]:
    return differences_between(Content("", metadata=old), Content("", metadata=new))


def json_differences(old: Any, new: Any, path: str = "") -> list[Difference]:
    """Of any two JSON objects, member by member."""
    if path.endswith(("jwks", "_keys")):
        lines = _embedded_key_lines(old or None), _embedded_key_lines(new or None)
    elif all(isinstance(each, dict) for each in (old, new)) and (old or new):
        old, new = old or {}, new or {}
        return [
            difference
            for name in sorted(old.keys() | new.keys())
            for difference in json_differences(
                old.get(name, _ABSENT), new.get(name, _ABSENT), f"{path}.{name}" if path else name
            )
        ]
    else:
        # A null is shown, since in a policy it removes the parameter.
        before, after = ([] if each is _ABSENT else [_json(each)] for each in (old, new))
        lines = before, after
    return [] if lines[0] == lines[1] else [Difference(Risk.HIGH, path, path, *lines)]


def _parts_shown(content: Content) -> dict[str, tuple[str, list[str]]]:
    types = [str(ENTITY_TYPE_LABELS.get(name, name)) for name in content.entity_types]
    is_intermediate = gettext("Yes") if content.intermediate else gettext("No")
    return {
        "jwks": (gettext("Keys"), _key_lines(content.jwks)),
        "identifier": (gettext("Identifier"), _lines(content.identifier or None)),
        "intermediate": (gettext("May have subordinates"), [is_intermediate]),
        "entity_types": (gettext("Entity types"), types),
    }


def _metadata_differences(old: Content, new: Content) -> Iterator[Difference]:
    for entity_type, name, before, after in changed_parameters(old.metadata, new.metadata):
        label = f"{name} ({ENTITY_TYPE_LABELS.get(entity_type, entity_type)})"
        show = _embedded_key_lines if name == "jwks" else _lines
        lines = show(before), show(after)
        if lines[0] == lines[1]:  # As "1" and 1, or "a" and ["a"].
            lines = [_json(before)], [_json(after)]
        yield Difference(_risk_of(name), f"metadata.{entity_type}.{name}", label, *lines)
    for entity_type in sorted(old.metadata.keys() ^ new.metadata.keys()):
        if not (old.metadata.get(entity_type) or new.metadata.get(entity_type)):
            before, after = (_lines(each.metadata.get(entity_type)) for each in (old, new))
            yield Difference(Risk.LOW, f"metadata.{entity_type}", entity_type, before, after)


def _risk_of(parameter: str) -> Risk:
    if is_endpoint(parameter) or parameter in _SENSITIVE_PARAMETERS:
        return Risk.HIGH
    return Risk.LOW if untagged(parameter) in HARMLESS_PARAMETERS else Risk.MEDIUM


def _lines(value: Any) -> list[str]:
    values = value if isinstance(value, list) and value else [] if value is None else [value]
    # What cannot be seen is spelt out, or two addresses could look alike.
    return [
        each if isinstance(each, str) and each.isprintable() and each.strip() else json.dumps(each)
        for each in values
    ]


def _json(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


def _embedded_key_lines(value: Any) -> list[str]:
    try:
        return _key_lines(key_set_read(value)) if value is not None else []
    except BadInput:
        return _lines(value)


def _key_lines(jwks: Jwks | None) -> list[str]:
    return [_key_line(key) for key in jwks["keys"]] if jwks else []


def _key_line(key: Jwk) -> str:
    """All that is said about the key, so that no change to it goes unseen."""
    summary = key_summary(key)
    details = [summary.kind]
    if summary.kid != summary.fingerprint:
        details.append(f"kid {_json(summary.kid)}")
    for name in sorted(key.keys() - set(_SUMMARISED_MEMBERS)):
        text = json_canonical(key[name])
        digest = f"sha256:{hashlib.sha256(text.encode()).hexdigest()[:16]}"
        details.append(f"{name} {text if len(text) <= 100 else digest}")
    if summary.expires_at:
        details.append(gettext("ends on %(day)s") % {"day": summary.expires_at.date()})
    return f"{summary.fingerprint} ({', '.join(details)})"
