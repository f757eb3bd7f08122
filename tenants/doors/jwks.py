"""Reads other people's public keys."""

import base64
import re
import warnings
from typing import Any

from cryptography.hazmat.primitives.asymmetric import ec
from joserfc import jwk
from joserfc.errors import JoseError, SecurityWarning

from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical, json_check, json_walk
from tenants.doors.translation import gettext

Jwk = dict[str, Any]
Jwks = dict[str, list[Jwk]]

MAX_KEYS = 20
MAX_KEY_SET_BYTES = 30_000
MIN_RSA_BITS = 2048
MAX_RSA_BITS = 8192

# Key type, or curve, to the signature algorithms that it serves.
SIGNATURE_ALGORITHMS = {
    "RSA": ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512"),
    "P-256": ("ES256",),
    "P-384": ("ES384",),
    "P-521": ("ES512",),
    "secp256k1": ("ES256K",),
    "Ed25519": ("Ed25519", "EdDSA"),
    "Ed448": ("Ed448", "EdDSA"),
}
_PUBLIC_MEMBERS = {"RSA": ("n", "e"), "EC": ("x", "y"), "OKP": ("x",)}
_COORDINATE_BYTES = {"P-256": 32, "P-384": 48, "P-521": 66, "secp256k1": 32}
_SECRET_MEMBERS = frozenset({"d", "p", "q", "dp", "dq", "qi", "oth", "k", "priv"})
_BASE64URL = re.compile(r"[A-Za-z0-9_-]+")
_ENCODED_OBJECT = re.compile(r"(?:ey|ew)[A-Za-z0-9_-]{20,}")
_PEM_PRIVATE_KEY = re.compile(r"-----BEGIN [A-Z0-9 ]*PRIVATE KEY")
_MEMBER_IN_TEXT = re.compile(r"""["'](\w{1,4})\\*["']\s*:""")
# What each of the three above needs. Most text has none of it.
_SUSPECT = re.compile(r"""["']|e[yw]|PRIVATE""")
_PLAIN_EC_MEMBERS = frozenset({"kty", "crv", "x", "y", "kid", "alg", "use"})
_P256 = ec.SECP256R1()

# We refuse short RSA keys ourselves, and EdDSA is the name that deployed software still uses.
warnings.filterwarnings("ignore", category=SecurityWarning, module=r"joserfc\.")


def secrets_refuse(value: Any) -> None:
    """Refuse a private or symmetric key anywhere inside a JSON value."""
    for item in json_walk(value):
        if isinstance(item, list) or (isinstance(item, str) and not _SUSPECT.search(item)):
            continue
        if _is_symmetric_key(item):
            raise BadInput(
                gettext(
                    "This holds a symmetric key (kty oct), which is a shared secret. It was "
                    "not stored. Treat it as disclosed, and send only public RSA, EC or OKP "
                    "keys."
                ),
                code="symmetric_key",
            )
        if _is_private_key(item):
            raise BadInput(
                gettext(
                    "This holds a private key. It was not stored. Treat it as disclosed: make "
                    "a new key, and send only its public half."
                ),
                code="private_key",
            )


def may_hold_secret(text: str) -> bool:
    """Whether text, even malformed JSON or a JWT, is too like a secret key to be shown again."""
    if not _SUSPECT.search(text):
        return False
    encoded_objects = (part[: len(part) // 4 * 4] for part in _ENCODED_OBJECT.findall(text))
    return any(
        _PEM_PRIVATE_KEY.search(plain) or _names_secret(set(_MEMBER_IN_TEXT.findall(plain)))
        for plain in (text, *(member_bytes(part).decode("latin-1") for part in encoded_objects))
    )


def key_set_read(value: Any) -> Jwks:
    """The set of sound public keys in a JWK Set or a lone JWK, each kept as it was sent."""
    secrets_refuse(value)
    json_check(value)
    if isinstance(value, dict) and "kty" in value:
        value = {"keys": [value]}
    keys = value.get("keys") if isinstance(value, dict) else None
    if not isinstance(keys, list):
        raise BadInput(gettext('A key set is a JSON object of the form {"keys": [...]}.'))
    if not keys:
        raise BadInput(gettext("The key set is empty. It needs at least one public signing key."))
    if len(keys) > MAX_KEYS or len(json_canonical(keys).encode()) > MAX_KEY_SET_BYTES:
        message = gettext("A key set holds at most %(count)s keys and %(size)s bytes.")
        raise BadInput(message % {"count": MAX_KEYS, "size": f"{MAX_KEY_SET_BYTES:,}"})

    kids = set()
    for position, key in enumerate(keys, start=1):
        try:
            _key_check(key)
        except BadInput as error:
            # Translators: the cause continues the sentence, as in "Key 2 has no kid."
            message = gettext("Key %(position)s %(cause)s")
            raise BadInput(
                message % {"position": position, "cause": error}, code=error.code
            ) from None
        if key["kid"] in kids:
            message = gettext("The kid %(kid)r is repeated. Give each key its own.")
            raise BadInput(message % {"kid": key["kid"]}, code="repeated_kid")
        kids.add(key["kid"])
    if not any(can_sign(key) for key in keys):
        raise BadInput(
            gettext("No key in the set is for signatures. Add the federation signing key.")
        )
    return {"keys": keys}


def throwaway_public_key() -> Jwk:
    """A new public key whose private half is gone, for entities that only serve as examples."""
    key = jwk.ECKey.generate_key("P-256", {"use": "sig", "alg": "ES256"}, auto_kid=True)
    return dict(key.as_dict(private=False))


def _is_symmetric_key(item: Any) -> bool:
    return isinstance(item, dict) and item.get("kty") == "oct"


def _is_private_key(item: Any) -> bool:
    if isinstance(item, str):
        return may_hold_secret(item)
    return isinstance(item, dict) and _names_secret(set(item))


def _names_secret(members: set[str]) -> bool:
    """Whether these are the members of a key, even one without its kty, with a secret part."""
    is_key = "kty" in members or "crv" in members or {"n", "e"} <= members
    return is_key and not _SECRET_MEMBERS.isdisjoint(members)


def _key_check(key: Any) -> None:
    """Each message continues the words 'Key 2'."""
    if not isinstance(key, dict):
        raise BadInput(gettext("is not a JSON object."))
    for member in ("kty", "kid", "crv", "alg", "use"):
        if not isinstance(key.get(member, ""), str):
            message = gettext("is malformed: its %(member)s must be a string.")
            raise BadInput(message % {"member": member})
    if not isinstance(key.get("key_ops", []), list):
        raise BadInput(gettext("is malformed: its key_ops must be an array."))
    if key.get("kty") not in _PUBLIC_MEMBERS:
        raise BadInput(gettext("needs a kty of RSA, EC or OKP."))
    if not key.get("kid"):
        raise BadInput(
            gettext("has no kid. Statements name their key by it, so every key needs one.")
        )
    for member in _PUBLIC_MEMBERS[key["kty"]]:
        encoded = key.get(member)
        if not isinstance(encoded, str) or not _BASE64URL.fullmatch(encoded):
            message = gettext("is malformed: its %(member)s must be base64url without padding.")
            raise BadInput(message % {"member": member})
    try:
        _load(key)
    except (JoseError, ValueError, TypeError, KeyError):
        message = gettext("is malformed: its members do not make a valid %(kty)s public key.")
        raise BadInput(message % {"kty": key["kty"]}) from None
    if key["kty"] == "RSA":
        _rsa_check(modulus=_integer(key["n"]), exponent=_integer(key["e"]))
    elif key["kty"] == "EC":
        _coordinates_check(key)
    elif _has_small_order(key):
        raise BadInput(gettext("is weak: anyone can forge signatures for it."), code="weak_key")
    if can_sign(key) and "alg" in key and key["alg"] not in _algorithms_of(key):
        message = gettext(
            "names the algorithm %(alg)r, but such a key signs with %(algorithms)s. Mark an "
            "encryption key with use enc."
        )
        raise BadInput(
            message % {"alg": key["alg"][:20], "algorithms": " or ".join(_algorithms_of(key))}
        )


def _load(key: Jwk) -> None:
    """Loading the key is the check. The commonest kind skips joserfc, which is slower."""
    is_plain = key.keys() <= _PLAIN_EC_MEMBERS and key.get("use", "sig") == "sig"
    if (
        is_plain
        and (key["kty"], key.get("crv"), len(key["x"])) == ("EC", "P-256", 43)
        and len(key["y"]) == 43
    ):
        point = b"\x04" + member_bytes(key["x"]) + member_bytes(key["y"])
        ec.EllipticCurvePublicKey.from_encoded_point(_P256, point)
    else:
        jwk.import_key(key).public_key  # noqa: B018


def _rsa_check(*, modulus: int, exponent: int) -> None:
    bits = modulus.bit_length()
    if bits < MIN_RSA_BITS:
        message = gettext("is weak: it has %(bits)s bits, and an RSA key needs %(limit)s.")
        raise BadInput(message % {"bits": bits, "limit": MIN_RSA_BITS}, code="weak_key")
    if exponent < 65537:
        raise BadInput(gettext("is weak: its RSA exponent is below 65537."), code="weak_key")
    if bits > MAX_RSA_BITS:
        message = gettext("is too large: an RSA key may have up to %(limit)s bits.")
        raise BadInput(message % {"limit": MAX_RSA_BITS})
    if modulus % 2 == 0 or exponent % 2 == 0:
        raise BadInput(gettext("is malformed: an RSA modulus and exponent are odd numbers."))


def _coordinates_check(key: Jwk) -> None:
    # joserfc takes any length, but RFC 7518 §6.2.1.2 and many other readers do not.
    size = _COORDINATE_BYTES[key["crv"]]
    if len(member_bytes(key["x"])) != size or len(member_bytes(key["y"])) != size:
        message = gettext("is malformed: on %(crv)s, x and y have %(size)s bytes each.")
        raise BadInput(message % {"crv": key["crv"], "size": size})


def _has_small_order(key: Jwk) -> bool:
    """Whether an Edwards key is one of the few points whose order divides the cofactor."""
    encoded = member_bytes(key["x"])
    y = int.from_bytes(encoded, "little") & ~(1 << (len(encoded) * 8 - 1))
    if key["crv"] == "Ed448":
        return (y**3 - y) % (2**448 - 2**224 - 1) == 0
    # The second factor is zero at the points of order 8, where x² = -y².
    small = (y**3 - y) * (121666 * (2 * y**2 - 1) - 121665 * y**4)
    return key["crv"] == "Ed25519" and small % (2**255 - 19) == 0


def _algorithms_of(key: Jwk) -> tuple[str, ...]:
    return SIGNATURE_ALGORITHMS.get("RSA" if key["kty"] == "RSA" else key["crv"], ())


def can_sign(key: Jwk) -> bool:
    return (
        bool(_algorithms_of(key))
        and key.get("use", "sig") == "sig"
        and "verify" in key.get("key_ops", ["verify"])
    )


def member_bytes(encoded: str) -> bytes:
    return base64.urlsafe_b64decode(encoded + "==")


def _integer(encoded: str) -> int:
    return int.from_bytes(member_bytes(encoded))
