from collections import Counter

import numpy as np
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acf

from kfteach import StateSpace
from kfteach.benchmarking import benchmark_filter
from kfteach.gls import CorrelatedErrors, best_filter, gls_filter, naive_filter
from kfteach.papers.benchmarking import PRINTED, cps_autocorrelations, industries, three_areas
from kfteach.papers.ledger import split_note, value
from kfteach.papers.reproduction import compute


def rows(item):
    return {row.cell: row for row in compute("benchmarking", item).rows}


def best_variance(q, errors):
    """Of a random walk's last value, by one GLS on errors with this covariance matrix."""
    back = np.arange(len(errors))[::-1]
    return 1 / np.linalg.inv(errors + q * np.minimum.outer(back, back)).sum()


def test_the_errors_have_the_autocorrelations_of_the_moving_average():
    first_area = three_areas()[1].matrix(5, 3)[0, ::3]
    by_hand = [1.4025, 0.55 + 0.165 + 0.03, 0.3 + 0.055, 0.1, 0]
    np.testing.assert_allclose(first_area, 0.3 * np.divide(by_hand, 1.4025))


@pytest.mark.parametrize("variances", [{0: 1}, {4: 1}, {1: -1}, {2: np.nan}])
def test_only_variances_of_the_three_models_can_be_replaced(variances):
    with pytest.raises(ValueError, match="models 1, 2 or 3"):
        three_areas(variances)


def test_the_stand_in_errors_are_returning_households_plus_an_autoregression():
    visits, lags = {0, 1, 2, 3, 12, 13, 14, 15}, np.arange(1, 31)
    overlap = np.array([len(visits & {visit + lag for visit in visits}) / 8 for lag in lags])
    expected = (
        0.9 * overlap * (0.2 + 0.8 * 0.5**lags) + 0.1 * arma_acf([1, -0.6, -0.3], [1], 31)[1:]
    )
    np.testing.assert_allclose(cps_autocorrelations(30), expected)


def test_the_numbers_in_the_text_match():
    found = rows("text")
    assert {row.status for row in found.values()} == {"match"}
    assert found["autocorrelation, 1"].computed == pytest.approx(0.745 / 1.4025)
    assert found["best weight, 2"].computed == pytest.approx(0.25 / 1.25)  # the paper's formula


def test_table_1_is_one_slip_and_rounded_inputs():
    found = rows("table-1").values()
    assert Counter(row.status for row in found) == {"erratum": 7, "explained": 4, "differs": 1}
    assert len({row.note for row in found if row.status == "erratum"}) == 1
    (left,) = (row for row in found if row.status == "differs")
    literal, printed = value(split_note(left.note)[1]["literal"]), value(left.printed)
    assert literal < printed < left.computed < printed + 0.0006


def test_table_1s_simulation_confirms_its_theory():
    model, errors = three_areas()
    theory = benchmark_filter(model, np.zeros((45, 3)), errors)
    exact = {"P": theory.cov[-1].diagonal(), "C": theory.cross_cov[-1].diagonal()}
    simulated = [row for row in rows("table-1").values() if row.status == "erratum" and row.mc_se]
    assert len(simulated) == 5
    for row in simulated:
        assert abs(row.computed - exact[row.cell[0]][int(row.cell[-1]) - 1]) < 3 * row.mc_se


def test_table_4_is_one_contradiction_and_both_stand_ins_reverse_it():
    found = rows("table-4")
    impossible = [row for row in found.values() if row.status == "contradicted"]
    assert len(impossible) == 9 and len({row.note for row in impossible}) == 1
    for row, (loss, _) in zip(impossible, PRINTED["table-2"]["signal"].values(), strict=True):
        assert value(row.printed) < row.computed < 1 / value(loss)
    for stand_in in "industries", "model (5.1)":
        remarks = split_note(found[f"benchmarking lowers the SE: {stand_in}"].note)[1]
        assert remarks["same way"] == "no" and value(remarks["ours"].split()[0]) > 1


@pytest.mark.parametrize("seed", range(10))
def test_no_benchmarked_area_beats_its_own_dense_gls(seed):
    rng = np.random.default_rng(seed)
    q, se, weights = 10 ** rng.uniform(-1.5, 1, (3, rng.integers(2, 7)))
    rho, n = rng.uniform(0, 0.9), 15
    model = StateSpace(1, np.eye(len(q)), np.diag(q), diffuse=True)
    errors = CorrelatedErrors(se, [rho], process="ar")
    forced = benchmark_filter(model, np.zeros((n, len(q))), errors, weights=weights).se[-1]
    for own, step, s in zip(forced, q, se, strict=True):
        assert own**2 >= best_variance(step, s**2 * toeplitz(rho ** np.arange(n))) * (1 - 1e-9)


@pytest.mark.parametrize(("q", "lazy_wins"), [(0.001, True), (0.05, True), (0.3, True), (3, False)])
def test_ignoring_the_correlation_beats_the_gls_filter_unless_the_level_is_fast(q, lazy_wins):
    errors = CorrelatedErrors(1.0, cps_autocorrelations(), process="ar")
    gls, lazy, best = (
        method(StateSpace(1, 1, q, diffuse=True), np.zeros(60), errors).cov[-1, 0, 0]
        for method in (gls_filter, naive_filter, best_filter)
    )
    assert best == pytest.approx(best_variance(q, errors.matrix(60)))
    assert best < min(gls, lazy) and (lazy < gls) == lazy_wins


@pytest.mark.parametrize("item", ["table-2", "table-3"])
def test_the_other_tables_are_three_findings_that_point_the_papers_way(item):
    assert [split_note(row.note)[1]["same way"] for row in rows(item).values()] == ["yes"] * 3


@pytest.mark.parametrize("number", [6, 7, 8])
def test_the_standard_errors_reverse_the_papers_order_and_say_so(number):
    result = compute("benchmarking", f"figure-{number}")
    (ax,) = result.figure.axes
    se = {line.get_label(): np.asarray(line.get_ydata())[13:] for line in ax.lines}
    assert (se["Benchmarked"] > se["Unbenchmarked"]).all()
    assert "reversed" in ax.get_title("left") and "reverses" in result.rows[0].note


def test_the_total_has_a_coefficient_of_variation_near_two_percent():
    sums = industries().eval("variance = se**2").groupby("time")[["estimate", "variance"]].sum()
    assert 0.019 < np.sqrt(sums.variance.mean()) / sums.estimate.mean() < 0.021
