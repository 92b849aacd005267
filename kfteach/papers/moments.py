"""Snyder and Forbes (1999): their Table 1, filled with numbers.

The paper prints no data. Its table only names the moments x(t, s), so we compute them for its
first example, the local level, on the first four polls of the pocket paper.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from kfteach.moments import Moments, moment_table
from kfteach.papers.ledger import Result, redrawn
from kfteach.papers.pocket import two_residents
from kfteach.plotting import COLOURS

__all__ = ["CITATION", "ITEMS", "PRINTED", "draw_table", "example_table"]

CITATION = (
    "Snyder and Forbes (1999), *Understanding the Kalman filter: an object oriented programming "
    "perspective*, Monash University, doi:10.4225/03/5937474e84095."
)

PRINTED: dict[str, dict[str, str]] = {"table-1": {}}


def example_table() -> list[list[Moments]]:
    """``table[t][s]`` for t, s = 0..4; each vector is (poll, level), in percent.

    The polls are those of 1972 to 1975 on homes with two residents, each with variance 1.4. The
    level starts at 25 with SD 3, and its steps have SD 1.

    >>> example_table()[0][0].sd.tolist()
    [0.0, 3.0]
    """
    A, B = np.array([[0, 1], [0, 1]]), np.array([[1, 1], [0, 1]])
    polls = 100 * two_residents().share[:4]
    return moment_table(polls, A, B, Moments([0, 0], [1.4, 1]), Moments([0, 25], [0, 9]))


def _draw_route(ax: Axes, n: int) -> None:
    """The filter's steps down the diagonal, and the smoother's back up the last column."""
    for t in range(n):
        for tail, head in (
            ((t, t + 0.25), (t, t + 0.75)),
            ((t + 0.36, t + 1), (t + 0.64, t + 1)),
            ((n, t + 0.75), (n, t + 0.25)),
        ):
            arrow = {"arrowstyle": "-|>", "color": COLOURS["truth"], "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", head, tail, arrowprops=arrow)


def draw_table(table: Sequence[Sequence[Moments]], element: int = -1) -> Figure:
    """Draw one element's mean and standard deviation in each cell of a short x(t, s) table.

    ``table`` comes from :func:`kfteach.moments.moment_table`. Arrows mark the route of the filter,
    and then of the smoother.
    """
    n = len(table) - 1
    colours = {
        "Predicted": to_rgba(COLOURS["survey"], 0.2),
        "Filtered": to_rgba(COLOURS["filtered"], 0.35),
        "Revised": to_rgba(COLOURS["smoothed"], 0.12),
        "Smoothed": to_rgba(COLOURS["smoothed"], 0.4),
    }
    figure = Figure(figsize=(6.6, 4.2))
    ax = figure.subplots()
    for t, s in np.ndindex(n + 1, n + 1):
        later = "Smoothed" if s == n else "Revised"
        kind = "Predicted" if s < t else "Filtered" if s == t else later
        x = table[t][s][element]
        ax.add_patch(Rectangle((s - 0.48, t - 0.46), 0.96, 0.92, color=colours[kind], lw=0))
        ax.text(s, t, f"{x.mean[0]:.1f} ({x.sd[0]:.2f})", ha="center", va="center", size=10.5)
    _draw_route(ax, n)
    ax.set(xlim=(-0.5, n + 0.5), ylim=(n + 0.5, -0.5), xticks=range(n + 1), yticks=range(n + 1))
    ax.set(xlabel="Observations used, $s$", ylabel="Period estimated, $t$")
    ax.xaxis.set_label_position("top")
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    ax.grid(False)
    keys = [Patch(color=colour, label=kind, lw=0) for kind, colour in colours.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, title="Mean (SD)")
    return figure


def _table_1() -> Result:
    """The level's mean and SD in each period t, given the first s observations, in percent."""
    note = (
        "The paper's table holds symbols only. Here it is computed with moment objects, for the "
        "local level on the pocket paper's first four polls."
    )
    return Result([redrawn("table", note=note)], draw_table(example_table()))


ITEMS = {"table-1": _table_1}
