from pathlib import Path

import pytest

from kfteach.papers import _report, select
from kfteach.papers.reproduction import compute, read_ledger, reproduce

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "figures"
COMMITTED = read_ledger(FIGURES / "ledger.csv")


@pytest.mark.parametrize("name", ["/".join(pair) for pair in select()])
def test_the_committed_ledger_is_a_fresh_computation(name):
    paper, item = name.split("/")
    stored = [row for row in COMMITTED if (row["paper"], row["item"]) == (paper, item)]
    result = compute(paper, item)
    assert [(row["cell"], row["printed"], row["status"], row["note"]) for row in stored] == [
        (row.cell, row.printed, row.status, row.note) for row in result.rows
    ], f"run `kfteach reproduce {name}`"
    assert len({row.cell for row in result.rows}) == len(result.rows) > 0
    for old, new in zip(stored, result.rows, strict=True):
        # Fitted values move in their later digits from one machine to the next.
        for column, tolerance in ("computed", 1e-3), ("mc_se", 1e-2):
            fresh = getattr(new, column)
            assert (old[column] == "") == (fresh is None)
            assert float(old[column] or 0) == pytest.approx(fresh or 0, rel=tolerance, nan_ok=True)
        assert new.note or new.status in ("match", "noise", "redrawn")
    assert (FIGURES / f"{paper}-{item}.png").exists() == (result.figure is not None)
    assert result.figure is not None or not item.startswith("figure")


def test_the_committed_report_is_the_ledgers():
    assert {(row["paper"], row["item"]) for row in COMMITTED} == set(select())
    page = (ROOT / "appendices" / "reproduction.md").read_text(encoding="utf-8")
    assert page == _report.page(COMMITTED, FIGURES)


def test_the_report_follows_its_own_figures_and_spares_a_readers_page(tmp_path):
    page = tmp_path / "appendices" / "reproduction.md"
    page.parent.mkdir()
    page.write_text("My own notes")
    reproduce("pocket/table-1", tmp_path / "figures")
    assert page.read_text() == "My own notes"

    page.write_text(_report.MARK)
    reproduce("pocket/table-1", tmp_path / "scratch")
    assert page.read_text() == _report.MARK
    reproduce("pocket/table-1", tmp_path / "figures")
    text = page.read_text(encoding="utf-8")
    assert "| gain, 1973 | .632 | 0.6235 | erratum | 1 |" in text
    assert text.index("Count by status") < text.index("(4 numbers)") < text.index("### Table 1")


def test_a_long_table_is_folded_and_its_text_stays_text(tmp_path):
    rows = [
        COMMITTED[0] | {"cell": f"a|b *{i}*", "status": "erratum", "note": f"Reason {i}."}
        for i in range(100)
    ]
    shown, folded = _report.page(rows, tmp_path).split("```{dropdown}")
    assert "(100 numbers)" in shown and "Reason 50." not in shown
    assert r"| a\|b \*50\* |" in folded and "51. Reason 50." in folded.split("```")[0]
