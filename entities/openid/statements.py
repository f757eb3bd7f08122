"""The claims of the statements that a federation issues."""

from collections.abc import Collection, Mapping
from typing import Any

from entities.openid.constraints import constraints_combine
from entities.openid.content import FEDERATION_ENTITY, Content
from entities.openid.endpoints import ENDPOINTS, FETCH, PRIVATE_KEY_JWT
from entities.openid.rules import CONSTRAINTS, Rules
from tenants.doors.jwks import Jwks
from tenants.doors.jws import ALGORITHMS

STATEMENT_TYP = "entity-statement+jwt"
STATEMENT_MEDIA_TYPE = f"application/{STATEMENT_TYP}"
RESOLVE_TYP = "resolve-response+jwt"
HISTORICAL_KEYS_TYP = "jwk-set+jwt"
EVENTS_TYP = "entity-events-statement+jwt"

CONFIGURATION_PATH = "/.well-known/openid-federation"

ENDPOINT_PATHS = {endpoint.parameter: endpoint.path for endpoint in ENDPOINTS}


def endpoint_url(identifier: str, path: str) -> str:
    return identifier.removesuffix("/") + path


def configuration_claims(
    *,
    identifier: str,
    jwks: Jwks,
    authority_hints: list[str],
    display: Mapping[str, Any],
    issued_at: int,
    expires_at: int,
    marks: Mapping[str, Any] | None = None,
    demanding: Collection[str] = (),
    accepting: Collection[str] = (),
) -> dict[str, Any]:
    """A federation's configuration.

    `display` holds parameters of §5.2.2, and `marks` the claims about trust marks. The endpoints
    in `demanding` and `accepting` take client authentication.
    """
    endpoints = {name: endpoint_url(identifier, path) for name, path in ENDPOINT_PATHS.items()}
    parameters = endpoints | _authentication(demanding, accepting) | _without_empty(display)
    return {
        "iss": identifier,
        "sub": identifier,
        "iat": issued_at,
        "exp": expires_at,
        "jwks": jwks,
        **_without_empty({"authority_hints": authority_hints, **(marks or {})}),
        "metadata": {FEDERATION_ENTITY: parameters},
    }


def statement_claims(
    *, issuer: str, content: Content, issued_at: int, expires_at: int, rules: Rules | None = None
) -> dict[str, Any]:
    optional: dict[str, Any] = {"metadata": content.metadata, CONSTRAINTS: _constraints(content)}
    if rules:
        constraints = constraints_combine(optional[CONSTRAINTS], rules.get(CONSTRAINTS, {}))
        optional |= rules | {CONSTRAINTS: constraints}
    return {
        "iss": issuer,
        "sub": content.identifier,
        "iat": issued_at,
        "exp": expires_at,
        "jwks": content.jwks,
        **_without_empty(optional),
        "source_endpoint": endpoint_url(issuer, FETCH.path),
    }


def undated(claims: Mapping[str, Any]) -> dict[str, Any]:
    """What stays the same when a statement is only signed anew."""
    return {name: value for name, value in claims.items() if name not in ("iat", "exp", "jti")}


def _authentication(demanding: Collection[str], accepting: Collection[str]) -> dict[str, Any]:
    methods = {
        f"{each.parameter}_auth_methods": (
            [PRIVATE_KEY_JWT] if each.name in demanding else ["none", PRIVATE_KEY_JWT]
        )
        for each in ENDPOINTS
        if each.name in demanding or each.name in accepting
    }
    return methods and methods | {"endpoint_auth_signing_alg_values_supported": sorted(ALGORITHMS)}


def _constraints(content: Content) -> dict[str, Any]:
    # federation_entity is always allowed, and must not be listed (§6.2.3).
    allowed_types = [name for name in content.entity_types if name != FEDERATION_ENTITY]
    if not content.intermediate:
        return {"max_path_length": 0, "allowed_entity_types": allowed_types}
    # The list binds all that lies below an intermediate too: empty, it would bar every leaf.
    return _without_empty({"allowed_entity_types": allowed_types})


def _without_empty(claims: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in claims.items() if value}
