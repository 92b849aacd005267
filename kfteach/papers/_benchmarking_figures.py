"""The benchmarking paper's eight figures, drawn for the stand-in industries."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, YearLocator
from matplotlib.figure import Figure

from kfteach.papers._benchmarking_setting import STAND_IN, area_fits, benchmarked
from kfteach.papers.ledger import Result, analogue, captioned
from kfteach.plotting import COLOURS

_SHOWN = ("Manufacturing", "Education and Health", "Information")  # large, middling and small
_REVERSED = (
    "This reverses the paper's order: our benchmarked standard errors are above the unbenchmarked "
    "ones, and the paper's are below. See Table 4."
)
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


def _finished(figure: Figure, ylabel: str, title: str = "", remark: str = "") -> Result:
    figure.axes[0].set(ylabel=ylabel, title=title)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Result([analogue(note=f"{remark} {STAND_IN}".strip())], figure)


def _figure_1() -> Result:
    """The survey's total, and the sum of the separate models: they part in recessions."""
    totals = {
        name: benchmarked()[name].sum(axis=1) / 1000 for name in ("estimate", "unbenchmarked")
    }
    figure = Figure()
    _draw(figure.subplots(), pd.DataFrame(totals))
    return _finished(figure, "Unemployed (millions)", "All 14 industries")


def _figure_2() -> Result:
    """The sum of the separate models less the survey's total, in the paper's band and its own."""
    wide, figure = benchmarked(), Figure()
    gap = (wide["unbenchmarked"] - wide["estimate"]).sum(axis=1)
    total_se, months = np.sqrt((wide["se"] ** 2).sum(axis=1)), wide.index.to_timestamp()
    gap_se = area_fits().gaps()["se"] * len(area_fits().fits)  # of a sum, from that of a mean
    ax = figure.subplots()
    for se, whose, alpha in (total_se, "the total", 0.15), (gap_se, "the gap", 0.35):
        label = f"±2 SE of {whose}"
        ax.fill_between(months, -2 * se, 2 * se, fc=COLOURS["survey"], alpha=alpha, label=label)
    ax.bar(months, gap, 22, color=COLOURS["filtered"], label="Models less survey")
    remark = (
        "The paper sets the gap beside the standard error of the survey's total. The gap's own is "
        "smaller, because each filter has already moved towards its survey value."
    )
    return _finished(figure, "Gap (thousands)", "All 14 industries", remark)


def _estimates(industry: str) -> Result:
    lines, figure = benchmarked().xs(industry, axis=1, level=1)[list(_LINES)], Figure()
    spans = [slice("2000-07", "2003-01"), slice("2007-07", "2010-01")]
    for ax, span in zip(figure.subplots(1, 2), spans, strict=True):
        _draw(ax, lines.loc[span])
    return _finished(figure, "Unemployed (thousands)", industry)


def _standard_errors(industry: str) -> Result:
    own, figure = benchmarked().xs(industry, axis=1, level=1), Figure()
    lines = own[["se", "unbenchmarked_se", "benchmarked_se"]].set_axis(list(_LINES), axis=1)
    _draw(figure.subplots(), lines)
    figure.axes[0].set_ylim(bottom=0)
    return _finished(
        figure,
        "Standard error (thousands)",
        f"{industry}: the paper's order is reversed",
        _REVERSED,
    )


ITEMS = {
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
            _standard_errors,
            name,
            f"{name}: the SEs, with the two models' in the reverse of the paper's order.",
        )
        for i, name in enumerate(_SHOWN, 6)
    },
}
