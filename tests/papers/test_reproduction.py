from pathlib import Path

import pytest

from kfteach.papers import PAPERS, _report, select
from kfteach.papers.ledger import split_note
from kfteach.papers.reproduction import compute, read_ledger, reproduce

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "figures"
COMMITTED = read_ledger(FIGURES / "ledger.csv")


def wording(note):
    """A note less the computed numbers in its remarks, whose last digit may vary by machine."""
    shared, remarks = split_note(note)
    return shared, sorted(remarks), remarks.get("same way")


@pytest.mark.parametrize("name", ["/".join(pair) for pair in select()])
def test_the_committed_ledger_is_a_fresh_computation(name):
    paper, item = name.split("/")
    stored = [row for row in COMMITTED if (row["paper"], row["item"]) == (paper, item)]
    result = compute(paper, item)
    assert [(r["cell"], r["printed"], r["status"], wording(r["note"])) for r in stored] == [
        (row.cell, row.printed, row.status, wording(row.note)) for row in result.rows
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
    assert written("reproduction") == _report.overview(COMMITTED)
    for paper in PAPERS:
        rows = [row for row in COMMITTED if row["paper"] == paper]
        assert written(f"reproduction-{paper}") == _report.tables(paper, rows, FIGURES)


def written(name):
    page = (ROOT / "appendices" / f"{name}.md").read_text(encoding="utf-8")
    return page.partition(_report.MARK)[2]


def test_the_report_follows_its_own_figures_and_spares_a_readers_words(tmp_path):
    overview, page = (tmp_path / f"appendices/reproduction{x}.md" for x in ("", "-pocket"))
    page.parent.mkdir()
    overview.write_text("My own notes")
    page.write_text(start := f"My audit\n\n{_report.MARK}")
    reproduce("pocket/table-1", tmp_path / "scratch")
    assert page.read_text() == start
    reproduce("pocket/table-1", tmp_path / "figures")
    assert overview.read_text() == "My own notes"
    text = page.read_text(encoding="utf-8")
    assert text.startswith(start) and "| gain, 1973 | .632 | 0.6235 |  | erratum |" in text
    assert (tmp_path / "figures/pocket-agreement.png").is_file()


def test_slips_are_counted_and_not_the_numbers_that_they_touch():
    rows = [COMMITTED[0] | {"status": "erratum", "note": f"Reason {i % 2}."} for i in range(9)]
    text = _report.overview(rows)
    assert "2 slips and 0 contradictions" in text and "(erratum, 5 numbers). Reason 0." in text


def test_a_long_table_is_folded_and_its_text_stays_text(tmp_path):
    rows = [
        COMMITTED[0] | {"cell": f"a|b *{i}*", "note": f"Reason {i}. [literal: 7] [band: wide]"}
        for i in range(100)
    ]
    shown, folded = _report.tables("pocket", rows, tmp_path).split("```{dropdown}")
    assert "Reason 50." not in shown and "51. Reason 50.\n" in folded.split("```")[0]
    assert r"| a\|b \*50\* |" in folded and "| 7 | match, wide | 51 |" in folded
