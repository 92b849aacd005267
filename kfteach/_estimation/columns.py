"""The quantities and changes that a caller asks about, as one target for a refitter."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from kfteach._estimation.family import Quantity
from kfteach._estimation.fit import Fit, Using
from kfteach._estimation.refitting import Target
from kfteach._inputs import check_count
from kfteach._types import Array


def wanted_columns(
    fit: Fit, quantities: Any, changes: int | Iterable[int], using: Using
) -> tuple[list[str], Array, Array, Target]:
    """The columns' names, their estimates and naive variances, each (n, w), and their target."""
    if quantities is None:
        quantities = [name for name in ("signal", "trend", "seasonal") if name in fit.components]
        quantities = quantities or [name for name in fit.components if name.startswith("signal")]
    listed = [quantities] if isinstance(quantities, str | Mapping | pd.Series) else quantities
    named = {_label(each): each if isinstance(each, str) else dict(each) for each in listed}
    if not named:
        raise ValueError(f"name a quantity; the model has {', '.join(fit.components)}")
    columns = {name: (each, 0) for name, each in named.items()}
    for lag in changes if isinstance(changes, Iterable) else [changes]:
        check_count(lag, "a change's lag")
        for name, each in named.items():
            whole = name if isinstance(each, str) or len(each) == 1 else f"({name})"
            columns[f"{whole}_change_{lag}"] = each, lag
    table = np.hstack(
        [
            fit.change(x, lag, using) if lag else fit.estimate(x, using)
            for x, lag in columns.values()
        ]
    )
    weights = np.nan_to_num(np.stack([fit.weights(each) for each, _ in columns.values()], axis=1))
    target = Target(weights, using == "smoothed", tuple(lag for _, lag in columns.values()))
    return list(columns), table[:, ::2], table[:, 1::2] ** 2, target


def _label(quantity: Quantity) -> str:
    if isinstance(quantity, str):
        return quantity
    terms = (
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} '}{name}"
        for name, weight in quantity.items()
    )
    return " ".join(terms).removeprefix("+ ")
