import numpy as np
import pandas as pd
import pytest

from kfteach.benchmarking import benchmark_areas, fit_areas
from kfteach.structural import Intervention, Level, Regression, SurveyError

FIXED = (Level() + Regression(np.arange(12.0))).fix(level=1)


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [pd.period_range("2020Q1", periods=12, freq="Q"), list("wxyz")], names=["time", "area"]
    )
    estimate = 50 + 2 * rng.normal(size=(12, 4)).cumsum(axis=0).ravel()
    columns = {"estimate": estimate, "se": rng.uniform(1, 2, 48), "size": rng.uniform(1, 9, 48)}
    return pd.DataFrame(columns | {"group": list("aabb") * 12}, index).reset_index()


@pytest.mark.parametrize("smoothed", [False, True])
@pytest.mark.parametrize("weights", ["equal", "size", "inverse-variance"])
def test_each_group_meets_its_weighted_benchmark(data, weights, smoothed):
    table = benchmark_areas(
        data, Level(), [0.4], weights=weights, groups="group", smoothed=smoothed
    )
    w = {"equal": 1, "size": data["size"], "inverse-variance": data.se**-2}[weights]
    for column, holds in [("benchmarked", True), ("unbenchmarked", False)]:
        gaps = (w * (table[column] - data.estimate)).groupby([data.time, data.group]).sum()
        assert np.allclose(gaps, 0, atol=1e-10) == holds
    assert (table.benchmarked_se >= table.unbenchmarked_se - 1e-9).all()


@pytest.mark.parametrize("process", ["ar", "ma"])
def test_unbenchmarked_is_each_areas_own_fit(data, process):
    own = data[data.area == "x"].set_index("time")
    expected = (Level() + SurveyError(own.se, [0.4], process=process)).fit(own.estimate).estimate()
    table = benchmark_areas(data, Level(), [0.4], process=process).query("area == 'x'")
    np.testing.assert_allclose(table[["unbenchmarked", "unbenchmarked_se"]], expected)


def test_rows_may_be_missing_or_shuffled(data):
    holes = data.drop([0, 9, 20, 21, 22, 23])
    table = benchmark_areas(holes, FIXED)
    assert len(table) == 48 and table[table.benchmarked.isna()].area.tolist() == ["w"]
    shuffled = benchmark_areas(holes.sample(frac=1, random_state=1), FIXED)
    assert shuffled.time.is_monotonic_increasing
    in_order = (each.sort_values(["time", "area"], ignore_index=True) for each in (shuffled, table))
    pd.testing.assert_frame_equal(*in_order)


def test_new_data_keep_the_parameters_and_the_published_past(data):
    early = fit_areas(data[:32], Level(), [0.3])
    later = early.with_data(data)
    pd.testing.assert_frame_equal(later.params, early.params)
    pd.testing.assert_frame_equal(later.benchmark()[:32], early.benchmark())


def test_a_labelled_correlation_is_matched_by_name(data):
    fits, matrix = fit_areas(data, FIXED), np.eye(4)
    matrix[0, 1] = matrix[1, 0] = 0.8
    labelled = pd.DataFrame(matrix, list("wxyz"), list("wxyz")).iloc[::-1, ::-1]
    by_name = fits.benchmark(correlation=labelled)
    pd.testing.assert_frame_equal(by_name, fits.benchmark(correlation=matrix))
    assert not np.allclose(by_name.benchmarked, fits.benchmark().benchmarked)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("se", -1, "se is negative"),
        ("se", np.nan, "has no se"),
        ("estimate", np.inf, "infinite"),
        ("area", "w", "same time and area"),
        ("group", "b", "another group"),
        ("size", np.nan, "size must be a number"),
    ],
)
def test_a_bad_row_is_named(data, column, value, message):
    data.loc[5, column] = value
    with pytest.raises(ValueError, match=f"Row 5 .*{message}"):
        benchmark_areas(data, FIXED, weights="size", groups="group")


def test_bad_models(data):
    with pytest.raises(ValueError, match="Area x: .*missing"):
        fit_areas(data.assign(estimate=data.estimate.where(data.area != "x")), Level())
    with pytest.raises(ValueError, match="survey error comes from"):
        fit_areas(data, Level() + SurveyError(1.0))
    with pytest.raises(ValueError, match="part of the signal"):
        fit_areas(data, Level() + Intervention("2021Q1", in_signal=False))
    with pytest.raises(ValueError, match="no structural model for the area 'x'"):
        fit_areas(data, {"w": Level()})
