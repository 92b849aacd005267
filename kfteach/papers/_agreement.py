"""One paper's printed numbers against ours, drawn from its rows of the ledger."""

import io
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from kfteach.papers.ledger import value
from kfteach.plotting import COLOURS, style

_MARKERS = {
    "match": ("o", COLOURS["filtered"]),
    "noise": (".", COLOURS["filtered"]),
    "explained": ("+", COLOURS["smoothed"]),
    "differs": ("x", COLOURS["benchmarked"]),
    "erratum": ("s", COLOURS["truth"]),
    "contradicted": ("^", COLOURS["truth"]),
}


def draw_agreement(rows: Sequence[dict[str, str]]) -> Figure | None:
    """A point for each number that could be compared; None if the paper has none."""
    points: dict[str, list[tuple[float, float]]] = {status: [] for status in _MARKERS}
    for row in rows:
        with suppress(KeyError, ValueError):  # a figure, a stand-in or a limit has no point
            points[row["status"]].append((value(row["printed"]), float(row["computed"])))
    every = np.array([point for found in points.values() for point in found])
    if not len(every):
        return None
    with style():
        figure = Figure(figsize=(6.6, 4.6))
        ax = figure.subplots()
        for status, (marker, colour) in _MARKERS.items():
            if found := points[status]:
                label = f"{status} ({len(found)})"
                ax.plot(*np.transpose(found), marker, c=colour, mfc="none", ms=6, label=label)
        # A paper's numbers span many sizes, and some are negative.
        sizes = np.abs(every[:, 0])
        linear = 10 ** np.floor(np.log10(np.quantile(sizes[sizes > 0], 0.2)))
        for set_scale in ax.set_xscale, ax.set_yscale:
            set_scale("symlog", linthresh=linear)
        ends = np.array([every.min(), every.max()])
        ax.plot(ends, ends, color=COLOURS["survey"], lw=0.8, zorder=1)
        for axis in ax.xaxis, ax.yaxis:
            axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}".replace("-", "−")))
        ax.set(xlabel="Printed", ylabel="Computed")
        figure.legend(loc="outside right center")
    return figure


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    with style():
        figure.savefig(image, format="png", dpi=160, metadata={"Software": None})
    return image.getvalue()
