import numpy as np
import pytest
from scipy.stats import multivariate_normal

from kfteach import datasets
from kfteach.papers.ledger import split_note
from kfteach.papers.pocket import two_residents
from kfteach.papers.reproduction import compute


def statuses(rows, *starts):
    return [row.status for row in rows if row.cell.startswith(starts)]


def test_table_1_is_right_but_for_its_gains():
    rows = compute("pocket", "table-1").rows
    gains = [row.computed for row in rows if row.cell.startswith("gain")]
    assert gains == pytest.approx([1, 0.6235, 0.5691, 0.5617, 0.5521, 0.5632], abs=5e-5)
    assert set(statuses(rows, "gain")) == {"match", "erratum"}
    assert set(statuses(rows, "variance", "q", "filtered")) == {"match"}


def test_table_1_holds_the_surveys_counts_rounded():
    rows = compute("pocket", "table-1").rows
    assert statuses(rows, "n,") == ["match"] * 5
    assert statuses(rows, "share") == ["explained"] * 6
    assert two_residents().year.tolist() == list(range(1972, 1978))


def test_figure_1_draws_16_polls_and_the_papers_constant_gain():
    lines = {line.get_label(): line for line in compute("pocket", "figure-1").figure.axes[0].lines}
    polls, constant = lines["Survey"].get_ydata(), lines["Constant gain"].get_ydata()
    assert len(polls) == 16 and constant[0] == polls[0]
    gains = np.diff(constant) / (np.array(polls)[1:] - constant[:-1])
    assert gains == pytest.approx(0.562, abs=1e-3)


def test_the_most_likely_q_agrees_with_the_density_of_the_differences():
    homes = datasets.gss_households()
    y, difference = (homes.two_residents / homes.n).to_numpy(), np.diff(np.eye(16), axis=0)
    noise = y * (1 - y) / homes.n.to_numpy()

    def loglik(q):
        steps = np.diag(q * noise.mean() * np.diff(homes.year))
        cov = steps + difference * noise @ difference.T
        return multivariate_normal(cov=cov).logpdf(np.diff(y))

    (row,) = [row for row in compute("pocket", "figure-1").rows if row.cell == "true q"]
    assert loglik(row.computed) > max(loglik(0.99 * row.computed), loglik(1.01 * row.computed))
    statistic = 2 * (loglik(row.computed) - loglik(float(row.printed)))
    assert statistic < 3.84 and f"is {statistic:.1f}," in row.note


def test_figure_2_keeps_its_limits_but_its_readings_are_rough():
    rows = compute("pocket", "figure-2").rows[1:]
    readings, limits = rows[:4], rows[4:]
    assert [row.computed for row in readings] == pytest.approx([80, 61, 38.2, 26.8], abs=0.05)
    assert {row.status for row in readings} == {"differs"}
    assert ["round figure" in row.note for row in readings] == [False, True, True, False]
    assert [row.computed for row in limits[:2]] == pytest.approx([6, 1 / 4])
    assert {row.status for row in limits} == {"match"}


@pytest.mark.parametrize(("figure", "verdict"), [(1, "yes"), (3, None), (4, "yes")])
def test_a_stand_in_that_settles_nothing_gets_no_verdict(figure, verdict):
    note, remarks = split_note(compute("pocket", f"figure-{figure}").rows[1].note)
    assert remarks.get("same way") == verdict
    assert ("settles nothing" in note) == (verdict is None)


def test_the_sums_in_the_text_are_right():
    assert {row.status for row in compute("pocket", "text").rows} == {"match"}
