"""Turns the old anchor's statement into what we would register, and compares the two."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext

from entities.findings import Findings
from entities.openid.configuration import configuration_read
from entities.openid.constraints import MEMBERS, allows_type, constraints_combine
from entities.openid.content import FEDERATION_ENTITY, Content
from entities.openid.endpoints import FETCH
from entities.openid.rules import CONSTRAINTS, POLICY, RULE_CLAIMS, Rules, rules_combine, rules_read
from entities.openid.statements import statement_claims
from entities.openid.validation import Statement
from entities.submissions import Submission
from federations.models import MoveRow
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical

Claims = dict[str, Any]

_CARRIED = ("jwks", "metadata", *RULE_CLAIMS)
_OF_EACH_ISSUER = ("iss", "sub", "iat", "exp", "jti", "source_endpoint")


@dataclass(frozen=True)
class Translation:
    submission: Submission
    rules: Rules
    findings: Findings


def claims_in_force(statement: Statement, anchor: Statement) -> Claims:
    """With the constraints that older drafts let an anchor put into its configuration."""
    claims = {k: v for k, v in statement.claims.items() if k not in _OF_EACH_ISSUER}
    constraints = constraints_combine(
        anchor.claims.get(CONSTRAINTS, {}), claims.get(CONSTRAINTS, {})
    )
    return claims | {CONSTRAINTS: constraints}


def translate(subject: str, claims: Claims, own: Statement | None, general: Rules) -> Translation:
    """`own` is the member's configuration, and `general` the federation's rules."""
    findings, constraints = Findings(), _known_constraints(claims[CONSTRAINTS])
    for name in sorted(claims.keys() - set(_CARRIED)):
        message = gettext("The claim %(name)s is not carried over.") % {"name": name[:60]}
        findings.warn(name[:60], "claim_dropped", message)
    types, is_intermediate = _role(claims, own, findings)
    rules = rules_read(claims | {CONSTRAINTS: constraints}, findings)
    content = Content(subject, None, types, intermediate=is_intermediate)
    with findings.checking(POLICY):
        rules = _needed(rules, general, content)
    submission = Submission(
        identifier=subject,
        jwks=claims["jwks"],
        entity_types=types,
        metadata=claims.get("metadata", {}),
        intermediate=is_intermediate,
        configuration=_readable(own),
    )
    return Translation(submission, rules, findings)


def compare(row: MoveRow, theirs: Claims, ours: Claims | None) -> None:
    """Note on the row how our statement differs from the old anchor's."""
    row.comparison, row.theirs, row.ours = MoveRow.Comparison.MISSING, {}, {}
    if ours is None:
        return
    for name in sorted((theirs.keys() | ours.keys()).difference(_OF_EACH_ISSUER)):
        if _unordered(theirs.get(name) or None) != _unordered(ours.get(name) or None):
            for side, claims in ((row.theirs, theirs), (row.ours, ours)):
                side.update({name: claims[name]} if claims.get(name) else {})
    differing = row.theirs.keys() | row.ours.keys()
    row.comparison = MoveRow.Comparison.DIFFERS if differing else MoveRow.Comparison.SAME
    if differing == {CONSTRAINTS} and _only_narrows(theirs[CONSTRAINTS], ours.get(CONSTRAINTS, {})):
        row.comparison = MoveRow.Comparison.NARROWER


def _role(
    claims: Claims, own: Statement | None, findings: Findings
) -> tuple[tuple[str, ...], bool]:
    """The entity types to approve, and whether it is an intermediate."""
    constraints = claims[CONSTRAINTS]
    allowed = constraints.get("allowed_entity_types")
    if own and FETCH.is_offered_in(own.metadata) and constraints.get("max_path_length") != 0:
        # An intermediate's types bind all below it, so its own must not narrow them.
        return tuple(sorted({FEDERATION_ENTITY, *(allowed or ())})), True
    named = (
        own.metadata if own else {*claims.get("metadata", ()), *(allowed or claims.get(POLICY, ()))}
    )
    if own is None:
        message = gettext("Without its configuration, its types are guessed from the statement.")
        findings.warn("entity_types", "types_guessed", message)
    return tuple(sorted(name for name in named if allows_type(constraints, name))), False


def _known_constraints(constraints: Claims) -> Claims:
    known = {name: value for name, value in constraints.items() if name in MEMBERS}
    if "allowed_entity_types" in known:
        known["allowed_entity_types"] = [
            name for name in known["allowed_entity_types"] if name != FEDERATION_ENTITY
        ]
    return known


def _needed(rules: Rules, general: Rules, content: Content) -> Rules:
    """Less what the statement would say anyway, so that it stays the federation's to change."""

    def said(own: Rules) -> Any:
        combined = rules_combine(general, own)
        dates = {"issued_at": 0, "expires_at": 0}
        return _unordered(statement_claims(issuer="", content=content, rules=combined, **dates))

    whole = said(rules)
    for name in list(rules):
        if said(rest := {key: value for key, value in rules.items() if key != name}) == whole:
            rules = rest
    return rules


def _readable(own: Statement | None) -> str | None:
    with suppress(BadInput):
        return configuration_read(own.text).jwt if own else None
    return None


def _only_narrows(theirs: Claims, ours: Claims) -> bool:
    """By nothing but the path length and the entity types."""
    naming = [_unordered(each.get("naming_constraints")) for each in (theirs, ours)]
    return naming[0] == naming[1] and _unordered(
        constraints_combine(_known_constraints(theirs), ours)
    ) == _unordered(ours)


def _unordered(value: Any) -> str:
    if isinstance(value, dict):
        return json_canonical({name: _unordered(each) for name, each in value.items()})
    return json_canonical(sorted(map(_unordered, value)) if isinstance(value, list) else value)
