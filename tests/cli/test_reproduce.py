import pytest
from typer.testing import CliRunner

from kfteach.cli import app
from kfteach.papers.reproduction import read_ledger


def run(*arguments):
    return CliRunner().invoke(app, ["reproduce", *map(str, arguments)])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_partial_runs_add_up_to_the_same_bytes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("pocket/table-1", "moments", "--out", "at/once").exit_code == 0
    for name in ["moments/table-1", "Pocket/Table-1", "moments/"]:
        assert run(name).exit_code == 0
    assert contents(tmp_path / "figures") == contents(tmp_path / "at/once")
    assert set(contents(tmp_path / "figures")) == {"ledger.csv", "moments-table-1.png"}
    assert {row["paper"] for row in read_ledger("figures/ledger.csv")} == {"pocket", "moments"}


@pytest.mark.parametrize(
    ("name", "message"),
    [("poket", "The papers are: pocket, moments"), ("pocket/figure-9", "table-1, figure-1")],
)
def test_an_unknown_name_lists_the_known_and_writes_nothing(tmp_path, name, message):
    result = run("moments", name, "--out", tmp_path)
    assert result.exit_code == 1 and message in result.output
    assert not contents(tmp_path)


@pytest.mark.parametrize("text", [b"date,amount\n2020,5\n", b"\xff\xfe\x00", b""])
def test_someone_elses_ledger_is_left_alone(tmp_path, text):
    (tmp_path / "ledger.csv").write_bytes(text)
    assert "is not a ledger" in run("moments", "--out", tmp_path).output
    assert "need a folder" in run("moments", "--out", tmp_path / "ledger.csv").output
    assert contents(tmp_path) == {"ledger.csv": text}
