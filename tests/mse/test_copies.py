import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfteach import datasets
from kfteach.mse import bootstrap_series, mse_from_copies
from kfteach.structural import Irregular, Level

MODEL = Level() + Irregular()


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(datasets.nile().drop(1900))


def test_it_equals_the_formulas_on_single_refits(fit):
    copies = bootstrap_series(fit, 5, seed=1)
    variances, moved, on_data = [], [], []
    for copy in copies:
        refit = MODEL.fit(copy, start=fit.params)
        own, held = refit.estimate(), MODEL.fix(**fit.params).fit(copy).estimate()
        variances.append(own["se"] ** 2)
        moved.append((own["estimate"] - held["estimate"]) ** 2)
        on_data.append(MODEL.fix(**refit.params).fit(fit.y).estimate()["estimate"])
    naive, mean = fit.estimate()["se"] ** 2, np.mean(variances, axis=0)
    found = mse_from_copies(fit, np.nan_to_num(copies), "signal").mse  # what fills a gap is ignored
    assert_allclose(found["pt", "signal"], 2 * naive - mean + np.mean(moved, axis=0), rtol=0.01)
    assert_allclose(found["rr", "signal"], mean + np.var(on_data, axis=0), rtol=0.01)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (np.zeros((5, 100)), "shape"),
        (np.zeros((1, 100, 1)), "2 or more"),
        (np.full((5, 100, 1), np.nan), "finite value"),
    ],
)
def test_bad_copies_are_refused(fit, series, message):
    with pytest.raises(ValueError, match=message):
        mse_from_copies(fit, series)
