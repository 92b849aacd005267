"""One block of one cell of the study of the Dutch models."""

from __future__ import annotations

import warnings
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from kfteach._estimation import Refitter, Target, solution_of
from kfteach._types import Array
from kfteach.fitting import ConvergenceWarning
from kfteach.mse import MSEResult, SingularInformationError, estimate_mse, mse_from_copies
from kfteach.panels import DUTCH, dutch_model, pseudo_error_rhos
from kfteach.study._settings import SKIPPED, Settings
from kfteach.study._smoothed_start import copies_from_smoothed_state
from kfteach.study._sums import CHUNK, estimator_sums, truth_sums

QUANTITIES = ("signal", "trend", "seasonal")
BIN_EDGES = np.arange(-200, 121) / 20  # for log(estimate / true value)
_SCORED = slice(SKIPPED, None)
_RESAMPLED = ("pt2", "rr2")


def run_block(settings: Settings, cell: tuple[int, int], block: int) -> dict[str, Array]:
    """Named sums over this block's share of the surveys. Those over time are (n - 30, 3)."""
    sums: Counter[str] = Counter()
    # One thread gives the same rounding, and so the same numbers, in any worker.
    with threadpool_limits(1):
        count = len(range(block, settings.truth, settings._blocks))
        for first in range(0, count, CHUNK):
            rng = np.random.default_rng([settings.seed, *cell, 1, block, first])
            sums.update(_true_errors(settings, cell, min(CHUNK, count - first), rng))
        for number in range(block, settings.series, settings._blocks):
            found = estimated_errors(settings, cell, number)
            sums.update(found)
            if number == 0:  # kept apart, so that a stored study can be checked in seconds
                sums.update({f"{k[:-4]}.first": v for k, v in found.items() if k.endswith(".mse")})
    return {name: np.asarray(value) for name, value in sums.items()}


def estimated_errors(settings: Settings, cell: tuple[int, int], number: int) -> dict[str, Any]:
    """Every estimator on one simulated survey."""
    survey, months = settings._survey(cell[0]), cell[1]
    rng = np.random.default_rng([settings.seed, *cell, 0, number])
    y, se, truth = survey.simulate(months, rng)
    model = dutch_model(cell[0], se, rho=survey.rho if settings.rho == "known" else "pseudo-errors")
    if settings.hold_seasonal:
        model = model.fix(seasonal=survey.params["seasonal"])
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fit = model.fit(y, start=survey.params)
    if not fit.converged:
        return {"kf.refused": 1}

    options: dict[str, Any] = {
        "seed": rng,
        "correction": settings.correction,
        "fresh_errors": settings.fresh_errors,
        "reestimate_rho": settings.rho == "always",
    }
    guessed = [m for m in settings.methods if m in _RESAMPLED and settings.smoothed_start]
    usual = [method for method in settings.methods if method not in ("aa", *guessed)]
    results = [estimate_mse(fit, usual, replicates=settings.replicates, **options)]
    sums: dict[str, Any] = {}
    if cell[0] == 4 and "aa" in settings.methods:
        with suppress(SingularInformationError):
            results.append(estimate_mse(fit, "aa", replicates=settings.draws, **options))
        sums["aa.refused"] = int(len(results) == 1)
    if guessed:
        copies = copies_from_smoothed_state(fit, settings.replicates, rng, settings.correction)
        found = mse_from_copies(fit, copies, reestimate_rho=options["reestimate_rho"])
        mse = found.mse.rename(columns={"pt": "pt2", "rr": "rr2"})
        counts = found.counts.rename({"pt": "pt2", "rr": "rr2"}).loc[guessed]
        results.append(MSEResult(found.estimate, mse, counts))
    return sums | estimator_sums(results, truth[list(QUANTITIES)].to_numpy(), _SCORED)


def _true_errors(
    settings: Settings, cell: tuple[int, int], count: int, rng: np.random.Generator
) -> dict[str, Any]:
    """The filter's real errors on ``count`` surveys, at estimated and at true parameters."""
    survey, months = settings._survey(cell[0]), cell[1]
    y, se, truth = survey.draw(months, count, rng)
    # Each survey has its own standard errors, which rescale those of one model at the truth.
    usual, true = se.mean(), survey.params
    ideal = dutch_model(survey.model, usual).fix(**true).fit(y[:, :, 0])
    names = [name for name, value in true.items() if name != "rho" and value > 0]
    if settings.hold_seasonal and "seasonal" in names:
        names.remove("seasonal")
    solution = solution_of(ideal)._replace(free=ideal.params.index.isin(names))
    rho = np.full(count, survey.rho) if settings.rho == "known" else pseudo_error_rhos(y, DUTCH, se)
    refitter = Refitter(solution, y, {"rho": rho}, se / usual)
    target = Target(np.stack([ideal.weights(name) for name in QUANTITIES], axis=1))
    actual = np.stack([truth[name].T for name in QUANTITIES], axis=2)
    sums, params = truth_sums(refitter, target, solution.params, actual, _SCORED)
    estimates = dict(zip(solution.family.names, params.T, strict=True))
    sums["rho.powers"] = np.vander(estimates["rho"] - survey.rho, 5, increasing=True).sum(axis=0)
    for name in names:
        found = estimates[name]
        logs = np.log(found[found > 0] / true[name])
        sums[f"{name}.powers"] = np.vander(logs, 5, increasing=True).sum(axis=0)
        sums[f"{name}.bins"] = np.histogram(logs.clip(*BIN_EDGES[[0, -1]]), BIN_EDGES)[0]
    return sums
