"""The options of the commands that fit a structural model, and how they are read."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd

_SEASONS = {"Q": 4, "M": 12, "D": 7}


class TrendKind(StrEnum):
    level = "level"
    linear = "linear"
    smooth = "smooth"


Trend = Annotated[
    TrendKind,
    typer.Option(help="What drifts: a level, a level and its slope, or the slope alone."),
]
Period = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="The periods in a seasonal cycle; 0 for none. The default is 4 for quarters, 12 for "
        "months, 7 for days, and otherwise 0.",
    ),
]
Fix = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE,...",
        help="Hold variances at these values, such as seasonal=0. The summary gives their names.",
    ),
]
Smoothed = Annotated[
    bool,
    typer.Option("--smoothed", help="Estimate each period from all the data, not only the past."),
]


def seasonal_period(asked: int | None, times: pd.Index) -> int:
    """The value of --period, or its default for these times, which have a row for every period."""
    period = _SEASONS.get(getattr(times, "freqstr", "")[:1], 0) if asked is None else asked
    if period < 0 or period == 1:
        raise ValueError(f"--period is 0 for no seasonal, or else at least 2, not {period}.")
    if period >= len(times):
        raise ValueError(
            f"A seasonal of period {period} needs a longer series than these {len(times)} "
            "periods. Give --period 0 to leave it out."
        )
    return period


def fixed_values(texts: list[str] | None) -> dict[str, float]:
    """The values of --fix, by name."""
    values: dict[str, float] = {}
    for part in filter(str.strip, ",".join(texts or []).split(",")):
        name, _, number = (piece.strip().lower() for piece in part.partition("="))
        if name in values:
            raise ValueError(f"--fix gives {name} twice.")
        try:
            values[name] = float(number)
        except ValueError:
            raise ValueError(
                f"--fix takes names and numbers, such as slope=0.5,seasonal=0, not {part!r}."
            ) from None
    return values
