"""``kfteach study --scheduler``, on real clusters of local processes."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

import kfteach
from kfteach._parallel import in_processes
from kfteach.structural import Irregular, Level
from kfteach.study import ModelSettings, Settings, _cluster, load_study, run_model_study, run_study

distributed = pytest.importorskip("distributed")

SETTINGS = Settings(series=16, replicates=8, draws=8, truth=32, cells=[(4, 40)], seed=7)


@pytest.fixture(scope="module")
def expected():
    return run_study(SETTINGS).bias


@pytest.fixture
def start(tmp_path):
    """Start Python with some arguments, and stop it after the test."""
    with ExitStack() as stack:

        def start(*arguments, stderr=subprocess.DEVNULL, **options):
            command = [sys.executable, "-m", *map(str, arguments)]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=stderr, text=True, **options)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def scheduler(start, tmp_path):
    local = ["--host", "127.0.0.1", "--port", 0, "--dashboard-address", "127.0.0.1:0"]
    process = start("distributed.cli.dask_scheduler", *local, "--scheduler-file", "at.json")
    with distributed.Client(scheduler_file=tmp_path / "at.json", timeout=60) as client:
        process.address = client.scheduler.address
    return process


@pytest.fixture
def worker(start, scheduler):
    local = ["--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    return lambda **options: start(
        "distributed.cli.dask_worker", scheduler.address, *local, **options
    )


@pytest.fixture
def study(start, scheduler, tmp_path):
    def study(*, until_a_block=False):
        options = ["--out", "out", "--scheduler", scheduler.address]
        process = start(*SETTINGS.command.split(), *options, stderr=subprocess.PIPE)
        while until_a_block and not any(tmp_path.glob("out/blocks/*.npz")):
            assert process.poll() is None
            time.sleep(0.01)
        return process

    return study


def test_a_cluster_of_one_thread_does_the_work(worker, scheduler, expected, monkeypatch):
    worker()
    monkeypatch.setattr("kfteach.study._experiment.estimated_errors", None)  # the client cannot
    found = run_study(SETTINGS, scheduler=scheduler.address).bias
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_readers_own_component_reaches_the_workers(worker, scheduler):
    class Mine(Level):  # no worker can import this
        pass

    settings = ModelSettings(
        Mine() + Irregular(), {"level": 1, "irregular": 2}, 20, series=4, replicates=8, truth=16
    )
    worker()
    found = run_model_study(settings, scheduler=scheduler.address).bias
    pd.testing.assert_frame_equal(found, run_model_study(settings).bias, check_exact=True)


def test_a_worker_with_other_code_is_refused(worker, study, tmp_path):
    other = shutil.copytree(Path(kfteach.__file__).parent, tmp_path / "other" / "kfteach")
    with open(other / "panels" / "_dutch.py", "a") as source:
        source.write("_BURN_IN = 31\n")
    worker(env=os.environ | {"PYTHONPATH": str(other.parent)})
    message = (process := study()).communicate(timeout=120)[1]
    assert process.returncode == 1 and "other code" in message and "Traceback" not in message
    assert not any(tmp_path.glob("out/blocks/*"))


def test_a_lost_workers_blocks_go_to_another(worker, study, expected, tmp_path):
    first = worker()
    process = study(until_a_block=True)
    first.kill()
    assert len(list(tmp_path.glob("out/blocks/*.npz"))) < 16
    worker()
    message = process.communicate(timeout=120)[1]
    assert process.returncode == 0 and "Traceback" not in message
    pd.testing.assert_frame_equal(load_study(tmp_path / "out").bias, expected, rtol=1e-5)


def test_a_lost_scheduler_gets_one_message(worker, study, scheduler, expected, tmp_path):
    worker()
    process = study(until_a_block=True)
    scheduler.kill()
    message = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "Traceback" not in message
    assert "was lost" in message and "resumes" in message
    pd.testing.assert_frame_equal(run_study(SETTINGS, tmp_path / "out").bias, expected)


def test_a_cluster_with_no_workers_is_not_waited_for(scheduler, monkeypatch):
    monkeypatch.setattr(_cluster, "PATIENCE", 0.3)
    with pytest.raises(ChildProcessError, match="no workers"):
        run_study(SETTINGS, scheduler=scheduler.address)


def test_a_lost_local_process_gets_one_message():
    with pytest.raises(ChildProcessError, match="worker process was lost"):
        list(in_processes(os._exit, [(1,), (1,)], jobs=2))
