import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path
from shutil import copytree

import pandas as pd
import pytest
from typer.testing import CliRunner

from kfteach.cli import app
from kfteach.study import CALIBRATIONS, Settings, _run, load_study, run_study
from kfteach.study._experiment import run_block
from kfteach.study._summary import TABLES

SMALL = Settings(series=3, replicates=8, draws=8, truth=24, cells=[(4, 40), (1, 36)], seed=7)


def assert_same(ours, theirs, **options):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name), **options)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return folder, run_study(SMALL, folder)


def test_two_processes_give_the_same_numbers(finished):
    assert_same(run_study(SMALL, jobs=2), finished[1], check_exact=True)


def test_a_cell_does_not_depend_on_the_others_but_does_on_the_seed(finished):
    alone = replace(SMALL, cells=[(1, 36)])
    assert run_study(alone).bias.loc[1].equals(finished[1].bias.loc[1])
    assert not run_study(replace(alone, seed=8)).bias.loc[1].equals(finished[1].bias.loc[1])


def test_saved_tables_read_back(finished):
    loaded = load_study(finished[0])
    assert_same(loaded, finished[1], rtol=1e-5, check_dtype=False)
    assert loaded.settings == finished[1].settings


def test_a_killed_run_resumes(tmp_path, monkeypatch):
    settings = replace(SMALL, series=12, cells=[(4, 40)])
    command = [sys.executable, "-m", *settings.command.split(), "--jobs", "1", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while not list(tmp_path.glob("blocks/*.npz")) and process.poll() is None:
            time.sleep(0.005)
        os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    saved, ran = len(list(tmp_path.glob("blocks/*.npz"))), []
    assert 0 < saved < 12
    with pytest.raises(ValueError, match="resume with"):
        load_study(tmp_path)
    whole = run_study(settings)
    monkeypatch.setattr(_run, "run_block", lambda *task: ran.append(task) or run_block(*task))
    assert_same(run_study(settings, tmp_path), whole, check_exact=True)
    assert len(ran) == 12 - saved


def test_a_damaged_block_is_run_again_and_an_edited_table_is_kept(finished, tmp_path):
    folder = copytree(finished[0], tmp_path / "copy")
    block = next(folder.glob("blocks/*.npz"))
    block.write_bytes(block.read_bytes()[:200])
    (folder / "bias.csv").write_text("my notes")
    assert_same(run_study(SMALL, folder), finished[1], check_exact=True)
    assert (folder / "bias.csv").read_text() == "my notes"


def test_other_settings_and_other_files_are_refused(finished, tmp_path):
    with pytest.raises(ValueError, match="other settings .seed is 7, not 8"):
        run_study(replace(SMALL, seed=8), finished[0])
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(ValueError, match="not an empty folder"):
        run_study(SMALL, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


@pytest.mark.parametrize(
    ("text", "message"), [("{", "damaged"), (json.dumps({"format": 99}), "newer")]
)
def test_an_unreadable_folder_says_why(tmp_path, text, message):
    (tmp_path / "study.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        load_study(tmp_path)


def test_a_half_finished_study_of_format_1_resumes(tmp_path):
    folder = copytree(Path(__file__).parent / "format-1", tmp_path / "old")
    settings = Settings(series=3, replicates=8, draws=8, truth=24, cells=[(4, 36)])
    (kept,) = folder.glob("blocks/*.npz")
    before = kept.read_bytes()
    resumed, fresh = run_study(settings, folder), run_study(settings)
    assert kept.read_bytes() == before
    pd.testing.assert_frame_equal(resumed.bias, fresh.bias, rtol=1e-3, atol=0.01)


def test_only_new_settings_raise_the_format(finished, tmp_path):
    released = json.loads((Path(__file__).parent / "format-1/study.json").read_text())
    record = json.loads((finished[0] / "study.json").read_text())
    assert record["format"] == 1 and record["settings"].keys() == released["settings"].keys()

    new = {"hold_seasonal": True, "smoothed_start": True, "degrees_of_freedom": 5.0}
    settings = replace(SMALL, **CALIBRATIONS["published"], **new, methods=["rr2"], cells=[(3, 36)])
    words = [*settings.command.split()[1:], "--jobs", "1", "--out", str(tmp_path)]
    assert CliRunner().invoke(app, words).exit_code == 0
    assert json.loads((tmp_path / "study.json").read_text())["format"] == 2
    assert load_study(tmp_path).settings[3, 36] == settings
    with pytest.raises(ValueError, match="smoothed_start is True, not False"):
        run_study(replace(settings, smoothed_start=False), tmp_path)


def test_memory_does_not_grow_with_the_replicates():
    def peak(replicates):
        tracemalloc.start()
        run_block(replace(SMALL, replicates=replicates), (3, 36), 0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(8)  # loading the compiled code takes memory too
    assert peak(1280) < 1.1 * peak(320)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"series": 1}, "series"),
        ({"cells": [(5, 48)]}, "numbered 1 to 4"),
        ({"cells": [(3, 30)]}, "first 30 are skipped"),
        ({"rho": "never"}, "rho"),
        ({"slope_sd": -1}, "positive"),
        ({"wave_sds": [1, 1]}, "5 positive"),
        ({"degrees_of_freedom": 2}, "above 2"),
        ({"methods": ["pt3"]}, "not 'pt3'"),
        ({"correction": False, "fresh_errors": True}, "only with the correction"),
    ],
)
def test_bad_settings_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        Settings(**change)
