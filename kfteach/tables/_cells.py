"""Cells and columns of text, and how a message points at one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

# A row's number in the file, counting from 1, and its cells without their outer spaces.
Row: TypeAlias = tuple[int, list[str]]


class TypedNumber(str):
    """A workbook's number, whose point is a decimal point in any country."""


class TypedMonth(str):
    """A workbook's date, the first of a month, that is displayed without its day."""


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a workbook's sheet, or text split at one separator."""

    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    separator: str | None = None


@dataclass(frozen=True)
class Column:
    """The cells under one heading, with the row that each came from."""

    heading: str
    rows: list[int]
    cells: list[str]

    def error(self, cell: str, problem: str) -> ValueError:
        """An error about the first row that holds `cell`."""
        row = self.rows[self.cells.index(cell)]
        shown = quote(cell) if cell else "the empty cell"
        if cell.startswith("="):
            problem = "is a formula with no stored value. Open the file in a spreadsheet, save it"
            problem += " and try again."
        return ValueError(f"Row {row}, column {quote(self.heading)}: {shown} {problem}")


# Not Unicode's NFKC, which would turn a footnote mark as in 27.5¹ into one more digit.
_PLAIN = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **str.maketrans(dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")),
    **str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")),
    **str.maketrans(dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff")),  # invisible marks
    ord("\u2019"): "'",
}


def plain(text: str) -> str:
    """`text` with typographic spaces, dashes and digits replaced by a keyboard's."""
    return text if text.isascii() else text.translate(_PLAIN).strip()


def quote(text: str) -> str:
    """`text` as a message shows it: short, and with no control character left live."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
