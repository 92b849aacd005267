"""The "pocket calculator" paper: its Table 1 and four figures.

The Census series that the paper takes as true are not printed, so its mean squared errors cannot
be recomputed. Each has a named stand-in.
"""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kfteach import datasets
from kfteach.papers.ledger import Result, Row, analogue, compare, redrawn, value
from kfteach.plotting import COLOURS, band
from kfteach.pocket import break_even, gain_path, mse_ratio, mse_ratio_path, smooth_polls

__all__ = ["CITATION", "ITEMS", "PRINTED", "two_residents"]

CITATION = (
    'The "pocket calculator" paper on filtering short survey series. '
    "Our copy gives neither its title nor its authors."
)

PRINTED: dict[str, dict[str, dict]] = {
    "table-1": {
        "y": {1972: ".270", 1973: ".300", 1974: ".300", 1975: ".300", 1976: ".320", 1977: ".310"},
        "n": {1973: "1503", 1974: "1482", 1975: "1490", 1976: "1497", 1977: "1530"},
        "variance": {
            1973: ".00014", 1974: ".00014", 1975: ".00014", 1976: ".00015", 1977: ".00014",
        },
        "q": {1973: ".716", 1974: ".706", 1975: ".710", 1976: ".688", 1977: ".715"},
        "gain": {
            1972: "1.00", 1973: ".632", 1974: ".572", 1975: ".562", 1976: ".555", 1977: ".560",
        },
        "filtered": {
            1972: ".270", 1973: ".289", 1974: ".295", 1975: ".298", 1976: ".310", 1977: ".310",
        },
    },
    "figure-1": {"mse": {"filter": ".00011", "survey": ".00020"}, "q": {"true": "0.08"}},
    "figure-2": {
        "reduction": {1 / 20: "76%", 1 / 4: "60%", 1: "40%", 2: "23%"},
        "break-even factor": {1: "5"},
    },
    "figure-3": {"mse": {"filter": ".0017", "survey": ".0050"}},
    "figure-4": {"mse": {"filter": ".00005", "survey": ".00017"}},
}  # fmt: skip

_EVOLUTION_SD = 0.01
_FIRST_SAMPLE = 1500  # Table 1 leaves it out; the text gives this round figure
_YEARS = np.arange(1972, 1990)
_filter_shares = partial(smooth_polls, evolution_sd=_EVOLUTION_SD, percent=False)


def two_residents() -> pd.DataFrame:
    """Table 1's polls: the ``share`` of US homes with two residents, by ``year``, and ``n``.

    The table gives no sample size for 1972, so it is taken as the text's 1,500.

    >>> two_residents().iloc[1].tolist()
    [1973.0, 0.3, 1503.0]
    """
    shares, sizes = PRINTED["table-1"]["y"], PRINTED["table-1"]["n"]
    return pd.DataFrame(
        {
            "year": list(shares),
            "share": [value(share) for share in shares.values()],
            "n": [int(sizes.get(year, _FIRST_SAMPLE)) for year in shares],
        }
    )


def _table_1() -> Result:
    """The filter worked by hand on six polls of the share of US homes with two residents."""
    polls = two_residents()
    table = _filter_shares(polls.year, polls.share, n=polls.n).set_index("time")
    table["variance"] = table.se**2
    table["q"] = _EVOLUTION_SD**2 / table.variance

    shortcut = {table.index[0]: 1.0}
    for year, q in table.q.iloc[1:].items():
        shortcut[year] = (q + shortcut[year - 1]) / (q + shortcut[year - 1] + 1)
    why = (
        "The text says that the gains follow its equation (2.5), the exact filter. They follow "
        "(2.6), which treats successive sampling variances as equal. The filtered values agree "
        "to three decimals either way."
    )
    return Result(
        [
            compare(
                f"{column}, {year}",
                printed,
                table.at[year, column],
                mistaken=shortcut[year] if column == "gain" else None,
                why=why,
            )
            for column in ("variance", "q", "gain", "filtered")
            for year, printed in PRINTED["table-1"][column].items()
        ]
    )


def _draw_polls(table: pd.DataFrame, label: str) -> tuple[Figure, Axes]:
    figure = Figure()
    ax = figure.subplots()
    ax.plot(table.time, 100 * table.estimate, "o--", color=COLOURS["survey"], lw=1, label="Survey")
    band(ax, table.time, 100 * table.filtered, 100 * table.filtered_se, label="Filtered, 95% band")
    ax.set(xlabel="Year", ylabel=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure, ax


def _mse_rows(item: str, mse: dict, note: str, mc_se: dict | None = None) -> list[Row]:
    return [
        analogue(f"MSE of the {name}", printed, mse[name], note=note, mc_se=(mc_se or {}).get(name))
        for name, printed in PRINTED[item]["mse"].items()
    ]


def _figure_1() -> Result:
    """The share of US homes with two residents, surveyed and filtered: a slow rise."""
    polls = two_residents()
    table = _filter_shares(polls.year, polls.share, n=polls.n)
    figure, ax = _draw_polls(table, "Homes with two residents (%)")
    ax.legend(loc="lower right")

    noise, q_true = np.mean(table.se**2), PRINTED["figure-1"]["q"]["true"]
    ratios = mse_ratio_path(gain_path(_EVOLUTION_SD**2 / noise, len(_YEARS)), value(q_true))
    stand_in = (
        f"Stand-in: the expected MSE over {len(_YEARS)} polls like Table 1's, if the truth is a "
        f"random walk with the paper's own estimate of q, {q_true}."
    )
    rows = _mse_rows("figure-1", {"filter": noise * ratios.mean(), "survey": noise}, stand_in)
    note = (
        "The six years that Table 1 prints. The later polls and the Census series are not printed."
    )
    return Result([redrawn(note=note), *rows], figure)


def _figure_2() -> Result:
    """The filter's MSE as a share of the survey's, when the q used is not the true q."""
    printed = PRINTED["figure-2"]
    figure = Figure()
    ax = figure.subplots()
    ratios = np.geomspace(0.01, 100, 200)
    for q, dashes in zip(printed["reduction"], ["-", "--", "-.", ":"], strict=True):
        name = f"1/{1 / q:g}" if q < 1 else f"{q:g}"
        (line,) = ax.plot(ratios, mse_ratio(q * ratios, q), dashes, label=name)
        marked = np.array([break_even(q), 1])
        ax.plot(marked, mse_ratio(q * marked, q), "o", color=line.get_color())
    ax.axhline(1, color=COLOURS["survey"], lw=1)
    ax.text(100, 1.02, "raw survey", ha="right", color=COLOURS["survey"])
    ax.set(
        xscale="log", ylim=(0, 1.5), xlabel="q used / true q", ylabel="MSE of filter / of survey"
    )
    ax.set_xticks([0.01, 0.1, 1, 10, 100], ["1/100", "1/10", "1", "10", "100"])
    figure.legend(title="True q", loc="outside right center")

    why = (
        "The text reads these values off its graph. We evaluated its equation (3.1), which "
        "chapter 2 confirms by simulation."
    )
    rows = [redrawn(note="From the paper's equation (3.1). Dots mark break-even and the minimum.")]
    rows += [
        compare(
            f"MSE reduction at true q = {q:g}", text, 100 * (1 - float(mse_ratio(q, q))), why=why
        )
        for q, text in printed["reduction"].items()
    ]
    rows += [
        compare(
            f"true q / q used at break-even, true q = {q}", text, 1 / float(break_even(q)), why=why
        )
        for q, text in printed["break-even factor"].items()
    ]
    return Result(rows, figure)


def _figure_3() -> Result:
    """Black Americans with a year or more of college: a jagged survey, a steadily rising filter."""
    gss = datasets.gss_college()
    gss = gss[gss.year.isin(_YEARS)]
    table = _filter_shares(gss.year, gss.college_black / gss.n_black, n=gss.n_black)
    figure, ax = _draw_polls(table, "With a year or more of college (%)")
    ax.legend(loc="upper left")

    # Whatever the truth, E(filtered - y)^2 = MSE + (1 - 2 gain) se^2 for independent polls.
    excess = (table.filtered - table.estimate) ** 2 - (1 - 2 * table.gain) * table.se**2
    stand_in = (
        "Stand-in: each MSE estimated from the General Social Survey alone, as in chapter 2's "
        "last exercise. Unlike a comparison with the Census, this leaves out the survey's bias "
        "and its design effect."
    )
    rows = _mse_rows(
        "figure-3", {"filter": excess.mean(), "survey": np.mean(table.se**2)}, stand_in
    )
    note = (
        "The paper's survey and years, counted afresh and unweighted from the General Social "
        "Survey (gss_college.csv). The Census series is not printed."
    )
    return Result([analogue(note=note), *rows], figure)


def _figure_4() -> Result:
    """A rare and steadily falling share, simulated, with its polls and their filter."""
    truth, n, repeats = np.linspace(0.05, 0.01, len(_YEARS)), 150, 200
    polls = np.random.default_rng(4).binomial(n, truth, (repeats, len(truth))) / n
    tables = [_filter_shares(_YEARS, series, n=n) for series in polls]
    figure, ax = _draw_polls(tables[0], "Simulated share of homes (%)")
    ax.plot(_YEARS, 100 * truth, color=COLOURS["truth"], lw=1.2, label="Truth")
    ax.set_ylim(bottom=0)
    ax.legend(loc="upper right")

    estimates = {"filter": np.array([table.filtered for table in tables]), "survey": polls}
    errors = {name: np.mean((each - truth) ** 2, axis=1) for name, each in estimates.items()}
    rows = _mse_rows(
        "figure-4",
        {name: each.mean() for name, each in errors.items()},
        f"Stand-in: the mean over {repeats} such simulated series.",
        {name: each.std(ddof=1) / np.sqrt(repeats) for name, each in errors.items()},
    )
    note = (
        "The paper shows Black homes with seven or more residents, and prints neither series. "
        f"Stand-in: simulated polls of {n}, of a share that falls in a line from 5% to 1%."
    )
    return Result([analogue(note=note), *rows], figure)


ITEMS = {
    "table-1": _table_1,
    "figure-1": _figure_1,
    "figure-2": _figure_2,
    "figure-3": _figure_3,
    "figure-4": _figure_4,
}
