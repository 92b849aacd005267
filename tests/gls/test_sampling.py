import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acf
from statsmodels.tsa.stattools import acf

from kfteach.gls import ma_plus_ar


@pytest.mark.parametrize("phi", [[0.8], [0.6, 0.3], [1.2, -0.7], [0.2, 0, 0.5]])
def test_the_autoregression_is_statsmodels(phi):
    expected = arma_acf(np.r_[1, -np.array(phi)], [1], 21)[1:]
    np.testing.assert_allclose(ma_plus_ar([], phi, 1, 20), expected, atol=1e-12)


def test_it_describes_a_simulated_sum():
    shocks = np.random.default_rng(0).normal(size=(2, 200_000))
    ma, ar = lfilter([1, 0, 0.5], [1], shocks[0]), lfilter([1], [1, -0.6, -0.3], shocks[1])
    both = 0.7**0.5 * ma / ma.std() + 0.3**0.5 * ar / ar.std()
    ours = ma_plus_ar([0, 0.4], [0.6, 0.3], 0.3, 8)
    np.testing.assert_allclose(ours, acf(both, nlags=8)[1:], atol=0.01)
    assert ma_plus_ar([0, 0.4], [0.6, 0.3], 0.3, 1) == ours[:1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.8], [0.5], 0.5, 3), "no process"),
        (([0.4], [0.6, 0.4], 0.5, 3), "not stationary"),
        (([0.4], [], 0.5, 3), "ar_coefficients"),
        (([0.4], [0.5], 1.5, 3), "share"),
        (([0.4], [0.5], np.nan, 3), "share"),
        (([0.4], [0.5], 0.5, 0), "lags"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        ma_plus_ar(*arguments)
