"""`private_key_jwt` at federation endpoints (§8.8)."""

import secrets
from dataclasses import dataclass
from typing import Any

from entities.openid.configuration import CLOCK_LEEWAY_SECONDS
from entities.openid.validation import is_time
from tenants.doors.errors import BadInput
from tenants.doors.jws import Jws, jws_read

ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
ASSERTION_TYP = "client-authentication+jwt"
# Each is remembered until it expires, so that it works only once.
MAX_ASSERTION_SECONDS = 3600

_OWN_ASSERTION_SECONDS = 120


@dataclass(frozen=True)
class Assertion:
    """Well formed and in date. Its signature is still to be checked."""

    token: Jws
    client: str
    jti: str
    expires_at: int


def assertion_read(text: str, *, audience: str, now: float) -> Assertion:
    token = jws_read(text)
    claims = token.claims
    if str(token.header.get("typ", "JWT")).lower() not in ("jwt", ASSERTION_TYP):
        raise BadInput(f"Its typ must be {ASSERTION_TYP} or JWT, or be left out.")
    if not isinstance(claims.get("iss"), str) or claims["iss"] != claims.get("sub"):
        raise BadInput("Its iss and sub must both be the client's entity identifier.")
    if claims.get("aud") not in (audience, [audience]):
        raise BadInput(f"Its aud must be {audience} and nothing else.")
    if not isinstance(claims.get("jti"), str) or not claims["jti"]:
        raise BadInput("It has no jti.")
    expiry = claims.get("exp", 0)
    if (
        not is_time(expiry)
        or not now < expiry <= now + MAX_ASSERTION_SECONDS + CLOCK_LEEWAY_SECONDS
    ):
        raise BadInput(f"Its exp must lie within the next {MAX_ASSERTION_SECONDS} seconds.")
    for name in ("iat", "nbf"):
        if not is_time(start := claims.get(name, 0)) or start > now + CLOCK_LEEWAY_SECONDS:
            raise BadInput(f"Its {name} is malformed, or in the future.")
    return Assertion(token, claims["iss"], claims["jti"], int(expiry) + 1)


def assertion_claims(*, client: str, audience: str, now: int) -> dict[str, Any]:
    return {
        "iss": client,
        "sub": client,
        "aud": audience,
        "jti": secrets.token_urlsafe(16),
        "iat": now,
        "exp": now + _OWN_ASSERTION_SECONDS,
    }
