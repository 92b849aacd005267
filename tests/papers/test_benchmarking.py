import numpy as np

from kfteach.papers.benchmarking import industries, three_areas
from kfteach.papers.reproduction import compute


def test_the_errors_have_the_autocorrelations_of_the_moving_average():
    first_area = three_areas()[1].matrix(5, 3)[0, ::3]
    by_hand = [1.4025, 0.55 + 0.165 + 0.03, 0.3 + 0.055, 0.1, 0]
    np.testing.assert_allclose(first_area, 0.3 * np.divide(by_hand, 1.4025))


def test_table_1s_simulation_confirms_its_theory_and_not_its_labels():
    rows = {row.cell: row for row in compute("benchmarking", "table-1").rows}
    for cell, row in rows.items():
        assert row.status in ("erratum", "differs")
        if "empirical" in cell:
            theory = rows[cell.replace("empirical", "model")].computed
            assert abs(row.computed - theory) < 3 * row.mc_se


def test_the_total_has_a_coefficient_of_variation_near_two_percent():
    sums = industries().eval("variance = se**2").groupby("time")[["estimate", "variance"]].sum()
    assert 0.019 < np.sqrt(sums.variance.mean()) / sums.estimate.mean() < 0.021
