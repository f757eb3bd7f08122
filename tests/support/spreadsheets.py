"""Reads a downloaded spreadsheet."""

import csv
import io

from openpyxl import load_workbook


def rows_of(response):
    """All rows, the headings first, as lists of text."""
    assert response.status_code == 200
    content = response.getvalue()
    if response["Content-Type"].startswith("text/csv"):
        return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    sheet = load_workbook(io.BytesIO(content)).active
    return [[cell or "" for cell in row] for row in sheet.values]


def records_of(response):
    """The rows below the headings, each by its headings."""
    headings, *rows = rows_of(response)
    return [dict(zip(headings, row, strict=True)) for row in rows]
