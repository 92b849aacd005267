"""Covariates for the parts of the calendar that do not repeat every year."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from kfteach._inputs import check_count
from kfteach._types import Array

_DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_SHORTEST_YEAR, _LONGEST_YEAR = 350, 385  # the days from one Easter to the next


def trading_days(times: pd.PeriodIndex, *, each_day: bool = True) -> pd.DataFrame:
    """Covariates for how many of each day of the week a period holds: (n, 6), or (n, 1).

    With N[d] the number of days d in a period, the columns "monday" to "saturday" are
    ``N[d] - N[sunday]``. In a :class:`Regression`, a coefficient is then what that day adds beyond
    an average day, and Sunday's is minus the sum of the six. Neither holidays nor the length of the
    period are counted. To forecast, let ``times`` go on past the data.

    :param each_day: if false, Monday to Friday are alike and so are the other two. The one column,
        "weekday", is ``N[weekdays] - 5/2 N[weekend]``.

    >>> months = pd.period_range("2010-01", "2010-03", freq="M")
    >>> trading_days(months, each_day=False)["weekday"].tolist()
    [-4.0, 0.0, 3.0]
    """
    first, after = _spans(times)
    counts = np.column_stack([np.busday_count(first, after, mask) for mask in np.eye(7, dtype=int)])
    if each_day:
        return pd.DataFrame(counts[:, :6] - counts[:, 6:], times, _DAYS[:6], float)
    return pd.DataFrame({"weekday": counts @ ([1] * 5 + [-5 / 2] * 2)}, times)


def moving_festival(
    times: pd.PeriodIndex, dates: Iterable[Any] | None = None, *, before: int = 7, after: int = 0
) -> pd.Series:
    """A covariate, (n,), named "festival": the share of a festival's days that fall in each period.

    Those are its own day, the ``before`` days that lead up to it and the ``after`` days that
    follow. So the shares of one festival sum to 1, and in a :class:`Regression` the coefficient is
    its whole effect. They are not centred: the effect includes its usual part, which would
    otherwise be counted as seasonal. For two festivals, give each ``Regression`` a name.

    :param dates: the festival's day in every year that ``times`` reach. By default, Western Easter.

    >>> months = pd.period_range("2010-02", "2010-04", freq="M")
    >>> moving_festival(months).tolist()  # Easter was on 4 April
    [0.0, 0.5, 0.5]
    >>> moving_festival(months, ["2010-03-30"], before=0, after=7).tolist()
    [0.0, 0.25, 0.75]
    """
    check_count(before, "before", least=0)
    check_count(after, "after", least=0)
    starts, ends = _spans(times)
    if dates is None:
        years = range(times.min().start_time.year - 1, times.max().end_time.year + 2)
        dates = [pd.Timestamp(year, 1, 1) + pd.offsets.Easter() for year in years]
    days = _days(dates)
    marks = np.sort(np.r_[starts.min(), days.clip(starts.min(), ends.max()), ends.max()])
    if (gaps := np.diff(marks).astype(int) > _LONGEST_YEAR).any():
        i = gaps.argmax()
        raise ValueError(f"give the festival's date between {marks[i]} and {marks[i + 1]} too")
    if ends.max() + before > days[-1] + _SHORTEST_YEAR:
        raise ValueError(f"the data may reach the festival after {days[-1]}: give its date too")
    if starts.min() - after <= days[0] - _SHORTEST_YEAR:
        raise ValueError(f"the data may reach the festival before {days[0]}: give its date too")
    shared = np.minimum(ends[:, None], days + after + 1) - np.maximum(
        starts[:, None], days - before
    )
    shares = shared.astype(int).clip(0).sum(axis=1) / (before + 1 + after)
    return pd.Series(shares, times, name="festival")


def _spans(times: pd.PeriodIndex) -> tuple[Array, Array]:
    """Each period's first day, and the day after its last."""
    if not isinstance(times, pd.PeriodIndex) or times.empty or times.hasnans:
        raise ValueError(
            "times must be a PeriodIndex with none missing, such as y.index. If y has dates, "
            "first give it periods, as with y.to_period('M')"
        )
    first, after = (each.start_time.to_numpy("datetime64[D]") for each in (times, times + 1))
    if (first == after).any():
        raise ValueError("calendar effects need periods of a day or longer")
    return first, after


def _days(dates: Any) -> Array:
    problem = "dates must be a list of days, such as ['2009-04-09', '2010-03-30']"
    try:
        given = pd.Index(list(dates))
        days = pd.DatetimeIndex(given).tz_localize(None)
        vague = any(pd.Period(x).freqstr[0] in "AYQM" for x in given if isinstance(x, str))
    except (TypeError, ValueError):
        raise ValueError(problem) from None
    if vague or days.empty or days.hasnans or pd.api.types.is_numeric_dtype(given):
        raise ValueError(problem)
    return np.unique(days.to_numpy("datetime64[D]"))
