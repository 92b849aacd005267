"""Simple ways to meet a constraint after the fact. None comes with a variance."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kfteach._inputs import as_floats, check_count
from kfteach._types import Array
from kfteach.benchmarking._constraints import Groups, check_labels, constraint_weights, membership


def pro_rata(
    estimates: ArrayLike, y: ArrayLike, *, weights: ArrayLike = 1.0, groups: Groups = None
) -> Array:
    """The paper's (1.3): scale a group's estimates by sum(w * y) / sum(w * estimates).

    ``estimates`` and ``y`` are (n, D) or (draws, n, D); ``weights`` and ``groups`` are as for
    :func:`benchmark_filter`. A missing area is left out of both sums, and scaled with the rest.

    >>> pro_rata([[10, 30]], [[14, 36]])
    array([[12.5, 37.5]])
    """
    values, modelled, direct = _means(estimates, y, weights, groups)
    if ((modelled == 0) & (direct != 0)).any():
        raise ValueError("a group's estimates sum to zero, so no factor can scale them")
    return values * np.divide(direct, modelled, out=np.ones_like(direct), where=modelled != 0)


def difference_adjustment(
    estimates: ArrayLike, y: ArrayLike, *, weights: ArrayLike = 1.0, groups: Groups = None
) -> Array:
    """The paper's (1.4): add to each estimate its group's weighted mean of y - estimates.

    The arguments are :func:`pro_rata`'s.

    >>> difference_adjustment([[10, 30]], [[14, 36]])
    array([[15., 35.]])
    """
    values, modelled, direct = _means(estimates, y, weights, groups)
    return values + direct - modelled


def annual_adjustment(estimates: ArrayLike, y: ArrayLike, *, span: int | None = None) -> Array:
    """Shift each area's estimates, a year at a time, until their mean is that of its survey.

    Each month of a year gains that year's mean of ``y - estimates``. This is the constraint of the
    US Bureau of Labor Statistics' older benchmarking; the paper does not say how the Bureau spread
    the shift over the months. Equal shifts leave a step between years. The benchmark is no new
    information: for one that is, see :func:`external_benchmark`.

    ``estimates`` and ``y`` are (n,), (n, D) or (draws, n, D). If y has months or quarters for its
    index, the years are calendar years. Otherwise, or if ``span`` is given, a year is that many
    periods (by default 12), counted from the first. A part of a year is left as it is, and a
    missing month is left out of the mean.

    >>> annual_adjustment([[10], [12], [14]], [[13], [11], [20]], span=2).ravel()
    array([11., 13., 14.])
    """
    check_labels(y, estimates, "estimates")
    first, span = _calendar_year(y) if span is None else (0, span)
    check_count(span, "span")
    single = np.ndim(estimates) == np.ndim(y) == 1
    values, direct = _checked(*(np.c_[x] if single else x for x in (estimates, y)))
    if first + span > values.shape[-2]:
        raise ValueError(f"the data hold no whole year of {span} periods")
    shifts = np.zeros_like(values)
    for end in range(first + span, values.shape[-2] + 1, span):
        year = np.s_[..., end - span : end, :]
        gaps = direct[year] - values[year]
        months = (~np.isnan(gaps)).sum(axis=-2, keepdims=True)
        shifts[year] = np.nansum(gaps, axis=-2, keepdims=True) / np.maximum(months, 1)
    return (values + shifts).reshape(np.shape(y))


def _calendar_year(y: ArrayLike) -> tuple[int, int]:
    """The row in which the first whole year starts, and the number of periods in a year."""
    times = getattr(y, "index", None)
    if not isinstance(times, pd.PeriodIndex | pd.DatetimeIndex) or len(times) < 2:
        return 0, 12
    steps = set(np.diff(12 * times.year + times.month).tolist())
    if steps not in ({1}, {3}):
        raise ValueError("y needs a row for every month or quarter, in order; or else give span")
    step = steps.pop()
    return -((times.month[0] - 1) // step) % (12 // step), 12 // step


def _checked(estimates: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    values, direct = as_floats(estimates, "estimates"), as_floats(y, "y")
    if values.shape != direct.shape or values.ndim not in (2, 3) or values.size == 0:
        raise ValueError(
            f"estimates and y must both have shape (n, D), not {values.shape} and {direct.shape}"
        )
    if np.isinf(values).any() or np.isinf(direct).any():
        raise ValueError("estimates and y must be finite; use NaN for a missing value")
    return values, direct


def _means(
    estimates: ArrayLike, y: ArrayLike, weights: ArrayLike, groups: Groups
) -> tuple[Array, Array, Array]:
    """The estimates, and for each area its group's weighted means of them and of y."""
    values, direct = _checked(estimates, y)
    labels = None if groups is None else list(groups)
    seen = ~np.isnan(values + direct).reshape(-1, *values.shape[-2:]).any(axis=0)
    W, members = constraint_weights(seen, weights, labels), membership(labels, seen.shape[1])
    modelled, surveyed = (
        np.einsum("tgd,...td->...tg", W, np.nan_to_num(each)) @ members for each in (values, direct)
    )
    return values, modelled, surveyed
