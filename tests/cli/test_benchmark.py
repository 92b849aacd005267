import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from kfteach.benchmarking import benchmark_areas
from kfteach.cli import app
from kfteach.structural import trend_and_seasonal

AREAS = ["São João", "Łódź", "$x^$", "Nord, Est"]
_rng = np.random.default_rng(3)
TABLE = pd.DataFrame(
    {
        "time": pd.period_range("2015Q1", periods=24, freq="Q").repeat(4),
        "area": AREAS * 24,
        "estimate": 80 + 3 * _rng.normal(size=(24, 4)).cumsum(axis=0).ravel(),
        "se": _rng.uniform(2, 4, 96),
    }
)
MORE = TABLE.assign(group=list("abab") * 24, people=_rng.uniform(1, 9, 96))


def run(table, *options):
    arguments = ["benchmark", "-", *map(str, options)]
    return CliRunner().invoke(app, arguments, input=table.to_csv(index=False).encode())


def output(table, *options):
    result = run(table, *options)
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout)), result.stderr


@pytest.mark.parametrize("smoothed", [False, True])
@pytest.mark.parametrize("process", ["ma", "ar"])
def test_it_is_benchmark_areas_with_names_intact(smoothed, process):
    options = ["--autocorrelation", "0.4,0.1", "--process", process] + ["--smoothed"] * smoothed
    table, _ = output(TABLE, *options)
    model = trend_and_seasonal("smooth", 4)
    expected = benchmark_areas(TABLE, model, [0.4, 0.1], process=process, smoothed=smoothed)
    assert list(table) == list(expected) and table.area.tolist() == AREAS * 24
    assert_allclose(table.iloc[:, 2:], expected.iloc[:, 2:], rtol=1e-5)
    totals = table.groupby("time")[["estimate", "benchmarked"]].sum()
    assert_allclose(totals.benchmarked, totals.estimate, rtol=1e-13)


@pytest.mark.parametrize(
    ("options", "weights", "by"),
    [
        ([], 1, ["time", "group"]),
        (["--no-groups", "--size-column", "people"], MORE.people, ["time"]),
        (["--weight-column", "people", "--correlation", 0.5], MORE.people, ["time", "group"]),
        (["--weights", "inverse-variance", "--irregular"], MORE.se**-2, ["time", "group"]),
    ],
)
def test_groups_and_weights(options, weights, by):
    table, summary = output(MORE, "--trend", "level", "--fix", "level=2", *options)
    gaps = weights * (table.benchmarked - table.estimate)
    assert_allclose(gaps.groupby([MORE[key] for key in by]).sum(), 0, atol=1e-10)
    assert ("each of 2 groups" in summary) == ("group" in by)


def test_gaps_get_rows_and_a_plot_is_drawn(tmp_path):
    table, summary = output(TABLE.drop([50, 60, 61, 62, 63]), "--plot", tmp_path / "p.svg")
    assert table.estimate.isna().sum() == 5 and table.benchmarked.notna().all()
    assert "benchmark: 5." in summary
    assert "Łódź" in (tmp_path / "p.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, ["--autocorrelation", "0.8"], "--process ar"),
        (TABLE, ["--autocorrelation", "0.9,-0.9"], "no stationary process"),
        (TABLE, ["--autocorrelation", "half"], "takes numbers"),
        (TABLE, ["--weights", "size"], "size"),
        (TABLE, ["--groups"], "group"),
        (MORE, ["--weights", "equal", "--size-column", "people"], "different weights"),
        (TABLE, ["--correlation", -0.5], "between -0.333 and 1"),
        (TABLE, ["--fix", "level=1"], "no parameter 'level'"),
        (TABLE[::4], [], "one area"),
        (pd.concat([TABLE, TABLE[:1]]), [], "Row 98 (São João, 2015Q1)"),
        (pd.concat([TABLE[:1]] * 6000).assign(area=range(6000)), ["--period", 0], "GB of memory"),
        (TABLE[:24], [], "too few observations"),
    ],
)
def test_bad_input_gets_a_message(table, options, message):
    result = run(table, *options)
    assert result.exit_code == 1 and message in result.stderr and not result.stdout
