"""Pfeffermann's paper on rotating panels: two simulations, and an analysis of real series.

``PRINTED[table][row]`` is keyed by column: ``(length, analysis, parameters)`` in Tables 1 and 2,
and ``(series, analysis)`` in Table 3. A leading ? marks a sign that our copy does not show.
``PRINTED["text"]`` has the numbers of the running text.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial
from itertools import product
from statistics import fmean

import numpy as np
import pandas as pd
from scipy.stats import norm

from kfteach._inputs import check_correlation
from kfteach.panels import ISRAEL, patterson_limit
from kfteach.papers import _panels_runs
from kfteach.papers._panels_exact import error_share, known_parameters
from kfteach.papers._panels_printed import LABELS, PRINTED
from kfteach.papers._panels_real import findings, real_row
from kfteach.papers._panels_setting import (
    ANALYSES,
    DATA_SETS,
    LENGTHS,
    PAPER_SERIES,
    READINGS,
    DataSet,
    data_set,
    israel_model,
)
from kfteach.papers._panels_simulated import simulated_row
from kfteach.papers._panels_tel_aviv import printed_column, tel_aviv
from kfteach.papers.ledger import Inference, Result, Row, compare, finding, split_note

__all__ = [
    "CITATION",
    "DATA_SETS",
    "ITEMS",
    "PRINTED",
    "DataSet",
    "comparison",
    "israel_model",
    "lower_rho",
    "simulated_fits",
    "tel_aviv",
]

CITATION = (
    "D. Pfeffermann, on estimation and seasonal adjustment from repeated surveys. Our copy has no "
    "title, and is probably an earlier version of Pfeffermann (1991), JBES 9(2), 163-175."
)


def simulated_fits(reading: str = "literal") -> pd.DataFrame:
    """The stored simulation behind Tables 1 and 2: a row for each series and analysis.

    It has the estimates ``rho`` and ``survey`` (the error variance of the mean of the waves), and
    each series' own value of the averages in the tables.

    :param reading: "literal" has the stated variances and a diffuse start. "guessed" has shocks of
        variance 16 and 8, and starts the filter again from the smoothed first state.

    >>> simulated_fits().loc[0, ["table", "n", "analysis"]].tolist()[::2]
    ['table-1', 'primary']
    """
    if reading not in READINGS:
        raise ValueError(f"reading must be 'literal' or 'guessed', not {reading!r}")
    runs = _panels_runs.stored()
    own = runs[runs["reading"] == reading].drop(columns="reading")
    return own.dropna(axis=1, how="all").reset_index(drop=True)


def lower_rho(rhos: Iterable[float] = (0.7, 0.4, 0.0)) -> pd.DataFrame:
    """The experiment that the paper describes with no table: other values of rho, with the error
    variance held. The MSEs are exact, for 100 quarters, known parameters and the guessed reading.

    >>> lower_rho([0.4]).loc["table-2", "primary", 0.4].round(1)["prediction MSE, mean"].item()
    15.1
    """
    names = ["panel_mse", "aggregate_mse", "aggregate_mse_naive", "seasonal_realised"]
    rows, rhos = {}, list(rhos)
    if not rhos:
        raise ValueError("give at least one value of rho")
    for table, analysis, rho in product(DATA_SETS, ANALYSES, rhos):
        check_correlation(rho, "rho")
        setting = replace(data_set(table, "guessed"), rho=rho)
        exact = known_parameters(setting, max(LENGTHS), analysis == "secondary", "guessed")
        rows[table, analysis, rho] = {LABELS[name]: exact[name].mean for name in names}
    return pd.DataFrame(rows).T.rename_axis(["table", "analysis", "rho"])


def comparison(table: str) -> pd.DataFrame:
    """One table's ``printed``, ``computed``, ``mc_se`` and ``status``, indexed by row and column.

    ``literal`` is the literal reading's number, where ``computed`` is the guessed reading's.

    >>> comparison("table-2").loc["signal MSE, claimed", 100, "primary", "known"]["printed"]
    '2.90'
    """
    if table not in (tables := [*DATA_SETS, "table-3"]):
        raise ValueError(f"The paper has no {table!r}. Its tables are: {', '.join(tables)}.")
    rows = _rows(table)
    levels = ["series", "analysis"] if table == "table-3" else ["n", "analysis", "parameters"]
    index = pd.MultiIndex.from_tuples(rows, names=["row", *levels])
    frame = pd.DataFrame(rows.values(), index)
    frame["literal"] = [float(split_note(note)[1].get("literal", "nan")) for note in frame["note"]]
    return frame[["printed", "computed", "mc_se", "status", "literal"]]


@cache
def _rows(table: str) -> dict[tuple, Row]:
    make = real_row if table == "table-3" else partial(simulated_row, table)
    return {
        (LABELS[name], *column): make(name, printed, *column)
        for name, cells in PRINTED[table].items()
        for column, printed in cells.items()
    }


def _table_1() -> Result:
    """Primary and secondary analyses of a simulated panel with a steady trend and fixed seasons."""
    return Result(list(_rows("table-1").values()))


def _table_2() -> Result:
    """The same for a population that moves faster, and a survey that is twice as precise."""
    return Result(list(_rows("table-2").values()))


def _table_3() -> Result:
    """Hours and weeks worked in Tel Aviv, with and without rotation group bias."""
    return Result(
        [row for row in _rows("table-3").values() if row.status != "analogue"] + findings()
    )


def _text() -> Result:
    """The numbers in the running text."""
    printed, rows = PRINTED["text"], []
    for (lag,), share in printed["overlap"].items():
        rows.append(compare(f"overlap at lag {lag}", share, 100 * ISRAEL.overlap()[lag - 1]))
    for (table,), share in printed["error_share"].items():
        means, sds = 100 * np.transpose([error_share(DATA_SETS[table], n) for n in LENGTHS])
        rows.append(
            compare(
                f"survey errors' share of the squared change; {table}",
                share,
                means.mean(),
                paper_mc_se=float(np.linalg.norm(sds) / len(sds) / PAPER_SERIES**0.5),
                note="At the stated variances and first state; the mean of the two lengths.",
            )
        )
    return Result([*rows, *_increases(), *_significance()])


def _experiment() -> Result:
    """What a lower ρ does, with the error variance held. The paper gives directions, no numbers."""
    panels, mean, careless, seasonal = (column for _, column in lower_rho([0.7, 0.4]).items())
    secondary, primary = (panels.xs(each, level="analysis") for each in ANALYSES[::-1])
    claims = {
        "prediction MSE of the panels": (panels, "rises"),
        "prediction MSE of the mean": (mean, "rises"),
        "secondary less primary, in the panels' prediction MSE": (secondary - primary, "falls"),
        "what setting ρ = 0 adds to the mean's prediction MSE": (careless - mean, "falls"),
        "seasonal MSE": (seasonal, "rises"),
    }
    note = (
        "Stand-in: the paper does not print its lower values of ρ, so we take 0.4. Each ratio is "
        "to the value at 0.7, for both data sets and 100 quarters. They are exact, for known "
        "parameters and the guess made for those columns of Tables 1 and 2."
    )
    rows = []
    for cell, (values, said) in claims.items():
        ratios = values.xs(0.4, level="rho") / values.xs(0.7, level="rho")
        side = 2.0 if said == "rises" else 0.0  # any number on that side of 1
        rows.append(replace(finding(cell, [side], ratios, against=1, note=note), printed=said))
    return Result(rows)


def _increases() -> list[Row]:
    printed = PRINTED["text"]["increase"]
    noisy, precise = (
        each.survey * patterson_limit(each.rho, ISRAEL.overlap()[0]) for each in DATA_SETS.values()
    )

    def rise(reading: str, n: int, analysis: str) -> float:
        first, second = (
            known_parameters(data_set(table, reading), n, analysis == "secondary", reading)
            for table in DATA_SETS
        )
        return first["signal_model"].mean / second["signal_model"].mean - 1

    literal, guessed = (
        fmean(rise(reading, *column) for column in product(LENGTHS, ANALYSES))
        for reading in READINGS
    )
    return [
        compare(
            "Patterson's variance, Table 1 over Table 2", printed["Patterson",], noisy / precise
        ),
        compare(
            "rise in the model's variance, from Table 2 to Table 1",
            printed["model",],
            literal,
            note="The mean over the four known columns. The paper's figure is read to one digit.",
            inferred=Inference(guessed, "Under the guess that is made for those columns."),
        ),
    ]


def _significance() -> list[Row]:
    own = printed_column("hours", "with biases")
    z = {
        "bias": own["bias4"] / own["bias4_se"],
        "contrast": (own["bias4"] - own["bias2"]) / own["contrast_se"],
    }
    cells = {"bias": "p-value of wave 4's bias", "contrast": "p-value of wave 4 less wave 2"}
    note = "Two-sided, from the printed estimates and standard errors for hours worked."
    return [
        compare(cells[name], printed, 2 * norm.sf(abs(z[name])), note=note)
        for (name,), printed in PRINTED["text"]["significance"].items()
    ]


ITEMS = {
    "table-1": _table_1,
    "table-2": _table_2,
    "table-3": _table_3,
    "text": _text,
    "experiment": _experiment,
}
