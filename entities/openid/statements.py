"""The claims of the statements that a federation issues."""

from collections.abc import Mapping
from typing import Any

from entities.openid.content import FEDERATION_ENTITY, Content
from tenants.doors.jwks import Jwks

STATEMENT_TYP = "entity-statement+jwt"
STATEMENT_MEDIA_TYPE = f"application/{STATEMENT_TYP}"

CONFIGURATION_PATH = "/.well-known/openid-federation"
FETCH_PATH = "/fetch"
LIST_PATH = "/list"
EXTENDED_LIST_PATH = "/list_extended"

ENDPOINT_PATHS = {
    "federation_fetch_endpoint": FETCH_PATH,
    "federation_list_endpoint": LIST_PATH,
    "federation_extended_list_endpoint": EXTENDED_LIST_PATH,
}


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
) -> dict[str, Any]:
    """A federation's configuration. `display` holds parameters of §5.2.2."""
    endpoints = {name: endpoint_url(identifier, path) for name, path in ENDPOINT_PATHS.items()}
    return {
        "iss": identifier,
        "sub": identifier,
        "iat": issued_at,
        "exp": expires_at,
        "jwks": jwks,
        **_without_empty({"authority_hints": authority_hints}),
        "metadata": {FEDERATION_ENTITY: endpoints | _without_empty(display)},
    }


def statement_claims(
    *, issuer: str, content: Content, issued_at: int, expires_at: int
) -> dict[str, Any]:
    return {
        "iss": issuer,
        "sub": content.identifier,
        "iat": issued_at,
        "exp": expires_at,
        "jwks": content.jwks,
        **_without_empty({"metadata": content.metadata, "constraints": _constraints(content)}),
        "source_endpoint": endpoint_url(issuer, FETCH_PATH),
    }


def _constraints(content: Content) -> dict[str, Any]:
    # federation_entity is always allowed, and must not be listed (§6.2.3).
    allowed_types = [name for name in content.entity_types if name != FEDERATION_ENTITY]
    if not content.intermediate:
        return {"max_path_length": 0, "allowed_entity_types": allowed_types}
    # The list binds all that lies below an intermediate too: empty, it would bar every leaf.
    return _without_empty({"allowed_entity_types": allowed_types})


def _without_empty(claims: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in claims.items() if value}
