import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from kfteach.panels import DUTCH, DutchSurvey, to_waves


def test_a_shuffled_long_table_gives_back_the_wide_ones():
    y, se, _ = DutchSurvey().simulate(20, seed=1)
    y.iloc[5] = y.iloc[9, 2] = np.nan
    table = pd.DataFrame({"estimate": y.stack(), "se": se.stack()}).dropna().reset_index()
    waves = to_waves(table.sample(frac=1, random_state=1), DUTCH)
    assert_frame_equal(waves.y, y)
    assert_frame_equal(waves.se, se.where(y.notna()))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("wave", 0, "Row b: wave 0 does not fit the rotation 0,1,"),
        ("wave", 1.5, "Row b: wave 1.5"),
        ("wave", 1, "Row b: time 7, wave 1 is already in row a"),
        ("time", None, "Row b: the time is missing"),
        ("estimate", np.inf, "Row b: the estimate is infinite"),
        ("se", None, "Row b: the estimate has no standard error"),
        ("se", -1, "Row b: the standard error must be positive"),
    ],
)
def test_a_bad_row_is_named(column, value, message):
    good = {"time": 7, "wave": 1, "estimate": 5, "se": 1}
    table = pd.DataFrame([good, good | {"wave": 2, column: value}], ["a", "b"])
    with pytest.raises(ValueError, match=message):
        to_waves(table, [0, 1])
