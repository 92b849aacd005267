import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import kfteach
from kfteach.cli import app

POLLS = "time,estimate,n\n1,0.5,100\n"


def test_version():
    assert CliRunner().invoke(app, ["--version"]).stdout == f"kfteach {kfteach.__version__}\n"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "kfteach", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "smooth" in done.stdout and "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "numba", "matplotlib"}


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (ValueError("Bad row."), 1, "Error: Bad row.\n"),
        (PermissionError(13, "Not allowed", "a.csv"), 1, "Error: a.csv: Not allowed\n"),
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
    ],
)
def test_failures_become_one_message(monkeypatch, failure, status, message):
    def fail(*args, **kwargs):
        raise failure

    monkeypatch.setattr("kfteach.tables.read_table", fail)
    result = CliRunner().invoke(app, ["smooth", "-"])
    assert (result.exit_code, result.stderr, result.stdout) == (status, message, "")


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe differently")
def test_a_closed_pipe_gives_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "kfteach", "smooth", "-"]
    done = subprocess.run(command, input=POLLS, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 141
    assert done.stderr == "Stopped: the program reading the output closed the pipe.\n"
