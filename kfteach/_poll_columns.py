"""Turn what a caller has (lists, Series, dates, masked arrays) into plain float arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kfteach._inputs import refuse_row
from kfteach._types import Array

DAYS_PER = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
_PERIOD_NAMES = {"Y": "year", "A": "year", "Q": "quarter", "M": "month"}


def row_labels(columns: Mapping[str, Any]) -> pd.Index:
    """The labels that the columns share: their index if they have one, or else positions."""
    lengths = {name: len(column) for name, column in columns.items() if np.ndim(column) > 0}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"The columns must be equally long, but {found}.")
    indexes = [column.index for column in columns.values() if isinstance(column, pd.Series)]
    if any(not index.equals(indexes[0]) for index in indexes):
        raise ValueError("The columns are Series with different indexes: align them first.")
    return indexes[0] if indexes else pd.RangeIndex(max(lengths.values(), default=1))


def as_floats(values: Any, name: str, labels: pd.Index) -> Array:
    """One float per row, with NaN for every spelling of "missing". A scalar is repeated."""
    if np.ndim(values) > 1:
        raise ValueError(f"{name} must be one column of numbers, not a table.")
    given = pd.Series([values] * len(labels) if np.ndim(values) == 0 else values)
    if given.dtype.kind in "mMc":
        raise ValueError(f"{name} must hold real numbers, not {given.dtype}.")
    numbers = pd.to_numeric(given, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    unreadable = np.isnan(numbers) & given.notna().to_numpy()
    if unreadable.any():
        refuse_row(
            unreadable, labels, f"{name} {given.iloc[np.argmax(unreadable)]!r} is not a number"
        )
    refuse_row(np.isinf(numbers), labels, f"{name} must be finite", numbers)
    return numbers


def as_clock(time: Any, per: str, labels: pd.Index) -> Array:
    """Each time as a number: unchanged if it is one, or else in units of ``per``."""
    if per not in DAYS_PER:
        raise ValueError(f"per must be one of {', '.join(DAYS_PER)}, not {per!r}.")
    if np.ndim(time) != 1:
        raise ValueError("time must be one column of numbers, dates or periods.")
    times = pd.Series(time).infer_objects()
    refuse_row(times.isna().to_numpy(), labels, "time is missing")
    if isinstance(times.dtype, pd.PeriodDtype):
        periods = pd.PeriodIndex(times)
        name = _PERIOD_NAMES.get(periods.freqstr.lstrip("0123456789")[0])
        if name:
            # Calendar periods count as equally long, so that February is not a short month.
            return (periods.asi8 - periods.asi8.min()) * (DAYS_PER[name] / DAYS_PER[per])
        times = pd.Series(periods.to_timestamp())
    elif pd.api.types.infer_dtype(times) in ("date", "datetime"):
        times = pd.to_datetime(times, utc=True)
    if times.dtype.kind in "mM":
        return ((times - times.min()) / pd.Timedelta(days=1)).to_numpy(float) / DAYS_PER[per]
    try:
        return as_floats(times, "time", labels)
    except ValueError as error:
        raise ValueError(f"{error} Give numbers, dates or periods.") from None
