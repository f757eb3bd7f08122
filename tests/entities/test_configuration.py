import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from entities.openid.configuration import configuration_fetch, configuration_read
from tenants.doors.errors import BadInput
from tests.support import needs
from tests.support.jose import claims_of, configuration, encoded, key_set, new_key, tampered
from tests.support.records import RP
from tests.support.strategies import any_json

KEY = new_key()
GOOD = configuration(RP, KEY)
UNSIGNED = f"{encoded({'typ': 'entity-statement+jwt', 'alg': 'none'})}.{GOOD.split('.')[1]}."

REFUSED = {
    "changed after signing": (tampered(GOOD, exp=2**40), "does not verify"),
    "another key's kid": (
        configuration(RP, header={"kid": KEY.kid}, jwks=key_set(KEY)),
        "not verify",
    ),
    "a key not in the set": (configuration(RP, jwks=key_set(KEY)), "not in the key set"),
    "alg none": (UNSIGNED, "public-key algorithm"),
    "wrong typ": (configuration(RP, header={"typ": "JWT"}), "typ"),
    "a subordinate statement": (configuration(RP, iss="https://ta.example"), "iss and sub"),
    "no keys": (configuration(RP, jwks=None), "jwks"),
    "a private key": (configuration(RP, KEY, jwks=key_set(KEY, private=True)), "private key"),
    "a private key in metadata": (
        configuration(RP, metadata={"oauth_client": {"jwks": key_set(private=True)}}),
        "private key",
    ),
    "no exp": (configuration(RP, exp=None), "iat and exp"),
    "a critical claim": (configuration(RP, crit=["x"], x=1), "critical"),
    "one hint as text": (configuration(RP, authority_hints="https://ta.example"), "not a list"),
    "a web page": ("<html></html>", "not a signed JWT"),
    "cut short": (GOOD[5:], "header"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_bad_configuration_is_refused_with_its_cause(case):
    token, message = REFUSED[case]
    with pytest.raises(BadInput, match=message):
        configuration_read(token)


def test_a_large_configuration_with_fractional_times_is_read():
    token = configuration(RP, iat=1.5, exp=2.5, trust_marks=["x" * 200_000])
    assert configuration_read(token).entity_types == ("openid_relying_party",)


@given(st.sampled_from([*claims_of(GOOD), "authority_hints"]), any_json)
def test_any_value_of_a_claim_is_refused_or_read(name, value):
    try:
        read = configuration_read(configuration(RP, KEY, **{name: value}))
    except BadInput:
        return
    assert read.identifier == RP
    assert read.is_current(0) in (True, False)


@given(st.sampled_from(["alg", "kid", "typ", "crit", "b64", "jwk", "x5c"]), any_json)
def test_any_changed_header_is_refused(name, value):
    header = {"typ": "entity-statement+jwt", "alg": "ES256", "kid": KEY.kid, name: value}
    with pytest.raises(BadInput):
        configuration_read(f"{encoded(header)}.{GOOD.split('.', 1)[1]}")


def test_the_address_drops_a_final_slash_but_the_identifier_keeps_it():
    asked = []

    def fetch(url):
        asked.append(url)
        return GOOD.encode()

    with pytest.raises(BadInput, match="must match exactly"):
        configuration_fetch(f"{RP}/", fetch=fetch, now=claims_of(GOOD)["iat"])
    assert asked == [f"{RP}/.well-known/openid-federation"]


@pytest.mark.parametrize("offset", [-1000, 5000])
def test_a_fetched_configuration_must_be_current(offset):
    with pytest.raises(BadInput, match="expired, or is dated in the future"):
        configuration_fetch(
            RP, fetch=lambda url: GOOD.encode(), now=claims_of(GOOD)["iat"] + offset
        )


def test_real_configurations_of_other_software_verify():
    real = json.loads(needs.shared_data("openid-federation/real-statements.json").read_text())
    own = [each for each in real if each["kind"] == "entity_configuration"]
    assert len(own) == 5
    for each in own:
        assert configuration_read(each["jwt"]).identifier == each["sub"]
