"""Placing labelled data on a regular grid of periods, so that a gap in time counts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kfteach._inputs import as_floats, as_observations
from kfteach._types import Array

_MOST_PERIODS = 1_000_000


@dataclass(frozen=True, eq=False)
class Layout:
    """The shape of the data that a model is built for.

    :param index: every period from the first to the last, n in all.
    :param columns: the names of the p series.
    :param rows: where each row of the user's data lies in ``index``.
    """

    index: pd.Index
    columns: pd.Index
    rows: Array

    @classmethod
    def of(cls, times: pd.Index, columns: pd.Index) -> "Layout":
        """The layout of data at these times, which may be unsorted or have gaps."""
        if len(times) == 0 or times.hasnans:
            raise ValueError("every row needs a time, and there must be at least one row")
        if times.has_duplicates:
            raise ValueError(f"time {times[times.duplicated()][0]} occurs more than once")
        grid, rows = _grid(times)
        return cls(grid.rename(times.name), columns, rows)

    @property
    def shape(self) -> tuple[int, int]:
        """(n, p)."""
        return len(self.index), len(self.columns)

    def align(self, values: Any, name: str) -> Array:
        """Values on the grid, (n, k): pandas by its labels, an array row for row with the data."""
        n = len(self.index)
        if isinstance(values, pd.Series | pd.DataFrame):
            if values.index.has_duplicates:
                raise ValueError(f"{name} has a time that occurs more than once")
            if not self.index.isin(values.index).any():
                raise ValueError(f"{name} and y have no time in common: check their indexes")
            if values.ndim == 2 and set(values.columns) == set(self.columns):
                values = values[self.columns]
            aligned = as_floats(values.reindex(self.index), name).reshape(n, -1)
        else:
            array = as_floats(values, name)
            if array.ndim == 0:
                array = np.full(n, array)
            rows = self.rows if len(array) == len(self.rows) else np.arange(n)
            if len(array) != len(rows):
                raise ValueError(f"{name} has {len(array)} rows, but there are {n} periods")
            aligned = np.full((n, array[0].size), np.nan)
            aligned[rows] = array.reshape(len(array), -1)
        self._refuse(np.isinf(aligned), f"{name} is infinite")
        return aligned

    def standard_errors(self, se: Any) -> Array:
        """Design standard errors for each period and series, (n, p). None stands for 1."""
        aligned = self.align(1.0 if se is None else se, "se")
        if aligned.shape[1] not in (1, self.shape[1]):
            raise ValueError(f"se has {aligned.shape[1]} columns, but y has {self.shape[1]}")
        self._refuse(aligned < 0, "se is negative")
        return np.broadcast_to(aligned, self.shape)

    def _refuse(self, bad: Array, problem: str) -> None:
        if bad.any():
            raise ValueError(f"{problem} at time {self.index[np.argwhere(bad)[0, 0]]}")

    def _extended(self, steps: int) -> "Layout":
        index, n = self.index, len(self.index) + steps
        if isinstance(index, pd.PeriodIndex):
            longer = pd.period_range(index[0], periods=n)
        elif isinstance(index, pd.DatetimeIndex):
            longer = pd.date_range(index[0], periods=n, freq=index.freq)
        else:
            step = index[1] - index[0] if len(index) > 1 else 1
            longer = index.append(pd.Index(index[-1] + step * np.arange(1, steps + 1)))
        return replace(self, index=longer.rename(index.name))


def on_grid(y: Any) -> tuple[Layout, Array]:
    """The layout of y, and its values (n, p) with NaN in the gaps."""
    values = as_observations(y)
    frame = pd.DataFrame(y if isinstance(y, pd.Series | pd.DataFrame) else values)
    layout = Layout.of(frame.index, frame.columns)
    return layout, layout.align(values, "y")


def _grid(times: pd.Index) -> tuple[pd.Index, Array]:
    """The regular grid through the times, and their positions on it."""
    if isinstance(times, pd.DatetimeIndex):
        return _date_grid(times)
    if isinstance(times, pd.PeriodIndex):
        rows = (times.asi8 - times.asi8.min()) // times.freq.n
        return pd.period_range(times.min(), periods=_length(rows)), rows
    if not pd.api.types.is_numeric_dtype(times):
        raise ValueError(
            f"times must be numbers, periods or dates, not values like {times[0]!r}: "
            "convert the index with pandas.PeriodIndex or pandas.to_datetime"
        )
    values = times.to_numpy(float)
    if (values == values.round()).all():
        rows = (values - values.min()).astype(int)
        return pd.RangeIndex(int(values.min()), int(values.min()) + _length(rows)), rows
    step = np.diff(np.sort(values)).min() if len(values) > 1 else 1.0
    exact = (values - values.min()) / step
    rows = exact.round().astype(int)
    if np.abs(exact - rows).max() > 0.01:
        stray = times[np.abs(exact - rows).argmax()]
        raise ValueError(f"time {stray} is not a whole number of steps of {step:g} from the first")
    grid = values.min() + step * np.arange(_length(rows))
    grid[rows] = values
    return pd.Index(grid), rows


def _date_grid(times: pd.DatetimeIndex) -> tuple[pd.Index, Array]:
    if times.freq is not None and times.is_monotonic_increasing:
        return times, np.arange(len(times))
    ends = times.is_month_end.all()
    if times.normalize().has_duplicates:  # several in a day
        step = pd.Timedelta(np.diff(times.sort_values().to_numpy()).min())
        rows = ((times - times.min()) // step).to_numpy()
    elif ends or times.day.nunique() == 1:
        ticks = (times.year * 12 + times.month).to_numpy()
        months = max(int(np.gcd.reduce(np.r_[ticks - ticks.min(), 12])), 1)
        rows = (ticks - ticks.min()) // months
        step = pd.offsets.MonthEnd(months) if ends else pd.DateOffset(months=months)
    else:
        ticks = (times.tz_localize(None) - times.tz_localize(None).min()).days.to_numpy()
        days = 1 if (ticks % 7).any() else 7
        rows, step = ticks // days, pd.DateOffset(days=days)
    grid = pd.date_range(times.min(), periods=_length(rows), freq=step)
    if (grid[rows] != times).any():
        raise ValueError(f"time {times[grid[rows] != times][0]} is off the grid of the others")
    return grid, rows


def _length(rows: Array) -> int:
    if rows.max() >= _MOST_PERIODS:
        raise ValueError(f"the times span {rows.max() + 1:,} periods, more than {_MOST_PERIODS:,}")
    return int(rows.max()) + 1
