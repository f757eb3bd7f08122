"""Reads and verifies compact JSON Web Signatures."""

import base64
import json
import re
from dataclasses import dataclass
from itertools import chain
from typing import Any

from joserfc import jwk, jws
from joserfc.errors import JoseError

from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.doors.jwks import SIGNATURE_ALGORITHMS, Jwks
from tenants.doors.translation import gettext

MAX_JWS_BYTES = 512_000

ALGORITHMS = frozenset(chain.from_iterable(SIGNATURE_ALGORITHMS.values()))
_COMPACT = re.compile(r"[A-Za-z0-9_-]+\.[A-Za-z0-9_-]+\.[A-Za-z0-9_-]*")


class _Registry(jws.JWSRegistry):
    # joserfc's own caps are below the size of real statements with certificates or marks.
    max_header_length = max_payload_length = MAX_JWS_BYTES
    max_signature_length = 2048


_REGISTRY = _Registry(algorithms=ALGORITHMS, strict_check_header=False)


@dataclass(frozen=True)
class Jws:
    text: str
    header: dict[str, Any]
    claims: dict[str, Any]


def looks_like_jws(text: str) -> bool:
    return _COMPACT.fullmatch(text) is not None


def jws_read(text: str) -> Jws:
    """Take a JWS apart. Nothing in it can be trusted before `jws_verify`."""
    if len(text) > MAX_JWS_BYTES:
        message = gettext("The JWT is larger than %(size)s bytes.")
        raise BadInput(message % {"size": f"{MAX_JWS_BYTES:,}"})
    if not looks_like_jws(text):
        raise BadInput(
            gettext("This is not a signed JWT, which is three base64url parts joined by dots.")
        )
    header, claims, _signature = text.split(".")
    return Jws(text, _part_read(header, "header"), _part_read(claims, "payload"))


def jws_verify(token: Jws, key_set: Jwks) -> None:
    """Refuse a JWS that the key it names, among checked keys, did not sign."""
    algorithm = token.header.get("alg")
    if not isinstance(algorithm, str) or algorithm not in ALGORITHMS:
        raise BadInput(
            gettext("The JWT is not signed with a public-key algorithm that we accept."),
            code="bad_signature",
        )
    key = next((key for key in key_set["keys"] if key["kid"] == token.header.get("kid")), None)
    if key is None:
        raise BadInput(
            gettext(
                "The signature cannot be checked: the kid in the JWT's header is not in the "
                "key set."
            ),
            code="bad_signature",
        )
    try:
        jws.deserialize_compact(token.text, jwk.import_key(key), registry=_REGISTRY)
    except (JoseError, ValueError, TypeError):
        message = gettext(
            "The signature does not verify with the key %(kid)r. The JWT was changed after it "
            "was signed, or another key signed it."
        )
        raise BadInput(
            message % {"kid": key["kid"]},
            code="bad_signature",
        ) from None


def own_claims(signed: bytes) -> dict[str, Any]:
    """The claims of a document that we signed ourselves, which need no checks."""
    claims: dict[str, Any] = json.loads(base64.urlsafe_b64decode(signed.split(b".")[1] + b"=="))
    return claims


def _part_read(encoded: str, name: str) -> dict[str, Any]:
    try:
        part = json_read(base64.urlsafe_b64decode(encoded + "=="))
    except BadInput as error:
        message = gettext("The JWT's %(name)s cannot be read. %(cause)s")
        raise BadInput(message % {"name": name, "cause": error}) from None
    except ValueError:
        message = gettext("The JWT's %(name)s is not base64url. Was it cut short?")
        raise BadInput(message % {"name": name}) from None
    if not isinstance(part, dict):
        message = gettext("The JWT's %(name)s is not a JSON object.")
        raise BadInput(message % {"name": name})
    return part
