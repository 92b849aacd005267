"""The model and the two data sets of the panels paper's simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from kfteach.panels import ISRAEL, PanelError
from kfteach.structural import DummySeasonal, LinearTrend, StructuralModel

LENGTHS = (100, 36)
ANALYSES = ("primary", "secondary")
READINGS = ("literal", "guessed")
PAPER_SERIES = 15
DIFFUSE_STATES = 5

# The quarter before the first has level 100 and slope 5, and ends the seasons 4, 1, -3, -2.
FIRST_STATE = {"level": 105, "slope": 5, "seasonal1": -2, "seasonal2": 4, "seasonal3": 1}


@dataclass(frozen=True)
class DataSet:
    """The variances of one table; ``survey`` is that of the mean of the four panels."""

    level: float
    slope: float
    seasonal: float
    survey: float
    rho: float = 0.7

    @property
    def params(self) -> dict[str, float]:
        """The parameters, named as in :func:`israel_model`."""
        drift = {"level": self.level, "slope": self.slope, "seasonal": self.seasonal}
        return drift | {"error": ISRAEL.waves * self.survey, "rho": self.rho}


DATA_SETS: Mapping[str, DataSet] = {
    "table-1": DataSet(level=0.1, slope=0.1, seasonal=1e-4, survey=8.0),
    "table-2": DataSet(level=0.8, slope=1.0, seasonal=0.4, survey=4.0),
}
# The variance of a panel's shocks is the paper's own parameter. These are the whole numbers whose
# error variances, 7.84 and 3.92, round to the stated ones.
_SHOCKS = {"table-1": 16, "table-2": 8}


class Windows(NamedTuple):
    """The quarters over which each kind of error is averaged."""

    panels: slice
    signal: slice
    seasonal: slice


WINDOWS = {
    "literal": Windows(*[slice(DIFFUSE_STATES, None)] * 3),
    "guessed": Windows(slice(None), slice(-1), slice(1, None)),
}


def data_set(table: str, reading: str) -> DataSet:
    """A table's variances: as stated, or with the error variance that whole-number shocks give."""
    stated = DATA_SETS[table]
    if reading == "literal":
        return stated
    return replace(stated, survey=_SHOCKS[table] / (ISRAEL.waves * (1 - stated.rho**2)))


def israel_model(secondary: bool = False, **options: Any) -> StructuralModel:
    """The paper's model: a linear trend, quarterly seasons and four equally precise panels.

    >>> israel_model()
    LinearTrend + DummySeasonal + PanelError
    """
    errors = PanelError(ISRAEL, variances="common", secondary=secondary, **options)
    return LinearTrend() + DummySeasonal(4) + errors
