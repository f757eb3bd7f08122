import contextlib
import io
import tracemalloc
import zipfile
from datetime import date, datetime, time

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from tenants.doors.errors import BadInput
from tenants.doors.workbooks import Workbook

SHEET = "xl/worksheets/sheet1.xml"
LIMITS = {"max_unpacked_bytes": 2**30, "max_row_characters": 1000}


def holding(value, number_format="General", **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, options) as book:
        book.add_worksheet().write(0, 0, value, book.add_format({"num_format": number_format}))
    return file.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


PARTS = parts_of(holding("shared" * 100))


def with_rows(xml):
    return zipped(PARTS | {SHEET: f"<worksheet><sheetData>{xml}</sheetData></worksheet>"})


def rows(data, **limits):
    workbook = Workbook(io.BytesIO(data), **LIMITS | limits)
    return list(workbook.rows(workbook.sheets[0]))


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (42.0, "General", "42"),
        (0.1 + 0.7, "General", "0.8"),
        (1e20, "General", "100000000000000000000"),
        (501, "00000", "00501"),
        (0.25, "0%", "25%"),
        (True, "General", "true"),
        (False, "General", "false"),
        (date(2024, 2, 1), "dd/mm/yy", "2024-02-01"),
        (datetime.fromisoformat("2024-02-01T09:30"), "m/d/yy h:mm", "2024-02-01T09:30:00"),
        (time(9, 30), "h:mm", "09:30:00"),
        ("https://a.example/x#y", "General", "https://a.example/x#y"),
        (" a\r\nb ", "General", " a\r\nb "),
        ("_x000D_", "General", "_x000D_"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"constant_memory": True, "date_1904": True}])
def test_a_cell_becomes_the_text_that_it_shows(value, number_format, text, options):
    assert rows(holding(value, number_format, **options)) == [(1, {0: text}, "")]


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ('<c t="str"><f>A2</f><v>result</v></c>', "result"),
        ("<c><f>1+1</f><v>2</v></c>", "2"),
        ('<c t="d"><v>2024-02-01T00:00:00</v></c>', "2024-02-01"),
        ('<x:c xmlns:x="x" t="str"><x:v>_xD83D__xDE00_</x:v></x:c>', "😀"),
        ('<c t="inlineStr"><is><r><t>a</t></r><r><t>b</t></r><rPh><t>c</t></rPh></is></c>', "ab"),
    ],
)
def test_cells_are_read_as_other_programs_write_them(cell, text):
    empty_result = '<c t="str"><f>""</f><v/></c>'
    assert rows(with_rows(f"<row/><row>{empty_result}{cell}</row>")) == [(2, {1: text}, "")]


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (with_rows('<row><c t="e"><v>#N/A</v></c></row>'), "column A shows an error"),
        (with_rows('<row><c r="C1"><f>A2</f><v/></c></row>'), "column C has a formula with no"),
        (holding("=1+1"), "formula with no stored result"),
        (holding(1e12, "yyyy-mm-dd"), "formatted as a date"),
    ],
    ids=["error", "no result", "placeholder", "no date"],
)
def test_a_cell_without_a_usable_value_is_a_problem(data, problem):
    assert problem in rows(data)[0].problem


@pytest.mark.parametrize("part", [SHEET, "xl/sharedStrings.xml", "xl/workbook.xml", "_rels/.rels"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_doctype_is_refused(part, encoding):
    xml = '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'.encode(encoding)
    with pytest.raises(BadInput, match="DOCTYPE"):
        rows(zipped(PARTS | {part: xml}))


REFUSED = {
    "ods": (zipped({"mimetype": "", "content.xml": ""}), r"\.ods"),
    "xlsb": (zipped(PARTS | {"xl/workbook.bin": ""}), r"\.xlsb"),
    "zip": (zipped({"table.csv": "name"}), "ZIP archive"),
    "cut off": (zipped(PARTS)[:-30], "damaged"),
    "bzip2 inside": (zipped(PARTS, zipfile.ZIP_BZIP2), "damaged"),
    "deep": (with_rows("<a>" * 100 + "</a>" * 100), "damaged"),
    "no such string": (with_rows('<row><c t="s"><v>-1</v></c></row>'), "damaged"),
    "a cell twice": (with_rows('<row><c r="A1"/><c r="A1"/></row>'), "damaged"),
    "long cell": (holding("x" * 1001), "more than 1,000 characters"),
    "long row": (with_rows("<row>" + '<c t="s"><v>0</v></c>' * 2 + "</row>"), "A row"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_file_that_cannot_be_read_is_refused(case):
    data, message = REFUSED[case]
    with pytest.raises(BadInput, match=message):
        rows(data)


def test_the_unpacked_size_is_checked_before_any_part_is_parsed():
    with pytest.raises(BadInput, match="unpacks to more than"):
        rows(zipped(PARTS | {"_rels/.rels": bytes(10**6)}), max_unpacked_bytes=10**6)


def test_a_shared_string_counts_each_time_it_is_used():
    with pytest.raises(BadInput, match="unpacks to more than"):
        rows(with_rows('<row><c t="s"><v>0</v></c></row>' * 200), max_unpacked_bytes=10**5)


def test_memory_does_not_grow_with_the_rows():
    def peak_bytes(count):
        file = io.BytesIO(with_rows('<row ht="15"><c><v>1</v></c></row>' * count))
        tracemalloc.start()
        try:
            workbook = Workbook(file, **LIMITS)
            assert sum(1 for _ in workbook.rows(workbook.sheets[0])) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(16_000) < 1.2 * peak_bytes(4000)


def changed(data, position, patch):
    position %= len(data)
    return data[:position] + patch + data[position + len(patch) :]


@given(st.sampled_from(sorted(PARTS)), st.integers(0, 10_000), st.binary(min_size=1, max_size=4))
def test_damage_anywhere_is_read_or_refused(part, position, patch):
    in_a_part = zipped(PARTS | {part: changed(PARTS[part], position, patch)})
    for data in (in_a_part, changed(zipped(PARTS), position, patch)):
        with contextlib.suppress(BadInput):
            rows(data)
