import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.federations.bulk.test_tables import read, refusal, short

ROW = {"entity_id": "https://a.example", "jwks": {"keys": [{"kty": "EC"}]}}
LINE = json.dumps(ROW)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=5,
)


@given(
    st.lists(st.dictionaries(st.sampled_from(["name", "jwks", "x"]), VALUES), min_size=2),
    st.sampled_from([None, 1]),
)
def test_an_array_and_lines_give_what_was_written(rows, indent):
    array = read(json.dumps(rows, indent=indent, ensure_ascii=False))
    lines = read("\r\n".join(json.dumps(row, ensure_ascii=False) for row in rows))
    assert (array.format, lines.format) == ("JSON", "JSON Lines")
    assert array.cells == lines.cells == rows
    assert (array.places[-1], lines.places[-1]) == (f"entry {len(rows)}", f"line {len(rows)}")


@pytest.mark.parametrize("row", [ROW, {"name": "Acme", "contacts": [{"name": "Jo"}]}])
@pytest.mark.parametrize("indent", [None, 2])
def test_a_single_object_is_a_row(row, indent):
    table = read(json.dumps(row, indent=indent))
    assert (table.format, table.cells, table.places) == ("JSON", [row], ["entry 1"])


def test_indented_objects_may_follow_each_other():
    assert read(json.dumps(ROW, indent=2) * 2).cells == [ROW, ROW]


@pytest.mark.parametrize("beside", [{}, {"count": 1}, {"name": "Export"}])
def test_an_object_around_the_rows_is_refused(beside):
    assert "wrapped in an object, under items" in refusal(json.dumps(beside | {"items": [ROW]}))


def test_headings_are_stripped_and_grow():
    table = read('[{" name ": "a"}, {"jwks": 1, "name": "b", "\\u0000": 2}]')
    assert table.headings == ["name", "jwks", "\ufffd"]
    assert table.cells[0] == {"name": "a"}


def test_a_bad_entry_refuses_only_itself():
    table = read(f'[1, "a", {{"name": 1, "name ": 2}}, {LINE}]')
    assert table.problems == {
        "entry 1": "The entry is not a JSON object.",
        "entry 2": "The entry is not a JSON object.",
        "entry 3": "The entry has one key in two spellings.",
    }
    assert table.cells[3] == ROW


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ('{"name": }', "not valid JSON: Expecting value (column 10)"),
        ('{"name": 1, "name": 2}', "'name' twice"),
        ('{"name": ' + "[" * 100_000, "nested"),
    ],
    ids=short,
)
def test_a_bad_line_refuses_only_itself_even_the_first(line, problem):
    table = read(f"{line}\n\n{LINE}\n{line}\n")
    assert list(table.problems) == ["line 1", "line 4"]
    assert problem in table.problems["line 4"]
    assert table.cells[1] == ROW


@pytest.mark.parametrize(
    "text",
    [
        "[",
        f"[{LINE}",
        f"[{LINE},\n]",
        f"[{LINE}\n {LINE}]",
        f"[{LINE}] x",
        '{\n"name": "open',
        f"// Exported\n[{LINE}]",
        "[" + f"{LINE},\n" * 40_000 + "{]",
        "[" + f"{LINE}," * 40_000 + "{]",
    ],
    ids=short,
)
def test_invalid_json_is_refused_at_the_place_that_the_standard_parser_names(text):
    with pytest.raises(json.JSONDecodeError) as caught:
        json.loads(text)
    message = refusal(text)
    assert message.startswith("This is not valid JSON")
    # From Python 3.13 on, a trailing comma is reported at the comma.
    if "trailing comma" not in caught.value.msg:
        assert f"(line {caught.value.lineno}, column {caught.value.colno})" in message


@pytest.mark.parametrize(
    ("entry", "message"),
    [('{"a": 1, "a": 2}', "'a' twice"), ("[" * 100_000, "nested"), ("1" * 5000, "too long")],
    ids=short,
)
def test_an_array_is_read_as_strictly_as_any_json(entry, message):
    refused = refusal(f"[{LINE},\n{entry}]")
    assert message in refused
    assert "entry 2, on line 2" in refused
