"""The same experiment on any structural model, scored in the last period."""

from __future__ import annotations

import hashlib
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from kfteach import _engine
from kfteach._estimation import Fit, Quantity, Refitter, Target, solution_of, wanted_columns
from kfteach._findings import DataWarning
from kfteach._layout import on_grid
from kfteach._types import Array
from kfteach.fitting import ConvergenceWarning
from kfteach.mse import SingularInformationError, estimate_mse
from kfteach.structural import StructuralModel
from kfteach.study._settings import check_sizes, chosen_methods, count_blocks
from kfteach.study._sums import CHUNK, estimator_sums, truth_sums

_LAST = slice(-1, None)


class _Design(NamedTuple):
    ideal: Fit  # every parameter fixed at its true value
    start: Fit  # what is to be estimated is free, and stands at its true value
    columns: list[str]
    target: Target


@dataclass(frozen=True, eq=False)
class ModelSettings:
    """A study of the MSE estimators on a model of your own: see :func:`run_model_study`.

    :param model: what is fitted to each simulated survey. A fit's ``model`` will do.
    :param params: the true value of each parameter, such as a fit's ``params``. Where the model
        fixes a parameter at another value, the study shows what that mistake costs.
    :param like: data, whose periods, columns and gaps every survey shares; or a number of periods,
        if the model has no dated standard errors or covariates.
    :param quantities: with ``changes`` and ``methods``, as in :func:`kfteach.mse.estimate_mse`.
    :param series: surveys on which every method is computed.
    :param replicates: bootstrap replicates or draws for each of them, of each kind.
    :param truth: further surveys, fitted once each, that give the true MSE.
    """

    model: StructuralModel
    params: Mapping[str, float]
    like: Any
    _: KW_ONLY
    quantities: Quantity | Sequence[Quantity] | None = None
    changes: int | Sequence[int] = ()
    methods: Sequence[str] = ("kf", "pt1", "rr1")
    series: int = 200
    replicates: int = 96
    truth: int = 10_000
    seed: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.model, StructuralModel):
            raise ValueError(
                "model must be a sum of components, such as Level() + Irregular() or a fit's "
                f"model, not a {type(self.model).__name__}"
            )
        if not hasattr(self.params, "keys"):
            raise ValueError("params must give each parameter by name, as a fit's params do")
        if not (np.ndim(self.like) or isinstance(self.like, Integral)):
            raise ValueError("like must be data, such as a fit's y, or a number of periods")
        object.__setattr__(self, "params", dict(self.params))
        object.__setattr__(self, "methods", chosen_methods(self.methods))
        check_sizes(self.series, self.replicates, self.truth, self.seed)
        start = solution_of(self._design.start)
        if not (start.free.any() or start.plugged):
            raise ValueError("the model fixes every parameter, so there is no estimation to study")

    @cached_property
    def _design(self) -> _Design:
        if np.ndim(self.like) == 0 or isinstance(self.like, pd.Index):
            y = self.model.simulate(self.params, self.like, seed=0)[0]
        else:
            layout, data = on_grid(self.like)
            y = self.model.simulate(self.params, layout.index, seed=0, series=layout.columns)[0]
            y = y.mask(np.isnan(data))
        with _quietly():
            ideal = self.model.fix(**self.params).fit(y)
            start = self.model.fit(y, start=self.params, max_iterations=0)
        names, estimate, _, target = wanted_columns(
            ideal, self.quantities, self.changes, "filtered"
        )
        if unknown := np.compress(np.isnan(estimate[-1]), names).tolist():
            raise ValueError(f"such data cannot give {', '.join(unknown)} in the last period")
        return _Design(ideal, start, names, target)

    @property
    def _blocks(self) -> int:
        return count_blocks(self.series)

    def _record(self) -> dict[str, Any]:
        """Plain data that tell this study from any other. A model may hold a reader's own code,
        so it is known by its matrices."""
        ideal, start, columns, target = self._design
        solution, model, digest = solution_of(start), ideal.state_space, hashlib.sha256()
        plugged = np.isin(solution.family.names, solution.plugged)
        matrices = model.transition, model.design, model.state_cov, model.obs_cov, model.initial_cov
        held = np.where(solution.free | plugged, np.nan, solution.params)
        for values in *matrices, target.weights, np.isnan(solution.y), held, plugged:
            # Single precision forgives the last digits, which differ between machines.
            digest.update(np.nan_to_num(values + 0.0, nan=-np.pi).astype("<f4").tobytes())
        sizes = ("series", "replicates", "truth", "seed")
        return {
            "model": repr(self.model),
            "params": {name: float(f"{x:.7g}") for name, x in ideal.params.items()},
            "periods": len(solution.y),
            "quantities": columns,
            "methods": list(self.methods),
            **{name: int(getattr(self, name)) for name in sizes},
            "digest of the model and its gaps": digest.hexdigest()[:16],
        }


def run_model_block(settings: ModelSettings, block: int) -> dict[str, Array]:
    """Named sums over this block's share of the surveys."""
    sums: Counter[str] = Counter()
    with threadpool_limits(1), _quietly():
        count = len(range(block, settings.truth, settings._blocks))
        for first in range(0, count, CHUNK):
            rng = np.random.default_rng([settings.seed, 1, block, first])
            sums.update(_true_errors(settings._design, min(CHUNK, count - first), rng))
        for number in range(block, settings.series, settings._blocks):
            sums.update(
                _estimated_errors(settings, np.random.default_rng([settings.seed, 0, number]))
            )
    return {name: np.asarray(value) for name, value in sums.items()}


def _draw(design: _Design, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Surveys (n, p, c), and their true values (c, n, w)."""
    gaps = np.isnan(solution_of(design.ideal).y)
    states, y = _engine.draw(design.ideal.state_space, len(gaps), rng, count)
    y[gaps] = np.nan
    return y, design.target.of(states)


def _estimated_errors(settings: ModelSettings, rng: np.random.Generator) -> dict[str, Any]:
    y, actual = _draw(settings._design, 1, rng)
    like = settings._design.ideal.y
    try:
        fit = settings.model.fit(
            pd.DataFrame(y[:, :, 0], like.index, like.columns), start=settings.params
        )
    except ValueError:  # the likelihood of this survey has no maximum
        return {"kf.refused": 1}
    if not fit.converged:
        return {"kf.refused": 1}
    options: dict[str, Any] = {
        "quantities": settings.quantities,
        "changes": settings.changes,
        "replicates": settings.replicates,
        "seed": rng,
    }
    results = [estimate_mse(fit, [m for m in settings.methods if m != "aa"], **options)]
    sums = {}
    if "aa" in settings.methods:
        with suppress(SingularInformationError):
            results.append(estimate_mse(fit, "aa", **options))
        sums["aa.refused"] = int(len(results) == 1)
    return sums | estimator_sums(results, actual[0], _LAST)


def _true_errors(design: _Design, count: int, rng: np.random.Generator) -> dict[str, Any]:
    y, actual = _draw(design, count, rng)
    solution, true = solution_of(design.start), solution_of(design.ideal).params
    family = solution.family
    refitter = Refitter(solution, y, family.plug_in(y))
    sums, params = truth_sums(refitter, design.target, true, actual, _LAST)
    return sums | {
        "estimates.error": (params - true).sum(axis=0),
        "estimates.square": ((params - true) ** 2).sum(axis=0),
        "estimates.edge": ((params <= family.lower) | (params >= family.upper)).sum(axis=0),
    }


@contextmanager
def _quietly() -> Iterator[None]:
    """A simulated survey's troubles are counted, not announced."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        warnings.simplefilter("ignore", DataWarning)
        yield
