"""The panels paper's Table 3, on series simulated in place of data that it does not print."""

from __future__ import annotations

import numpy as np
import pandas as pd

from kfteach._types import Seed
from kfteach.panels import ISRAEL, RotationBias, panel_predictions, patterson_limit
from kfteach.papers._panels_printed import PRINTED
from kfteach.papers._panels_setting import DIFFUSE_STATES, israel_model
from kfteach.papers.ledger import value
from kfteach.structural import StructuralFit

_LEVELS = {"hours": 38.0, "weeks": 46.0}
_LEVEL_SD = 0.05
_SEASONS = np.array([4.0, 1.0, -3.0, -2.0])


def tel_aviv(series: str = "hours", seed: Seed = 3) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate the four waves' mean "hours" or "weeks" worked, 1979-1987, and the true values.

    The error variance, rho and the biases are the paper's estimates, and the seasonal effects
    have the size that it reports. It says only that the trend is nearly flat, so the level, its
    slight drift and the shape of the seasons are ours. No result depends on the level.

    >>> tel_aviv("weeks")[0].shape
    (36, 4)
    """
    if series not in _LEVELS:
        raise ValueError(f"series must be 'hours' or 'weeks', not {series!r}")
    printed = printed_column(series, "with biases")
    squared_change = printed["seasonal_share"] / 100 * printed["last_value_mse"]
    seasons = _SEASONS * np.sqrt(squared_change / np.mean((_SEASONS - np.roll(_SEASONS, 1)) ** 2))
    y, truth = israel_model().simulate(
        _params(printed),
        pd.period_range("1979Q1", "1987Q4", freq="Q", name="time"),
        np.random.default_rng(seed).spawn(2)[list(_LEVELS).index(series)],
        initial={"level": _LEVELS[series]} | {f"seasonal{i + 1}": seasons[-i] for i in range(3)},
    )
    biases = {f"bias{j}": printed[f"bias{j}"] for j in y}
    return (y + list(biases.values())).rename_axis(columns="wave"), truth.assign(**biases)


def printed_column(series: str, analysis: str) -> dict[str, float]:
    key = series, analysis
    return {name: value(row[key]) for name, row in PRINTED["table-3"].items() if key in row}


def _params(printed: dict[str, float]) -> dict[str, float]:
    errors = {"error": ISRAEL.waves * printed["survey"], "rho": printed["rho"]}
    return {"level": _LEVEL_SD**2, "slope": 0.0, "seasonal": 0.0} | errors


def bias_errors(series: str, **drift: float) -> dict[str, float]:
    """The biases' standard errors at the paper's estimates. They do not depend on the data."""
    params = _params(printed_column(series, "with biases")) | drift
    model = israel_model() + RotationBias(ISRAEL.waves, "sum")
    return _bias_errors(model.fix(**params).fit(tel_aviv(series)[0]))


def _bias_errors(fit: StructuralFit) -> dict[str, float]:
    wanted = {f"bias{j}_se": {f"bias{j}": 1} for j in fit.y}
    wanted["contrast_se"] = {"bias4": 1, "bias2": -1}
    return {name: fit.estimate(weights)["se"].iloc[-1] for name, weights in wanted.items()}


def analyse(y: pd.DataFrame, analysis: str) -> dict[str, float]:
    """One column of the table. Averages leave out the quarters of the diffuse start."""
    mean, late = y.mean(axis=1), slice(DIFFUSE_STATES, None)
    model, data = israel_model(analysis == "secondary"), mean if analysis == "secondary" else y
    if analysis == "with biases":
        model += RotationBias(ISRAEL.waves, "sum")
    fit = model.fit(data)
    naive = model.fix(**{**fit.params, "rho": 0.0}).fit(data)
    errors = (y - panel_predictions(fit)).iloc[late]
    survey, rho = fit.params["error"] / ISRAEL.waves, fit.params["rho"]
    seasonal, last_value = fit.estimate("seasonal", "smoothed")["estimate"], mean.diff() ** 2
    column = {f"panel{j}_bias": errors[j].mean() for j in y} | {
        "aggregate_bias": errors.mean(axis=None),
        "panel_mse": (errors**2).mean(axis=None),
        "aggregate_mse": (errors.mean(axis=1) ** 2).mean(),
        "aggregate_mse_naive": (naive.innovations.iloc[late].mean(axis=1) ** 2).mean(),
        "last_value_mse": last_value.iloc[late].mean(),
        "survey": survey,
        "rho": rho,
        "signal_model": (fit.estimate("signal")["se"].iloc[late] ** 2).mean(),
        "patterson": survey * patterson_limit(rho, ISRAEL.overlap()[0]),
        "seasonal_share": 100 * (seasonal.diff() ** 2).mean() / last_value.mean(),
    }
    if analysis == "with biases":
        column |= {f"bias{j}": fit.estimate(f"bias{j}")["estimate"].iloc[-1] for j in y}
        column |= _bias_errors(fit)
    return column
