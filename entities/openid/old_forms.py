"""The forms of older drafts that live federations still publish, and their final forms."""

from copy import deepcopy
from typing import Any

from entities.findings import Findings
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.doors.translation import gettext

OLD_FORM = "old_form"

_OLD_MARK_TYPES = ("trust_mark_id", "id")

Claims = dict[str, Any]


def old_forms_read(claims: Claims) -> tuple[Claims, Findings]:
    """The claims in their final form, and a finding for each difference.

    It is an error where the final specification refuses the old form, and a warning where it
    only passes over it.
    """
    modern, findings = deepcopy(claims), Findings()
    if modern.get("iss") != modern.get("sub"):
        for name in ("authority_hints", "trust_marks"):
            if modern.pop(name, None) is not None:
                message = gettext("%(name)s belongs in a configuration, not in a statement.")
                findings.error(name, OLD_FORM, message % {"name": name})
    elif "constraints" in modern:
        message = gettext("constraints belongs in a statement, not in a configuration.")
        findings.error("constraints", OLD_FORM, message)
    for name in ("authority_hints", "metadata_policy_crit"):
        if modern.get(name) == []:
            del modern[name]
            message = gettext("%(name)s is empty, and must then be left out.")
            findings.error(name, OLD_FORM, message % {"name": name})
    _rename(modern, "trust_marks_issuers", "trust_mark_issuers", findings)
    _rename(modern, "policy_language_crit", "metadata_policy_crit", findings)
    _constraints_modernise(modern, findings)
    _marks_modernise(modern, findings)
    _metadata_modernise(modern, findings)
    return modern, findings


def mark_type_of(members: Claims, *, lenient: bool) -> Any:
    """The type that a trust mark, or its entry in a configuration, names."""
    names = ("trust_mark_type", *(_OLD_MARK_TYPES if lenient else ()))
    return next((members[name] for name in names if name in members), None)


def _constraints_modernise(claims: Claims, findings: Findings) -> None:
    if isinstance(text := claims.get("constraints"), str):
        try:
            claims["constraints"] = json_read(text)
        except BadInput:
            return
        findings.error("constraints", OLD_FORM, gettext("constraints is a string, not an object."))
    if isinstance(constraints := claims.get("constraints"), dict):
        _rename(constraints, "allowed_leaf_entity_types", "allowed_entity_types", findings)


def _marks_modernise(claims: Claims, findings: Findings) -> None:
    marks = claims.get("trust_marks")
    for entry in marks if isinstance(marks, list) else ():
        if isinstance(entry, dict) and "trust_mark_type" not in entry:
            for old in (name for name in _OLD_MARK_TYPES if name in entry):
                entry["trust_mark_type"] = entry.pop(old)
                message = gettext("A trust mark names its type %(old)s, not trust_mark_type.")
                findings.error("trust_marks", OLD_FORM, message % {"old": old})


def _metadata_modernise(claims: Claims, findings: Findings) -> None:
    metadata = claims.get("metadata")
    for parameters in metadata.values() if isinstance(metadata, dict) else ():
        if isinstance(parameters, dict):
            _rename(parameters, "homepage_uri", "organization_uri", findings, keep=True)
            for name in [name for name, value in parameters.items() if value is None]:
                del parameters[name]
                message = gettext("The parameter %(name)s is null, and must then be left out.")
                findings.error("metadata", "bad_metadata", message % {"name": name[:60]})


def _rename(members: Claims, old: str, new: str, findings: Findings, *, keep: bool = False) -> None:
    """`keep` is for metadata, where a policy may still demand the old name."""
    if members.get(old) is not None:
        members.setdefault(new, members[old] if keep else members.pop(old))
        message = gettext("%(old)s is now called %(new)s.")
        findings.warn(old, OLD_FORM, message % {"old": old, "new": new})
