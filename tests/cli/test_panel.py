import io
from functools import partialmethod

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from kfteach.cli import app
from kfteach.mse import estimate_mse
from kfteach.panels import DUTCH, DutchSurvey, dutch_model, panel_model
from kfteach.structural import StructuralModel

Y, SE, _ = DutchSurvey().simulate(48, seed=1)
TABLE = pd.DataFrame({"estimate": Y.stack(), "se": SE.stack()}).reset_index()
NAMES = "signal", "trend", "seasonal"


def run(table, *options, rotation="0,3,6,9,12"):
    arguments = ["panel", "-", "--rotation", rotation, *map(str, options)]
    return CliRunner().invoke(app, arguments, input=table.to_csv(index=False))


def output(table, *options, **rotation):
    result = run(table, *options, **rotation)
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout), index_col="time"), result.stderr


def test_the_default_is_model_3_filtered_with_rho_estimated():
    result, summary = output(TABLE)
    fit = dutch_model(3, SE, rho="likelihood").fit(Y)
    assert list(result) == [name + end for name in NAMES for end in ("", "_se")]
    assert list(result.index) == list(Y.index.astype(str))
    assert_allclose(result, fit.filtered(*NAMES), rtol=1e-6)
    assert result.trend.isna().tolist() == [True] * 12 + [False] * 36
    assert f"rho: {fit.params['rho']:.4g} (standard error" in summary
    assert f"wave 5: {fit.estimate('bias5').iat[-1, 0]:,.0f}" in summary


@pytest.mark.parametrize("unit", [1e-3, 1e-9])
def test_persons_and_thousands_give_the_same_answer(unit):
    scaled = TABLE.assign(estimate=unit * TABLE.estimate, se=unit * TABLE.se)
    assert_allclose(output(scaled)[0] / unit, output(TABLE)[0], rtol=1e-6, atol=1e-2)


def test_every_option_reaches_the_model():
    options = "--trend linear --period 6 --bias walk --rho 0.3 --fix level=4e6,bias=1e5 --smoothed"
    model = panel_model(DUTCH, SE, trend="linear", period=6, bias="walk", rho=0.3)
    expected = model.fix(level=4e6, bias=1e5).fit(Y).smoothed(*NAMES)
    assert_allclose(output(TABLE, *options.split())[0], expected, rtol=1e-6)


def test_missing_rows_and_empty_cells_are_the_same_gaps_in_any_order():
    gone = (TABLE.time == "2003-02") | (TABLE.index == 152)
    dropped, summary = output(TABLE[~gone].sample(frac=1, random_state=1), "--rho", 0.2)
    assert_allclose(
        dropped,
        output(
            TABLE.assign(se=TABLE.se.mask(gone), estimate=TABLE.estimate.mask(gone)), "--rho", 0.2
        )[0],
    )
    assert len(dropped) == 48 and "gaps: 6 of 240" in summary
    assert dropped.signal_se["2003-02"] > dropped.signal_se["2003-01"]


def test_without_waves_it_is_the_secondary_analysis():
    mean, se = Y.mean(axis=1), np.sqrt((SE**2).sum(axis=1)) / 5
    result, summary = output(pd.DataFrame({"estimate": mean, "se": se}).reset_index(), "--rho", 0.2)
    fit = panel_model(DUTCH, se, period=12, rho=0.2, secondary=True).fit(mean)
    assert_allclose(result, fit.filtered(*NAMES), rtol=1e-6)
    assert "secondary analysis" in summary


def test_numbered_times_have_no_season_and_dates_have_their_own():
    numbered, summary = output(TABLE.assign(time=TABLE.index // 5), "--rho", 0.2)
    assert "no seasonal" in summary
    assert (numbered.seasonal == 0).all() and numbered.signal.equals(numbered.trend)
    quarters = pd.date_range("2001-03-31", periods=48, freq="QE").repeat(5)
    assert "period 4" in output(TABLE.assign(time=quarters), "--rho", 0.2)[1]


def test_the_summary_warns_of_a_boundary_and_of_no_convergence(monkeypatch):
    zigzag = pd.DataFrame({"time": range(20), "estimate": [1, -1] * 10, "se": 1})
    summary = output(zigzag, "--trend", "level", rotation="0")[1]
    assert "level variance is on the boundary" in summary and "converge" not in summary
    monkeypatch.setattr(
        StructuralModel, "fit", partialmethod(StructuralModel.fit, max_iterations=1)
    )
    assert "did not converge" in output(TABLE)[1]


def test_the_summary_warns_if_the_errors_are_far_from_the_standard_errors():
    assert "times the file's" in output(TABLE.assign(se=TABLE.se / 3), "--rho", 0.2)[1]
    assert "Warning" not in output(TABLE, "--rho", 0.2)[1]


def test_it_writes_a_table_and_a_plot_that_keeps_the_heading_as_text(tmp_path):
    out, plot = tmp_path / "model.csv", tmp_path / "model.svg"
    table = TABLE.rename(columns={"estimate": r"$\bad$"})
    result = run(table, "--estimate-column", r"$\bad$", "--out", out, "--plot", plot)
    assert result.exit_code == 0 and not result.stdout
    assert len(pd.read_csv(out)) == 48 and r"$\bad$" in plot.read_text()


@pytest.mark.parametrize(
    ("table", "options", "rotation", "message"),
    [
        (pd.concat([TABLE, TABLE[6:7]]), "", DUTCH, "Row 242: time 2001-02, wave 2 is already in"),
        (TABLE, "", "0,1,4,5", "Row 6: wave 5 does not fit"),
        (TABLE, "", "0,1,2,3,4,5", "estimate for wave 6"),
        (TABLE.drop(columns="wave"), "", DUTCH, "needs a wave column"),
        (TABLE.assign(se=-TABLE.se), "", DUTCH, "Row 2: the standard error"),
        (TABLE[:50], "", DUTCH, "--period 0"),
        (TABLE, "", "2-2-2", "0,1,4,5"),
        (TABLE, "", "1,2,3,4,5", "start at 0"),
        (TABLE, "", "0,90,180,270,360", "limit"),
        (TABLE, "--rho 1", DUTCH, "inside (-1, 1)"),
        (TABLE, "--rho 0.2 --fix rho=0.3", DUTCH, "once"),
        (TABLE, "--period 1", DUTCH, "at least 2"),
        (TABLE, "--fix level=1", DUTCH, "no parameter 'level'; it has slope"),
        (TABLE, "--fix slope", DUTCH, "names and numbers"),
        (TABLE, "--fix slope=-1", DUTCH, "zero or positive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_a_message(table, options, rotation, message):
    result = run(table, *options.split(), rotation=str(rotation))
    assert result.exit_code == 1 and not result.stdout
    assert message in result.stderr


@pytest.mark.parametrize(("method", "using"), [("pt1", "filtered"), ("rr2", "smoothed")])
def test_mse_replaces_the_standard_errors_alone(method, using):
    options = ["--rho", 0.2, *["--smoothed"] * (using == "smoothed")]
    result, summary = output(TABLE, *options, "--mse", method, "--replicates", 16, "--seed", 5)
    fit = dutch_model(3, SE, rho=0.2).fit(Y)
    expected = estimate_mse(fit, method, replicates=16, seed=5, using=using)
    assert_allclose(result[list(NAMES)], expected.estimate, rtol=1e-6)
    assert_allclose(result.filter(like="_se"), expected.se(method), rtol=1e-4)
    assert "failed, and were left out: 0 of 16" in summary


def test_hamiltons_approximation_refuses_a_variance_of_zero():
    straight = Y - Y.mean(axis=1).to_numpy()[:, None] + 1000 * np.c_[:48]
    table = TABLE.assign(estimate=straight.stack().to_numpy())
    result = run(table, "--rho", 0.2, "--mse", "aa")
    assert result.exit_code != 0 and not result.stdout
    assert "singular" in str(result.exception) + result.stderr
