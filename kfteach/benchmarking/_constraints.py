"""From weights and groups to each period's constraints."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kfteach._inputs import as_floats
from kfteach._types import Array

Groups: TypeAlias = Iterable[Hashable] | None


def membership(groups: Groups, count: int) -> Array:
    """(g, D): true where an area is in a group."""
    if groups is None:
        return np.ones((1, count), bool)
    codes, names = pd.factorize(pd.Series(list(groups), dtype=object))
    if len(codes) != count or (codes < 0).any():
        raise ValueError(f"groups must name a group for each of the {count} areas")
    return np.asarray(codes == np.arange(len(names))[:, None])


def constraint_weights(seen: Array, weights: ArrayLike = 1.0, groups: Groups = None) -> Array:
    """W, (n, g, D): each group's weights on the areas that are ``seen`` (n, D), summing to one.

    In period t, benchmarking makes ``W[t] @ signal`` equal to ``W[t] @ y``.
    """
    n, count = seen.shape
    w = as_floats(weights, "weights")
    if w.shape not in [(), (count,), (n, count)]:
        raise ValueError(f"weights must have shape ({count},) or ({n}, {count}), not {w.shape}")
    w = np.where(seen, w, 0.0)
    if (bad := ~np.isfinite(w) | (w < 0)).any():
        t, area = np.argwhere(bad)[0]
        raise ValueError(f"the weight of area {area} in period {t} must be zero or positive")
    if not w.any():
        raise ValueError("every weight is zero, so there is no benchmark")
    W = w[:, None] * membership(groups, count)
    totals = W.sum(axis=2, keepdims=True)
    return W / np.where(totals > 0, totals, 1.0)


def check_labels(y: object, other: object, name: str, *, by_time: bool = True) -> None:
    """Arrays are matched by position, so refuse pandas labels that say otherwise."""
    labelled = pd.Series | pd.DataFrame
    if not (isinstance(y, labelled) and isinstance(other, labelled)):
        return
    if by_time and not other.index.equals(y.index):
        raise ValueError(f"{name} and y must have the same times, in the same order")
    if y.ndim == 2 and (other.ndim == 2 or not by_time):
        areas = other.axes[-1]
        if set(areas) == set(y.columns) and not areas.equals(y.columns):
            raise ValueError(f"{name} and y must have their areas in the same order")
