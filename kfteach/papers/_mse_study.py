"""The MSE paper's simulation results, beside those of the stored studies."""

from contextlib import suppress
from functools import cache, partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kfteach.mse import SingularInformationError, estimate_mse
from kfteach.panels import DUTCH, DutchSurvey, dutch_model
from kfteach.papers._mse_figures import draw_estimates, draw_paths
from kfteach.papers._mse_printed import LENGTHS, PRINTED, SPREAD_LENGTHS, SPREAD_UNIT
from kfteach.papers._mse_readings import comparison, study_as_read
from kfteach.papers.ledger import Inference, Result, Row, analogue, captioned, compare, finding
from kfteach.study import CALIBRATIONS, SKIPPED, Settings, stored_study

_study, _comparison = cache(study_as_read), cache(comparison)
_PAPER = Settings()
_POINTS = 3  # the paper's conclusions turn on differences in bias of about this size
_CALIBRATED = "Inferred: the true SDs are a later paper's starting values."
_HELD = (
    "Inferred: the true SDs are a later paper's starting values, and the search never moves the "
    "seasonal variance from its start."
)
_GUESSED = " Guessed: resampled series go on from the smoothed state."


def _assumption(model: int, method: str) -> str:
    return (_HELD if model in (1, 3) else _CALIBRATED) + _GUESSED * (method in ("pt2", "rr2"))


def _why(what: str, model: int, months: int, quantity: str, method: str) -> str:
    if (model, months) == (3, 48) and method in ("pt2", "rr2"):
        return (
            "The paper's resampled bootstraps are far out in this one cell, and it blames the "
            "short series. Its Model 4 at the same length is not, nor are ours on this reading."
        )
    if what != "bias":
        return (
            "This measure grows with the square of the MSE, and with how far apart the simulated "
            "surveys' levels are. The paper starts its surveys at a high point of the real series, "
            "whose values it does not print. So this may be our simulator; we have not shown that."
        )
    if method == "aa":
        return (
            "The paper finds its approximation much too high, and our bias is near zero. We have "
            "found no cause."
        )
    if (months, quantity) == (80, "seasonal") and method in ("kf", "pt1", "pt2"):
        return (
            "At 80 months the paper's naive and PT biases for the seasonal lie well above ours, "
            "and above its own at 114 months. We have found no cause."
        )
    if model == 1:
        return (
            "In Model 1 the paper's search did move the seasonal variance, for it reports two "
            "peaks in its estimates. Holding it cannot be the whole story."
        )
    return "We have found no cause."


def _row(printed: str, what: str, model: int, months: int, quantity: str, method: str) -> Row:
    key = what, model, months, quantity, method
    literal, ours = (_comparison(reading).loc[key] for reading in ("literal", "guessed"))
    cell, note = f"{quantity}, Model {model}, {method.upper()}", f"{_POINTS} points would matter."
    if what != "bias":
        cell, note = (
            f"{cell}, {what}",
            f"The unit, lost in our copy, is taken as {SPREAD_UNIT:.0e}.",
        )
    return compare(
        cell,
        printed,
        literal["computed"],
        mc_se=literal["mc_se"],
        inferred=Inference(ours["computed"], _assumption(model, method), ours["mc_se"]),
        matters=_POINTS if what == "bias" else None,
        note=note,
        why=_why(*key),
    )


def _biases(item: str) -> Result:
    return Result(
        [
            _row(printed, "bias", model, LENGTHS[item], quantity, method)
            for (method, quantity, model), printed in PRINTED[item].items()
        ]
    )


def _spreads(item: str) -> Result:
    return Result(
        [
            _row(printed, what, model, SPREAD_LENGTHS[item], quantity, method)
            for (method, quantity, model, what), printed in PRINTED[item].items()
        ]
    )


def standard_error_changes(model: int, *, published: bool = False) -> pd.DataFrame:
    """Table 5.8 for one model, on one simulated survey of 114 months.

    For each method, the mean percent change in the signal's standard error against the direct
    estimate's and against the naive one, and the Monte Carlo error of the latter. "true" scales
    the naive MSE by the stored study's bias. Hamilton's row is absent if the method refuses.

    :param published: use the published calibration, and hold the seasonal variance.
    """
    survey = DutchSurvey(**CALIBRATIONS["published" if published else "default"])
    y, se, _ = survey.simulate(114, seed=21)
    family = dutch_model(model, se, rho="pseudo-errors")
    fit = (family.fix(seasonal=survey.params["seasonal"]) if published else family).fit(y)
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

    bias = _study("held" if published else "literal").bias.loc[model, 114, "signal", "kf"]
    mse = pd.concat(runs).groupby(level=0).mean()
    mse = mse.assign(kf=naive**2, true=naive**2 / (1 + bias["bias_direct"] / 100))
    error = pd.DataFrame([change(part, naive) for part in runs]).sem()
    error["true"] = bias["bias_direct_se"] / 2  # a root halves a small relative error
    columns = {"against direct": change(mse, direct), "against naive": change(mse, naive)}
    return pd.DataFrame(columns | {"mc_se": error})


def _table_5_8() -> Result:
    """Percent change in one survey's standard errors, against the direct and the naive ones."""
    ours = pd.concat([standard_error_changes(model, published=True) for model in (2, 4)])
    note = (
        "Stand-in: Models 2 and 4 on one survey simulated with the published calibration. The "
        "bootstraps have the paper's correction."
    )
    findings = {
        "every method's SE is below the direct one": (set(ours.index), "against direct"),
        "the true SE is above the naive one": ({"true"}, "against naive"),
        "Hamilton's SE is above the naive one": ({"aa"}, "against naive"),
        "PT's SE is above the naive one": ({"pt1", "pt2"}, "against naive"),
        "RR's SE is below the naive one": ({"rr1", "rr2"}, "against naive"),
    }
    table = PRINTED["table-5.8"]
    return Result(
        [
            finding(
                cell,
                [
                    x
                    for (method, _, what), x in table.items()
                    if method in methods and what == column
                ],
                ours[column][ours.index.isin(methods)],
                against=0,
                note=note,
            )
            for cell, (methods, column) in findings.items()
        ]
    )


def _paths(months: int) -> Result:
    draw_paths(figure := Figure(), _study("guessed"), months)
    note = f"Stand-in: the stored study, with 95% Monte Carlo bands. {_HELD}{_GUESSED}"
    return Result([analogue(note=note)], figure)


def _estimates(model: int) -> Result:
    literal = _study("literal")
    draw_estimates(figure := Figure(figsize=(6.6, 4.2 if model == 4 else 5.7)), literal, model)
    note = (
        "Stand-in: the stored study with our default calibration, in which every variance is "
        "estimated. Estimates of exactly zero are counted in the titles."
    )
    printed = PRINTED.get(f"figure-c.{model}", {})
    moments = [_moment(model, name, what, x) for (name, what), x in printed.items()]
    return Result([analogue(note=note), *moments], figure)


def _moment(model: int, name: str, what: str, printed: str) -> Row:
    # A variance that is held has no distribution, so the seasonal's comes from the exact search.
    held = name != "seasonal"
    study = _study("held") if held else stored_study("exact-likelihood")
    found = []
    for each in _study("literal"), study:
        ours, surveys = each.parameters.loc[model, 114, name], each.settings[model, 114].truth
        found.append((ours[what], ours[f"{what}_se"] * np.sqrt(1 + surveys / _PAPER.truth)))
    (literal, its_error), (inferred, error) = found
    return compare(
        f"{name}, {what}",
        printed,
        literal,
        mc_se=its_error,
        inferred=Inference(inferred, _assumption(model, "kf") if held else _CALIBRATED, error),
        note="Among our estimates above zero; the paper's search, over logarithms, has no zeros.",
        why=(
            "The left tail is where the two searches differ most, and it decides this moment."
            if held
            else "Ours is an exact search for a variance that is all but zero, and the paper "
            "searches over logarithms: the two need not agree."
        ),
    )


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
