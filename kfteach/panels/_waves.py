"""From a long table of estimates to the wide ones that a panel model is fitted to."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from kfteach._inputs import as_floats, refuse_row
from kfteach.panels._rotation import Rotation
from kfteach.structural import Layout


class Waves(NamedTuple):
    """Estimates and their standard errors: a row for every period, a column for every wave."""

    y: pd.DataFrame
    se: pd.DataFrame


def to_waves(table: pd.DataFrame, rotation: Rotation | Iterable[int]) -> Waves:
    """Reshape a table with the columns ``time``, ``wave``, ``estimate`` and ``se``.

    Times are whole numbers, periods or dates, in any order, and waves count from 1. A missing
    row or estimate is a gap. Without a ``wave`` column the estimates are the means of the waves,
    and the result has the one column "mean". A message names a bad row by its index label.

    >>> table = pd.DataFrame({"time": [1, 1, 3], "wave": [1, 2, 2], "estimate": [5, 6, 7], "se": 1})
    >>> to_waves(table, [0, 1]).y.to_numpy()
    array([[ 5.,  6.],
           [nan, nan],
           [nan,  7.]])
    """
    rotation = Rotation(rotation)
    if lacking := [name for name in ("time", "estimate", "se") if name not in table]:
        raise ValueError(f"The table has no column {lacking[0]!r}.")
    estimate, se = as_floats(table["estimate"], "estimate"), as_floats(table["se"], "se")
    seen = ~np.isnan(estimate)
    if not seen.any():
        raise ValueError("The table has no estimates.")
    for bad, problem in [
        (table["time"].isna().to_numpy(), "the time is missing"),
        (np.isinf(estimate), "the estimate is infinite"),
        (seen & np.isnan(se), "the estimate has no standard error"),
        (seen & ((se <= 0) | np.isinf(se)), "the standard error must be positive and finite"),
    ]:
        refuse_row(bad, table.index, problem)

    columns, wave = pd.Index(["mean"]), np.ones(len(table))
    if "wave" in table:
        columns = pd.RangeIndex(1, rotation.waves + 1, name="wave")
        wave = as_floats(table["wave"], "wave")
        if (bad := ~np.isin(wave, columns)).any():
            raise ValueError(
                f"Row {table.index[bad.argmax()]}: wave {wave[bad.argmax()]:g} does not fit the "
                f"rotation {rotation}, whose waves count from 1 to {rotation.waves}."
            )
    codes, times = pd.factorize(table["time"])
    layout = Layout.of(pd.Index(times, name="time"), columns)
    cells = layout.rows[codes] * len(columns) + wave.astype(int) - 1
    _refuse_repeats(table, pd.Index(cells))

    wide = np.full((2, layout.shape[0] * len(columns)), np.nan)
    wide[:, cells[seen]] = estimate[seen], se[seen]
    return Waves(*(pd.DataFrame(x.reshape(layout.shape), layout.index, columns) for x in wide))


def _refuse_repeats(table: pd.DataFrame, cells: pd.Index) -> None:
    if not cells.has_duplicates:
        return
    again = int(cells.duplicated().argmax())
    first = int((cells == cells[again]).argmax())
    what, advice = f"time {table['time'].iloc[again]}", ""
    if "wave" in table:
        what += f", wave {table['wave'].iloc[again]:g}"
    else:
        advice = " If the rows are waves, the table needs a wave column."
    raise ValueError(
        f"Row {table.index[again]}: {what} is already in row {table.index[first]}.{advice}"
    )
