"""From text to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial

from kfteach.tables._cells import Grid, Row

_SEPARATORS = ",;\t| "


def text_grids(text: str) -> list[Grid]:
    """The text split at each separator it may have; the header will show which is right."""
    declared = re.match(r'"?sep=([^"\r\n])', text, re.IGNORECASE)
    # Only CR and LF end a line here, unlike in str.splitlines. Ctrl-Z ends old DOS files.
    lines = io.StringIO(text.rstrip("\x1a"), newline=None).readlines()
    if declared:
        lines[0] = "\n"
    separators = declared[1] if declared else _SEPARATORS
    return [Grid(partial(_rows, lines, mark), separator=mark) for mark in separators]


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for record in reader:
            if reader.line_num > done + 1:
                # A stray quotation mark would swallow the rows below it without a word.
                spanned = lines[done : reader.line_num]
                list(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            cells = [cell.strip() for cell in record]
            if any(cells):
                yield done + 1, cells
            done = reader.line_num
    except csv.Error:
        raise ValueError(
            f"Row {done + 1} has a quotation mark that is never closed, or a cell of absurd length."
        ) from None
