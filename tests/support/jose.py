"""Keys and signatures for tests. `verified` uses no code that the portal signs with."""

import base64
import json
import time

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils
from joserfc import jwk, jws

RELYING_PARTY = "openid_relying_party"


def new_key():
    return jwk.ECKey.generate_key("P-256", {"alg": "ES256"}, auto_kid=True)


def key_set(key=None, *, private=False):
    return {"keys": [(key or new_key()).as_dict(private=private)]}


def configuration(identifier, key=None, *, header=None, **claims):
    """An entity's own signed configuration. A claim given as None is left out."""
    key, now = key or new_key(), int(time.time())
    claims = {
        "iss": identifier,
        "sub": identifier,
        "iat": now,
        "exp": now + 3600,
        "jwks": key_set(key),
        "metadata": {RELYING_PARTY: {"client_name": "Library"}},
    } | claims
    header = {"typ": "entity-statement+jwt", "alg": key.alg, "kid": key.kid} | (header or {})
    payload = json.dumps({name: value for name, value in claims.items() if value is not None})
    return jws.serialize_compact(header, payload, key, algorithms=[key.alg])


def encoded(value):
    return base64.urlsafe_b64encode(json.dumps(value).encode()).decode().rstrip("=")


def claims_of(token):
    return json.loads(_bytes(_text(token).split(".")[1]))


def tampered(token, **claims):
    header, _payload, signature = token.split(".")
    return f"{header}.{encoded(claims_of(token) | claims)}.{signature}"


def verified(token, jwks, typ="entity-statement+jwt"):
    """The claims of a JWT that one of the keys signed."""
    signed, signature = _text(token).rsplit(".", 1)
    header, signature = json.loads(_bytes(signed.split(".")[0])), _bytes(signature)
    assert header["typ"] == typ
    (key,) = (key for key in jwks["keys"] if key["kid"] == header["kid"])
    assert header["alg"] == key["alg"]
    sha256 = hashes.SHA256()
    if header["alg"] == "ES256":
        point = ec.EllipticCurvePublicNumbers(_number(key["x"]), _number(key["y"]), ec.SECP256R1())
        halves = int.from_bytes(signature[:32]), int.from_bytes(signature[32:])
        point.public_key().verify(
            utils.encode_dss_signature(*halves), signed.encode(), ec.ECDSA(sha256)
        )
    else:
        scheme = {"RS256": padding.PKCS1v15(), "PS256": padding.PSS(padding.MGF1(sha256), 32)}
        public = rsa.RSAPublicNumbers(_number(key["e"]), _number(key["n"])).public_key()
        public.verify(signature, signed.encode(), scheme[header["alg"]], sha256)
    return claims_of(token)


def _text(token):
    return token if isinstance(token, str) else bytes(token).decode()


def _bytes(text):
    return base64.urlsafe_b64decode(text + "==")


def _number(text):
    return int.from_bytes(_bytes(text))
