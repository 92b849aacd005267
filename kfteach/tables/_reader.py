"""The steps from a file to a DataFrame, in order."""

import os
import sys
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kfteach._types import Array
from kfteach.tables._body import MAX_ROWS, find_body, too_many_rows
from kfteach.tables._cells import Column, Grid, plain, quote
from kfteach.tables._decoding import Decoded, decode
from kfteach.tables._delimited import text_grids
from kfteach.tables._header import Wanted, find_header, marks_percent
from kfteach.tables._numbers import has_percent_sign, read_numbers, written_in_percent
from kfteach.tables._times import joined, looks_like_time, read_times
from kfteach.tables._workbook import workbook_grids

MAX_BYTES = 50_000_000

_TEXT_ROLES = ("area", "group")
_DECIMAL_MARKS = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}


def read_table(
    source: str | os.PathLike[str],
    required: Sequence[str | Sequence[str]] = ("time", "estimate", ("se", "n")),
    optional: Sequence[str] = (),
    *,
    names: Mapping[str, str | None] | None = None,
    day_first: bool | None = None,
    time_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read the columns of a survey from a CSV, TSV or xlsx file.

    The limits are 50 MB (200 MB once an xlsx file is unzipped) and a million rows. Messages name
    the command line's options: ``--day-first`` is ``day_first=True`` here, and ``--time-column
    end`` is ``names={"time": "end"}``.

    Parameters
    ----------
    source
        A path, or "-" for standard input. The content decides the format, not the file's name.
    required, optional
        The columns to return. Of a tuple of alternatives, the first that the file has is read.
        "time" holds numbers, Periods or Timestamps, and may come from a column "year" with a
        column "month" or "quarter". "area" and "group" hold text as written, "wave" holds
        integers, and any other column holds floats, NaN where missing.
    names
        The file's own heading for a column, where it is not a usual one.
    day_first
        Whether 01/02/2024 is in February. Needed only if no date in the file shows it.
    time_format
        "number", "serial" (a spreadsheet's day count), "month" or "quarter" (for 2024.1), or a
        ``strptime`` pattern. Needed only for times that are ambiguous or unusual.
    decimal
        "point" or "comma". Needed only if no number in the file shows it.
    encoding
        Needed only for a legacy code page that the file's letters do not reveal.
    sheet
        A sheet's name, or its position from 1. Needed only if several hold such a table.

    Returns
    -------
    DataFrame
        In the file's order, indexed by the row's number in the file. A percentage keeps the value
        that one sees, so 27.5% is 27.5, and ``attrs["percent"]`` says whether the file marks its
        estimates as percentages. ``attrs["notes"]`` lists what was left out or inferred, and
        ``attrs["headings"]`` gives the file's own heading for each column.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "polls.csv")
    ...     _ = path.write_text("Date;Share;N\\nQ1 2024;27,5%;1.613\\nSource: made up")
    ...     read_table(path).reset_index()
       row    time  estimate       n
    0    2  2024Q1      27.5  1613.0
    """
    if decimal not in _DECIMAL_MARKS:
        raise ValueError(f"--decimal takes point or comma, not {decimal!r}.")
    wanted = Wanted(
        required=[[roles] if isinstance(roles, str) else roles for roles in required],
        optional=optional,
        names={role: name for role, name in (names or {}).items() if name is not None},
    )
    grids, decoded = _open(_read_bytes(source), encoding, sheet)
    header = find_header(grids, wanted)
    notes = (
        [f"Read the sheet {quote(header.grid.sheet)}."] if header.grid.sheet and grids[1:] else []
    )

    asked = {*optional, *(role for roles in wanted.required for role in roles)}
    time_parts = set(header.positions) - asked
    numeric = [role for role in header.positions if role not in {"time", *time_parts, *_TEXT_ROLES}]
    units, rows = find_body(
        header,
        [header.positions[role] for role in numeric],
        lambda cell: looks_like_time(cell, time_format),
        notes,
    )
    numbers = [number for number, _ in rows]
    columns = {
        role: Column(header.cells[i], numbers, [cells[i] for _, cells in rows])
        for role, i in header.positions.items()
    }
    for kind in time_parts:
        columns["time"] = joined(columns["time"], columns.pop(kind), kind)
    headed_percent = {
        role
        for role, i in header.positions.items()
        if marks_percent(f"{header.cells[i]} {units[i]}")
    }

    values: dict[str, Any] = {}
    if "time" in columns:
        values["time"] = read_times(
            columns["time"], day_first=day_first, time_format=time_format, notes=notes
        )
        if values["time"] is None:
            numeric.append("time")
    shares = {role for role in numeric if any(map(has_percent_sign, columns[role].cells))}
    values |= read_numbers(
        {role: columns[role] for role in numeric},
        decimal=_DECIMAL_MARKS[decimal],
        comma_separated=header.grid.separator == ",",
        counts={"n"},
        shares=shares | headed_percent | ({"estimate"} if "n" in columns else set()),
    )
    percent = _in_percent(columns, values, headed_percent)
    if "time" in numeric and _are_whole(values["time"]).all():
        values["time"] = values["time"].astype(np.int64)
    if "wave" in columns:
        values["wave"] = _whole_numbers(columns["wave"], values["wave"])
    for role in _TEXT_ROLES:
        if role in columns:
            values[role] = _labels(columns[role], decoded, notes)

    table = pd.DataFrame({role: values[role] for role in columns})
    table.index = pd.Index(numbers, name="row")
    table.attrs = {
        "percent": percent,
        "notes": notes,
        "headings": {role: column.heading for role, column in columns.items()},
    }
    return table


def _read_bytes(source: str | os.PathLike[str]) -> bytes:
    # One byte past the limit is enough to refuse a file, however large, and an endless pipe.
    if os.fspath(source) == "-":
        data = sys.stdin.buffer.read(MAX_BYTES + 1)
    else:
        with open(source, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(
            f"The file is larger than the limit of {MAX_BYTES / 1e6:.0f} MB. It should hold "
            "survey estimates, one a row, and not the respondents' own answers."
        )
    return data


def _open(data: bytes, encoding: str | None, sheet: str | None) -> tuple[list[Grid], Decoded]:
    if data.startswith(b"PK\x03\x04"):
        return workbook_grids(data, sheet), Decoded("")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "The file is an old .xls workbook, or has a password. Save it as plain xlsx or CSV."
        )
    if sheet is not None:
        raise ValueError("--sheet is for xlsx workbooks, and this file is not one.")
    decoded = decode(data, encoding)
    if not decoded.text.strip():
        raise ValueError("The file is empty.")
    if max(decoded.text.count("\n"), decoded.text.count("\r")) > MAX_ROWS + 1:
        raise too_many_rows()
    return text_grids(decoded.text), decoded


def _in_percent(columns: Mapping[str, Column], values: Mapping[str, Any], headed: set[str]) -> bool:
    """Whether the estimates are marked as percentages, with standard errors sure to match."""
    signed = {
        role
        for role in columns
        if role not in ("time", *_TEXT_ROLES) and written_in_percent(columns[role], values[role])
    }
    for role in signed & {"n", "wave"}:
        cell = next(filter(has_percent_sign, columns[role].cells))
        raise columns[role].error(cell, "is a percentage, where a count is needed.")
    marked = signed | headed
    if "estimate" in columns and "se" in columns:
        estimate, se = columns["estimate"].heading, columns["se"].heading
        if "se" in marked and "estimate" not in marked:
            raise ValueError(
                f"Column {quote(se)} is in percent and column {quote(estimate)} is not, so the "
                "standard errors may be relative ones. Give them in the estimates' units; if "
                f"both are percentages, head the estimates {quote(estimate + ' (%)')}."
            )
        # As a proportion, a standard error of 0.2 would be 20 points: too large to be meant.
        if "estimate" in signed and "se" not in marked and (values["se"] < 0.2).any():
            raise columns["se"].error(
                columns["se"].cells[int((values["se"] < 0.2).argmax())],
                "is ambiguous beside estimates with percent signs: percentage points, or a "
                f"proportion? If points, head the column {quote(se + ' (%)')}; if not, format "
                "it as a percentage too.",
            )
    return "estimate" in marked


def _are_whole(values: Array) -> Array:
    return (values == np.round(values)) & (np.abs(values) < 2**53)


def _whole_numbers(column: Column, values: Array) -> Array:
    whole = _are_whole(values)
    if not whole.all():
        raise column.error(column.cells[whole.argmin()], "is not a whole number.")
    return values.astype(np.int64)


def _labels(column: Column, decoded: Decoded, notes: list[str]) -> list[str]:
    """Names as written, except that spellings which look the same become the same."""
    decoded.check(column)
    labels = {}
    for cell in dict.fromkeys(column.cells):
        if not plain(cell):
            raise column.error(cell, "needs a name. Repeat the name in every row.")
        labels[cell] = " ".join(unicodedata.normalize("NFC", cell).split())
    accented = next((label for label in labels.values() if not label.isascii()), None)
    if decoded.code_page and accented:
        notes.append(f"The file was read as {decoded.code_page}, which gives {quote(accented)}.")
    return [labels[cell] for cell in column.cells]
