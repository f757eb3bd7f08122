"""Asks an OpenID provider who someone is: the code flow of OpenID Connect Core §3.1, with PKCE."""

import base64
import hashlib
import secrets
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote_plus, urlencode

from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.doors.jwks import Jwks, key_set_read
from tenants.doors.jws import Jws, jws_read, jws_verify
from tenants.doors.outbound import Outbound
from tenants.doors.urls import is_loopback_url, url_split

MAX_SUB_LENGTH = 255
CLOCK_SKEW_SECONDS = 60

_JSON = "application/json"


@dataclass(frozen=True)
class Challenge:
    """The secrets of one attempt, which the browser's session keeps until the person is back."""

    state: str = field(default_factory=secrets.token_urlsafe)
    nonce: str = field(default_factory=secrets.token_urlsafe)
    verifier: str = field(default_factory=secrets.token_urlsafe)


@dataclass(frozen=True)
class Discovery:
    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    takes_basic_auth: bool


def discover(outbound: Outbound, issuer: str) -> Discovery:
    url = f"{issuer.removesuffix('/')}/.well-known/openid-configuration"
    document = _object_read(outbound.fetch(url, accept=_JSON))
    if document.get("issuer") != issuer:
        raise BadInput(
            "The provider's discovery document names another issuer. "
            "The two must be the same to the letter, a final slash included."
        )
    methods = document.get("token_endpoint_auth_methods_supported")
    return Discovery(
        issuer=issuer,
        authorization_endpoint=_endpoint(document, "authorization_endpoint"),
        token_endpoint=_endpoint(document, "token_endpoint"),
        jwks_uri=_endpoint(document, "jwks_uri"),
        takes_basic_auth=not isinstance(methods, list) or "client_secret_basic" in methods,
    )


@dataclass(frozen=True)
class RelyingParty:
    outbound: Outbound
    provider: Discovery
    client_id: str
    client_secret: str = field(repr=False)
    redirect_uri: str

    def authorization_url(self, challenge: Challenge) -> str:
        digest = hashlib.sha256(challenge.verifier.encode()).digest()
        parameters = {
            "response_type": "code",
            "scope": "openid",
            "client_id": self.client_id,
            "redirect_uri": self.redirect_uri,
            "state": challenge.state,
            "nonce": challenge.nonce,
            "code_challenge": base64.urlsafe_b64encode(digest).decode().rstrip("="),
            "code_challenge_method": "S256",
        }
        endpoint = self.provider.authorization_endpoint
        return endpoint + ("&" if "?" in endpoint else "?") + urlencode(parameters)

    def identify(self, code: str, challenge: Challenge, *, now: float) -> str:
        """The `sub` of the person whom the provider gave this code."""
        token = self._id_token(code, challenge)
        jws_verify(token, self._keys_for(token))
        claims = token.claims
        expiry, sub = claims.get("exp"), claims.get("sub")
        # §3.1.3.7. We trust no audience but ourselves.
        checks = {
            "iss": claims.get("iss") == self.provider.issuer,
            "aud": claims.get("aud") in (self.client_id, [self.client_id]),
            "azp": claims.get("azp", self.client_id) == self.client_id,
            "nonce": claims.get("nonce") == challenge.nonce,
            "exp": isinstance(expiry, int | float) and expiry > now - CLOCK_SKEW_SECONDS,
            "sub": isinstance(sub, str) and 0 < len(sub) <= MAX_SUB_LENGTH,
        }
        if wrong := [name for name, holds in checks.items() if not holds]:
            raise BadInput(f"The ID token has a wrong or missing {', '.join(wrong)}.")
        return str(sub)

    def _id_token(self, code: str, challenge: Challenge) -> Jws:
        headers = {"Accept": _JSON}
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "redirect_uri": self.redirect_uri,
            "code_verifier": challenge.verifier,
        }
        if self.provider.takes_basic_auth:
            # RFC 6749 §2.3.1 form-encodes both halves first.
            pair = f"{quote_plus(self.client_id)}:{quote_plus(self.client_secret)}"
            headers["Authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"
        else:
            form |= {"client_id": self.client_id, "client_secret": self.client_secret}
        answer = self.outbound.post(self.provider.token_endpoint, form=form, headers=headers)
        text = _object_read(answer).get("id_token")
        if not isinstance(text, str):
            raise BadInput("The provider sent no ID token.")
        return jws_read(text)

    def _keys_for(self, token: Jws) -> Jwks:
        """Only the key that the token names, so that a weak one beside it does no harm."""
        keys = _object_read(self.outbound.fetch(self.provider.jwks_uri, accept=_JSON)).get("keys")
        for key in keys if isinstance(keys, list) else []:
            if isinstance(key, dict) and key.get("kid") == token.header.get("kid"):
                return key_set_read(key)
        raise BadInput("The ID token names no key of the provider's key set.")


def _object_read(body: bytes) -> dict[str, Any]:
    value = json_read(body)
    if not isinstance(value, dict):
        raise BadInput("The provider's answer is not a JSON object.")
    return value


def _endpoint(document: dict[str, Any], name: str) -> str:
    url = document.get(name)
    if not isinstance(url, str):
        raise BadInput(f"The provider's discovery document has no {name}.")
    url_split(url, allow_loopback_http=True)
    if is_loopback_url(url) and not is_loopback_url(document["issuer"]):
        raise BadInput(f"The provider's {name} is a loopback address.")
    return url
