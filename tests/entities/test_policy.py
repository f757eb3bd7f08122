import json
import lzma

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from entities.findings import Findings
from entities.openid.constraints import constraints_combine, constraints_enforce
from entities.openid.policy import policies_merge, policy_apply, policy_read
from entities.openid.resolution import metadata_resolve
from entities.openid.rules import rules_advice, rules_read
from tenants.doors.errors import BadInput
from tests.support import needs
from tests.support.jose import RELYING_PARTY as RP


def unordered(value):
    if isinstance(value, dict):
        return {name: unordered(each) for name, each in value.items()}
    return sorted(map(json.dumps, value)) if isinstance(value, list) else value


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except BadInput:
        return None


def applied(operators, value, name="p"):
    metadata = {RP: {} if value is None else {name: value}}
    return policy_apply(policy_read({RP: {name: operators}}), metadata)[RP].get(name)


def test_all_public_vectors_have_their_outcome():
    name = "openid-federation/metadata-policy-test-vectors-2025-02-13.json.xz"
    with lzma.open(needs.shared_data(name)) as file:
        vectors = json.load(file)

    def found(vector):
        upper, lower = (outcome(policy_read, {RP: vector[name]}) for name in ("TA", "INT"))
        merged = upper and lower and outcome(policies_merge, upper, lower)
        if not merged:
            return {"error": "invalid_policy"}
        resolved = outcome(policy_apply, merged, {RP: vector["metadata"]})
        result = {"resolved": resolved[RP]} if resolved else {"error": "invalid_metadata"}
        return unordered({"merged": merged[RP], **result})

    def expected(vector):
        return unordered({k: vector[k] for k in ("merged", "resolved", "error") if k in vector})

    assert len(vectors) == 2019
    assert [each["n"] for each in vectors if found(each) != expected(each)] == []


def test_the_specifications_worked_example_resolves():
    examples = json.loads(needs.shared_data("openid-federation/spec-1.1-examples.json").read_text())
    anchor, intermediate, merged, leaf, resolved = (
        each["json"] for each in examples if each["section"].lstrip("§") == "6.1.5"
    )
    policies = (policy_read(each["metadata_policy"]) for each in (anchor, intermediate))
    assert unordered(policies_merge(*policies)[RP]) == unordered(merged)
    statements = [
        intermediate | {"sub": "https://rp.example"},
        anchor | {"sub": "https://i.example"},
    ]
    assert unordered(metadata_resolve(leaf["metadata"], statements)[RP]) == unordered(resolved)


WORDS = st.lists(st.sampled_from("abcd"), unique=True, max_size=4)
CHECKS = {"subset_of": WORDS, "superset_of": WORDS, "essential": st.booleans()}


def policies(operators):
    candidates = st.fixed_dictionaries({}, optional=operators).map(lambda each: {RP: {"p": each}})
    return candidates.filter(lambda policy: outcome(policy_read, policy))


POLICIES = policies(CHECKS | {"value": st.none() | WORDS, "add": WORDS, "default": WORDS})


def merged_all(*parts):
    result = parts[0]
    for part in parts[1:]:
        result = result and part and outcome(policies_merge, result, part)
    return unordered(result)


@given(POLICIES, POLICIES)
def test_merging_is_commutative_and_idempotent(one, other):
    assert merged_all(one, other) == merged_all(other, one)
    assert merged_all(one, one) == unordered(one)


@given(POLICIES, POLICIES, POLICIES)
def test_merging_is_associative(one, two, three):
    assert merged_all(one, two, three) == merged_all(one, outcome(policies_merge, two, three))


@given(policies(CHECKS), POLICIES, st.none() | WORDS)
def test_no_subordinate_loosens_what_its_superior_checks(upper, lower, value):
    merged = outcome(policies_merge, upper, lower)
    assume(merged)
    resolved = outcome(policy_apply, merged, {RP: {} if value is None else {"p": value}})
    assume(resolved)
    assert policy_apply(upper, resolved) == resolved


@pytest.mark.parametrize(
    ("operators", "given", "resolved"),
    [
        ({"subset_of": ["openid", "email"]}, "openid phone email", "openid email"),
        ({"add": ["openid"]}, None, "openid"),
        ({"default": "openid email", "superset_of": ["email"]}, None, "openid email"),
        ({"value": ["a", "b"]}, "c", "a b"),
        ({"one_of": ["openid", "openid email"]}, "openid email", "openid email"),
    ],
)
def test_scope_is_a_list_of_words(operators, given, resolved):
    assert applied(operators, given, "scope") == resolved


def test_true_is_not_one():
    assert applied({"subset_of": [1, {"a": 1}]}, [True, 1.0, {"a": 1}, {"a": True}]) == [
        1,
        {"a": 1},
    ]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"metadata_policy": {RP: {"p": {"one_of": ["a"], "value": "b"}}}}, "p: value is"),
        ({"metadata_policy": {RP: {"p": {"one_of": []}}}}, "no value to choose"),
        ({"metadata_policy": {RP: {"p": {"add": "a"}}}}, "takes an array"),
        ({"metadata_policy": {RP: {"p": {"value": "a", "subset_of": ["a"]}}}}, "must be an array"),
        ({"metadata_policy": {"contacts": {"essential": True}}}, "entity types, each of"),
        ({"metadata_policy": {RP: {"p": {"value": "x" * 60_000}}}}, "larger than"),
        ({"metadata_policy": {RP: {"jwks": {"value": {"kty": "EC", "d": "x"}}}}}, "private key"),
        ({"metadata_policy_crit": ["one_of"]}, "standard operator"),
        ({"constraints": {"max_path_length": True}}, "whole number"),
        ({"constraints": {"max_path_len": 1}}, "no constraint 'max_path_len'"),
        ({"constraints": {"allowed_entity_types": ["federation_entity"]}}, "always allowed"),
        (
            {"constraints": {"naming_constraints": {"permitted": ["https://a.example"]}}},
            "not a host",
        ),
        (
            {"constraints": {"naming_constraints": {"permitted": ["a.b"], "excluded": [".b"]}}},
            "no host at all",
        ),
    ],
)
def test_unfit_rules_are_refused_with_the_cause(given, cause):
    findings = Findings()
    rules_read(given, findings)
    (error,) = findings.errors
    assert (error.field, cause in error.message) == (next(iter(given)), True)


def test_an_unknown_operator_is_ignored_unless_it_is_critical():
    statement = {"sub": "https://a.example", "metadata_policy": {RP: {"p": {"regexp": "^x"}}}}
    assert metadata_resolve({RP: {"p": "y"}}, [statement]) == {RP: {"p": "y"}}
    assert [each.code for each in rules_advice(statement)] == ["unknown_operator"]
    with pytest.raises(BadInput, match="regexp is critical"):
        metadata_resolve({RP: {}}, [statement | {"metadata_policy_crit": ["regexp"]}])


HOSTS = ["example.com", "a.example.com", "b.a.example.com", "badexample.com", "b.example"]
PATTERNS = st.lists(st.sampled_from([*HOSTS, ".example.com", ".a.example.com", ".example"]))
NAMING = st.fixed_dictionaries({}, optional={"permitted": PATTERNS, "excluded": PATTERNS})


def allowed_hosts(naming):
    def allows(host):
        constraints_enforce({"naming_constraints": naming}, [f"https://{host.upper()}:8443/a"])
        return True

    return {host for host in HOSTS if outcome(allows, host)}


def test_a_leading_dot_matches_subdomains_alone_and_excluded_wins():
    assert allowed_hosts({"permitted": [".example.com"]}) == {"a.example.com", "b.a.example.com"}
    assert allowed_hosts({"permitted": ["example.com"]}) == {"example.com"}
    both = {"permitted": [".example.com"], "excluded": ["a.example.com"]}
    assert allowed_hosts(both) == {"b.a.example.com"}


@given(NAMING, NAMING)
def test_combined_naming_constraints_allow_just_what_both_do(one, other):
    pair = [{"naming_constraints": each} for each in (one, other)]
    combined = outcome(constraints_combine, *pair)
    allowed = allowed_hosts(combined["naming_constraints"]) if combined else set()
    assert allowed == allowed_hosts(one) & allowed_hosts(other)
