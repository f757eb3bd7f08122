"""What holds for every format: encodings, limits, foreign files and real ones."""

import bz2
import csv
import gzip
import io
import json
import lzma
import tracemalloc
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from federations.bulk.tables import MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROW_CHARACTERS, table_open
from tenants.doors.errors import BadInput
from tests.support import needs

TEXT = "entity_id,name\nhttps://a.example,Café\n"
CELLS = [{"entity_id": "https://a.example", "name": "Café"}]
OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504)


def is_heading(text):
    known = {"entity_id", "name", "organisation", "jwks", "contacts"}
    return text.lower().replace(" ", "_") in known


def read(content, **options):
    data = content if isinstance(content, bytes) else content.encode()
    options = {"is_heading": is_heading, "list_heading": "entity_id"} | options
    table = table_open(io.BytesIO(data), **options)
    rows = list(table.rows)
    return SimpleNamespace(
        format=table.format,
        headings=table.headings,
        notes=" ".join(table.notes),
        cells=[row.cells for row in rows],
        places=[row.place for row in rows],
        problems={row.place: row.problem for row in rows if row.problem},
    )


def refusal(content, **options):
    with pytest.raises(BadInput) as caught:
        read(content, **options)
    return str(caught.value)


def short(value):
    return ascii(value)[:40]


@pytest.mark.parametrize("text", [TEXT, json.dumps(CELLS, ensure_ascii=False)], ids=["csv", "json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("ending", ["", "\x1a", "\x1a\r\n"], ids=short)
def test_a_byte_order_mark_and_a_ctrl_z_change_nothing(text, encoding, ending):
    table = read(f"\ufeff{text}{ending}".encode(encoding))
    assert (table.cells, table.notes) == (CELLS, "")


@pytest.mark.parametrize(
    ("encoding", "note"),
    [("utf-16-le", "UTF-16"), ("utf-16-be", "UTF-16"), ("cp1252", "Windows-1252")],
)
def test_a_guessed_encoding_is_noted(encoding, note):
    table = read(TEXT.encode(encoding))
    assert table.cells == CELLS
    assert note in table.notes


def test_the_encoding_is_told_from_the_whole_file():
    table = read(b"name\n" + b"plain\n" * 30_000 + b"Caf\xe9")
    assert table.cells[-1] == {"name": "Café"}
    assert "line 30002" in table.notes


@pytest.mark.parametrize("encoding", ["windows-1250", "UTF-16", "utf-16-be", "utf-8-sig"])
def test_a_named_encoding_is_used(encoding):
    table = read("name\nŁódź\n".encode(encoding), encoding=encoding)
    assert (table.cells, table.notes) == ([{"name": "Łódź"}], "")


@pytest.mark.parametrize("encoding", ["klingon", "hex", "utf-7", "idna", "undefined", "\0"])
def test_an_unknown_encoding_is_refused(encoding):
    assert "is unknown" in refusal(TEXT, encoding=encoding)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode() + b"x,Caf\xe9\n", "not UTF-8 text (line 3), though parts of it are"),
        (b"name\rCaf\xe9\r\x81\r", "nor Windows-1252 (line 3)"),
        (b"\xef\xbb\xbfname\r\nCaf\xe9", "not UTF-8 text (line 2)"),
        (TEXT.encode("utf-16")[:-1], "not UTF-16-LE text (line 2)"),
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b",,\n,,\n", "empty"),
        (b"sep=;\n", "empty"),
        (OFFICE, ".xls"),
        (OFFICE + "EncryptedPackage".encode("utf-16-le"), "encrypted"),
        (b"%PDF-1.7\n", "PDF"),
        (gzip.compress(b"name", mtime=0), "gzip"),
        (lzma.compress(b"name"), "xz"),
        (bz2.compress(b"name"), "bzip2"),
        (b"\x7fELF\x02\x01\x01" + bytes(64), "binary"),
        ('<?xml version="1.0"?><a/>'.encode("utf-16"), "XML"),
        (b"\n<table>\n<tr><td>name", "HTML"),
        (b"```json\n[]\n```", "Markdown"),
    ],
    ids=short,
)
def test_an_unreadable_file_is_refused_with_its_cause(content, message):
    assert message in refusal(content)


def test_a_file_that_is_too_large_is_refused_by_its_size(tmp_path):
    with (tmp_path / "sparse").open("wb") as unreadable:
        unreadable.truncate(MAX_FILE_BYTES + 1)
        with pytest.raises(BadInput, match="larger than 1 GiB"):
            table_open(unreadable, is_heading=is_heading)


def test_rows_are_limited(monkeypatch):
    monkeypatch.setattr("federations.bulk.tables.opening.MAX_ROWS", 2)
    assert len(read("name\na\n\nb\n").cells) == 2
    assert "more than 2 rows. Split it before line 4" in refusal("name\na\nb\nc\n")
    assert len(read('name,url\n"a\nb\nc",\n,\nd,\n').cells) == 2
    assert "before entry 3" in refusal('[{"name": "a"}, {}, {}]')


def test_descriptors_are_limited_as_rows_are(monkeypatch):
    monkeypatch.setattr("federations.bulk.tables.opening.MAX_ROWS", 2)
    entities = '\n<EntityDescriptor entityID="https://a.example"/>' * 3
    group = '<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata">'
    file = io.BytesIO(f"{group}{entities}</EntitiesDescriptor>".encode())
    with pytest.raises(BadInput, match="Split it before line 4"):
        list(table_open(file, is_heading=is_heading, list_heading="entity_id").rows)


@pytest.mark.parametrize("content", ["name\ra\rb\rc", "{}\n{}\n{}", "https://a.example\n" * 3])
def test_too_many_lines_are_refused_before_any_row_is_read(monkeypatch, content):
    monkeypatch.setattr("federations.bulk.tables.opening.MAX_ROWS", 2)
    with pytest.raises(BadInput, match="more than 2 rows"):
        table_open(io.BytesIO(content.encode()), is_heading=is_heading, list_heading="entity_id")


@pytest.mark.parametrize(
    ("form", "place"),
    [
        ("name\n%s\n", "Line 2"),
        ('name\n"\n%s"\n', "Line 3"),
        ('[{"name": "%s"}]', "Entry 1"),
        ('{}\n{"name": "%s"}\n', "Line 2"),
    ],
)
def test_the_length_of_a_row_is_limited(form, place):
    assert read(form % ("x" * (MAX_ROW_CHARACTERS - 20))).problems == {}
    assert f"{place} has more than 1,000,000" in refusal(form % ("x" * (MAX_ROW_CHARACTERS + 1)))
    assert "more than 1,000,000" in refusal(form % ("x" * 3 * MAX_ROW_CHARACTERS))


@pytest.mark.parametrize("write", [",".join, lambda names: json.dumps([dict.fromkeys(names)])])
def test_columns_are_limited(write):
    names = [f"c{number}" for number in range(MAX_COLUMNS)]
    assert read(write(names)).headings == names
    assert "more than 200 columns" in refusal(write([*names, "name"]))


@pytest.mark.parametrize(
    ("start", "row", "end"),
    [
        ("name\n", "%s\n", ""),
        ("", '{"name": "%s"}\n', ""),
        ("[", '{"name": "%s"},', "{}]"),
        ("", "https://a.example/%s\n", ""),
    ],
    ids=["csv", "json lines", "json on one line", "list"],
)
def test_memory_does_not_grow_with_the_file(start, row, end):
    def peak_bytes(rows):
        file = io.BytesIO((start + row % ("x" * 5000) * rows + end).encode())
        tracemalloc.start()
        try:
            table = table_open(file, is_heading=is_heading, list_heading="entity_id")
            assert sum(1 for _ in table.rows) >= rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(3000) < 1.2 * peak_bytes(1000)


PIECES = [
    *(character.encode() for character in ",;\t|\"'\r\n []{}:#\0\x1a1é\ufeff"),
    *(b"name", b'"name"', b"sep=", b"https://a.example", b"\xff\xfe", b"\xe9", b"PK\x03\x04"),
]


@given(st.binary() | st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join))
def test_any_bytes_are_read_or_refused(content):
    try:
        table = read(content)
    except BadInput:
        return
    assert len(set(table.headings)) == len(table.headings)
    for place, cells in zip(table.places, table.cells, strict=True):
        assert place in table.problems or cells.keys() <= set(table.headings)


def real(name):
    return lzma.decompress(needs.shared_data(f"organisations/{name}.xz").read_bytes())


@pytest.mark.parametrize("known", [set(), {"Organization name"}], ids=["unmapped", "mapped"])
def test_the_list_of_government_domains_reads_whole(known):
    data = real("dotgov-current-full.csv")
    table = read(data, is_heading=known.__contains__)
    assert table.cells == list(csv.DictReader(io.StringIO(data.decode(), newline="")))
    assert (len(table.cells), table.problems, table.notes) == (16_539, {}, "")


def test_the_list_of_universities_reads_whole():
    data = real("world_universities_and_domains.json")
    table = read(data)
    assert table.cells == json.loads(data)
    assert (len(table.cells), table.problems, table.notes) == (10_251, {}, "")
