"""The arguments and options that the data commands share.

Each is a type to annotate a parameter with, as in ``out: Out = None``.
"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class DecimalMark(StrEnum):
    point = "point"
    comma = "comma"


def column_option(role: str, content: str) -> Any:
    """The option that the table reader's messages name when `role` has no column."""
    return typer.Option(f"--{role}-column", metavar="NAME", help=f"The column of {content}.")


File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A CSV, TSV or xlsx file of up to 50 MB and a million rows; - for standard input.",
    ),
]

TimeColumn = Annotated[str | None, column_option("time", "times")]
EstimateColumn = Annotated[str | None, column_option("estimate", "survey estimates")]
SeColumn = Annotated[str | None, column_option("se", "standard errors")]
NColumn = Annotated[str | None, column_option("n", "sample sizes")]
WaveColumn = Annotated[str | None, column_option("wave", "waves, counted from 1")]
AreaColumn = Annotated[str | None, column_option("area", "areas")]
GroupColumn = Annotated[str | None, column_option("group", "groups of areas")]
WeightColumn = Annotated[str | None, column_option("weight", "benchmark weights")]
SizeColumn = Annotated[str | None, column_option("size", "area sizes")]

DayFirst = Annotated[
    bool | None,
    typer.Option(
        "--day-first/--month-first",
        help="How to read 01/02/2024, if no date in the file shows it.",
        show_default=False,
    ),
]
TimeFormat = Annotated[
    str | None,
    typer.Option(
        "--time-format",
        metavar="FORMAT",
        help="For ambiguous or unusual times: number, serial (a spreadsheet's day count), month "
        "or quarter (for 2024.1), or a pattern such as %d%m%Y.",
    ),
]
Decimal = Annotated[
    DecimalMark | None,
    typer.Option("--decimal", help="The decimal mark, if no number in the file shows it."),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding", metavar="NAME", help="The file's code page, such as cp1252, if in doubt."
    ),
]
Sheet = Annotated[
    str | None,
    typer.Option("--sheet", metavar="NAME", help="The workbook's sheet, by name or number."),
]

Out = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="FILE", help="Write the CSV here, not to standard output."),
]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Draw the result in a .png, .svg or .pdf file."),
]
Force = Annotated[
    bool, typer.Option("--force", help="Let --out and --plot replace files that exist.")
]
