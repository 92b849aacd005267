import io
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from kfteach.tables import _workbook

HEADER = ["time", "estimate", "n"]


def workbook(formats=(), **sheets):
    """An xlsx file's bytes. `formats` gives the number format of each column in turn."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for column, number_format in zip(sheet.columns, formats, strict=False):
            for cell in column:
                cell.number_format = number_format
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def edited(data, old, new):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(saved, "w") as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return saved.getvalue()


def test_typed_cells_equal_their_export_as_text(read):
    rows = [["Polls"], [], HEADER, [datetime(2024, 2, 1), 0.275, 1613], ["Source: us"]]
    typed = read(workbook(["mm/dd/yyyy", "0.0%", "#,##0"], polls=rows))
    text = read('Polls\n\ntime,estimate,n\n2024-02-01,27.5%,"1,613"\nSource: us')
    pd.testing.assert_frame_equal(typed, text, check_exact=True)
    assert typed.attrs["percent"]


def test_formats_that_carry_meaning(read):
    rows = [["time", "area", "estimate", "se"], [datetime(2012, 1, 1), 1, 1.234, 1.001]]
    table = read(workbook(["mmm\\-yy", "00", '0.0"%"'], polls=rows), rows[0])
    assert table.iloc[0].tolist() == [pd.Period("2012-01"), "01", 1.234, 1.001]


def test_sheets(read):
    first, second = [HEADER, [1, 10, 5]], [HEADER, [1, 20, 5]]
    assert read(workbook(notes=[["Read me"]], polls=second))["estimate"].tolist() == [20]
    both = workbook(North=first, South=second)
    with pytest.raises(ValueError, match="'North', 'South'.*--sheet"):
        read(both)
    for sheet in ["south", "2"]:
        assert read(both, sheet=sheet)["estimate"].tolist() == [20]
    with pytest.raises(ValueError, match="no sheet 'East'.*'North'"):
        read(both, sheet="East")


def test_a_formula_gives_its_stored_value_and_is_never_a_silent_gap(read):
    data = workbook(polls=[HEADER, [1, 10, 5], [2, "=B2*2", 5]])
    with pytest.raises(ValueError, match="Row 3.*formula with no stored value"):
        read(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    assert read(edited(data, empty, b"<v>20</v>"))["estimate"].tolist() == [10, 20]


def test_a_wrong_stored_size_loses_no_rows(read):
    data = workbook(polls=[HEADER, [1, 10, 5], [2, 20, 5]])
    assert len(read(edited(data, b"A1:C3", b"A1:C2"))) == 2


def test_a_small_file_that_unzips_past_the_limit(read, monkeypatch):
    data = workbook(polls=[HEADER, [1, 10, 5]])
    monkeypatch.setattr(_workbook, "MAX_UNZIPPED_BYTES", len(data))
    with pytest.raises(ValueError, match="unzips to"):
        read(data)
