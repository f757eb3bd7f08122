import codecs
import io
import tempfile
import tracemalloc

import pytest
from openpyxl import load_workbook

from tenants.web import spreadsheets
from tenants.web.spreadsheets import (
    FORMATS,
    MAX_XLSX_CELL_LENGTH,
    TooLargeForWorkbook,
    csv_write,
    spreadsheet_response,
    xlsx_cell_split,
)
from tests.support.spreadsheets import rows_of


def download(format, cells):
    rows = ([cell] for cell in cells)
    return spreadsheet_response(name="list", format=format, headings=["text"], rows=rows)


@pytest.mark.parametrize("format", FORMATS)
def test_plain_text_comes_back_as_it_was(format):
    cells = ["Åbo, 東京 😀", 'a "b"\nc', " padded ", "'quoted", "a=b", "007"]
    response = download(format, cells)
    assert response["Content-Disposition"] == f'attachment; filename="list.{format}"'
    assert rows_of(response) == [["text"], *([cell] for cell in cells)]


@pytest.mark.parametrize("cell", ["=1+1", "+1", "-1", "@a", "\ta", "\ra", "'=a", "'''-a"])
def test_csv_puts_an_apostrophe_before_what_could_start_a_formula(cell):
    assert rows_of(download("csv", [cell]))[1] == [f"'{cell}"]


def test_csv_has_a_byte_order_mark_and_leaves_its_file_open():
    file = io.BytesIO()
    csv_write(file, ["=a", "b"], [["1", "2"]])
    assert file.getvalue() == codecs.BOM_UTF8 + b"'=a,b\r\n1,2\r\n"


def test_a_workbook_holds_only_strings():
    cells = ["=1+1", "{=A1}", "https://rp.example", "42", "TRUE", "<r><t>a</t></r>"]
    sheet = load_workbook(io.BytesIO(download("xlsx", cells).getvalue())).active
    written = [(cell.value, cell.data_type, cell.hyperlink) for (cell,) in sheet.iter_rows(2)]
    assert written == [(cell, "s", None) for cell in cells]


@pytest.mark.parametrize("cell", ["a" * 32_768, "😀" * 16_384], ids=["letters", "emoji"])
def test_a_cell_too_long_for_a_workbook_is_refused_and_leaves_no_file(cell, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(TooLargeForWorkbook, match="text in row 3"):
        download("xlsx", [cell[:-1], cell])
    assert list(tmp_path.iterdir()) == []
    assert rows_of(download("csv", [cell]))[1] == [cell]


def test_more_rows_than_a_workbook_holds_are_refused(monkeypatch):
    monkeypatch.setattr(spreadsheets, "MAX_XLSX_ROWS", 3)
    assert len(rows_of(download("xlsx", "ab"))) == 3
    with pytest.raises(TooLargeForWorkbook, match="up to 2 rows"):
        download("xlsx", "abc")


@pytest.mark.parametrize(
    "text",
    ["", "short", "a" * MAX_XLSX_CELL_LENGTH, "a" * 60_000, "😀" * 20_000, "ab  " * 15_000 + "c"],
    ids=len,
)
def test_a_split_text_fits_two_cells_and_survives_stripping(text):
    parts = xlsx_cell_split(text)
    download("xlsx", parts).file_to_stream.close()
    assert "".join(part.strip() for part in parts) == text
    assert bool(parts[1]) == (len(text.encode("utf-16-le")) > 2 * MAX_XLSX_CELL_LENGTH)


@pytest.mark.parametrize("format", FORMATS)
def test_memory_does_not_grow_with_the_rows(format):
    def peak_bytes(count):
        tracemalloc.start()
        try:
            download(format, (f"{number:0500}" for number in range(count))).file_to_stream.close()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(10_000) < 1.5 * peak_bytes(1_000)
