import pytest

from kfteach.papers.reproduction import compute


def test_table_1_is_right_but_for_its_gains():
    rows = compute("pocket", "table-1").rows
    gains = [row.computed for row in rows if row.cell.startswith("gain")]
    assert gains == pytest.approx([1, 0.6235, 0.5691, 0.5617, 0.5521, 0.5632], abs=5e-5)
    assert {row.status for row in rows if row.cell.startswith("gain")} == {"match", "erratum"}
    assert {row.status for row in rows if not row.cell.startswith("gain")} == {"match"}


def test_figure_2_gives_the_formulas_values():
    computed = [row.computed for row in compute("pocket", "figure-2").rows[1:]]
    assert computed == pytest.approx([80.0, 61.0, 38.2, 26.8, 6], abs=0.05)
