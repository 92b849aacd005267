"""The mse paper's simulation results, beside those of the stored study."""

from contextlib import suppress
from functools import cache, partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kfteach.mse import SingularInformationError, estimate_mse
from kfteach.panels import DUTCH, DutchSurvey, dutch_model
from kfteach.papers._mse_figures import draw_estimates, draw_paths
from kfteach.papers._mse_printed import LENGTHS, PRINTED, SPREAD_LENGTHS, SPREAD_UNIT
from kfteach.papers.ledger import Result, analogue, captioned, compare
from kfteach.study import SKIPPED, Settings, stored_study

_study = cache(stored_study)
_PAPER = Settings()
_PAPER_NAIVE_SERIES = 10_000
_STAND_IN = "Stand-in: the stored study, on surveys simulated with our calibration."
_WHY = (
    "The paper does not print its variances, so the calibration is ours. Chapter 11 varies it, "
    "the correction and the estimation of rho: the correction and the seasonal variance matter "
    "most. We do not find the paper's gap between simulating and resampling."
)


def _biases(item: str) -> Result:
    rows, months = [], LENGTHS[item]
    for (method, quantity, model), printed in PRINTED[item].items():
        ours = _study().bias.loc[model, months, quantity, method]
        sizes = _study().settings[model, months]
        # The paper takes plain means, so our error for those, at its sizes, stands for its own.
        series = _PAPER_NAIVE_SERIES if method == "kf" else _PAPER.series
        theirs = np.hypot(
            ours["bias_plain_se"] * np.sqrt(sizes.series / series),
            ours["bias_direct_se"] * np.sqrt(sizes.truth / _PAPER.truth),
        )
        cell = f"{quantity}, Model {model}, {method.upper()}"
        errors = {"mc_se": ours["bias_direct_se"], "paper_mc_se": theirs}
        rows.append(compare(cell, printed, ours["bias_direct"], why=_WHY, **errors))
    return Result(rows)


def _spreads(item: str) -> Result:
    rows, note = [], f"{_STAND_IN} The unit, lost in our copy, is taken as {SPREAD_UNIT:.0e}."
    for (method, quantity, model, what), printed in PRINTED[item].items():
        ours = _study().bias.loc[model, SPREAD_LENGTHS[item], quantity, method] / SPREAD_UNIT
        cell = f"{quantity}, Model {model}, {method.upper()}, {what}"
        rows.append(analogue(cell, printed, ours[what], mc_se=ours[f"{what}_se"], note=note))
    return Result(rows)


def standard_error_changes(model: int) -> pd.DataFrame:
    """Table 5.8 for one model, on the simulated survey of Figure 2.1.

    For each method, the mean percent change in the signal's standard error against the direct
    estimate's and against the naive one, and the Monte Carlo error of the latter. "true" scales
    the naive MSE by the stored study's bias. Hamilton's row is absent if the method refuses.
    """
    y, se, _ = DutchSurvey().simulate(114, seed=21)
    fit = dutch_model(model, se, rho="pseudo-errors").fit(y)
    naive, direct = fit.estimate()["se"], np.sqrt((se**2).sum(axis=1)) / DUTCH.waves
    run = partial(estimate_mse, fit, quantities="signal", correction=True)
    # Independent runs that share the paper's replicates between them show the Monte Carlo error.
    parts = range(4)
    bootstraps, sizes = ["pt1", "pt2", "rr1", "rr2"], (_PAPER.replicates, _PAPER.draws)
    runs = [run(bootstraps, replicates=sizes[0] // len(parts), seed=i).mse for i in parts]
    with suppress(SingularInformationError):
        runs = [
            runs[i].join(run("aa", replicates=sizes[1] // len(parts), seed=i).mse) for i in parts
        ]
    runs = [part.droplevel("quantity", axis=1) for part in runs]

    def change(mse: pd.DataFrame, against: pd.Series) -> pd.Series:
        return 100 * ((mse**0.5).div(against, axis=0).iloc[SKIPPED:].mean() - 1)

    bias = _study().bias.loc[model, 114, "signal", "kf"]
    mse = pd.concat(runs).groupby(level=0).mean()
    mse = mse.assign(kf=naive**2, true=naive**2 / (1 + bias["bias_direct"] / 100))
    error = pd.DataFrame([change(part, naive) for part in runs]).sem()
    error["true"] = bias["bias_direct_se"] / 2  # a root halves a small relative error
    columns = {"against direct": change(mse, direct), "against naive": change(mse, naive)}
    return pd.DataFrame(columns | {"mc_se": error})


def _table_5_8() -> Result:
    """Percent change in one survey's standard errors, against the direct and the naive ones."""
    tables = {model: standard_error_changes(model) for model in (1, 2, 3, 4)}
    rows, note = [], "Stand-in: the simulated survey of Figure 2.1."
    for (method, model, what), printed in PRINTED["table-5.8"].items():
        cell, table = f"Model {model}, {method.upper()}, {what}", tables[model]
        if method not in table.index:
            refusal = f"{note} Its information matrix is singular, so the method refuses."
            rows.append(analogue(cell, printed, note=refusal))
            continue
        ours = table.loc[method]
        error = ours["mc_se"] * (100 + ours[what]) / (100 + ours["against naive"])
        rows.append(
            analogue(cell, printed, ours[what], mc_se=None if method == "kf" else error, note=note)
        )
    return Result(rows)


def _paths(months: int) -> Result:
    draw_paths(figure := Figure(), _study(), months)
    return Result([analogue(note=f"{_STAND_IN} The bands are 95% Monte Carlo intervals.")], figure)


def _estimates(model: int) -> Result:
    draw_estimates(figure := Figure(figsize=(6.6, 4.2 if model == 4 else 5.7)), _study(), model)
    rows = [analogue(note=f"{_STAND_IN} Estimates of exactly zero are counted in the titles.")]
    for (name, what), printed in PRINTED.get(f"figure-c.{model}", {}).items():
        ours = _study().parameters.loc[model, 114, name]
        note = f"{_STAND_IN} Among the estimates above zero."
        rows.append(
            analogue(f"{name}, {what}", printed, ours[what], mc_se=ours[f"{what}_se"], note=note)
        )
    return Result(rows, figure)


ITEMS = {
    **{
        item: captioned(_biases, item, f"Percent bias of the MSE estimators, {months} months.")
        for item, months in LENGTHS.items()
    },
    **{
        item: captioned(_spreads, item, f"Variance and MSE of the MSE estimators, {months} months.")
        for item, months in SPREAD_LENGTHS.items()
    },
    "table-5.8": _table_5_8,
    **{
        f"figure-5.{i}": captioned(_paths, n, f"The signal's MSE in Model 3, over {n} months.")
        for i, n in enumerate(LENGTHS.values(), 1)
    },
    **{
        f"figure-c.{m}": captioned(
            _estimates, m, f"The variances' estimates in Model {m}, 114 months."
        )
        for m in (1, 2, 3, 4)
    },
}
