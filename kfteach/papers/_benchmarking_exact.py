"""The benchmarking paper's numbers that need no data: those in its text, and Table 1."""

import math
from collections.abc import Mapping

import numpy as np

from kfteach.benchmarking import benchmark_filter
from kfteach.gls import CorrelatedErrors, best_filter, bls_model, errors_in_state
from kfteach.papers._benchmarking_printed import PRINTED
from kfteach.papers._benchmarking_setting import (
    LENGTH,
    NEIGHBOURS,
    cps_autocorrelations,
    three_areas,
)
from kfteach.papers.ledger import Inference, Result, compare, value
from kfteach.simulation import simulate
from kfteach.statespace import StateSpace

_REPLICATIONS = 10_000
_UNROUNDED = {1: 0.55**2, 2: 0.275**2, 3: 1.1**2}  # a guess at the Var(e) behind Table 1

_Cells = dict[tuple[str, int], tuple[float, float | None]]


def _text() -> Result:
    """The numbers in the running text."""
    text, r = PRINTED["text"], cps_autocorrelations(40)
    bls = bls_model(np.arange(24) ** 2, 1.0, r[:15])
    variances = dict.fromkeys(["x", "level", "slope", "seasonal", "irregular"], 1.0)
    states = bls.fix(**variances).fit(np.zeros(24)).states
    # Taking out the AR(2) leaves a moving average, whose order is its last lag with a covariance.
    undo = np.r_[1, -np.array(NEIGHBOURS)]
    left = np.convolve(np.r_[r[::-1], 1, r], np.correlate(undo, undo, "full"), "valid")
    three = CorrelatedErrors(1, list(map(value, text["three correlations"].values())), process="ar")
    constant = StateSpace(1, 1, 0, diffuse=True)
    first_area = three_areas()[1].matrix(4, 3)[0, ::3]
    ours = {
        "states": [
            len(states),
            *(sum(name.startswith(kind) for name in states) for kind in ("error", "seasonal")),
            12 * len(states),
        ],
        "ARMA": [np.flatnonzero(np.abs(left) > 1e-12)[-1] - len(left) // 2],
        "best weight": best_filter(constant, np.eye(3)[:, :, None], three).mean[:, -1, 0],
        "autocorrelation": first_area[1:] / first_area[0],
    }
    rows = [
        compare(f"{name}, {key}", printed, computed)
        for name, numbers in ours.items()
        for (key, printed), computed in zip(text[name].items(), numbers, strict=True)
    ]
    return Result(rows)


def _exact(error_variances: Mapping[int, float] | None = None) -> dict[str, np.ndarray]:
    model, errors = three_areas(error_variances)
    result = benchmark_filter(model, np.zeros((LENGTH, 3)), errors)
    return {"P": result.cov[-1].diagonal(), "C": result.cross_cov[-1].diagonal()}


def _simulated(error_variances: Mapping[int, float] | None = None) -> dict[str, np.ndarray]:
    """The products whose means are Table 1's empirical P and C, (replications, 3)."""
    model, errors = three_areas(error_variances)
    whole = errors_in_state(model, errors, LENGTH)
    states, y = simulate(whole, LENGTH, seed=1, draws=_REPLICATIONS)
    estimates, truth = benchmark_filter(model, y, errors).mean, states[:, -1, :3]
    return {
        "P": (estimates[:, -1] - truth) ** 2,
        "C": (estimates[:, -2] - truth) * (y[:, -1] - truth),
    }


def _readings(error_variances: Mapping[int, float] | None = None) -> tuple[_Cells, _Cells]:
    """Table 1 as labelled and as relabelled: each value, and the Monte Carlo SE of two studies."""
    exact, products = _exact(error_variances), _simulated(error_variances)
    labelled: _Cells = {}
    relabelled: _Cells = {}
    for column in PRINTED["table-1"]:
        symbol, kind = column.split(", ")
        for area, draws in enumerate(products[symbol].T):
            x, se = exact[symbol][area], None
            if kind == "empirical":
                x, se = draws.mean(), draws.std(ddof=1) * math.sqrt(2 / _REPLICATIONS)
            labelled[column, area + 1] = x, se
            if symbol == "P":
                x, se = math.sqrt(x), se and se / 2 / math.sqrt(x)
            relabelled[column, area or 3] = x, se  # the text's first model is the last row
    return labelled, relabelled


def _table_1() -> Result:
    """The benchmarked filter's variances, in theory and in 10,000 simulations of three areas."""
    slip = (
        "The working paper's Table 1 is mislabelled: its rows 1, 2, 3 are the text's models 2, 3, "
        "1, and its columns for P hold standard deviations. Its formulas are right."
    )
    guess = (
        "Both values here are read with the labels mended. A guess, chosen after seeing "
        "the table: the error variances that the text rounds to .30, .08 and 1.21 are the squares "
        "of .55, .275 and 1.1."
    )
    why = (
        "The guess overshoots the printed rounding by less than 0.0001. The printed value lies "
        "between it and the literal one, so rounded inputs would still account for it."
    )
    (labelled, relabelled), unrounded = _readings(), _readings(_UNROUNDED)[1]
    rows = []
    for column, cells in PRINTED["table-1"].items():
        for row, printed in cells.items():
            cell = f"{column}, row {row}"
            (x, se), (meant, meant_se), (guessed, guessed_se) = (
                reading[column, row] for reading in (labelled, relabelled, unrounded)
            )
            # Every cell must pass under the guess. It is a plain slip if it also passes without.
            inferred = Inference(guessed, guess, guessed_se)
            found = compare(cell, printed, meant, mc_se=meant_se, inferred=inferred, why=why)
            if found.status in ("match", "noise"):
                found = compare(
                    cell, printed, x, mc_se=se, mistaken=meant, mistaken_mc_se=meant_se, why=slip
                )
            rows.append(found)
    return Result(rows)


ITEMS = {"text": _text, "table-1": _table_1}
