import copy
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from federations.otto.patch import Operation, Selector, operations_read, patch_apply
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical
from tests.support.strategies import any_json, any_text

IRI = "https://ra.example.org/otto/entity/"
ADA = {"name": "Ada", "contactNo": "1"}
BEN = {"name": "Ben", "contactNo": "2"}
CLEO = {"name": "Cleo"}
DOCUMENT = {
    "name": "Campus",
    "operatedBy": "p1",
    "federates": ["e1", "e2"],
    "contact": [ADA, BEN],
    "x-list": [1, "a"],
    "x-object": {"a": 1, "b": {"c": 2}},
}


class ExampleShape:
    def is_many(self, attribute):
        if attribute in ("federates", "member", "contact"):
            return True
        return False if attribute in ("name", "url", "operatedBy") else None

    def item_read(self, attribute, item):
        assert self.is_many(attribute) is not None
        if attribute == "contact":
            return item
        if not isinstance(item, str):
            raise BadInput("A link is a string.", code="link")
        return item.removeprefix(IRI)


def add(path, value):
    return {"op": "add", "path": path, "value": value}


def replace(path, value):
    return {"op": "replace", "path": path, "value": value}


def remove(path):
    return {"op": "remove", "path": path}


def patched(body, document=DOCUMENT):
    return patch_apply(operations_read(body), document, ExampleShape())


def assert_result(operation, expected):
    (value,) = patched(operation).values()
    assert json_canonical(value) == json_canonical(expected)


@pytest.mark.parametrize("body", [remove("url"), [remove("url")], {"op": [remove("url")]}])
def test_a_body_has_one_of_three_forms(body):
    assert operations_read(body) == [Operation(1, "remove", "url")]


@pytest.mark.parametrize(
    ("path", "parts"),
    [
        ("@id", {"attribute": "@id"}),
        ("x-note.sub", {"attribute": "x-note", "sub_attribute": "sub"}),
        ('a[b eq ""]', {"attribute": "a", "selector": Selector("b", "")}),
        (
            r'a[b eq "c].\"d\""].e',
            {"attribute": "a", "selector": Selector("b", 'c]."d"'), "sub_attribute": "e"},
        ),
        ("/federates/e1", {"attribute": "federates", "item": "e1"}),
    ],
)
def test_path_forms(path, parts):
    assert operations_read(remove(path)) == [Operation(1, "remove", **parts)]


def test_without_a_path_each_member_is_an_operation():
    assert operations_read({"op": "add", "value": {"name": "x", "a.b": 0}}) == [
        Operation(1, "add", "name", value="x"),
        Operation(1, "add", "a.b", value=0),
    ]


@pytest.mark.parametrize("body", [None, "add", [], {"op": []}, [remove("url")] * 101])
def test_a_body_needs_one_to_a_hundred_operations(body):
    with pytest.raises(BadInput, match="A patch must"):
        operations_read(body)


@pytest.mark.parametrize(
    ("operation", "cause"),
    [
        ("add", "must be an object"),
        ({}, '"op" must be'),
        ({"op": "move", "path": "name"}, '"op" must be'),
        ({"op": ["add"]}, '"op" must be'),
        ({"op": "add", "path": "name"}, 'needs a "value"'),
        ({"op": "remove"}, 'needs a "path"'),
        (remove("federates") | {"value": ["e1"]}, 'takes no "value"'),
        ({"op": "add", "value": "x"}, "must be an object with"),
        ({"op": "replace", "value": {}}, "must be an object with"),
        (remove(1), "must be a string"),
        (add("/federates/e3", "e3"), 'Only "remove"'),
        *(
            (remove(path), '"path" must be attribute')
            for path in ("", "a.", "a.b.c", "/a", "/a/", "a[0]", 'a[b ne "c"]', "a[b eq c]", "a\n")
        ),
        (remove(r'a[b eq "\x"]'), "not valid JSON"),
        (add("name.first", "x"), "not an object"),
        (remove("federates.name"), "not an object"),
        (remove('federates[name eq "x"]'), "not objects"),
        (remove('name[a eq "b"]'), "not an array"),
        (add('url[a eq "b"]', {}), "not an array"),
        (add('x-object[a eq "b"]', {}), "not an array"),
        (add('contact[name eq "Cleo"].contactNo', "3"), "No item"),
        (replace('contact[name eq "ada"]', CLEO), "No item"),
        (replace("member.name", "x"), "No item"),
        (replace('contact[name eq "Ada"]', [CLEO, CLEO]), "exactly one item"),
        (add('contact[name eq "Ada"]', None), "exactly one item"),
        (add("contact.note", "x" * 100_000), "too large to repeat"),
        (add("federates", [1]), "A link is a string"),
    ],
)
def test_a_refusal_names_the_operation_and_the_cause(operation, cause):
    with pytest.raises(BadInput, match=f"^Operation 2: .*{cause}"):
        patched([{"op": "add", "value": {"a": 1, "b": 2}}, operation])


def test_a_refusal_by_the_shape_keeps_its_code():
    with pytest.raises(BadInput) as refusal:
        patched(add("federates", 1))
    assert refusal.value.code == "link"


def test_operations_apply_in_order_and_only_their_attributes_are_returned():
    body = [remove("contact"), add("contact", CLEO), remove("name"), add("url", "u")]
    assert patched(body) == {"contact": [CLEO], "name": None, "url": "u"}


@pytest.mark.parametrize(
    ("path", "value", "expected"),
    [
        *(("name", value, value) for value in ("New", "", 0, False, None)),
        ("federates", "e3", ["e1", "e2", "e3"]),
        ("federates", [f"{IRI}e1", "e3", f"{IRI}e3"], ["e1", "e2", "e3"]),
        ("federates", "", ["e1", "e2"]),
        ("federates", None, ["e1", "e2"]),
        ("member", "p1", ["p1"]),
        ("contact", {"contactNo": "1", "name": "Ada"}, [ADA, BEN]),
        ("contact.contactNo", "9", [ADA | {"contactNo": "9"}, BEN | {"contactNo": "9"}]),
        ('contact[name eq "Ada"]', CLEO, [CLEO, BEN]),
        ('contact[name eq "Dan"]', CLEO, [ADA, BEN, CLEO]),
        ('contact[name eq "Dan"]', ADA, [ADA, BEN]),
        ('contact[name eq "Ben"].name', "B", [ADA, BEN | {"name": "B"}]),
        ("x-list", [1, True, "1", ""], [1, "a", True, "1", ""]),
        ("x-list", "", [1, "a", ""]),
        ("x-object", {"b": {"d": 3}}, {"a": 1, "b": {"d": 3}}),
        ("x-object.b", 2, {"a": 1, "b": 2}),
        ("x-new", [1], [1]),
        ("x-new.a", 1, {"a": 1}),
        ('x-new[name eq "Cleo"]', CLEO, [CLEO]),
    ],
)
def test_add(path, value, expected):
    assert_result(add(path, value), expected)


@pytest.mark.parametrize(
    ("path", "value", "expected"),
    [
        ("url", "u", "u"),
        ("federates", f"{IRI}e3", ["e3"]),
        *(("federates", value, []) for value in ("", None, [])),
        ('federates[value eq "e1"]', f"{IRI}e3", ["e3", "e2"]),
        ('contact[name eq "Ben"]', CLEO, [ADA, CLEO]),
        ('contact[name eq "Ben"]', [CLEO], [ADA, CLEO]),
        ('contact[name eq "Ada"].mail', "m", [ADA | {"mail": "m"}, BEN]),
        ("x-list", 2, [2]),
        ("x-list", None, None),
        ("x-object", {"b": 2, "c": 3}, {"a": 1, "b": 2, "c": 3}),
        ("x-object", "plain", "plain"),
    ],
)
def test_replace(path, value, expected):
    assert_result(replace(path, value), expected)


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("name", None),
        ("contact", []),
        ("member", []),
        ("x-list", []),
        *((path, None) for path in ("url", "x-new", "x-new.a", 'x-new[a eq "b"]', "/x-new/a")),
        ("/federates/e1", ["e2"]),
        (f"/federates/{IRI}e2", ["e1"]),
        ("/federates/e3", ["e1", "e2"]),
        (f'federates[value eq "{IRI}e1"]', ["e2"]),
        ("/operatedBy/p1", None),
        ("/operatedBy/p2", "p1"),
        ("/x-list/a", [1]),
        ("/x-list/1", [1, "a"]),
        ('contact[name eq "Ada"]', [BEN]),
        ('contact[name eq "Dan"]', [ADA, BEN]),
        ('contact[name eq "Ada"].contactNo', [{"name": "Ada"}, BEN]),
        ("contact.contactNo", [{"name": "Ada"}, {"name": "Ben"}]),
        ("x-object.b", {"a": 1}),
    ],
)
def test_remove(path, expected):
    assert_result(remove(path), expected)


def test_a_selector_reaches_every_matching_item():
    document = {"contact": [ADA, BEN, ADA | {"contactNo": "3"}]}
    assert patched(remove('contact[name eq "Ada"]'), document) == {"contact": [BEN]}
    assert patched(add('contact[name eq "Ada"]', CLEO), document) == {"contact": [CLEO, BEN, CLEO]}


def test_a_long_list_takes_a_long_addition():
    ids = [str(number) for number in range(150_000)]
    body = [add("federates", ids[50_000:]), remove("/federates/0")]
    assert patched(body, {"federates": ids[:100_000]}) == {"federates": ids[1:]}


attributes = st.sampled_from([*DOCUMENT, "member", "url", "x-new"])
paths = st.builds("/{}/{}".format, attributes, st.sampled_from(["e1", "p1", "a"])) | st.builds(
    "{}{}{}".format,
    attributes,
    st.sampled_from(["", '[name eq "Ada"]', '[value eq "e1"]']),
    st.sampled_from(["", ".name"]),
)
values = any_json | st.sampled_from(["e1", "e3", ADA, CLEO, [ADA, CLEO]])
operations = st.builds(add, paths, values) | st.builds(replace, paths, values) | paths.map(remove)


@given(
    any_json
    | st.fixed_dictionaries(
        {"op": st.sampled_from(["add", "replace", "remove"]) | any_json},
        optional={"path": any_text | st.text('a./[]" eq\\') | any_json, "value": any_json},
    )
)
def test_any_body_is_applied_or_refused(body):
    with suppress(BadInput):
        patched(body)


@given(st.lists(operations, min_size=1, max_size=3))
def test_inputs_are_left_as_they_were(body):
    document = copy.deepcopy(DOCUMENT)
    before = json_canonical([body, document])
    with suppress(BadInput):
        patched(body, document)
    assert json_canonical([body, document]) == before


@given(st.sampled_from(["name", "contact", "x-list", "x-object", "x-new"]), values)
def test_adding_twice_is_adding_once(attribute, value):
    once = [add(attribute, value)]
    assert json_canonical(patched(once * 2)) == json_canonical(patched(once))


@given(st.text("abc123", min_size=1))
def test_removing_undoes_adding(item):
    body = [add("federates", IRI + item), remove(f"/federates/{item}")]
    assert patched(body) == {"federates": DOCUMENT["federates"]}
