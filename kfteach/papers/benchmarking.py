"""Pfeffermann and Tiller's benchmarking paper: its four tables and eight figures.

Table 1 is a simulation, and is recomputed. The rest use Census divisions, whose data were never
published. Their stand-in is unemployment in 14 industries, from the same survey.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, YearLocator
from matplotlib.figure import Figure

from kfteach import datasets
from kfteach.benchmarking import AreaFits, benchmark_filter, fit_areas
from kfteach.gls import CorrelatedErrors, errors_in_state, gls_filter
from kfteach.panels import US_CPS
from kfteach.papers._benchmarking_printed import PRINTED
from kfteach.papers.ledger import Result, Row, analogue, captioned, compare, value
from kfteach.plotting import COLOURS
from kfteach.simulation import simulate
from kfteach.statespace import StateSpace
from kfteach.structural import Irregular, LinearTrend, TrigSeasonal

__all__ = ["CITATION", "ITEMS", "PRINTED", "industries", "three_areas"]

CITATION = (
    "Pfeffermann and Tiller, *Small area estimation with state space models subject to benchmark "
    "constraints*, Southampton Statistical Sciences Research Institute, Methodology Working Paper "
    "M05/14."
)

_LENGTH, _REPLICATIONS = 45, 10_000
_TOTAL_CV = 0.02
_AUTOCORRELATIONS = US_CPS.autocorrelations(0.6)
_POPULATION = LinearTrend() + TrigSeasonal(12) + Irregular(in_signal=True)
_STARTED = "2001-02"  # the diffuse start uses up the 13 months before
_SHOWN = ("Manufacturing", "Education and Health", "Information")  # large, middling and small
_STAND_IN = (
    "Stand-in: US unemployment in 14 industries, 2000-2010, with no covariate and with variances "
    "fitted to 2000-2007. The standard errors (variance proportional to level, 2% for the total) "
    "and the 4-8-4 autocorrelations (rho = 0.6) are approximations."
)


def three_areas(
    error_variances: Mapping[int, float] | None = None,
) -> tuple[StateSpace, CorrelatedErrors]:
    """The paper's (5.1): three random walks with MA(3) errors, in the text's order.

    ``error_variances`` replaces the printed Var(e) of any of the models 1, 2 and 3.

    >>> three_areas()[0]
    StateSpace(3 states, 3 diffuse; 3 series)
    """
    given = {k: {i: value(x) for i, x in row.items()} for k, row in PRINTED["simulation"].items()}
    steps, ma = (list(given[name].values()) for name in ("Var(eta)", "moving average"))
    se = np.sqrt(list((given["Var(e)"] | dict(error_variances or {})).values()))
    covariances = np.correlate(ma, ma, "full")[len(ma) - 1 :]
    errors = CorrelatedErrors(se, covariances[1:] / covariances[0], process="ma")
    return StateSpace(1, np.eye(3), np.diag(steps), diffuse=True), errors


def industries() -> pd.DataFrame:
    """US unemployment by industry, in thousands: the columns time, area, estimate and se.

    The standard errors are approximations. Each variance is proportional to the industry's centred
    13-month mean, scaled so that at its average level the total has the paper's coefficient of
    variation, 2%.

    >>> industries().head(1).round({"se": 0})
          time        area  estimate    se
    0  2000-01  Government     430.0  36.0
    """
    y = datasets.us_unemployed_by_industry().rename_axis(index="time", columns="area")
    level = y.rolling(13, center=True, min_periods=1).mean()
    se = np.sqrt(level * _TOTAL_CV**2 * y.sum(axis=1).mean())
    return pd.DataFrame({"estimate": y.stack(), "se": se.stack()}).reset_index()


@cache
def _fits() -> AreaFits:
    data = industries()
    early = fit_areas(data[data.time <= "2007-12"], _POPULATION, _AUTOCORRELATIONS, process="ar")
    return early.with_data(data)


@cache
def _wide() -> pd.DataFrame:
    """Months by (column, industry), filtered."""
    table = _fits().benchmark()
    return table.pivot(index="time", columns="area").reindex(columns=_fits().params.index, level=1)


def _exact(error_variances: Mapping[int, float] | None = None) -> dict[str, np.ndarray]:
    model, errors = three_areas(error_variances)
    result = benchmark_filter(model, np.zeros((_LENGTH, 3)), errors)
    return {"P": result.cov[-1].diagonal(), "C": result.cross_cov[-1].diagonal()}


def _table_1() -> Result:
    """The benchmarked filter's variances, in theory and in 10,000 simulations of three areas."""
    model, errors = three_areas()
    whole = errors_in_state(model, errors, _LENGTH)
    states, y = simulate(whole, _LENGTH, seed=1, draws=_REPLICATIONS)
    estimates, truth = benchmark_filter(model, y, errors).mean, states[:, -1, :3]
    products = {
        "P": (estimates[:, -1] - truth) ** 2,
        "C": (estimates[:, -2] - truth) * (y[:, -1] - truth),
    }
    exact, lowest = _exact(), _exact({2: 0.075})
    why = (
        "The table is mislabelled twice: its rows 1, 2, 3 are the text's models 2, 3, 1, and its "
        "columns for P hold standard deviations. Chapter 9 shows how to find this out."
    )
    rows = []
    for column, cells in PRINTED["table-1"].items():
        symbol, kind = column.split(", ")
        ours, se = exact[symbol], None
        if kind == "empirical":
            ours = products[symbol].mean(axis=0)
            se = products[symbol].std(axis=0, ddof=1) / np.sqrt(_REPLICATIONS)
        as_printed = np.sqrt(ours) if symbol == "P" else ours
        slope = as_printed / ours / 2 if symbol == "P" else np.ones(3)
        for row, printed in cells.items():
            own, meant = row - 1, row % 3
            noise = {}
            if se is not None:
                both = np.sqrt(2) * se[meant] * slope[meant]
                noise = {"mc_se": se[own], "paper_mc_se": se[own], "mistaken_mc_se": both}
            cell = f"{column}, row {row}"
            found = compare(cell, printed, ours[own], mistaken=as_printed[meant], why=why, **noise)
            if found.status == "differs":
                rest = (
                    f"{why} Read that way it is {as_printed[meant]:.3f}: close, but the text gives "
                    "its inputs to two decimals only."
                )
                if meant == 1:
                    low = lowest[symbol][meant] ** (0.5 if symbol == "P" else 1)
                    rest += f" Var(e) = 0.075, which rounds to its 0.08, gives {low:.3f} in theory."
                found = compare(cell, printed, ours[own], why=rest, **noise)
            rows.append(found)
    return Result(rows)


def _ratio_rows(item: str, ratios: Mapping[str, pd.DataFrame], remark: str = "") -> list[Row]:
    """Each printed number beside the industries' average, and then each industry's own."""
    beside = f"{_STAND_IN} Divisions are set beside the average over the industries. {remark}"
    rows = []
    for column, divisions in PRINTED[item].items():
        ours = {"mean": ratios[column].mean().mean(), "SD": ratios[column].std().mean()}
        rows += [
            analogue(f"{division}, {column}, {name}", printed, ours[name], note=beside.strip())
            for division, pair in divisions.items()
            for name, printed in zip(ours, pair, strict=True)
        ]
    return rows + [
        analogue(f"{industry}, {column}, mean", computed=mean, note="One stand-in industry.")
        for column, ratio in ratios.items()
        for industry, mean in ratio.mean().items()
    ]


def _table_2() -> Result:
    """The GLS filter's standard error as a ratio of the best linear predictor's."""
    wide, ratios = _wide(), {}
    for name, fit in _fits().fits.items():
        model = _POPULATION.state_space(fit.params.drop("error").to_dict(), wide.index)
        errors = CorrelatedErrors(wide["se"][name], _AUTOCORRELATIONS, process="ar")
        both = np.vstack([model.design, np.eye(1, model.n_states)])
        gls = gls_filter(model, wide["estimate"][name], errors, both)
        ratios[name] = gls.se / fit.filtered("signal", "trend")[["signal_se", "trend_se"]]
    table = pd.concat(ratios, axis=1).loc[_STARTED:]
    columns = {name: table.xs(f"{name}_se", axis=1, level=1) for name in PRINTED["table-2"]}
    return Result(_ratio_rows("table-2", columns))


def _table_3() -> Result:
    """Benchmarked over unbenchmarked estimates, in recessions and in other years."""
    ratio = (_wide()["benchmarked"] / _wide()["unbenchmarked"]).loc[_STARTED:]
    years = {"other years": ratio.loc["2002":"2007"], "2001": ratio.loc["2001"]}
    remark = "The other years are 2002-2007."
    return Result(_ratio_rows("table-3", years | {"2008": ratio.loc["2008"]}, remark))


def _table_4() -> Result:
    """Benchmarked over unbenchmarked standard errors."""
    ratio = (_wide()["benchmarked_se"] / _wide()["unbenchmarked_se"]).loc[_STARTED:]
    remark = (
        "Ours are above 1 and the paper's below. With independent areas, each area's own Kalman "
        "filter is already the best linear unbiased predictor, so the paper's Appendix D cannot "
        "give a ratio below 1. Without its data we cannot tell what was computed."
    )
    return Result(_ratio_rows("table-4", {"all years": ratio}, remark))


_LINES: dict[str, tuple[str, dict]] = {
    "estimate": ("Survey", {"color": COLOURS["survey"], "marker": "o", "ms": 3, "lw": 0.8}),
    "unbenchmarked": ("Unbenchmarked", {"color": COLOURS["filtered"], "ls": "--", "lw": 1.5}),
    "benchmarked": ("Benchmarked", {"color": COLOURS["benchmarked"]}),
}


def _draw(ax: Axes, lines: pd.DataFrame) -> None:
    for column, series in lines.items():
        label, style = _LINES[str(column)]
        ax.plot(series.index.to_timestamp(), series, label=label, **style)
    ax.xaxis.set(major_locator=YearLocator(), major_formatter=DateFormatter("%Y"))


def _finished(figure: Figure, ylabel: str, title: str = "") -> Result:
    figure.axes[0].set(ylabel=ylabel, title=title)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Result([analogue(note=_STAND_IN)], figure)


def _figure_1() -> Result:
    """The survey's total, and the sum of the separate models: they part in recessions."""
    totals = {name: _wide()[name].sum(axis=1) / 1000 for name in ("estimate", "unbenchmarked")}
    figure = Figure()
    _draw(figure.subplots(), pd.DataFrame(totals))
    return _finished(figure, "Unemployed (millions)", "All 14 industries")


def _figure_2() -> Result:
    """The sum of the separate models less the survey's total, against two standard errors."""
    wide, figure = _wide(), Figure()
    gap = (wide["unbenchmarked"] - wide["estimate"]).sum(axis=1)
    limit, months = 2 * np.sqrt((wide["se"] ** 2).sum(axis=1)), wide.index.to_timestamp()
    ax = figure.subplots()
    ax.fill_between(months, -limit, limit, color=COLOURS["survey"], alpha=0.2, lw=0, label="±2 SE")
    ax.bar(months, gap, 22, color=COLOURS["filtered"], label="Models less survey")
    return _finished(figure, "Difference (thousands)", "All 14 industries")


def _estimates(industry: str) -> Result:
    lines, figure = _wide().xs(industry, axis=1, level=1)[list(_LINES)], Figure()
    spans = [slice("2000-07", "2003-01"), slice("2007-07", "2010-01")]
    for ax, span in zip(figure.subplots(1, 2), spans, strict=True):
        _draw(ax, lines.loc[span])
    return _finished(figure, "Unemployed (thousands)", industry)


def _standard_errors(industry: str) -> Result:
    own, figure = _wide().xs(industry, axis=1, level=1), Figure()
    lines = own[["se", "unbenchmarked_se", "benchmarked_se"]].set_axis(list(_LINES), axis=1)
    _draw(figure.subplots(), lines)
    figure.axes[0].set_ylim(bottom=0)
    return _finished(figure, "Standard error (thousands)", industry)


ITEMS = {
    "table-1": _table_1,
    "table-2": _table_2,
    "table-3": _table_3,
    "table-4": _table_4,
    "figure-1": _figure_1,
    "figure-2": _figure_2,
    **{
        f"figure-{i}": captioned(
            _estimates, name, f"{name}: the survey and two models, in two recessions."
        )
        for i, name in enumerate(_SHOWN, 3)
    },
    **{
        f"figure-{i}": captioned(
            _standard_errors, name, f"{name}: the survey's and the models' SEs."
        )
        for i, name in enumerate(_SHOWN, 6)
    },
}
