import re
from pathlib import Path

import numpy as np
import pytest

from kfteach.papers import mse
from kfteach.papers._mse_printed import LENGTHS, SPREAD_LENGTHS
from kfteach.papers.reproduction import compute
from kfteach.study import CELLS, stored_runs, stored_study

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("reading", mse.READINGS)
def test_each_reading_faces_every_printed_number(reading):
    table = mse.comparison(reading)
    assert len(table) == sum(len(mse.PRINTED[item]) for item in LENGTHS | SPREAD_LENGTHS)
    assert np.isfinite(table).all(axis=None) and (table["mc_se"] > 0).all()
    assert sorted(mse.study_as_read(reading).settings) == sorted(CELLS)


def test_the_guess_changes_the_resampled_methods_and_no_other():
    held, guessed = (mse.comparison(reading)["computed"] for reading in ("held", "guessed"))
    moved = held.index[~np.isclose(held, guessed, rtol=1e-4)]
    assert set(moved.get_level_values("method")) == {"pt2", "rr2"}


def test_an_estimators_own_mse_is_measured_from_the_papers_target():
    study, ours = stored_study("held-seasonal"), mse.comparison("held")["computed"]
    paths = study.paths.loc[4, 48]
    squared_bias = ((paths["rr1"] - paths["direct"]) ** 2).mean()
    variance, whole = (ours[what, 4, 48, "signal", "rr1"] for what in ("variance", "mse"))
    assert (whole - variance) * 1e15 == pytest.approx(squared_bias, rel=1e-2)


def test_no_note_blames_a_seasonal_variance_in_a_model_that_has_none():
    rows = [row for item in LENGTHS for row in compute("mse", item).rows]
    fixed = [row for row in rows if re.search("Model [24]", row.cell) and row.status == "differs"]
    assert fixed and not any("seasonal variance" in row.note for row in fixed)


def test_an_unknown_reading_is_named():
    with pytest.raises(ValueError, match="literal, held, guessed, not 'exact'"):
        mse.comparison("exact")


def test_something_uses_every_stored_run():
    users = [*ROOT.glob("kfteach/papers/*.py"), *ROOT.glob("chapters/*.md")]
    users += ROOT.glob("appendices/reproduction-*.md")
    text = "".join(path.read_text(encoding="utf-8") for path in users)
    unused = [name for name in stored_runs() if f'"{name}"' not in text]
    assert all(name.startswith("main-") for name in unused)
