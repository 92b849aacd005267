"""The delta method's allowance for estimated parameters, which needs no replicates."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from kfteach._estimation import (
    Fit,
    Quantity,
    Refitter,
    Solution,
    Target,
    covariance,
    solution_of,
    wanted_columns,
)
from kfteach._types import Array
from kfteach.mse._estimate import MSEResult, _check_estimated, _check_usable
from kfteach.mse._hamilton import SingularInformationError

_STEP = 1e-4  # of a parameter's standard error if the others were known


def ansley_kohn(
    fit: Fit,
    quantities: Quantity | Sequence[Quantity] | None = None,
    *,
    using: Literal["filtered", "smoothed"] = "filtered",
    changes: int | Iterable[int] = (),
) -> MSEResult:
    """The naive MSE, "kf", and Ansley and Kohn's correction of it, "ak", each (n, quantities).

    With P[t] the naive variance, d[t] the derivatives (k,) of the estimate in the k parameters,
    and I their information matrix::

        MSE[t] = P[t] + d[t]' inverse(I) d[t]

    This adds the parameter error. It does not mend the downward bias of P[t] itself, which can be
    as large: "pt1" of :func:`estimate_mse` mends both. A parameter that is fixed, or estimated
    outside the likelihood, is taken as known. So is one on the boundary, with a warning. The
    arguments are those of :func:`estimate_mse`.

    >>> from kfteach import datasets
    >>> from kfteach.structural import Irregular, Level
    >>> result = ansley_kohn((Level() + Irregular()).fit(datasets.nile()))
    >>> [round(result.se(method).at[1970, "signal"]) for method in ["kf", "ak"]]
    [63, 67]
    """
    solution = solution_of(fit)
    _check_usable(fit, using)
    _check_estimated(solution)
    names, estimate, naive, target = wanted_columns(fit, quantities, changes, using)
    information, mse = _inside(fit), naive
    if len(information):
        cov = covariance(information.to_numpy())
        if np.isnan(cov).any():
            raise SingularInformationError(
                "the Ansley-Kohn correction needs the inverse of the information matrix, which is "
                "singular because the data hardly identify some parameter: fix it, or bootstrap"
            )
        d = _derivatives(solution, target, information)
        mse = naive + np.einsum("itw,ij,jtw->tw", d, cov, d)
    index = fit.y.index
    tables = {"kf": pd.DataFrame(naive, index, names), "ak": pd.DataFrame(mse, index, names)}
    return MSEResult(
        pd.DataFrame(estimate, index, names),
        pd.concat(tables, axis=1, names=["method", "quantity"]),
        pd.DataFrame(0, pd.Index(tables, name="method"), ["replicates", "failed", "negative"]),
    )


def _inside(fit: Fit) -> pd.DataFrame:
    """The information of the parameters to which large-sample theory applies."""
    if fit.on_boundary:
        warnings.warn(
            f"the estimate of {' and '.join(fit.on_boundary)} is on the boundary, so the "
            "correction takes it as known and may be much too small",
            stacklevel=3,
        )
    information = fit.information
    inside = [k for k in information if k not in fit.on_boundary and information.at[k, k] > 0]
    return information.loc[inside, inside]


def _derivatives(solution: Solution, target: Target, information: pd.DataFrame) -> Array:
    """The estimates' central differences, (k, n, w), with no step across a bound."""
    family, k = solution.family, len(information)
    place = np.arange(k), [family.names.index(name) for name in information]
    steps = np.zeros((k, len(family.names)))
    steps[place] = _STEP / np.sqrt(information.to_numpy().diagonal())
    up, down = (np.clip(solution.params + x, family.lower, family.upper) for x in (steps, -steps))
    refitter = Refitter(solution, np.repeat(solution.y[:, :, None], 2 * k, axis=2), {})
    moved = refitter.evaluate(target, np.vstack([up, down])).estimate
    return (moved[:k] - moved[k:]) / (up - down)[place][:, None, None]
