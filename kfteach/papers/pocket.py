"""The "pocket calculator" paper: its Table 1, its four figures and the sums in its text."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kfteach import datasets
from kfteach.papers._pocket_printed import EVOLUTION_SD, FIRST_SAMPLE, PRINTED, YEARS
from kfteach.papers._pocket_series import figure_1, figure_3, figure_4, filter_shares
from kfteach.papers.ledger import Inference, Result, Row, bound, compare, redrawn, value
from kfteach.plotting import COLOURS
from kfteach.pocket import break_even, mse_ratio

__all__ = ["CITATION", "ITEMS", "PRINTED", "two_residents"]

CITATION = 'The "pocket calculator" paper on filtering short survey series.'


def two_residents() -> pd.DataFrame:
    """Table 1's polls: the ``share`` of US homes with two residents, by ``year``, and ``n``.

    The table gives no sample size for 1972, so it is taken as the text's 1,500.
    :func:`kfteach.datasets.gss_households` has the unrounded counts, up to 1989.

    >>> two_residents().iloc[1].tolist()
    [1973.0, 0.3, 1503.0]
    """
    shares, sizes = PRINTED["table-1"]["y"], PRINTED["table-1"]["n"]
    return pd.DataFrame(
        {
            "year": list(shares),
            "share": [value(share) for share in shares.values()],
            "n": [int(sizes.get(year, FIRST_SAMPLE)) for year in shares],
        }
    )


def _table_1() -> Result:
    """The filter worked by hand on six polls of the share of US homes with two residents."""
    polls = two_residents()
    table = filter_shares(polls.year, polls.share, n=polls.n).set_index("time")
    table["variance"] = table.se**2
    table["q"] = EVOLUTION_SD**2 / table.variance

    shortcut = {table.index[0]: 1.0}
    for year, q in table.q.iloc[1:].items():
        shortcut[year] = (q + shortcut[year - 1]) / (q + shortcut[year - 1] + 1)
    why = (
        "The text says that the gains follow its equation (2.5), the exact filter. They follow "
        "(2.6), which treats successive sampling variances as equal. The filtered values agree "
        "to three decimals either way."
    )
    rows = [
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
    return Result(rows + _table_1_polls())


def _table_1_polls() -> list[Row]:
    """The table's inputs, against the survey's own counts."""
    gss, printed = datasets.gss_households().set_index("year"), PRINTED["table-1"]
    shares = gss.two_residents / gss.n
    note = "From the General Social Survey's own counts (gss_households.csv)."
    rounded = (
        "An inference: the paper's shares were rounded to whole percentages, for all six end in 0 "
        "and its text writes them with two decimals."
    )
    return [
        compare(f"n, {year}", n, gss.n[year], note=note) for year, n in printed["n"].items()
    ] + [
        compare(
            f"share, {year}",
            share,
            shares[year],
            note=note,
            inferred=Inference(round(shares[year], 2), rounded),
        )
        for year, share in printed["y"].items()
    ]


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

    drawn = redrawn(note="From the paper's equation (3.1). Dots mark break-even and the minimum.")
    return Result([drawn, *_figure_2_minima(), *_figure_2_limits()], figure)


def _figure_2_minima() -> list[Row]:
    rows = []
    for q, printed in PRINTED["figure-2"]["reduction"].items():
        reduction = 100 * (1 - float(mse_ratio(q, q)))
        why = (
            "It is right as a round figure, which may be all that was meant."
            if round(reduction, -1) == value(printed)
            else "It understates the filter's advantage by about four points; we do not know why."
        )
        note = "The text reads this off its graph; we evaluate its equation (3.1)."
        rows.append(
            compare(f"MSE reduction at true q = {q:g}", printed, reduction, note=note, why=why)
        )
    return rows


def _figure_2_limits() -> list[Row]:
    """What the text claims only as limits. Each curve is highest at an end of any range."""
    printed = PRINTED["figure-2"]
    even, quarter, small = printed["break-even"], printed["q = 1/4"], printed["q = 1/20"]
    factor, at_one = printed["break-even factor"][1], float(break_even(1))
    latest = break_even(list(printed["reduction"])).max()
    twofold = float(mse_ratio(np.array([1 / 2, 2]) / 20, 1 / 20).max())
    named = float(mse_ratio(np.array([1 / 5, 2]) / 4, 1 / 4).max())
    near, ratio = "true q = 0.05, q ratio 1/2 to 2", value(quarter["ratio"])
    axis = (
        "The text claims this over the whole graph, which our copy lacks. We can check it only "
        "between the least and the greatest q ratio that the text reads from the graph."
    )
    at = f"at an MSE ratio of {quarter['ratio']}"
    return [
        bound("true q / q used at break-even, true q = 1", "at least", factor, 1 / at_one),
        bound("q ratio at break-even, any of the four", "at most", even["any curve"], latest),
        bound(f"MSE ratio, {near}", "at most", small["ratio"], twofold),
        bound(f"worth in sample size, {near}", "at least", small["sample size"], 1 / twofold),
        bound(
            "MSE ratio, true q = 0.25, q ratio 1/5 to 2",
            "at most",
            quarter["ratio"],
            named,
            note=axis,
        ),
        compare(f"MSE reduction {at}", quarter["reduction"], 100 * (1 - ratio)),
        compare(f"SE reduction {at}", quarter["standard error"], 100 * (1 - ratio**0.5)),
    ]


def _text() -> Result:
    """The sums in the running text, less those that repeat Table 1 or belong to a figure."""
    printed, polls = PRINTED["text"], two_residents().set_index("year")
    se = {n: 100 * (0.25 / n) ** 0.5 for n in (100, 125, 250, 1000)}
    first, second = (polls.share * (1 - polls.share) / polls.n).iloc[:2]
    half = "The text names no share here; we take a half, which gives the largest error."
    rows = [
        compare("section 1: SE of a half, n = 100", printed["se"][100], se[100]),
        compare("section 2: variance of the 1973 poll", printed["variance"][1973], second),
        compare("section 4: SE of the 1972 poll", printed["se"][1500], 100 * first**0.5),
        compare(
            "section 5: polls from 1972 to 1989",
            printed["polls"]["1972-1989"],
            datasets.gss_households().year.isin(YEARS).sum(),
        ),
        bound("section 5: SE, n = 1000", "at most", printed["se"][1000], se[1000], note=half),
    ]
    for section, n in (3, 125), (5, 250):
        q = (100 * EVOLUTION_SD / se[n]) ** 2
        rows += [
            compare(f"section {section}: SE, n = {n}", printed["se"][n], se[n], note=half),
            compare(f"section {section}: q, n = {n}", printed["q"][n], q, note=half),
        ]
    return Result(sorted(rows, key=lambda row: row.cell.partition(":")[0]))


ITEMS = {
    "table-1": _table_1,
    "figure-1": figure_1,
    "figure-2": _figure_2,
    "figure-3": figure_3,
    "figure-4": figure_4,
    "text": _text,
}
