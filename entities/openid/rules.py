"""Rules: the claims by which a statement binds its subject, as one JSON object."""

from collections.abc import Mapping
from typing import Any

from entities.findings import Findings
from entities.openid.constraints import constraints_combine, own_constraints_read
from entities.openid.content import ENTITY_TYPE_LABELS
from entities.openid.operators import STANDARD_OPERATORS
from entities.openid.policy import policies_merge, policy_read, unknown_operators
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical, json_check
from tenants.doors.jwks import secrets_refuse
from tenants.doors.translation import gettext

POLICY = "metadata_policy"
CRITICAL = "metadata_policy_crit"
CONSTRAINTS = "constraints"
RULE_CLAIMS = (POLICY, CRITICAL, CONSTRAINTS)

MAX_CLAIM_BYTES = 60_000

Rules = dict[str, Any]


def critical_operators_read(value: Any) -> list[str]:
    if not (isinstance(value, list) and value and all(isinstance(each, str) for each in value)):
        raise BadInput(gettext("metadata_policy_crit is an array of one or more operator names."))
    if standard := [name for name in value if name in STANDARD_OPERATORS]:
        message = gettext("%(name)s is a standard operator, and cannot be named as critical.")
        raise BadInput(message % {"name": standard[0]})
    return value


def rules_read(given: Mapping[str, Any], findings: Findings) -> Rules:
    """Rules that we may publish, without the empty claims. Errors go to `findings`."""
    readers = {
        POLICY: policy_read,
        CRITICAL: critical_operators_read,
        CONSTRAINTS: own_constraints_read,
    }
    rules = {}
    for name, read in readers.items():
        if (value := given.get(name)) not in (None, {}, []):
            with findings.checking(name):
                secrets_refuse(value)
                json_check(value)
                if len(json_canonical(value).encode()) > MAX_CLAIM_BYTES:
                    message = gettext("This is larger than %(size)s bytes.")
                    raise BadInput(message % {"size": f"{MAX_CLAIM_BYTES:,}"})
                rules[name] = read(value)
    return rules


def rules_combine(general: Rules, own: Rules | None) -> Rules:
    """A federation's rules with one registration's, for a single statement."""
    if not (general and own):
        return own or general
    combined = {
        POLICY: policies_merge(general.get(POLICY, {}), own.get(POLICY, {})),
        CRITICAL: sorted({*general.get(CRITICAL, ()), *own.get(CRITICAL, ())}),
        CONSTRAINTS: constraints_combine(general.get(CONSTRAINTS, {}), own.get(CONSTRAINTS, {})),
    }
    return {name: value for name, value in combined.items() if value}


def rules_advice(rules: Rules) -> Findings:
    """Warnings about rules that are valid, but unlikely to do what was meant."""
    findings, policy = Findings(), rules.get(POLICY, {})
    for name in policy.keys() - ENTITY_TYPE_LABELS.keys():
        message = gettext(
            "%(name)s is not a type that the specification defines. Check the spelling."
        )
        findings.warn(POLICY, "unknown_entity_type", message % {"name": name}, subject=name)
    for name in unknown_operators(policy):
        if name not in rules.get(CRITICAL, ()):
            message = gettext("%(name)s is no standard operator. Most software will ignore it.")
            findings.warn(POLICY, "unknown_operator", message % {"name": name}, subject=name)
    for name in rules.get(CRITICAL, ()):
        message = gettext(
            "Software that does not know the operator %(name)s refuses these chains. So does "
            "this portal's resolve endpoint."
        )
        findings.warn(CRITICAL, "critical_operator", message % {"name": name}, subject=name)
    return findings
