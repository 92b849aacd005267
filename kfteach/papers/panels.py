"""Pfeffermann's paper on rotating panels: two simulations, and an analysis of real series.

``PRINTED[table][row]`` is keyed by column: ``(length, analysis, parameters)`` in Tables 1 and 2,
and ``(series, analysis)`` in Table 3. A leading ? marks a sign that our copy does not show.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from kfteach.panels import ISRAEL, patterson_variance
from kfteach.papers import _panels_runs
from kfteach.papers._panels_exact import Exact, known_parameters
from kfteach.papers._panels_printed import LABELS, PRINTED
from kfteach.papers._panels_setting import DATA_SETS, PAPER_SERIES, DataSet, israel_model
from kfteach.papers._panels_tel_aviv import analyse, tel_aviv
from kfteach.papers.ledger import Result, Row, analogue, compare

__all__ = [
    "CITATION",
    "DATA_SETS",
    "ITEMS",
    "PRINTED",
    "DataSet",
    "comparison",
    "israel_model",
    "simulated_fits",
    "tel_aviv",
]

CITATION = (
    "D. Pfeffermann, on estimation and seasonal adjustment from repeated surveys. The other "
    "papers cite this work as Pfeffermann (1991)."
)

_KNOWN = (
    "Exact, averaged over every quarter, for a filter that starts at the table's initial "
    f"components. A Monte Carlo error is that of the paper's {PAPER_SERIES} series."
)
_ROUNDED = (
    "The printed variances fit an error variance 2% below the stated one, as if the variance of "
    "a panel's shocks (16.32 in Table 1, 8.16 in Table 2) had been rounded to a whole number."
)
_ESTIMATED = (
    f"The mean of {_panels_runs.SERIES} simulated series. The filter starts diffuse, and "
    "averages leave out the five quarters that this uses up."
)
_UNEXPLAINED = (
    "We have found no cause. The paper's prediction errors suggest that its filter started "
    "differently, and it does not give the starting values of its search."
)


def simulated_fits() -> pd.DataFrame:
    """The stored simulation behind Tables 1 and 2: a row for each series and analysis.

    It has the estimates ``rho`` and ``survey`` (the error variance of the mean of the waves), and
    each series' own value of the averages in the tables.

    >>> simulated_fits().loc[0, ["table", "n", "analysis"]].tolist()[::2]
    ['table-1', 'primary']
    """
    return _panels_runs.stored().copy()


def comparison(table: str) -> pd.DataFrame:
    """One table's ``printed``, ``computed``, ``mc_se`` and ``status``, indexed by row and column.

    >>> comparison("table-2").loc["signal MSE, claimed", 100, "primary", "known"]["printed"]
    '2.90'
    """
    if table not in PRINTED:
        raise ValueError(f"The paper has no {table!r}. Its tables are: {', '.join(PRINTED)}.")
    rows = _rows(table)
    levels = ["series", "analysis"] if table == "table-3" else ["n", "analysis", "parameters"]
    index = pd.MultiIndex.from_tuples(rows, names=["row", *levels])
    return pd.DataFrame(rows.values(), index)[["printed", "computed", "mc_se", "status"]]


@cache
def _rows(table: str) -> dict[tuple, Row]:
    make = _real_row if table == "table-3" else partial(_simulated_row, table)
    return {
        (LABELS[name], *column): make(name, printed, *column)
        for name, cells in PRINTED[table].items()
        for column, printed in cells.items()
    }


def _simulated_row(
    table: str, name: str, printed: str, n: int, analysis: str, parameters: str
) -> Row:
    size = " (mean size)" * (name == "panel_bias")
    cell = f"{LABELS[name]}{size}; n = {n}, {analysis}, {parameters}"
    if parameters == "known" or name == "patterson":
        return _exact_row(cell, printed, DATA_SETS[table], name, n, analysis)
    runs = _panels_runs.stored()
    runs = runs[(runs["table"] == table) & (runs["n"] == n) & (runs["analysis"] == analysis)]
    parameter, _, summary = name.partition("_")
    note, why = _ESTIMATED, _UNEXPLAINED
    if parameter in ("survey", "rho"):
        errors = runs[parameter] - getattr(DATA_SETS[table], parameter)
        computed, sd = errors.mean(), errors.std()
        if summary == "rmse":  # its SD by the delta method
            computed = np.sqrt(np.mean(errors**2))
            sd = (errors**2).std() / (2 * computed)
    else:
        computed, sd = runs[name].mean(), runs[name].std()
    if name == "x11_mse":
        note = f"Additive X-11 with its default filters, on {len(runs)} simulated series."
        why = "The paper does not give its options."
    elif name == "aggregate_mse":
        why = (
            "Starting the filter again from the smoothed first state, which uses the data twice, "
            f"gives {runs['aggregate_mse_restarted'].mean():.2f}."
        )
    if printed.startswith("?"):
        printed, computed = printed[1:], abs(computed)
        note += " Our copy does not show this sign, so sizes are compared."
    ours, theirs = sd / np.sqrt([len(runs), PAPER_SERIES])
    return compare(cell, printed, computed, mc_se=ours, paper_mc_se=theirs, note=note, why=why)


def _exact_row(cell: str, printed: str, stated: DataSet, name: str, n: int, analysis: str) -> Row:
    def exact(setting: DataSet) -> Exact:
        if name == "patterson":
            shares = patterson_variance(setting.rho, ISRAEL.overlap()[0], n)
            return Exact(setting.survey * shares.mean(), 0.0)
        return known_parameters(setting, n, analysis == "secondary")[name]

    mean, sd = exact(stated)
    if sd:
        why = "The gap is too wide for chance, and we have found no cause."
        error = sd / np.sqrt(PAPER_SERIES)
        return compare(cell, printed, mean, paper_mc_se=error, note=_KNOWN, why=why)
    per_shock = ISRAEL.waves * (1 - stated.rho**2)
    rounded = exact(replace(stated, survey=round(stated.survey * per_shock) / per_shock)).mean
    note = "Exact, averaged over every quarter." if name == "patterson" else _KNOWN
    row = compare(cell, printed, mean, mistaken=rounded, note=note, why=_ROUNDED)
    if row.status == "differs":
        return replace(row, note=f"{row.note} Here that gives {rounded:.3f}.")
    return row


@cache
def _real_column(series: str, analysis: str) -> dict[str, float]:
    return analyse(tel_aviv(series)[0], analysis)


def _real_row(name: str, printed: str, series: str, analysis: str) -> Row:
    note = (
        "Stand-in: one series of 36 quarters, simulated at the paper's estimates of the error "
        "variance, ρ and the biases, with a nearly flat trend and fixed seasons."
    )
    computed = _real_column(series, analysis)[name]
    return analogue(f"{LABELS[name]}; {series}, {analysis}", printed, computed, note=note)


def _table_1() -> Result:
    """Primary and secondary analyses of a simulated panel with a steady trend and fixed seasons."""
    return Result(list(_rows("table-1").values()))


def _table_2() -> Result:
    """The same for a population that moves faster, and a survey that is twice as precise."""
    return Result(list(_rows("table-2").values()))


def _table_3() -> Result:
    """Hours and weeks worked in Tel Aviv, with and without rotation group bias."""
    return Result(list(_rows("table-3").values()))


ITEMS = {"table-1": _table_1, "table-2": _table_2, "table-3": _table_3}
