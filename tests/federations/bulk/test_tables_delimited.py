import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.federations.bulk.test_tables import read, refusal, short

A, B = "https://a.example", "https://b.example"
JWKS = '{"keys": [{"kty": "EC", "kid": "a;b|c"}, {"kty": "EC"}]}'
HEADER = ["entity_id", "name", "jwks"]
ROWS = [[A, 'The "Library", Main', JWKS], [B, "Wiki", ""]]
CELLS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]


def written(rows=(HEADER, *ROWS), **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


CLEAN = {
    "commas": written(),
    "semicolons": written(delimiter=";"),
    "tabs": written(delimiter="\t"),
    "pipes": written(delimiter="|"),
    "all quoted": written(delimiter=";", quoting=csv.QUOTE_ALL),
    "tabs without quoting": "\n".join("\t".join(row) for row in [HEADER, *ROWS]),
    "sep line": "sep=:\r\n" + written(delimiter=":"),
    "line feeds": written(lineterminator="\n"),
    "carriage returns": written(lineterminator="\r"),
    "doubled carriage returns": written(lineterminator="\r\r\n"),
    "empty rows": written([[], HEADER, ["", " ", ""], *ROWS, [""]]),
    "empty columns": written(["", row[0], "", *row[1:]] for row in [HEADER, *ROWS]),
    "trailing delimiters": written(lineterminator=",\n"),
    "trailing delimiter in the header": written([[*HEADER, ""], *ROWS]),
    "spaces around quotes": written(quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "spaces around headings": written([[f" {name}\xa0" for name in HEADER], *ROWS]),
}
NOTED = {
    "title": ("Services, all of them\n\n" + written(delimiter=";"), "header is on line 3"),
    "title in brackets": ("[Draft] services\n" + written(), "header is on line 2"),
    "title in quotes": ('"Our" services\n' + written(), "header is on line 2"),
    "title that is a heading": ("Organisation,Acme\n" + written(), "header is on line 2"),
    "title that is a URL": (f"{A}\n" + written(), "header is on line 2"),
    "joined files": (written([HEADER, ROWS[0]]) + "\ufeff" + written([HEADER, ROWS[1]]), "line 3"),
    "trailing delimiters in rows": (written([HEADER, *([*r, ""] for r in ROWS)]), "delimiters"),
}


@pytest.mark.parametrize("form", CLEAN)
def test_each_way_to_save_a_table_gives_the_same_cells(form):
    table = read(CLEAN[form])
    assert (table.headings, table.cells, table.problems, table.notes) == (HEADER, CELLS, {}, "")
    assert table.format == ("TSV" if form.startswith("tabs") else "CSV")


@pytest.mark.parametrize("form", NOTED)
def test_what_is_skipped_is_noted(form):
    content, note = NOTED[form]
    table = read(content)
    assert (table.cells, table.problems) == (CELLS, {})
    assert note in table.notes


@given(
    st.lists(st.lists(st.text(',;\t|" \r\nxé\u2028\f'), min_size=3, max_size=3), max_size=5),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_is_read_back(rows, delimiter, quoting):
    table = read(written([HEADER, *rows], delimiter=delimiter, quoting=quoting))
    assert [list(cells.values()) for cells in table.cells] == [
        row for row in rows if "".join(row).strip()
    ]
    assert table.problems == {}


def test_a_place_is_the_line_on_which_the_row_starts():
    table = read('sep=,\n\nname,jwks\na,"1\r\n2"\n\nb, "3\n4"\nc,\n')
    assert table.places == ["line 4", "line 7", "line 9"]
    assert [cells["jwks"] for cells in table.cells] == ["1\r\n2", "3\n4", ""]


def test_a_line_ending_may_straddle_two_reads():
    assert read("name\r\n" + "x\r\n" * 70_000).places[-1] == "line 70001"


@pytest.mark.parametrize("cell", [" x ", '5" disk', ' "The" Library', ' "open', "'t Hooft", "# 1"])
def test_a_cell_that_is_not_quoted_stays_as_it_is(cell):
    table = read(f'name,jwks\n{cell},a\nb,"c"\n')
    assert table.cells == [{"name": cell, "jwks": "a"}, {"name": "b", "jwks": "c"}]
    assert table.problems == {}


def test_a_tsv_cell_may_start_with_a_quote():
    table = read('name\tjwks\n"The" Library\t\n')
    assert (table.cells[0]["name"], table.problems) == ('"The" Library', {})


@pytest.mark.parametrize("cell", ["=1", "+1", "-1", "@a", "\ta", "\ra", "'=1", "''-1"], ids=short)
def test_the_guard_against_formulas_is_undone(cell):
    assert read(written([["name"], [f"'{cell}"]])).cells == [{"name": cell}]


@pytest.mark.parametrize(
    ("line", "problem", "cells"),
    [
        ("a,b", "has 2 cells, but the header has 4", {"jwks": ""}),
        ("a,,b,c,d", "has 5 cells", {"jwks": "c", "column 5": "d"}),
        ("a,,Smith, John,", "holds a comma", {"name": "Smith", "jwks": " John"}),
        ("a,x,b,c", "column 2, which has no heading", {"column 2": "x", "jwks": "c"}),
        ("a,,b\0,c", "NUL", {"name": "b\0"}),
        ('a,,"The" Library,c', "after its closing quote", {"name": '"The" Library'}),
    ],
    ids=short,
)
def test_a_row_with_a_problem_keeps_its_cells_and_the_rest_is_read(line, problem, cells):
    table = read(f"entity_id,,name,jwks\n{line}\nd,,e,f\n")
    assert list(table.problems) == ["line 2"]
    assert problem in table.problems["line 2"]
    assert table.cells[0].items() >= cells.items()
    assert table.cells[1] == {"entity_id": "d", "name": "e", "jwks": "f"}


def test_a_second_cell_under_a_single_heading_is_a_problem():
    assert "has 2 cells" in read(f"entity_id\n{A},Wiki\n").problems["line 2"]


@pytest.mark.parametrize(
    ("content", "headings"),
    [
        ("Bericht, 2024\nFirma;Ort\nAcme, Inc;Köln\nBeta;Bonn\n", ["Firma", "Ort"]),
        ("Firma,Art,Ort\nAcme,Organisation,Köln\n", ["Firma", "Art", "Ort"]),
        (f"Adresse;Art\n{A};Organisation\n", ["Adresse", "Art"]),
        (f"Adresse\n{A}\n", ["Adresse"]),
        (f"#,entity_id\n1,{A}\n", ["#", "entity_id"]),
        ("name,note,note,note (2)\n", ["name", "note", "note (3)", "note (2)"]),
        ("name,a\0b\n", ["name", "a\ufffdb"]),
    ],
    ids=short,
)
def test_unknown_headings_are_offered_for_mapping(content, headings):
    assert read(content).headings == headings


@pytest.mark.parametrize("delimiter", [";", "semicolon"])
def test_a_named_delimiter_settles_a_doubt(delimiter):
    assert "comma or by a semicolon" in refusal("a,b;c\n1,2;3\n")
    assert read("a,b;c\n1,2;3\n", delimiter=delimiter).headings == ["a,b", "c"]


@pytest.mark.parametrize("delimiter", ['"', "x", ",,", "\n"], ids=short)
def test_an_impossible_delimiter_is_refused(delimiter):
    assert "cannot be the delimiter" in refusal(written(), delimiter=delimiter)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("entity_id,name,name\n", "The column name appears twice."),
        ('name,jwks\na,b\nc,"SECRET', "from line 3 on: unexpected end of data"),
        ('name,jwks\nc,"SECRET\nd,"e"\n', "from line 2 on: ',' expected"),
        ('"name\nSECRET', "from line 1 on"),
        ('name\n"' + "SECRET\n" * 200_000, "line 2 has more than 1,000,000"),
        (f"{A},SECRET\n{B},Wiki\n", "no header: line 1"),
    ],
    ids=short,
)
def test_a_refusal_names_the_line_and_repeats_no_cell(content, message):
    assert message in refusal(content)
    assert "SECRET" not in refusal(content)


@pytest.mark.parametrize(
    "content",
    [
        f"{A}\n{B}",
        f'# Ours, name, "date\r\n\r\n {A} # the first\r\n#{A}/old\r\n{B}\r\n',
        f'"{A}";;\n;;\n"{B}";;\n',
        f'["{A}", "", "{B}"]',
    ],
    ids=short,
)
def test_a_plain_list_gets_the_heading_it_is_given(content):
    table = read(content, list_heading="id")
    assert (table.format, table.headings, table.notes) == ("list", ["id"], "")
    assert (table.cells, table.problems) == ([{"id": A}, {"id": B}], {})


@pytest.mark.parametrize("first", ["a.example", f"{A}/x,y"])
def test_the_first_line_of_a_list_is_not_lost_as_a_header(first):
    table = read(f"{first}\n\n{B}\n")
    assert (table.cells[0], table.places) == ({"entity_id": first}, ["line 1", "line 3"])


def test_a_list_is_refused_where_none_is_accepted():
    assert "plain list" in refusal(f"{A}\n{B}\n", list_heading=None)
