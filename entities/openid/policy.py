"""Metadata policies: entity type, then parameter, then operator (§6.1)."""

from collections.abc import Iterator
from typing import Any

from entities.openid.content import Metadata
from entities.openid.operators import (
    POLICY_CONFLICT,
    STANDARD_OPERATORS,
    Operators,
    operators_apply,
    operators_check,
    operators_merge,
)
from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext

# A string of words, which operators treat as an array (§6.1.3.1.8).
_SCOPE = "scope"

Policy = dict[str, dict[str, Operators]]


def policy_read(value: Any) -> Policy:
    """A `metadata_policy` that is well formed and does not contradict itself."""
    if not _is_nested_object(value, depth=3):
        message = gettext(
            "A metadata policy is a JSON object of entity types, each of parameters, each of "
            "operators, such as %(example)s."
        )
        example = '{"openid_relying_party": {"contacts": {"essential": true}}}'
        raise BadInput(message % {"example": example}, code=POLICY_CONFLICT)
    for entity_type, name, operators in _parameters(value):
        try:
            operators_check(_normal(name, operators))
        except BadInput as error:
            raise _located(error, entity_type, name) from None
    return dict(value)


def policies_merge(upper: Policy, lower: Policy) -> Policy:
    """A superior's policy with its subordinate's. Both have been read."""
    merged = {entity_type: dict(upper.get(entity_type, {})) for entity_type in upper | lower}
    for entity_type, name, operators in _parameters(lower):
        above = merged[entity_type].get(name, {})
        try:
            merged[entity_type][name] = (
                operators_merge(_normal(name, above), _normal(name, operators))
                if above
                else operators
            )
        except BadInput as error:
            raise _located(error, entity_type, name) from None
    return merged


def policy_apply(policy: Policy, metadata: Metadata) -> Metadata:
    """The policy for a type that the metadata lacks has nothing to act on."""
    resolved = {entity_type: dict(parameters) for entity_type, parameters in metadata.items()}
    for entity_type, parameters in resolved.items():
        for name, operators in policy.get(entity_type, {}).items():
            try:
                value = _applied(name, operators, parameters.get(name))
            except BadInput as error:
                raise _located(error, entity_type, name) from None
            if value is None:
                parameters.pop(name, None)
            else:
                parameters[name] = value
    return resolved


def unknown_operators(policy: Policy) -> list[str]:
    used = {operator for *_, operators in _parameters(policy) for operator in operators}
    return sorted(used.difference(STANDARD_OPERATORS))


def _applied(name: str, operators: Operators, value: Any) -> Any:
    if name != _SCOPE or not isinstance(value, str | None):
        return operators_apply(_normal(name, operators), value)
    words = operators_apply(_normal(name, operators), None if value is None else value.split())
    is_text = isinstance(words, list) and all(isinstance(word, str) for word in words)
    return " ".join(words) if is_text else words


def _normal(name: str, operators: Operators) -> Operators:
    if name != _SCOPE:
        return operators
    normal = dict(operators)
    for operator in ("value", "default"):
        if isinstance(normal.get(operator), str):
            normal[operator] = normal[operator].split()
    if isinstance(choices := normal.get("one_of"), list):
        normal["one_of"] = [each.split() if isinstance(each, str) else each for each in choices]
    return normal


def _parameters(policy: Policy) -> Iterator[tuple[str, str, Operators]]:
    for entity_type, parameters in policy.items():
        for name, operators in parameters.items():
            yield entity_type, name, operators


def _is_nested_object(value: Any, *, depth: int) -> bool:
    return isinstance(value, dict) and (
        depth == 1 or all(_is_nested_object(each, depth=depth - 1) for each in value.values())
    )


def _located(error: BadInput, entity_type: str, name: str) -> BadInput:
    return BadInput(f"{entity_type[:100]}, {name[:100]}: {error}", code=error.code)
