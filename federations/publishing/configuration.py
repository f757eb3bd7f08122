"""What a federation's own configuration says."""

from typing import Any

from entities.openid.statements import configuration_claims
from federations.models import Federation, Superior, TrustMarkType
from tenants.doors.jwks import Jwks
from tenants.doors.jws import own_claims
from tenants.keys.signing import public_key_set


def own_configuration_claims(
    federation: Federation, *, issued_at: int, expires_at: int
) -> dict[str, Any]:
    jwks, superiors = public_key_set(federation.key_ring_id), federation.superiors.order_by("pk")
    hints = [each.identifier for each in superiors if each.is_immediate]
    types = list(federation.mark_types.order_by("pk"))
    held = [entry for each in superiors for entry in marks_held(each, issued_at)]
    return configuration_claims(
        identifier=federation.identifier,
        jwks=jwks,
        authority_hints=list(dict.fromkeys([*federation.authority_hints, *hints])),
        display={
            "organization_name": federation.name,
            "description": federation.description,
            "contacts": federation.contacts,
            "organization_uri": federation.url,
            "logo_uri": federation.logo_url,
            "policy_uri": federation.policy_url,
        },
        marks={
            "trust_marks": held,
            "trust_mark_issuers": {each.identifier: _issuers(each) for each in types},
            "trust_mark_owners": {t.identifier: _owner(t, jwks) for t in types if t.owner},
        },
        demanding=federation.endpoints_demanding_authentication,
        accepting=federation.endpoints_accepting_authentication,
        issued_at=issued_at,
        expires_at=expires_at,
    )


def marks_held(superior: Superior, now: float) -> list[dict[str, str]]:
    """One that is fetched replaces a pasted one of its type."""
    entries = (*superior.pasted_marks, *superior.fetched_marks)
    current = (e for e in entries if own_claims(e["trust_mark"].encode()).get("exp", now + 1) > now)
    return list({entry["trust_mark_type"]: entry for entry in current}.values())


def _issuers(mark_type: TrustMarkType) -> list[str]:
    if mark_type.accepts_any_issuer:
        return []
    own = [mark_type.federation.identifier] if mark_type.is_issued_here else []
    return [*own, *mark_type.other_issuers]


def _owner(mark_type: TrustMarkType, own_keys: Jwks) -> dict[str, Any]:
    keys = own_keys if mark_type.is_owned_here else mark_type.owner_keys
    return {"sub": mark_type.owner, "jwks": keys}
