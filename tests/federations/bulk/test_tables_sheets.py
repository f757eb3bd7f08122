import io

import pytest
import xlsxwriter

from tests.federations.bulk.test_tables import read, refusal

A, B = "https://a.example", "https://b.example"
TABLE = [["entity_id", "name"], [A, "Wiki"], [B]]
CELLS = [{"entity_id": A, "name": "Wiki"}, {"entity_id": B, "name": ""}]
OTHER = [["Fill in the next sheet."]]


def workbook(edit=None, **sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            if name == "Hidden":
                sheet.hide()
        if edit:
            edit(sheet)
    return file.getvalue()


def test_a_sheet_reads_like_delimited_text():
    table = read(workbook(Blank=[], Data=TABLE))
    assert (table.format, table.cells, table.places) == ("xlsx", CELLS, ["row 2", "row 3"])
    assert (table.notes, table.problems) == ("", {})


def test_titles_and_empty_rows_and_columns_are_skipped():
    table = read(workbook(Data=[["Services"], [], *([None, *row] for row in TABLE)]))
    assert (table.cells, table.places) == (CELLS, ["row 4", "row 5"])
    assert "header is on row 3" in table.notes


def test_an_apostrophe_is_text_in_a_workbook():
    assert read(workbook(Data=[["name"], ["'=1"]])).cells == [{"name": "'=1"}]


def test_a_column_without_a_header_is_a_list():
    content = workbook(Data=[["# Ours"], [None, A], [], [None, B]])
    assert read(content).cells == [{"entity_id": A}, {"entity_id": B}]
    assert "plain list" in refusal(content, list_heading=None)


def test_a_lone_cell_in_the_far_corner_is_one_bad_row():
    table = read(workbook(lambda sheet: sheet.write("XFD1048576", "x"), Data=TABLE))
    assert table.cells[:2] == CELLS
    assert "column 16384, which has no heading" in table.problems["row 1048576"]


def test_a_cell_without_a_value_refuses_its_row():
    table = read(workbook(lambda sheet: sheet.write("B3", "=A3"), Data=TABLE))
    assert "column B has a formula with no stored result" in table.problems["row 3"]
    assert table.cells[1]["entity_id"] == B


@pytest.mark.parametrize(
    ("edit", "note"),
    [
        (lambda sheet: sheet.set_row(2, options={"hidden": True}), "first row 3"),
        (lambda sheet: sheet.merge_range("B2:B3", "Wiki"), "as in B2:B3"),
    ],
)
def test_a_layout_that_may_mislead_is_noted(edit, note):
    table = read(workbook(edit, Data=TABLE))
    assert table.cells == CELLS
    assert note in table.notes


@pytest.mark.parametrize(
    ("sheets", "note"),
    [
        ({"Help": OTHER, "Data": TABLE}, "Only the sheet 'Data' was read, not 'Help'."),
        ({"Data": TABLE, "Hidden": TABLE[:2]}, "not 'Hidden' (hidden)."),
        ({"Blank": [], "Hidden": TABLE}, "'Hidden' (hidden) was read"),
    ],
)
def test_the_evident_sheet_is_read_and_named(sheets, note):
    table = read(workbook(**sheets))
    assert table.cells == CELLS
    assert note in table.notes


def test_between_equal_sheets_the_user_chooses():
    content = workbook(Old=TABLE[:2], New=TABLE, Blank=[])
    assert "'Old', 'New'. Name the sheet" in refusal(content)
    assert read(content, sheet="new").cells == CELLS
    assert "no sheet 'Newer'. Name one of 'Old', 'New'" in refusal(content, sheet="Newer")
    assert "'Blank' is empty" in refusal(content, sheet="Blank")


def test_an_empty_workbook_is_refused():
    assert "empty" in refusal(workbook(Blank=[[" "]]))
