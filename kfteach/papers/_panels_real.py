"""The rows of the panels paper's Table 3: what follows from its own estimates, and its findings."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import product

import numpy as np

from kfteach.panels import ISRAEL, patterson_limit
from kfteach.papers._panels_exact import worst_ratio
from kfteach.papers._panels_printed import LABELS
from kfteach.papers._panels_setting import DataSet
from kfteach.papers._panels_tel_aviv import analyse, bias_errors, printed_column, tel_aviv
from kfteach.papers.ledger import Row, analogue, compare, contradicted, finding

_SERIES = ("hours", "weeks")
_SEEDS = range(5)
_DRIFTS = (0, 1e-3, 0.03, 1, 30)  # each of the three variances that the paper does not print
_ROUNDING = 0.005
_STAND_IN = (
    "simulated at the paper's estimates of the error variance, ρ and the biases, with a nearly "
    "flat trend and fixed seasons"
)
_SMALL_RHO = (
    "This column's ρ is so near zero that setting it to zero can raise the prediction MSE by less "
    "than a tenth, whatever the data, at every set of the unprinted variances that we tried. "
    "Something else must differ between the two rows, or a number is wrong."
)

Column = Mapping[str, float]


def real_row(name: str, printed: str, series: str, analysis: str) -> Row:
    """One cell: recomputed from the printed estimates if it can be, and otherwise an analogue."""
    cell, own = f"{LABELS[name]}; {series}, {analysis}", printed_column(series, analysis)
    if name == "aggregate_bias":
        note = "The mean of the four printed above it: a check of the table against itself."
        why = "The gap is a little more than the rounding of all five allows."
        return compare(cell, printed, float(np.mean(_waves(own))), note=note, why=why)
    if name == "patterson":
        computed = own["survey"] * patterson_limit(own["rho"], ISRAEL.overlap()[0])
        note = "Patterson's limit at the column's printed error variance and ρ."
        why = "The paper prints one value for two different fits, so it may have used other inputs."
        return compare(cell, printed, computed, note=note, why=why)
    if name.endswith("_se"):
        note = "At the printed error variance and ρ. The trend's variances hardly affect it."
        why = "That is within 0.01. The inputs' rounding covers the gap for waves 1 and 4 only."
        return compare(cell, printed, _bias_errors(series)[name], note=note, why=why)
    if (name, series, analysis) == ("aggregate_mse_naive", "hours", "secondary"):
        settings = (
            DataSet(level, slope, seasonal, own["survey"], own["rho"] + _ROUNDING)
            for level, slope, seasonal in product(_DRIFTS, repeat=3)
        )
        n = len(tel_aviv(series)[0])
        ratio = max(worst_ratio(each, n) for each in settings)
        most = ratio * (own["aggregate_mse"] + _ROUNDING)
        return contradicted(cell, printed, (0, most), note=_SMALL_RHO)
    computed = _stand_in(series, analysis, seed=3)[name]
    return analogue(cell, printed, computed, note=f"Stand-in: one series, {_STAND_IN}.")


_bias_errors = cache(bias_errors)


@cache
def _stand_in(series: str, analysis: str, seed: int) -> dict[str, float]:
    return analyse(tel_aviv(series, seed)[0], analysis)


def _waves(column: Column) -> list[float]:
    return [column[f"panel{j + 1}_bias"] for j in range(ISRAEL.waves)]


def _spread(column: Column) -> float:
    return float(np.ptp(_waves(column)))


def findings() -> list[Row]:
    """Each conclusion as a ratio of two entries, in the paper and on the stand-ins."""
    note = (
        f"Stand-in: for each of the two series, {len(_SEEDS)} of the same length, {_STAND_IN}. "
        "Every filter starts diffuse. The ratio is set against 1, unless the row says otherwise."
    )

    def ratio(
        cell: str, of: Callable[[Column, Column], float], *analyses: str, against: int = 1
    ) -> Row:
        cases = list(product(_SERIES, analyses))

        def ratios(column: Callable[..., Column]) -> list[float]:
            return [of(column(series, each), column(series, "primary")) for series, each in cases]

        ours = [x for i in _SEEDS for x in ratios(partial(_stand_in, seed=i))]
        return finding(cell, ratios(printed_column), ours, against=against, note=note)

    every = "primary", "with biases", "secondary"
    return [
        ratio(
            "range of the waves' prediction biases, with biases over without",
            lambda own, primary: _spread(own) / _spread(primary),
            "with biases",
        ),
        *(
            ratio(
                f"prediction MSE of the panels, {analysis} over primary",
                lambda own, primary: own["panel_mse"] / primary["panel_mse"],
                analysis,
            )
            for analysis in every[1:]
        ),
        ratio(
            "prediction MSE, ρ = 0 over the model's: is it more than 2?",
            lambda own, _: own["aggregate_mse_naive"] / own["aggregate_mse"],
            *every,
            against=2,
        ),
        ratio(
            "prediction MSE, last value over the model's",
            lambda own, _: own["last_value_mse"] / own["aggregate_mse"],
            *every,
        ),
        ratio(
            "signal MSE, the model's over Patterson's",
            lambda own, _: own["signal_model"] / own["patterson"],
            *every[:2],
        ),
    ]
