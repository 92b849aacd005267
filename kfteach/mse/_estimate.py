"""The MSE estimators, each an average over replicates."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from tqdm import tqdm

from kfteach._engine import Estimates
from kfteach._estimation import (
    Fit,
    Quantity,
    Refitter,
    Solution,
    Target,
    solution_of,
    wanted_columns,
)
from kfteach._inputs import as_floats, check_count, check_jobs
from kfteach._parallel import in_processes
from kfteach._types import Array, Seed
from kfteach.mse import _hamilton
from kfteach.mse._resampling import copies

METHODS = ("kf", "aa", "pt1", "pt2", "rr1", "rr2", "pt1-states")
"""The names of the estimators: see :func:`estimate_mse`."""

# Where each method's replicates come from. Methods with one source share its refits.
_ASYMPTOTIC, _PARAMETRIC, _RESAMPLED = range(3)
_SOURCE = {"aa": _ASYMPTOTIC, "pt2": _RESAMPLED, "rr2": _RESAMPLED}
_SOURCE |= dict.fromkeys(["pt1", "rr1", "pt1-states"], _PARAMETRIC)
_CHUNK = 160  # replicates in memory at once; each chunk has its own random stream


@dataclass(frozen=True, eq=False)
class MSEResult:
    """What :func:`estimate_mse` returns.

    :param estimate: the fit's estimates, with a column for each quantity.
    :param mse: their MSEs, with columns (method, quantity). A negative one is left negative.
    :param counts: for each method, the ``replicates`` asked for, how many ``failed`` and were
        left out of its averages, and how many of its MSEs are ``negative``.
    """

    estimate: pd.DataFrame
    mse: pd.DataFrame
    counts: pd.DataFrame

    def se(self, method: str) -> pd.DataFrame:
        """The root of one method's MSEs; NaN where they are negative."""
        if method not in self.counts.index:
            raise ValueError(f"this result has {', '.join(self.counts.index)}, not {method!r}")
        return self.mse[method].where(self.mse[method] >= 0) ** 0.5


class _Switches(NamedTuple):
    correction: bool
    fresh_errors: bool
    reestimate_rho: bool


class _Terms(NamedTuple):
    """Sums over the replicates that succeeded, each (n, w). Below, y* and psi* are a replicate's
    data and parameters, and y and psi the fit's."""

    variance: Array  # P(psi*)
    shift: Array  # a(y, psi*) - a(y, psi)
    shift_squared: Array
    parameter_error: Array  # (a(y*, psi*) - a(y*, psi))^2
    whole_error: Array  # (a(y*, psi*) - alpha*)^2


def estimate_mse(
    fit: Fit,
    methods: str | Iterable[str] = "pt1",
    quantities: Quantity | Sequence[Quantity] | None = None,
    *,
    replicates: int = 300,
    seed: Seed = None,
    using: Literal["filtered", "smoothed"] = "filtered",
    correction: bool = False,
    fresh_errors: bool = False,
    reestimate_rho: bool = True,
    jobs: int = 1,
    progress: bool = False,
    changes: int | Iterable[int] = (),
) -> MSEResult:
    """Estimate the MSE of a fit's components, allowing for its estimated parameters.

    Write a(y, psi) and P(psi) for the filter's estimate and variance, and a star for a
    replicate. Means and variances are over the replicates; the equation numbers are those of
    Bollineni-Balabay, van den Brakel and Palm (2016).

    ``kf``
        P(psi), the naive variance.
    ``pt1``, ``pt2``
        Pfeffermann and Tiller (3.7): 2 P(psi) - mean P(psi*) + mean (a(y*, psi*) - a(y*, psi))^2.
    ``pt1-states``
        Their variant (3.8), which uses the simulated states:
        P(psi) - mean P(psi*) + mean (a(y*, psi*) - alpha*)^2.
    ``rr1``, ``rr2``
        Rodriguez and Ruiz (3.3): mean P(psi*) + var a(y, psi*).
    ``aa``
        Hamilton (3.10): as (3.3), with psi* drawn from its large-sample distribution. Raises
        :class:`SingularInformationError` if there is none.

    A 1 marks a parametric bootstrap, and a 2 one that resamples innovations.

    :param quantities: components, or combinations such as ``{"trend": 1, "seasonal": -1}``, whose
        column is then "trend - seasonal". By default the signal, trend and seasonal.
    :param correction: the simulation-smoother correction; see :func:`bootstrap_series`, also
        for ``fresh_errors``.
    :param reestimate_rho: estimate the correlations in each replicate, in the way the fit did.
        Otherwise hold them, and a cycle's period and damping, at the fit's values.
    :param jobs: processes to use, or -1 for all cores. The result does not depend on it.
    :param progress: show a bar on standard error.
    :param changes: lags. Each adds, for every quantity, a column such as "trend_change_12" for what
        ``fit.change`` estimates. All columns share the same replicates.
    """
    solution = solution_of(fit)
    methods = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    if not methods or not set(methods) <= set(METHODS):
        hint = ". For 'ak', call ansley_kohn" * ("ak" in methods)
        raise ValueError(f"the methods are {', '.join(METHODS)}; got {methods}{hint}")
    _check_usable(fit, using)
    check_count(replicates, "replicates", least=2)
    check_jobs(jobs)
    if methods != ["kf"]:
        _check_estimated(solution)
    if "aa" in methods:
        _hamilton.check(fit)
    names, estimate, naive, target = wanted_columns(fit, quantities, changes, using)
    switches = _Switches(correction, fresh_errors, reestimate_rho)
    entropy = int(np.random.default_rng(seed).integers(2**63))
    sources = sorted({_SOURCE[method] for method in methods if method != "kf"})
    tasks = [
        (source, min(_CHUNK, replicates - first), np.random.default_rng([entropy, source, first]))
        for source in sources
        for first in range(0, replicates, _CHUNK)
    ]
    run = partial(_chunk, fit, target, estimate, switches)
    if jobs != 1 and tasks:  # compile once, here, rather than in every worker
        run(sources[-1], 2, np.random.default_rng(0))
    totals = {source: np.zeros((len(_Terms._fields), *estimate.shape)) for source in sources}
    succeeded = dict.fromkeys(sources, 0)
    with tqdm(
        total=replicates * len(sources), unit="replicate", leave=False, disable=not progress
    ) as bar:
        for (source, count, _), (terms, good) in zip(
            tasks, in_processes(run, tasks, jobs), strict=True
        ):
            totals[source] += terms
            succeeded[source] += good
            bar.update(count)
    sums = {m: (totals[_SOURCE[m]], succeeded[_SOURCE[m]]) for m in methods if m != "kf"}
    return _result(fit, names, estimate, naive, methods, sums, replicates)


def mse_from_copies(
    fit: Fit,
    series: Array,
    quantities: Quantity | Sequence[Quantity] | None = None,
    *,
    using: Literal["filtered", "smoothed"] = "filtered",
    reestimate_rho: bool = True,
) -> MSEResult:
    """The methods "kf", "pt" and "rr" of :func:`estimate_mse`, from a bootstrap of your own.

    :param series: copies of the data, (replicates, n, p), as from :func:`bootstrap_series`. Values
        where the data have gaps are ignored.

    >>> from kfteach import datasets
    >>> from kfteach.mse import bootstrap_series
    >>> from kfteach.structural import Irregular, Level
    >>> fit = (Level() + Irregular()).fit(datasets.nile())
    >>> round(mse_from_copies(fit, bootstrap_series(fit, 2000, seed=1)).se("pt").iat[-1, 0])
    68
    """
    real, series = solution_of(fit).y, as_floats(series, "series")
    if series.shape[1:] != real.shape or len(series) < 2:
        n, p = real.shape
        raise ValueError(f"series needs shape (2 or more, {n}, {p}), not {series.shape}")
    if not np.isfinite(series[:, ~np.isnan(real)]).all():
        raise ValueError("each copy needs a finite value wherever the data have one")
    _check_usable(fit, using)
    _check_estimated(solution_of(fit))
    names, estimate, naive, target = wanted_columns(fit, quantities, (), using)
    y = np.moveaxis(np.where(np.isnan(real), np.nan, series), 0, 2)
    chunks = [
        _refitted(fit, target, estimate, reestimate_rho, y[:, :, first : first + _CHUNK], None)
        for first in range(0, len(series), _CHUNK)
    ]
    total = np.sum([terms for terms, _ in chunks], axis=0), sum(good for _, good in chunks)
    sums = {"pt": total, "rr": total}
    return _result(fit, names, estimate, naive, ["kf", *sums], sums, len(series))


def _result(
    fit: Fit,
    names: list[str],
    estimate: Array,
    naive: Array,
    methods: list[str],
    sums: Mapping[str, tuple[Array, int]],
    replicates: int,
) -> MSEResult:
    index, tables, counts = fit.y.index, {}, {}
    for method in methods:
        mse, asked, failed = naive, 0, 0
        if method != "kf":
            total, good = sums[method]
            mse = _combine(method, naive, _Terms(*total / (good or np.nan)))
            asked, failed = replicates, replicates - good
        tables[method] = pd.DataFrame(np.where(np.isnan(naive), np.nan, mse), index, names)
        negative = int((tables[method] < 0).to_numpy().sum())
        counts[method] = {"replicates": asked, "failed": failed, "negative": negative}
    return MSEResult(
        pd.DataFrame(estimate, index, names),
        pd.concat(tables, axis=1, names=["method", "quantity"]),
        pd.DataFrame(counts).T.rename_axis("method"),
    )


def _check_usable(fit: Fit, using: str) -> None:
    if using not in ("filtered", "smoothed"):
        raise ValueError(f"using must be 'filtered' or 'smoothed', not {using!r}")
    if not fit.converged:
        raise ValueError("the fit did not converge, so its parameters are not estimates")


def _check_estimated(solution: Solution) -> None:
    if not (solution.free.any() or solution.plugged):
        warnings.warn(
            "every parameter is fixed, so there is no estimation to allow for, and each method "
            "estimates the naive MSE. If the values came from an earlier fit, pass them as "
            "fit(y, parameters=SavedParameters.of(earlier))",
            stacklevel=3,
        )
    elif solution.earlier and solution.free.any() and not solution.earlier.size.any():
        raise ValueError(
            "allowing for the estimation of saved parameters needs the periods that they were "
            "estimated from: put those in the data too"
        )


def _combine(method: str, naive: Array, mean: _Terms) -> Array:
    if method in ("pt", "pt1", "pt2"):
        return 2 * naive - mean.variance + mean.parameter_error
    if method == "pt1-states":
        return naive - mean.variance + mean.whole_error
    return mean.variance + mean.shift_squared - mean.shift**2


def _chunk(
    fit: Fit,
    target: Target,
    estimate: Array,
    switches: _Switches,
    source: int,
    count: int,
    rng: np.random.Generator,
) -> tuple[Array, int]:
    """The sums of ``_Terms`` over some replicates, and how many of those succeeded."""
    if source == _ASYMPTOTIC:
        refitter, params, ok = _hamilton.draw(fit, count, rng, switches.reestimate_rho)
        return _sums(refitter.evaluate(target, params, solution_of(fit).y), estimate, ok, 0, 0)
    parametric = source == _PARAMETRIC
    fresh = switches.fresh_errors and parametric
    y, states = copies(fit, count, rng, parametric, switches.correction, fresh)
    return _refitted(fit, target, estimate, switches.reestimate_rho, y, states)


def _refitted(
    fit: Fit, target: Target, estimate: Array, reestimate_rho: bool, y: Array, states: Array | None
) -> tuple[Array, int]:
    """The same for the copies y, (n, p, c), and the states behind them if those are known."""
    solution = solution_of(fit)
    # Saved parameters came from fewer periods, and so must each replicate's.
    origin = solution.earlier or solution
    known = y if origin is solution else np.where(np.isnan(origin.y)[:, :, None], np.nan, y)
    held: Mapping[str, Any] = solution.correlations()
    if reestimate_rho:
        held = solution.family.plug_in(known) if solution.plugged else {}
    refitter = Refitter(origin, known, held)
    params, _, _, ok = refitter.estimate(fit.information.to_numpy())
    if origin is not solution:
        refitter = Refitter(solution, y, {})
    found = refitter.evaluate(target, params, solution.y)
    moved = found.estimate - refitter.evaluate(target, solution.params[None]).estimate
    return _sums(
        found, estimate, ok, moved, 0 if states is None else found.estimate - target.of(states)
    )


def _sums(found: Estimates, estimate: Array, ok: Array, *errors: Any) -> tuple[Array, int]:
    shift = found.second_estimate - estimate
    terms = np.stack(np.broadcast_arrays(found.variance, shift, shift**2, *(x**2 for x in errors)))
    ok = ok & np.isfinite(terms[:, :, ~np.isnan(estimate)]).all(axis=(0, 2))
    return terms[:, ok].sum(axis=1), int(ok.sum())
