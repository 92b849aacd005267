"""Times on a regular grid, and times written out."""

import numpy as np
import pandas as pd

from kfteach._types import Array


def format_times(times: pd.Series) -> pd.Series:
    """Times as text, in the one spelling that the commands write and `read_table` reads back.

    That is 2024, 2024.5, 2024Q1, 2024-01, 2024-W05, 2024-01-31 or 2024-01-31T18:30:00.

    >>> format_times(pd.Series(pd.to_datetime(["31 Jan 2024"]))).tolist()
    ['2024-01-31']
    """
    if isinstance(times.dtype, pd.PeriodDtype):
        if isinstance(times.dt.freq, pd.offsets.Week):
            return times.dt.start_time.dt.strftime("%G-W%V")
        return times.astype(str)
    if pd.api.types.is_datetime64_any_dtype(times):
        if (times == times.dt.normalize()).all():
            return times.dt.strftime("%Y-%m-%d")
        return times.map(pd.Timestamp.isoformat)
    return times.map(lambda time: str(time).removesuffix(".0"))


def regular_times(times: pd.Series) -> pd.Series:
    """The same times as whole numbers or Periods, so that each step is one survey period.

    Dates that are really years, quarters, months, weeks or days become Periods, as do months
    that are all whole quarters or years apart, and decimal years such as 2024.25. Repeats and
    gaps are allowed. A time that fits no grid raises ValueError, naming its index label as its row.

    >>> dates = pd.Series(pd.to_datetime(["2024-03-31", "2024-06-30", "2024-12-31"]))
    >>> format_times(regular_times(dates)).tolist()
    ['2024Q1', '2024Q2', '2024Q4']
    """
    if times.empty:
        return times
    _require(times, times.notna().to_numpy(), "is missing")
    if isinstance(times.dtype, pd.PeriodDtype):
        return _coarsest(times) if times.dtype == pd.PeriodDtype("M") else times
    if pd.api.types.is_datetime64_any_dtype(times):
        return _from_dates(times.dt.tz_localize(None))
    return _from_numbers(times)


def _require(times: pd.Series, fits: Array, problem: str) -> None:
    if not fits.all():
        misfit = times[~fits].iloc[:1]
        raise ValueError(
            f"Row {misfit.index[0]}: the time {format_times(misfit).iloc[0]} {problem}."
        )


def _coarsest(months: pd.Series) -> pd.Series:
    steps = np.diff(np.unique(months.array.asi8))
    if len(steps) >= 2:  # one step is no evidence of a rhythm
        for length, frequency in [(12, "Y"), (3, "Q")]:
            if (steps % length == 0).all():
                return months.dt.asfreq(frequency)
    return months


def _from_numbers(times: pd.Series) -> pd.Series:
    values = times.to_numpy(dtype=float)
    _require(times, np.abs(values) < 2**53, "is too large")
    whole = values == np.round(values)
    if whole.all():
        return times.astype("int64")
    are_years = ((values >= 1700) & (values <= 2200)).all()
    if not are_years or whole.mean() > 0.5:
        _require(times, whole, "is not a whole number of periods")
    # A month written to two decimals, 2024.08, is within 0.06 months of its true value.
    months = np.round(12 * values)
    _require(times, np.abs(12 * values - months) < 0.06, "is not the start of a month or quarter")
    periods = pd.PeriodIndex.from_ordinals(months.astype("int64") - 12 * 1970, freq="M")
    return _coarsest(pd.Series(periods, index=times.index, name=times.name))


def _from_dates(times: pd.Series) -> pd.Series:
    dates = times.dt.normalize()
    distinct = dates.drop_duplicates().sort_values()
    usual_day = distinct.dt.day.mode().max()
    on_usual_day = (dates.dt.day == np.minimum(usual_day, dates.dt.days_in_month)).to_numpy()
    monthly = max(on_usual_day, dates.dt.is_month_end.to_numpy(), key=np.sum)
    weekly = (dates.dt.day_of_week == distinct.dt.day_of_week.mode().max()).to_numpy()
    if monthly.all():
        return _coarsest(dates.dt.to_period("M"))
    if weekly.all():
        return dates.dt.to_period("W")
    if distinct.diff().dt.days.median() == 1:
        return dates.dt.to_period("D")
    fits, unit = (monthly, "month") if monthly.sum() >= weekly.sum() else (weekly, "week")
    example = format_times(dates[fits]).iloc[0]
    misfit = times[~fits].iloc[:1]
    raise ValueError(
        f"Row {misfit.index[0]}: the time {format_times(misfit).iloc[0]} is not a whole number of "
        f"{unit}s from {example}. The times must be years, quarters, months, weeks or days."
    )
