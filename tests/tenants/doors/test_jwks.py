import base64
import json
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st
from joserfc import jwk

from tenants.doors.errors import BadInput
from tenants.doors.jwks import key_set_read, may_hold_secret
from tenants.doors.key_facts import key_summary
from tests.support.jose import configuration, key_set, new_key
from tests.support.strategies import any_json

EC = new_key().as_dict(private=False)
RSA = jwk.RSAKey.generate_key(2048, auto_kid=True).as_dict(private=False)
OKP = jwk.OKPKey.generate_key("Ed25519", auto_kid=True).as_dict(private=False)
ORDER_8 = "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a"
with warnings.catch_warnings(action="ignore"):
    SHORT_RSA = jwk.RSAKey.generate_key(1024, auto_kid=True).as_dict(private=False)


def b64(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


@pytest.mark.parametrize("key", [EC, RSA, OKP, RSA | {"alg": "PS256", "x-note": "kept"}])
def test_a_sound_key_is_kept_as_sent(key):
    assert key_set_read({"keys": [key]}) == {"keys": [key]}


def test_a_lone_key_becomes_a_set():
    assert key_set_read(EC) == {"keys": [EC]}


def test_an_encryption_key_may_accompany_a_signing_key():
    keys = [RSA | {"use": "enc", "alg": "RSA-OAEP"}, EC]
    assert key_set_read({"keys": keys}) == {"keys": keys}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ([new_key().as_dict(private=True)], "private key"),
        ([EC, RSA | {"p": "AQAB"}], "private key"),
        ([{"kty": "oct", "kid": "a", "k": "c2VjcmV0"}], "symmetric key"),
        ([SHORT_RSA], "weak: it has 1024 bits"),
        ([RSA | {"e": "Aw"}], "weak: its RSA exponent"),
        ([RSA | {"n": b64(b"\xff" * 255 + b"\xfe")}], "malformed"),
        ([RSA | {"n": b64(b"\xff" * 2048)}], "too large"),
        ([EC | {"y": EC["x"]}], "valid EC public key"),
        ([EC | {"x": b64(b"\0" + base64.urlsafe_b64decode(EC["x"] + "="))}], "malformed"),
        ([EC | {"crv": "P-192"}], "valid EC public key"),
        ([EC | {"x": "not base64!"}], "base64url"),
        ([OKP | {"x": b64(b"\1" + bytes(31))}], "anyone can forge"),
        ([OKP | {"x": b64(bytes.fromhex(ORDER_8))}], "anyone can forge"),
        ([OKP | {"crv": "Ed448", "x": b64(bytes(57))}], "anyone can forge"),
        ([EC | {"key_ops": "verify"}], "must be an array"),
        ([EC | {"alg": "none"}], "names the algorithm 'none'"),
        ([RSA | {"alg": "HS256"}], "names the algorithm 'HS256'"),
        ([EC | {"kid": ""}], "has no kid"),
        ([EC | {"kid": 7}], "kid must be a string"),
        ([EC, RSA | {"kid": EC["kid"]}], "is repeated"),
        ([EC | {"kty": "ec"}], "needs a kty"),
        ([RSA | {"use": "enc"}], "No key in the set is for signatures"),
        ([EC | {"kid": "a\0"}], "NUL"),
        ([EC, "text"], "Key 2 is not a JSON object"),
        ([], "empty"),
        ([EC | {"kid": str(number)} for number in range(21)], "at most 20 keys"),
    ],
)
def test_a_bad_key_set_is_refused_with_its_cause(keys, message):
    with pytest.raises(BadInput, match=message):
        key_set_read({"keys": keys})


@given(st.sampled_from([EC, RSA, OKP]), st.data(), any_json)
def test_a_damaged_key_is_refused_or_usable(key, data, value):
    member = data.draw(st.sampled_from([*key, "use", "alg", "key_ops", "x5c", "x5u", "crv"]))
    try:
        (accepted,) = key_set_read({"keys": [key | {member: value}]})["keys"]
    except BadInput:
        return
    assert len(key_summary(accepted).fingerprint) == 43


def test_the_fingerprint_is_the_thumbprint_whatever_the_kid():
    key = new_key()
    summary = key_summary(key.as_dict(private=False) | {"kid": "main"})
    assert (summary.kid, summary.kind, summary.fingerprint) == ("main", "EC P-256", key.kid)


def test_secrets_are_recognised_in_broken_json_in_pem_and_in_a_jwt():
    key = new_key()
    private = key_set(key, private=True)
    assert may_hold_secret(json.dumps(private)[:-5])
    assert may_hold_secret(repr(private))
    assert may_hold_secret(key.as_pem(private=True).decode())
    assert may_hold_secret(configuration("https://rp.example", key, jwks=private))
    assert not may_hold_secret(json.dumps(key_set(key)))
    assert not may_hold_secret(configuration("https://rp.example", key))
