from dataclasses import replace

import pytest
from joserfc import jwk

from entities.differences import differences_between
from entities.openid.content import Content
from tenants.doors.key_facts import key_fingerprint
from tests.support.jose import RELYING_PARTY, key_set

LIVE = Content("https://rp.example", key_set(), (RELYING_PARTY,))


def with_metadata(**parameters):
    return replace(LIVE, metadata={RELYING_PARTY: parameters})


def with_key(**members):
    return replace(LIVE, jwks={"keys": [LIVE.jwks["keys"][0] | members]})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (LIVE, with_key(kid="renamed")),
        (LIVE, with_key(use="enc")),
        (with_key(x5u="a" * 200), with_key(x5u="a" * 199 + "b")),
        (LIVE, with_metadata()),
        (with_metadata(scope="1"), with_metadata(scope=1)),
        (with_metadata(scope="openid"), with_metadata(scope=["openid"])),
        (with_metadata(client_name="Bank"), with_metadata(client_name="Bank\u200b")),
        (with_metadata(jwks=key_set()), with_metadata(jwks={"keys": "broken"})),
    ],
)
def test_no_change_goes_unseen(old, new):
    (difference,) = differences_between(old, new)
    assert difference.old != difference.new
    assert all(line.isprintable() for line in difference.new)
    assert differences_between(new, new) == []


@pytest.mark.parametrize(
    ("kind", "size"), [("EC", "P-256"), ("EC", "P-521"), ("OKP", "Ed25519"), ("RSA", 2048)]
)
def test_a_fingerprint_is_the_rfc_7638_thumbprint(kind, size):
    key = jwk.generate_key(kind, size)
    assert key_fingerprint(key.as_dict(private=False)) == key.thumbprint()
