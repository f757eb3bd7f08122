import copy
import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from federations.otto.jspath import InvalidFilter, filter_parse, limits
from tenants.doors.json_text import json_canonical
from tests.support import needs
from tests.support.strategies import any_json, any_text

VALUES = {
    "list": [10, 20, None, 40],
    "grid": [[1, 2], [3]],
    "one": 1,
    "no": False,
    "nothing": None,
    "word": "Abc",
    "pair": {"a": 1, "b": [True]},
    "twin": {"b": [True], "a": 1.0},
    "other": {"a": 1, "b": [1]},
    "*": "star",
    "huge": 10**5000,
    "infinite": math.inf,
    "nan": math.nan,
}


@pytest.fixture(scope="module")
def recorded():
    return json.loads(needs.shared_data("otto/jspath-cases.json").read_text())


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 10_000)


def select(expression, document=VALUES):
    """In brackets, any expression answers under one key."""
    return filter_parse(f"({expression})").apply(document)["result"]


def holds(condition, document=VALUES):
    return bool(select(f".{{{condition}}}", document))


def test_expressions_select_what_the_library_does(recorded):
    for case in recorded["cases"]:
        selected = select(case["expression"], recorded["documents"][case["document"]])
        assert json_canonical(selected) == json_canonical(case["expected"]), case["expression"]


def test_what_the_library_cannot_parse_is_refused(recorded):
    for case in recorded["syntaxErrors"]:
        # Two expressions make one valid parameter, but not inside brackets.
        expression = case["expression"]
        with pytest.raises(InvalidFilter, match="at position"):
            filter_parse(f"({expression})" if "," in expression else expression)


def test_whole_filters_give_the_recorded_bodies(recorded):
    for case in recorded["filters"]:
        body = filter_parse(case["filter"]).apply(recorded["documents"][case["document"]])
        assert json.dumps(body) == json.dumps(case["expected"]), case["filter"]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (".word.length", []),
        (".pair(.a)", [1]),
        (".pair(.a | .b)[1]", [True]),
        (".pair(^.one | .a)", [1, 1]),
        (".grid[0]", [[1, 2]]),
        (".grid.*", [1, 2, 3]),
        (".grid..", [1, 2, 3]),
        ('."*"', ["star"]),
        (".list[2]", []),
        (".list[2:3]", [None]),
        (".list[-5]", []),
        (".list[.5]", []),
        (".list[^.one]", [20]),
        (".list[(1 + 2)]", [40]),
        (".list[^.huge]", []),
        (".list[^.nan:1.9]", [10]),
        (".list[-^.infinite:^.infinite]", [10, 20, None, 40]),
    ],
)
def test_paths(expression, expected):
    assert json_canonical(select(expression)) == json_canonical(expected)


@pytest.mark.parametrize(
    "condition",
    [
        ".no && .nothing && !.absent",
        '!0 && !"" && !null && !(0 / 0) && "0"',
        "!(.absent != 1) && !(.absent !== 1)",
        ".one !== true && .one == true && .one === 1.0",
        ".pair === .twin && .pair !== .other && .pair != 1",
        '.word == "aBC" && .word != "aBC"',
        '.nothing == null && .nothing != 0 && .nothing != ""',
        '"" == 0 && " 1e1 " == 10 && "0x1f" == 31 && "1_0" != 10 && "inf" != .infinite',
        '"10" < "9" && "10" > 9 && null < 1 && !(.word < 1) && !(.word >= 1)',
        '.no ^= "FAL" && !(.nothing ^= "") && !(.pair *= "") && !(.one ^== "1")',
        "8 / 4 / 2 === 1 && 7 % 4 * 2 === 6 && -7 % 4 === -3",
        "!(3 > 2 > 4 === false)",
        "1 / 0 === .infinite && 1 / -0 === -.infinite && !(1 % 0) && !(.infinite % 2)",
        '!(.absent + 1) && .absent + "" === "undefined" && !(.pair + "")',
        '1 + 2 + "" + null + true + .5 === "3nulltrue0.5" && .list + 1 === 11',
        '100 + "" === "100" && -0 + "" === "0" && 1 / 10000000 + "" === "1e-7"',
        f'1{"0" * 21} + "" === "1e+21" && .nan + "" === "NaN" && -.huge + "" === "-Infinity"',
        f'.huge === {"9" * 400} && .huge > 1 && "0x{"f" * 300}" > 1 && .nan !== .nan',
        "-!0 === -1 && !-0 && --'2' === 2",
        r"'\n' === 'n'",
    ],
)
def test_true_conditions(condition):
    assert holds(condition)


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        (".a{.b === $name}", r"unexpected '\$' at position 11"),
        (".a, .b#", "unexpected '#' at position 7"),
        (".a,", "ends too early, at position 4"),
        (".true", "position 2"),
        (".é", "position 2"),
        ("(.a).b", "position 5"),
        (".a,.a.b", "'a' as both a list and an object"),
        (".a.b.c,.a.b", "'b' as both a list and an object"),
    ],
)
def test_a_refusal_names_its_cause(parameter, message):
    with pytest.raises(InvalidFilter, match=message):
        filter_parse(parameter)


@pytest.mark.parametrize(
    ("parameter", "body"),
    [
        (".a[0].b", {"a": {"b": [1]}}),
        ("..b", {"b": [1]}),
        ("^.a.*", {"a": {"*": [1]}}),
        (".a(.b | .b)", {"a": [1, 1]}),
        (".a.b | .c", {"result": [1, 2]}),
        (".{.z}", {"result": []}),
        (".c, .a.b, .c, .a.nullable", {"c": [2, 2], "a": {"b": [1], "nullable": []}}),
        ('.","', {",": []}),
    ],
)
def test_lists_go_under_their_step_names(parameter, body):
    assert filter_parse(parameter).apply({"a": {"b": 1}, "c": 2}) == body


@pytest.mark.parametrize(
    ("parameter", "names"),
    [
        ('.member{.name==="x"}', {"member"}),
        (".federates.name", {"federates"}),
        (".federates[0].name", {"federates"}),
        (".federates(.name | .url)", {"federates"}),
        (".a.*, .b..c, .d.., .e.f.g", {"a", "b", "d", "e"}),
        ("(.a | .b){!.name}", {"a", "b"}),
        (".(.a | .b).name", {"a", "b"}),
        (".{.member.name}.url", {"member"}),
        (".federates{. === ^.member.operates}", {"member"}),
        (".a[:.size]", {"a"}),
        (".federates, .federates[0], .federates[1:]", set()),
        ('.federates{. ^= "http"}', set()),
        (".federates{^.name}", set()),
        ("..name, .*.name", set()),
    ],
)
def test_looks_inside(parameter, names):
    assert filter_parse(parameter).looks_inside == names


@pytest.mark.parametrize(
    ("of_size", "limit", "message"),
    [
        (lambda size: ".".ljust(size, "a"), 1000, "longer than 1,000 characters"),
        (lambda size: ",".join([".a"] * size), 10, "more than 10 expressions"),
        (lambda size: "(" * size + ".a" + ")" * size, 20, "more than 20 levels"),
        (lambda size: ".{" * size + "'(('" + "}" * size, 20, "more than 20 levels"),
        (lambda size: ".a" * size, 20, "more than 20 levels"),
    ],
)
def test_size_limits(of_size, limit, message):
    filter_parse(of_size(limit)).apply({})
    with pytest.raises(InvalidFilter, match=message):
        filter_parse(of_size(limit + 1))


@pytest.mark.parametrize(
    "condition",
    [
        "!" * 990 + "1",
        "-" * 990 + "1",
        "1+" * 490 + "1",
        "1==" * 330 + "1",
        "1&&" * 330 + "1",
        "!" + ".a" * 490,
        "0||1&&1==0<1+1*!.{" * 18 + "1" + "}" * 18,
    ],
    ids=lambda condition: condition[:12],
)
def test_long_chains_do_not_exhaust_the_stack(condition):
    assert holds(condition)


def test_a_deep_document_does_not_exhaust_the_stack():
    document = {"end": 1}
    for _ in range(5000):
        document = {"in": [document]}
    assert select(".{. === .}..end", document) == [1]


def test_a_list_doubled_again_and_again_is_refused():
    with pytest.raises(InvalidFilter, match="more than 1,000,000 evaluation steps"):
        select("." + "(.|.)" * 150)


@pytest.mark.parametrize(
    "parameter",
    [
        ".many{^..absent}",
        ".many{^.many.absent}",
        ".many{^.empties.*}",
        ".{.many < .many}",
        ".many{^.long == 'x'}",
        ".many{-^.long}",
        ".many[^.long]" + "[^.long]" * 5,
        ".{.long + .long + .long + .long === 1}",
        ".{.long *== .medium}",
        ".many{^.empties !== ^.empties}",
        ".many{" + "!" * 101 + "1}",
        ".many{.a" + ".a" * 100 + "}",
        ".many" + "[0:]" * 100,
        ".long" + "(.|.)" * 3,
        ".huge" + "(.|.)" * 8,
        ".empties" + "(.|.)" * 7,
        ".named" + "(.|.)" * 3,
        ",".join([".long"] * 10),
    ],
    ids=lambda parameter: parameter[:30],
)
@pytest.mark.usefixtures("small_budget")
def test_every_kind_of_work_counts(parameter):
    document = {
        "many": [0] * 200,
        "empties": {str(number): [] for number in range(200)},
        "long": "a" * 64_000,
        "medium": "a" * 200,
        "named": {"a" * 64_000: 1},
        "huge": 10**4000,
    }
    with pytest.raises(InvalidFilter, match="evaluation steps"):
        filter_parse(parameter).apply(document)


@pytest.mark.usefixtures("small_budget")
def test_each_application_has_its_own_budget():
    document = {"many": [0] * 4000}
    parsed = filter_parse(".many")
    assert parsed.apply(document) == parsed.apply(document) == document


def test_a_large_federation_can_be_searched():
    links = [f"https://ra.example.org/otto/entity/{number:024x}" for number in range(100_000)]
    assert select('.federates{. $= "1869f"}', {"federates": links}) == links[-1:]


OPERATORS = (
    *("||", "&&", "+", "-", "*", "/", "%", "<", "<=", ">", ">=", "===", "!==", "==", "!="),
    *(form.format(sign) for sign in "^$*" for form in ("{}=", "{}==", "={}", "=={}")),
)
scalars = st.sampled_from([None, True, False, 0, 1, -2.5, 10**400, math.inf, "", "1", "a", "A"])
documents = st.fixed_dictionaries(
    dict.fromkeys(
        "ab",
        st.recursive(
            scalars | any_json,
            lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from("ab"), inner),
            max_leaves=6,
        ),
    )
)
simple_paths = st.sampled_from([".a", ".b", ".*", "..a", "..*", "^.a", ".a.b", ".[0]", "..[1:]"])
conditions = st.recursive(
    simple_paths | st.sampled_from(["0", "1", ".5", "9" * 30, "'a'", '""', "true", "null"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(OPERATORS), inner)
        | st.builds("{}{}".format, st.sampled_from("!-"), inner)
    ),
    max_leaves=4,
)
paths = st.recursive(
    simple_paths,
    lambda inner: (
        st.builds("{}{{{}}}".format, inner, conditions)
        | st.builds("{}[{}]".format, inner, conditions)
        | st.builds("{}[{}:{}]".format, inner, conditions, conditions)
        | st.builds("{}({} | {})".format, inner, inner, inner)
    ),
    max_leaves=3,
)


@given(any_text | st.text(".^*$=!|&(){}[]:,'\"\\ -+1a", max_size=12), documents)
def test_any_text_is_answered_or_refused(parameter, document):
    try:
        body = filter_parse(parameter).apply(document)
    except InvalidFilter:
        return
    assert isinstance(body, dict)


@given(paths, documents)
def test_a_valid_filter_gives_json_and_leaves_the_document_alone(path, document):
    before = copy.deepcopy(document)
    json.dumps(filter_parse(f"{path},{path}").apply(document))
    assert json_canonical(document) == json_canonical(before)


@given(paths, paths, documents)
def test_a_union_is_one_result_after_the_other(left, right, document):
    assert select(f"{left} | {right}", document) == select(left, document) + select(right, document)


@given(paths, conditions, documents)
def test_a_condition_and_its_negation_share_out_the_items(path, condition, document):
    shared_out = select(f"{path}{{{condition}}} | {path}{{!{condition}}}", document)
    whole = select(path, document)
    assert sorted(map(json_canonical, shared_out)) == sorted(map(json_canonical, whole))


@given(paths, st.integers(-4, 4), documents)
def test_two_slices_make_up_the_list(path, cut, document):
    assert select(f"{path}[:{cut}] | {path}[{cut}:]", document) == select(path, document)


@given(
    conditions,
    st.sampled_from([("<", ">"), ("===", "==="), ("==", "=="), ("^=", "=^"), ("*==", "==*")]),
    conditions,
    documents,
)
def test_a_mirrored_operator_swaps_the_sides(left, operators, right, document):
    forwards, backwards = f"{left} {operators[0]} {right}", f"{right} {operators[1]} {left}"
    assert holds(forwards, document) == holds(backwards, document)
