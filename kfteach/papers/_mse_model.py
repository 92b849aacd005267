"""The Dutch labour force model itself: the MSE paper's Tables 4.1 and 5.1, and its Figure 2.1."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kfteach._types import Array
from kfteach.panels import DUTCH, DUTCH_VARIANCES, DutchSurvey, VarianceFunction, dutch_model
from kfteach.papers.ledger import Result, analogue, finding, redrawn
from kfteach.plotting import COLOURS, band
from kfteach.study import CALIBRATIONS, SKIPPED

_MONTHS = 114


def _coefficients(function: VarianceFunction) -> dict[str, float]:
    named = {"intercept, wave 1": function.intercept}
    for name, first in ("beta", 1), ("psi", 2), ("sd", 1):
        named |= {f"{name}, wave {j}": x for j, x in enumerate(getattr(function, name), first)}
    return named


PRINTED: dict[str, dict] = {
    "table-4.1": {name: f"{x:.3f}" for name, x in _coefficients(DUTCH_VARIANCES).items()},
    "table-5.1": {
        1: "complete model",
        2: "seasonal time-independent",
        3: "RGB time-independent",
        4: "seasonal, RGB fixed",
    },
    "figure-2.1": {"fall in standard error": "24%"},
}


def _table_4_1() -> Result:
    """How design variances follow the level, recovered by regression from simulated surveys."""
    surveys = 200
    _, se, truth = DutchSurvey().draw(_MONTHS, surveys, np.random.default_rng(41))
    levels: Array = np.stack([truth["signal"] + truth[f"bias{j}"] for j in range(1, 6)], axis=1)
    fits = pd.DataFrame(
        _coefficients(VarianceFunction.fit(levels[..., i], se[..., i])) for i in range(surveys)
    )
    note = (
        f"Stand-in: the mean over {surveys} surveys of {_MONTHS} months, simulated with the "
        "printed coefficients. This checks the simulator and the regression, not the paper."
    )
    findings = {
        "a variance rises with its wave's level": "beta",
        "a wave inherits the variance of the one before": "psi",
    }
    rows = []
    for cell, name in findings.items():
        printed = {k: x for k, x in PRINTED["table-4.1"].items() if k.startswith(name)}
        rows.append(
            finding(cell, printed.values(), fits[list(printed)].mean(), against=0, note=note)
        )
    return Result(rows)


def _table_5_1() -> Result:
    """The four versions of the model, and the variances that each estimates."""
    y, se, _ = DutchSurvey(model=1).simulate(48, seed=51)
    rows = []
    for number, description in PRINTED["table-5.1"].items():
        free = dutch_model(number, se).fit(y).information.index
        note = f"Model {number}: {description}. Estimates {', '.join(free)}."
        rows.append(redrawn(f"Model {number}", note=note))
    return Result(rows)


def _figure_2_1() -> Result:
    """Monthly unemployment, estimated directly and by the model, in a simulated Dutch survey."""
    survey = DutchSurvey(**CALIBRATIONS["published"])
    y, se, truth = survey.simulate(_MONTHS, seed=21)
    model = dutch_model(3, se).fit(y).estimate("signal")
    # The waves' mean is moved to the level of wave 1, so that both lines estimate one thing.
    direct = y.mean(axis=1) + (y[1].mean() - y.mean(axis=None))
    direct_se = _of_mean(se.to_numpy())

    figure = Figure()
    ax = figure.subplots()
    band(ax, y.index, direct / 1e3, direct_se / 1e3, COLOURS["survey"], "Direct", lw=1)
    band(ax, y.index, model["estimate"] / 1e3, model["se"] / 1e3, label="Model, filtered", lw=1.4)
    ax.plot(y.index.to_timestamp(), truth["signal"] / 1e3, ":", c=COLOURS["truth"], label="Truth")
    ax.set(xlabel="Year", ylabel="Simulated unemployed (thousands)")
    figure.legend(loc="outside upper center", ncols=3)

    note = (
        f"Stand-in: {_MONTHS} months simulated from Model 3, with the published calibration. The "
        "direct estimate is the mean of the five waves, moved to the level of wave 1; the bands "
        "are 95% intervals."
    )
    ((cell, printed),) = PRINTED["figure-2.1"].items()
    falls = []
    for level in 300_000, 400_000, 500_000:
        se = DUTCH_VARIANCES.standard_errors(np.full(y.shape, level))
        known = dutch_model(3, se).fix(**survey.params).fit(y.to_numpy()).estimate()
        falls.append(100 * (1 - (known["se"] / _of_mean(se)).iloc[SKIPPED:].mean()))
    several = (
        "Stand-in: the exact fall at the published calibration, which was not chosen to give it, "
        "with the design variances of 300,000, 400,000 and 500,000 unemployed."
    )
    rows = [analogue(note=note), finding(cell, [printed], falls, against=0, note=several)]
    return Result(rows, figure)


def _of_mean(se: Array) -> Array:
    return np.sqrt((se**2).sum(axis=1)) / DUTCH.waves


ITEMS = {"table-4.1": _table_4_1, "table-5.1": _table_5_1, "figure-2.1": _figure_2_1}
