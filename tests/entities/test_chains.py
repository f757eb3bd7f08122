import json
import time

import pytest

from entities.openid.chains import chain_examine
from entities.openid.discovery import MAX_CONFIGURATIONS, Discovery
from entities.openid.marks import DELEGATION_TYP, mark_read, mark_verify
from entities.openid.validation import Reading, Statement
from tenants.doors.errors import BadInput
from tests.support import needs
from tests.support.chains import Party
from tests.support.jose import RELYING_PARTY as RP
from tests.support.jose import claims_of, encoded, key_set, new_key, tampered

LEAF, MIDDLE, ANCHOR = (Party(f"https://{name}.example") for name in ("leaf", "middle", "anchor"))
SIRTFI = "https://refeds.example/sirtfi"


def texts(own=None, lower=None, upper=None):
    return [
        LEAF.configuration(**{"authority_hints": [MIDDLE.identifier]} | (own or {})),
        MIDDLE.statement(LEAF, **lower or {}),
        ANCHOR.statement(MIDDLE, **upper or {}),
        ANCHOR.configuration(),
    ]


def examined(texts, keys=ANCHOR.jwks, **options):
    return chain_examine(texts, Reading(time.time()), anchor_keys=keys, **options)


def faults(chain):
    return [(n, f.code) for n, link in enumerate(chain.links) for f in link.findings.errors]


def policy(**operators):
    return {"metadata_policy": {RP: {"client_name": operators}}}


def test_a_chain_overlays_strips_and_applies_in_that_order():
    ends = time.time() + 100.5
    chain = examined(
        texts(
            own={
                "metadata": {
                    RP: {"client_name": "Own"},
                    "oauth_client": {},
                    "federation_entity": {},
                }
            },
            lower={
                "metadata": {RP: {"client_name": "Vouched"}, "openid_provider": {}},
                "exp": ends,
            },
            upper={
                "constraints": {"allowed_entity_types": [RP], "max_path_length": 1, "other": 1},
                "metadata": {RP: {"client_name": "For the intermediate alone"}},
                "metadata_policy": policy(one_of=["Vouched"])["metadata_policy"]
                | {"oauth_client": {"absent": {"essential": True}}},
            },
        )
    )
    assert chain.metadata == {RP: {"client_name": "Vouched"}, "federation_entity": {}}
    assert chain.expires_at == int(ends)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"own": {"header": {"typ": "JWT"}}}, (0, "wrong_typ")),
        ({"own": {"crit": ["jti"], "jti": "1"}}, (0, "unknown_critical")),
        ({"own": {"authority_hints": [ANCHOR.identifier]}}, (0, "authority_hint_missing")),
        ({"own": {"exp": 1}}, (0, "expired")),
        ({"own": {"exp": 1e300}}, (0, "malformed")),
        ({"own": {"iat": time.time() + 9e6}}, (0, "not_yet_valid")),
        ({"own": {"metadata": {RP: {"a": None}}}}, (0, "bad_metadata")),
        ({"own": policy(value="a")}, (0, "misplaced_claim")),
        ({"own": {"trust_marks": [{"trust_mark_type": "a", "trust_mark": "b"}]}}, (0, "malformed")),
        ({"lower": {"jwks": key_set()}}, (0, "key_not_vouched_for")),
        ({"lower": {"jwks": key_set()["keys"][0]}}, (1, "malformed")),
        ({"lower": {"sub": f"{LEAF.identifier}/"}}, (1, "wrong_subject")),
        ({"lower": {"trust_mark_issuers": {}}}, (1, "misplaced_claim")),
        ({"lower": {"metadata_policy_crit": ["regexp"]}}, (1, "unknown_critical")),
        ({"lower": policy(value="a"), "upper": policy(value="b")}, (1, "policy_conflict")),
        ({"lower": policy(essential=True), "upper": policy(one_of=["a"])}, (2, "policy_violated")),
        ({"upper": {"jwks": key_set()}}, (1, "key_not_vouched_for")),
        ({"upper": {"constraints": {"max_path_length": 0}}}, (2, "path_too_long")),
        (
            {"upper": {"constraints": {"naming_constraints": {"excluded": ["leaf.example"]}}}},
            (2, "name_not_allowed"),
        ),
    ],
    ids=lambda value: "-".join(map(str, value)),
)
def test_a_fault_is_found_at_its_link(changes, fault):
    chain = examined(texts(**changes))
    assert (chain.is_valid, faults(chain)) == (False, [fault])
    is_metadata = fault[1] in ("bad_metadata", "policy_conflict", "policy_violated")
    assert chain.error == ("invalid_metadata" if is_metadata else "invalid_trust_chain")


def test_no_link_may_be_unsigned_or_altered():
    for position in range(4):
        good = texts()
        header = encoded({"alg": "none", "typ": "entity-statement+jwt", "kid": "a"})
        for bad in (
            f"{header}.{good[position].split('.')[1]}.",
            tampered(good[position], a=1),
            "x",
        ):
            chain = examined([*good[:position], bad, *good[position + 1 :]])
            assert not chain.is_valid
            assert chain.links[position].findings.errors


def test_the_anchor_is_judged_by_its_pinned_keys_and_an_intermediate_by_its_hints():
    assert faults(examined(texts(), key_set())) == [(3, "anchor_key_unknown")]
    assert examined(texts()[:3]).is_valid
    assert faults(examined(texts()[:3], None)) == [(2, "anchor_unknown")]
    unhinted = examined(texts(), hints={MIDDLE.identifier: []})
    assert faults(unhinted) == [(1, "authority_hint_missing")]


def test_a_loop_and_a_long_chain_are_refused():
    own, lower, *upper = texts()
    loop = [LEAF.statement(MIDDLE), lower]
    assert (2, "loop") in faults(examined([own, lower, *loop, *upper]))
    assert "1 to 10 statements" in examined([own, lower, *loop * 4, *upper]).cause


def italian_chain(*, lenient):
    real = json.loads(needs.shared_data("openid-federation/real-statements.json").read_text())
    by_parties = {(s["iss"], s["sub"]): s["jwt"] for s in real if s["federation"] == "it-cie"}
    anchor, middle, leaf = (iss for iss, sub in by_parties if iss == sub)
    pairs = [(leaf, leaf), (middle, leaf), (anchor, middle), (anchor, anchor)]
    texts = [by_parties[pair] for pair in pairs]
    keys = claims_of(texts[-1])["jwks"]
    return chain_examine(texts, Reading(1728345000, lenient=lenient), anchor_keys=keys)


def test_the_italian_chain_resolves_in_the_lenient_mode():
    chain = italian_chain(lenient=True)
    assert chain.metadata[RP]["response_types"] == ["code"]
    assert chain.metadata["federation_entity"]["organization_uri"] == "https://www.opilatina.it"
    assert all(link.findings for link in chain.links)


def test_the_strict_mode_names_what_is_wrong_with_the_italian_chain():
    chain = italian_chain(lenient=False)
    assert [[each.message for each in link.findings.errors] for link in chain.links] == [
        ["A trust mark names its type id, not trust_mark_type."],
        [
            "authority_hints belongs in a configuration, not in a statement.",
            "trust_marks belongs in a configuration, not in a statement.",
            "constraints is a string, not an object.",
        ],
        ["trust_marks belongs in a configuration, not in a statement."],
        ["constraints belongs in a statement, not in a configuration."],
    ]
    warned = {each.field for link in chain.links for each in link.findings}
    assert warned > {"homepage_uri", "allowed_leaf_entity_types", "trust_marks_issuers"}


def path_up(hints_of, **options):
    asked = []

    def configuration_of(identifier):
        asked.append(identifier)
        claims = {"sub": identifier, "authority_hints": hints_of(identifier)}
        return Statement("", claims=claims)

    try:
        path = Discovery(configuration_of, **options).path_up(hints_of("0"), start="0", anchor="a")
    except BadInput as obstacle:
        return obstacle.code, asked
    return [each.subject for each in path], asked


def test_discovery_takes_the_shortest_way_and_fetches_nothing_twice():
    graph = {"0": ["1", "2"], "1": ["0", "2", "3"], "2": ["1", "a"], "3": ["a"]}
    assert path_up(graph.get) == (["2"], ["1", "2", "3"])


def test_discovery_ends_within_its_limits():
    assert path_up({"0": ["1"], "1": ["2"], "2": ["1"]}.get) == ("loop", ["1", "2"])
    assert path_up(lambda each: [f"{each}0"])[0] == "too_deep"
    code, asked = path_up(lambda each: [f"{each}.{n}" for n in range(1000)])
    assert (code, len(asked)) == ("too_deep", MAX_CONFIGURATIONS)
    slow = iter(range(0, 1000, 20)).__next__
    assert path_up(lambda each: [f"{each}0"], clock=slow) == ("too_deep", ["00"])


def test_a_mark_of_an_owned_type_needs_the_owners_delegation():
    owner, reading = Party("https://owner.example"), Reading(time.time())
    anchor = {"trust_mark_owners": {SIRTFI: {"sub": owner.identifier, "jwks": owner.jwks}}}

    def verify(delegation, anchor=anchor):
        text = MIDDLE.mark(LEAF.identifier, SIRTFI, delegation=delegation)
        mark = mark_read(text, reading, subject=LEAF.identifier)
        return mark_verify(mark, reading, anchor=anchor, keys=MIDDLE.jwks)

    ends = int(time.time()) + 500
    good = owner.mark(MIDDLE.identifier, SIRTFI, DELEGATION_TYP, exp=ends)
    assert verify(good) == ends
    forger = Party(owner.identifier)
    forger.key = new_key()
    for bad in (
        None,
        owner.mark(MIDDLE.identifier, SIRTFI),
        owner.mark(LEAF.identifier, SIRTFI, DELEGATION_TYP),
        owner.mark(MIDDLE.identifier, "other", DELEGATION_TYP),
        owner.mark(MIDDLE.identifier, SIRTFI, DELEGATION_TYP, exp=1),
        forger.mark(MIDDLE.identifier, SIRTFI, DELEGATION_TYP),
    ):
        with pytest.raises(BadInput):
            verify(bad)
    with pytest.raises(BadInput, match="names no owner"):
        verify(good, anchor={})
