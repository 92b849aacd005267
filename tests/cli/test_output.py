import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kfteach.cli._output import check_outputs, with_error, write_results


@pytest.mark.parametrize(
    ("out", "plot", "force", "message"),
    [
        ("polls.csv", None, True, "is the input file"),
        ("linked.csv", None, True, "is the input file"),
        ("old.png", None, False, "--force"),
        (None, "old.png", False, "--force"),
        ("a.png", "a.png", False, "same file"),
        (".", None, True, "is a folder"),
        ("polls.csv/a.csv", None, False, "not a folder"),
        ("a.xlsx", None, False, "writes CSV"),
        (None, "plot.doc", False, ".png"),
    ],
)
def test_outputs_that_are_refused(tmp_path, monkeypatch, out, plot, force, message):
    monkeypatch.chdir(tmp_path)
    Path("polls.csv").touch()
    Path("old.png").touch()
    os.link("polls.csv", "linked.csv")
    with pytest.raises(ValueError, match=message):
        check_outputs("polls.csv", out and Path(out), plot and Path(plot), force)


def test_numbers_keep_every_digit_and_names_stay_text(capsysbinary):
    table = pd.DataFrame(
        {
            "time": pd.period_range("2012Q1", periods=4, freq="Q"),
            "area": ["São, SP", "=1+1", "@home", "-1"],
            "value": [0.1 + 0.2, np.nan, -1e-300, 2],
        }
    )
    write_results(table, None, None, draw=None)
    assert capsysbinary.readouterr().out.decode().splitlines() == [
        "time,area,value",
        '2012Q1,"São, SP",0.30000000000000004',
        "2012Q2,'=1+1,",
        "2012Q3,'@home,-1e-300",
        "2012Q4,-1,2.0",
    ]


def test_a_summary_rounds_to_the_standard_error():
    assert with_error(0.341797, 0.00942) == "0.3418 (standard error 0.0094)"
    assert with_error(872866.8, 87253.7) == "872,867 (standard error 87,254)"


def test_dollar_signs_in_a_plot_are_not_mathematics(tmp_path):
    def draw(figure):
        figure.subplots().set_title(r"$\nonsense{$ 東京")

    write_results(pd.DataFrame({"x": [1]}), tmp_path / "a.csv", tmp_path / "a.svg", draw)
    assert "nonsense" in (tmp_path / "a.svg").read_text(encoding="utf-8")
