"""The rows of the panels paper's Tables 1 and 2, each under a literal and a guessed reading."""

import math

import numpy as np

from kfteach.panels import ISRAEL, patterson_variance
from kfteach.papers import _panels_runs
from kfteach.papers._panels_exact import known_parameters
from kfteach.papers._panels_printed import LABELS, PRINTED
from kfteach.papers._panels_setting import DATA_SETS, PAPER_SERIES, READINGS, data_set
from kfteach.papers.ledger import Inference, Row, compare, contradicted, value

_SHOCKS = "a panel's shocks have variance 16 in Table 1 and 8 in Table 2"
_GUESS = f"A guess, made after seeing the numbers: {_SHOCKS}"
_WINDOWS = "averages leave out only the signal's last quarter and the seasonal's first"
_STORED = f"The mean of {_panels_runs.SERIES} simulated series."

# For each group of rows: how it is computed, and what its second reading assumes.
_GROUPS = {
    "known": (
        f"Exact; a Monte Carlo error is that of the paper's {PAPER_SERIES} series.",
        f"{_GUESS}; the filter starts at the true state; and {_WINDOWS}.",
    ),
    "estimated": (
        _STORED,
        f"{_GUESS}; the filter starts again from the smoothed first state; and {_WINDOWS}.",
    ),
    "parameter": (_STORED, f"{_GUESS}."),
    "patterson": ("Exact, averaged over every quarter.", f"{_GUESS}."),
    "x11": (f"{_STORED} Additive X-11, with its default filters.", f"{_GUESS}."),
}
# Why a row differs under both readings: by its group, or for one estimated row by its name.
_WHY = {
    "known": "That comes within 0.011, but not within the printed rounding.",
    "estimated": "We have found no cause.",
    "parameter": "We have found no cause. A search on so flat a likelihood depends on its start.",
    "patterson": "That comes within 1%. The paper does not say which quarters it averages.",
    "x11": "The paper does not give its options.",
    "seasonal_model": (
        "The true seasonal variance is nearly zero. A search that stopped short of zero would "
        "claim more, as the paper does, but we have not shown that this happened."
    ),
}
_WHY_BIAS = {
    "table-1": "This column is out of line with the three beside it. We have found no cause.",
    "table-2": (
        "The expected bias is zero. The four columns of one length share their series, so one "
        "unusual draw would move them all."
    ),
}
_DOUBLED = (
    "Patterson's variance is proportional to the error variance, and the text says that it doubles "
    "from Table 2 to Table 1. With 36 quarters it does; with 100, Table 2's is less than half of "
    "Table 1's. One digit may be misprinted, or misread in our scan."
)
_BELOW_BIAS = (
    "A root mean squared error cannot be less than the size of the bias, which is printed above "
    "it. Rounding could do this only if all the estimates were the same. The fault may be our "
    "scan's."
)


def simulated_row(
    table: str, name: str, printed: str, n: int, analysis: str, parameters: str
) -> Row:
    size = " (mean size)" * (name == "panel_bias")
    cell = f"{LABELS[name]}{size}; n = {n}, {analysis}, {parameters}"
    if impossible := _impossible(cell, table, name, (n, analysis, parameters)):
        return impossible
    stem, stated = name.partition("_")[0], DATA_SETS[table]
    group = "parameter" if stem in ("survey", "rho") else stem if stem in _GROUPS else parameters
    (note, guess), matters = _GROUPS[group], None
    (literal, error), (guessed, its_error) = (
        _computed(group, reading, table, name, n, analysis) for reading in READINGS
    )
    if name == "aggregate_bias":
        matters = stated.survey**0.5 / 4
        note += " A bias matters at a quarter of the direct estimate's standard error."
    elif name in ("survey_bias", "rho_bias"):
        matters = getattr(stated, stem) / 4
        note += " A bias matters at a quarter of the true value."
    if printed.startswith("?"):
        printed, literal, guessed = printed[1:], abs(literal), abs(guessed)
        note += " Our copy does not show this sign, so sizes are compared."
    if name in ("panel_bias", "aggregate_bias"):
        why = _WHY_BIAS[table]
    else:
        why = _WHY.get(name, _WHY[group]) if group == "estimated" else _WHY[group]
    inferred = Inference(guessed, guess, its_error)
    return compare(
        cell, printed, literal, mc_se=error, note=note, why=why, inferred=inferred, matters=matters
    )


def _impossible(cell: str, table: str, name: str, column: tuple) -> Row | None:
    printed = PRINTED[table][name][column]
    if name.endswith("_rmse"):
        bias = abs(value(PRINTED[table][name.replace("rmse", "bias")][column].lstrip("?")))
        if value(printed) < bias:
            return contradicted(cell, printed, (bias, math.inf), note=_BELOW_BIAS)
    if (table, name) == ("table-2", "patterson"):
        half = value(PRINTED["table-1"][name][column]) / 2
        if not math.isclose(value(printed), half, abs_tol=0.01):
            return contradicted(cell, printed, (half, half), note=_DOUBLED)
    return None


def _computed(
    group: str, reading: str, table: str, name: str, n: int, analysis: str
) -> tuple[float, float | None]:
    """A number under one reading, and its Monte Carlo error, counting both studies."""
    setting = data_set(table, reading)
    if group == "patterson":
        return setting.survey * patterson_variance(setting.rho, ISRAEL.overlap()[0], n).mean(), None
    if group == "known":
        mean, sd = known_parameters(setting, n, analysis == "secondary", reading)[name]
        return mean, sd / math.sqrt(PAPER_SERIES) or None
    runs = _panels_runs.stored()
    runs = runs[
        (runs[["reading", "table", "n", "analysis"]] == [reading, table, n, analysis]).all(axis=1)
    ]
    stem, _, summary = name.partition("_")
    values = runs[stem] - getattr(setting, stem) if group == "parameter" else runs[name]
    mean, sd = values.mean(), values.std()
    if summary == "rmse":  # its SD by the delta method
        mean = np.sqrt(np.mean(values**2))
        sd = (values**2).std() / (2 * mean)
    return mean, sd * math.sqrt(1 / len(runs) + 1 / PAPER_SERIES)
