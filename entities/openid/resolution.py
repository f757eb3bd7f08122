"""An entity's metadata, as the statements above it leave it (§6.1.4, §6.2)."""

from collections.abc import Mapping, Sequence
from typing import Any

from entities.openid.constraints import allows_type, constraints_enforce
from entities.openid.content import Metadata
from entities.openid.operators import POLICY_CONFLICT, POLICY_VIOLATED
from entities.openid.policy import Policy, policies_merge, policy_apply
from entities.openid.rules import CONSTRAINTS, CRITICAL, POLICY
from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext

Claims = Mapping[str, Any]

METADATA_FAULTS = (POLICY_CONFLICT, POLICY_VIOLATED, "bad_metadata")


class RuleBroken(BadInput):
    def __init__(self, cause: BadInput, position: int) -> None:
        super().__init__(str(cause), code=cause.code)
        # Among the statements that were given.
        self.position = position


def metadata_resolve(own: Metadata, statements: Sequence[Claims]) -> Metadata:
    """`statements` are well formed, and run from the immediate superior's up to the anchor's."""
    subjects = [each["sub"] for each in statements]
    policy: Policy = {}
    for position in reversed(range(len(statements))):
        statement = statements[position]
        try:
            _critical_refuse(statement)
            constraints_enforce(statement.get(CONSTRAINTS, {}), subjects[: position + 1])
            if lower := statement.get(POLICY):
                policy = policies_merge(policy, lower) if policy else lower
        except BadInput as error:
            raise RuleBroken(error, position) from None

    overlay = statements[0].get("metadata", {}) if statements else {}
    metadata = {
        entity_type: parameters | overlay.get(entity_type, {})
        for entity_type, parameters in own.items()
        if all(allows_type(each.get(CONSTRAINTS, {}), entity_type) for each in statements)
    }
    try:
        return policy_apply(policy, metadata)
    except BadInput as error:
        raise RuleBroken(error, _demanding(statements, metadata)) from None


def _critical_refuse(statement: Claims) -> None:
    """We know only the standard operators, which are never listed as critical."""
    if critical := statement.get(CRITICAL):
        message = gettext("The operator %(name)s is critical, and we do not know it.")
        raise BadInput(message % {"name": critical[0][:60]}, code="unknown_critical")


def _demanding(statements: Sequence[Claims], metadata: Metadata) -> int:
    """The first statement whose policy alone refuses the metadata, or else the first with any."""
    positions = [position for position, each in enumerate(statements) if each.get(POLICY)]
    for position in positions:
        try:
            policy_apply(statements[position][POLICY], metadata)
        except BadInput:
            return position
    return positions[0]
