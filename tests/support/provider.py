"""An OpenID provider on loopback, which holds its client to the protocol."""

import base64
import hashlib
import json
import secrets
import time
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jws

from tests.support.jose import key_set
from tests.support.servers import LeafServer, _Handler

CLIENT_ID = "portal"
CLIENT_SECRET = "the-client-secret"
DISCOVERY = "/.well-known/openid-configuration"


def as_json(value):
    return 200, {"Content-Type": "application/json"}, json.dumps(value).encode()


class _PostHandler(_Handler):
    do_POST = _Handler.do_GET


class MockProvider(LeafServer):
    def __init__(self):
        super().__init__()
        self.RequestHandlerClass = _PostHandler
        self.signing_key = self.key
        self.grants = {}
        self.answers = {"/jwks": as_json(key_set(self.key)), "/token": self._token}
        self.describe()

    def describe(self, **changes):
        document = {
            "issuer": self.url,
            "authorization_endpoint": f"{self.url}/authorize",
            "token_endpoint": f"{self.url}/token",
            "jwks_uri": f"{self.url}/jwks",
        }
        self.discovery = document | changes
        self.answers[DISCOVERY] = as_json(self.discovery)

    def authorize(self, url, **claims):
        """Sign someone in at `url`, and return where their browser is sent back to."""
        assert url.startswith(f"{self.url}/authorize?")
        request, code = dict(parse_qsl(urlsplit(url).query)), secrets.token_hex()
        self.grants[code] = request, claims
        return f"{request['redirect_uri']}?{urlencode({'code': code, 'state': request['state']})}"

    def _token(self, handler):
        form = dict(parse_qsl(handler.rfile.read(int(handler.headers["Content-Length"])).decode()))
        request, claims = self.grants.pop(form["code"])
        digest = hashlib.sha256(form["code_verifier"].encode()).digest()
        if "token_endpoint_auth_methods_supported" in self.discovery:
            client = f"{form['client_id']}:{form['client_secret']}"
        else:
            client = base64.b64decode(handler.headers["Authorization"].split()[1]).decode()
        if (
            client != f"{CLIENT_ID}:{CLIENT_SECRET}"
            or form["redirect_uri"] != request["redirect_uri"]
            or base64.urlsafe_b64encode(digest).decode().rstrip("=") != request["code_challenge"]
        ):
            return 400, {}, b'{"error": "invalid_grant"}'
        claims = {
            "iss": self.url,
            "aud": CLIENT_ID,
            "sub": "ada-at-the-provider",
            "nonce": request["nonce"],
            "exp": time.time() + 60,
        } | claims
        header = {"alg": "ES256", "kid": self.key.kid}
        token = jws.serialize_compact(header, json.dumps(claims), self.signing_key)
        return as_json({"id_token": token, "access_token": "unused", "token_type": "Bearer"})
