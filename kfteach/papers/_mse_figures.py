"""Pictures of a simulation study, after the MSE paper's Figures 5.1-5.4 and C.1-C.4."""

import numpy as np
from matplotlib.figure import FigureBase
from scipy.stats import norm

from kfteach.plotting import COLOURS, band
from kfteach.study import StudyResult

_LINES = {
    "direct": ("True, direct", COLOURS["truth"], "-"),
    "true": ("True, two-term", COLOURS["survey"], ":"),
    "kf": ("Naive", COLOURS["filtered"], "-"),
    "pt1": ("PT1", COLOURS["smoothed"], "-"),
    "pt2": ("PT2", COLOURS["smoothed"], "--"),
    "rr1": ("RR1", COLOURS["benchmarked"], "-"),
    "rr2": ("RR2", COLOURS["benchmarked"], "--"),
}


def draw_paths(figure: FigureBase, study: StudyResult, *lengths: int) -> None:
    """Model 3's true and estimated signal MSEs month by month, a panel for each length.

    The bands are 95% Monte Carlo intervals.
    """
    columns = min(len(lengths), 2)
    axes = figure.subplots(-(-len(lengths) // columns), columns, squeeze=False)
    for ax, months in zip(axes.flat, lengths, strict=False):
        paths = study.paths.loc[3, months] / 1e6
        for name, (label, colour, style) in _LINES.items():
            key = label if ax is axes[0, 0] else None
            band(ax, paths.index, paths[name], paths[f"{name}_se"], colour, key, ls=style, lw=1.2)
        ax.locator_params("x", integer=True)
        ax.set_title(f"Series of {months} months")
    figure.supxlabel("Month", size="medium")
    figure.supylabel("Signal MSE (million persons²)", size="medium")
    figure.legend(loc="outside upper center", ncols=4)


def draw_estimates(figure: FigureBase, study: StudyResult, model: int, months: int = 114) -> None:
    """How each variance's estimates are distributed, with a normal curve of equal mean and SD.

    Estimates of zero have no logarithm, so each title gives their share. The whiskers are 95%
    Monte Carlo intervals.
    """
    shapes, histograms = study.parameters.loc[model, months], study.histograms.loc[model, months]
    drifts = [name for name in ("slope", "seasonal", "bias") if name in shapes.index]
    names = drifts + [name for name in shapes.index if name.startswith("wave")]
    axes = figure.subplots(-(-len(names) // 3), 3).ravel()
    figure.suptitle(f"Model {model}, {months} months", size="medium")
    for ax, name in zip(axes, names, strict=False):
        shape, counts = shapes.loc[name], histograms.loc[name]["count"]
        width, low, high = (0.25, -5, 5) if name in drifts else (0.05, -0.8, 0.6)
        counts = counts.groupby((counts.index // width + 0.5) * width).sum()
        scale = 1 / (counts.sum() * width)
        whiskers = {"yerr": 1.96 * np.sqrt(counts) * scale, "error_kw": {"lw": 0.5}}
        ax.bar(
            counts.index, counts * scale, width, color=COLOURS["filtered"], alpha=0.5, **whiskers
        )
        x = np.linspace(low, high, 200)
        ax.plot(x, norm.pdf(x, shape["mean"], shape["sd"]), color=COLOURS["truth"], lw=1)
        zeros = f": {shape['at_zero']:.0f}% at zero" if name in drifts else ""
        ax.set_title(name.replace("wave", "wave ").capitalize() + zeros, size=10)
        ax.set(xlim=(low, high))
    for ax in axes[len(names) :]:
        ax.remove()
    figure.supxlabel("log(estimated variance / true variance)", size="medium")
    figure.supylabel("Density", size="medium")
