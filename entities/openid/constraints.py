"""A statement's `constraints`, which bind its subject and all below it (§6.2)."""

import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

from entities.openid.content import FEDERATION_ENTITY
from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext

MEMBERS = ("max_path_length", "naming_constraints", "allowed_entity_types")

_HOST_PATTERN = re.compile(r"\.?[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*")

Constraints = dict[str, Any]


def constraints_read(value: Any) -> Constraints:
    """Anyone's. Unknown members are ignored."""
    if not isinstance(value, dict):
        raise BadInput(gettext('Constraints are a JSON object, such as {"max_path_length": 1}.'))
    length = value.get("max_path_length", 0)
    if type(length) is not int or length < 0:
        raise BadInput(gettext("max_path_length is a whole number, 0 or more."))
    if not _is_strings(value.get("allowed_entity_types", [])):
        raise BadInput(gettext("allowed_entity_types is an array of entity types."))
    naming = value.get("naming_constraints", {})
    if not isinstance(naming, dict) or not all(
        _is_strings(naming.get(name, [])) for name in ("permitted", "excluded")
    ):
        raise BadInput(gettext("naming_constraints has the arrays permitted and excluded."))
    return value


def own_constraints_read(value: Any) -> Constraints:
    """Those that we are to publish, where a slip would silently constrain nothing."""
    constraints = constraints_read(value)
    naming = constraints.get("naming_constraints", {})
    if unknown := [*constraints.keys() - set(MEMBERS), *naming.keys() - {"permitted", "excluded"}]:
        raise BadInput(gettext("There is no constraint %(name)r.") % {"name": unknown[0][:60]})
    if FEDERATION_ENTITY in constraints.get("allowed_entity_types", ()):
        raise BadInput(gettext("federation_entity is always allowed, and must not be listed."))
    for pattern in (*naming.get("permitted", ()), *naming.get("excluded", ())):
        if not _HOST_PATTERN.fullmatch(pattern):
            message = gettext("%(pattern)r is not a host, as a.example, or a domain, as .example.")
            raise BadInput(message % {"pattern": pattern[:100]})
    _some_host_require(naming)
    return constraints


def constraints_combine(one: Constraints, other: Constraints) -> Constraints:
    """One set that demands all that these two demand."""
    combined = one | other
    if both := one.keys() & other.keys():
        if "max_path_length" in both:
            combined["max_path_length"] = min(one["max_path_length"], other["max_path_length"])
        if "allowed_entity_types" in both:
            types = set(one["allowed_entity_types"]) & set(other["allowed_entity_types"])
            combined["allowed_entity_types"] = sorted(types)
        if "naming_constraints" in both:
            naming = _naming_combine(one["naming_constraints"], other["naming_constraints"])
            combined["naming_constraints"] = naming
    return combined


def constraints_enforce(constraints: Constraints, subjects: Sequence[str]) -> None:
    """`subjects` runs from the chain's subject up to that of the constraining statement."""
    limit = constraints.get("max_path_length")
    if limit is not None and len(subjects) - 1 > limit:
        message = gettext(
            "max_path_length allows %(limit)s intermediates, but there are %(count)s."
        )
        raise BadInput(message % {"limit": limit, "count": len(subjects) - 1}, code="path_too_long")
    if naming := constraints.get("naming_constraints"):
        for identifier in subjects:
            host = (urlsplit(identifier).hostname or "").rstrip(".")
            is_permitted = "permitted" not in naming or _is_within(host, naming["permitted"])
            if not is_permitted or _is_within(host, naming.get("excluded", ())):
                message = gettext("naming_constraints do not allow the host %(host)s.")
                raise BadInput(message % {"host": host}, code="name_not_allowed")


def allows_type(constraints: Constraints, entity_type: str) -> bool:
    allowed = constraints.get("allowed_entity_types")
    return allowed is None or entity_type == FEDERATION_ENTITY or entity_type in allowed


def _naming_combine(one: dict[str, list[str]], other: dict[str, list[str]]) -> dict[str, list[str]]:
    naming = one | other
    if "excluded" in naming:
        naming["excluded"] = sorted({*one.get("excluded", ()), *other.get("excluded", ())})
    if "permitted" in one and "permitted" in other:
        pairs = ((one["permitted"], other["permitted"]), (other["permitted"], one["permitted"]))
        narrower = {each for own, outer in pairs for each in own if _is_within(each, outer)}
        naming["permitted"] = sorted(narrower)
    _some_host_require(naming)
    return naming


def _some_host_require(naming: dict[str, list[str]]) -> None:
    excluded = naming.get("excluded", ())
    if "permitted" in naming and all(_is_within(each, excluded) for each in naming["permitted"]):
        raise BadInput(gettext("The naming_constraints permit no host at all."))


def _is_within(name: str, patterns: Sequence[str]) -> bool:
    """Whether a pattern covers this host, or all that this other pattern does."""
    name = name.lower()
    return any(
        name.endswith(pattern) if pattern.startswith(".") else name == pattern
        for pattern in map(str.lower, patterns)
    )


def _is_strings(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, str) for each in value)
