"""The benchmarking paper's Tables 2 to 4, whose data it does not print: a row for each finding."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from kfteach.benchmarking import benchmark_filter
from kfteach.gls import CorrelatedErrors, best_filter, gls_filter
from kfteach.papers._benchmarking_printed import PRINTED
from kfteach.papers._benchmarking_setting import (
    LENGTH,
    POPULATION,
    STAND_IN,
    area_fits,
    benchmarked,
    cps_autocorrelations,
    three_areas,
)
from kfteach.papers.ledger import Result, Row, contradicted, finding, value

_STARTED = "2001-02"  # the diffuse start uses up the 13 months before


def _printed_means(item: str, column: str) -> list[str]:
    return [mean for mean, _ in PRINTED[item][column].values()]


def _means(item: str, column: str) -> np.ndarray:
    return np.array([value(mean) for mean in _printed_means(item, column)])


def _steady(item: str, ratios: Mapping[str, pd.DataFrame]) -> Row:
    """The finding that the tables' standard deviations carry."""
    printed = [sd for column in PRINTED[item].values() for _, sd in column.values()]
    ours = [sd for ratio in ratios.values() for sd in ratio.std()]
    note = f"{STAND_IN} We call a ratio steady if its SD over the months is below 0.05."
    return finding("the ratio is steady: its SD", printed, ours, against=0.05, note=note)


def _table_2() -> Result:
    """The GLS filter's standard error as a ratio of the best linear predictor's."""
    wide, ratios = benchmarked(), {}
    for name, fit in area_fits().fits.items():
        model = POPULATION.state_space(fit.params.drop("error").to_dict(), wide.index)
        errors = CorrelatedErrors(wide["se"][name], cps_autocorrelations(), process="ar")
        both = np.vstack([model.design, np.eye(1, model.n_states)])
        gls = gls_filter(model, wide["estimate"][name], errors, both)
        ratios[name] = gls.se / fit.filtered("signal", "trend")[["signal_se", "trend_se"]]
    table = pd.concat(ratios, axis=1).loc[_STARTED:]
    columns = {name: table.xs(f"{name}_se", axis=1, level=1) for name in PRINTED["table-2"]}
    note = f"{STAND_IN} We call a loss mild if it is below 5%."
    rows = [
        finding(
            f"the loss is mild: {name}, mean ratio",
            _printed_means("table-2", name),
            ratio.mean(),
            against=1.05,
            note=note,
        )
        for name, ratio in columns.items()
    ]
    return Result([*rows, _steady("table-2", columns)])


def _table_3() -> Result:
    """Benchmarked over unbenchmarked estimates, in a recession and in other years."""
    ratio = (benchmarked()["benchmarked"] / benchmarked()["unbenchmarked"]).loc[_STARTED:]
    years = {"other years": ratio.loc["2002":"2007"], "2001": ratio.loc["2001"]}
    lifted = finding(
        "2001 is lifted: mean ratio",
        _printed_means("table-3", "2001"),
        years["2001"].mean(),
        against=1,
        note=STAND_IN,
    )
    calm = finding(
        "other years keep their level: mean ratio's distance from 1",
        np.abs(_means("table-3", "other years") - 1),
        (years["other years"].mean() - 1).abs(),
        against=value(PRINTED["text"]["calm years"]["largest shift"]) / 100,
        note=f"{STAND_IN} Our other years are 2002-2007, and the line is the paper's 1%.",
    )
    return Result([lifted, calm, _steady("table-3", years)])


def _table_4() -> Result:
    """Benchmarked over unbenchmarked standard errors."""
    note = (
        "The working paper's joint model makes the divisions independent, so no linear unbiased "
        "predictor beats a division's own optimal one. Yet Table 4 times Table 2, which is "
        "benchmarked over optimal, is below 1 in all nine. Our value is the least that Table 2 "
        "allows; if the unbenchmarked predictor is itself the optimal one, the least is 1. We have "
        "not seen the journal's table."
    )
    # Each month's ratio is at least 1 / Table 2's, and a mean of inverses exceeds 1 / the mean.
    # Table 2 is given the benefit of its rounding.
    least = 1 / (_means("table-2", "signal") + 0.005)
    rows = [
        contradicted(f"{division}, mean", mean, (low, math.inf), note=note)
        for (division, (mean, _)), low in zip(
            PRINTED["table-4"]["all years"].items(), least, strict=True
        )
    ]
    ratio = (benchmarked()["benchmarked_se"] / benchmarked()["unbenchmarked_se"]).loc[_STARTED:]
    printed, cell = _printed_means("table-4", "all years"), "benchmarking lowers the SE"
    model, errors = three_areas()
    forced, best = (
        method(model, np.zeros((LENGTH, 3)), errors).se[-1]
        for method in (benchmark_filter, best_filter)
    )
    own = "Stand-in: the paper's own model (5.1) in its last period, against the optimal predictor."
    return Result(
        [
            *rows,
            finding(f"{cell}: industries", printed, ratio.mean(), against=1, note=STAND_IN),
            finding(f"{cell}: model (5.1)", printed, forced / best, against=1, note=own),
            _steady("table-4", {"all years": ratio}),
        ]
    )


ITEMS = {"table-2": _table_2, "table-3": _table_3, "table-4": _table_4}
