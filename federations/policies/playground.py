"""Tries pasted policies on pasted metadata. It reads and stores nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from entities.differences import Difference, metadata_differences
from entities.findings import Findings
from entities.openid.chains import MAX_CHAIN_LENGTH
from entities.openid.content import Metadata, metadata_types
from entities.openid.policy import Policy, policies_merge, policy_apply, policy_read
from entities.openid.rules import POLICY, rules_advice
from tenants.doors.errors import BadInput
from tenants.doors.jwks import secrets_refuse
from tenants.validation import blaming


@dataclass
class Trial:
    given: Metadata
    advice: Findings
    # None from where it failed, and `error` then says why.
    merged: Policy | None = None
    resolved: Metadata | None = None
    error: str = ""

    @property
    def differences(self) -> list[Difference]:
        return [] if self.resolved is None else metadata_differences(self.given, self.resolved)


def policies_try(*, metadata: Any, policies: Sequence[Any]) -> Trial:
    """`policies` run from the anchor's downwards."""
    with blaming("metadata"):
        secrets_refuse(metadata)
        metadata_types(metadata)
    with blaming("policies"):
        secrets_refuse(list(policies))
        if len(policies) > MAX_CHAIN_LENGTH:
            message = gettext("Give up to %(limit)s policies.")
            raise ValidationError(message % {"limit": MAX_CHAIN_LENGTH})
    trial = Trial(metadata, Findings())
    try:
        merged: Policy = {}
        for policy in policies:
            merged = policies_merge(merged, policy_read(policy))
        trial.merged = merged
        trial.advice += rules_advice({POLICY: trial.merged})
        trial.resolved = policy_apply(trial.merged, metadata)
    except BadInput as error:
        trial.error = str(error)
    return trial
