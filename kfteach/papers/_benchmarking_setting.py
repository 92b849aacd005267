"""The benchmarking paper's simulated areas, and our stand-in for its Census divisions."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from kfteach import datasets
from kfteach.benchmarking import AreaFits, fit_areas
from kfteach.gls import CorrelatedErrors, ma_plus_ar
from kfteach.panels import US_CPS
from kfteach.papers._benchmarking_printed import PRINTED
from kfteach.papers.ledger import value
from kfteach.statespace import StateSpace
from kfteach.structural import Irregular, LinearTrend, TrigSeasonal

LENGTH = 45  # of the simulated series
NEIGHBOURS = (0.6, 0.3)  # our AR(2): the paper prints no coefficients
POPULATION = LinearTrend() + TrigSeasonal(12) + Irregular(in_signal=True)
STAND_IN = (
    "Stand-in: US unemployment in 14 industries, 2000-2010, with no covariate and with variances "
    "fitted to 2000-2007. The errors are the AR(15) for an MA(15) plus an AR(2), with parameters "
    "and standard errors of our own."
)
_TOTAL_CV = 0.02


def cps_autocorrelations(lags: int = 15) -> np.ndarray:
    """Those of an MA(15) plus an AR(2), the paper's form for the survey's errors, at lags 1 on.

    The paper prints the two orders and the 4-8-4 rotation. Every other number is our assumption:
    one household's answers h months apart have correlation 0.2 + 0.8 * 0.5^h, and the AR(2), with
    coefficients 0.6 and 0.3, holds a tenth of the variance.

    >>> cps_autocorrelations()[[0, 5, 11]].round(2)
    array([0.49, 0.06, 0.13])
    """
    household = 0.2 + 0.8 * 0.5 ** np.arange(1, US_CPS.span + 1)
    return ma_plus_ar(US_CPS.overlap() * household, NEIGHBOURS, 0.1, lags)


def three_areas(
    error_variances: Mapping[int, float] | None = None,
) -> tuple[StateSpace, CorrelatedErrors]:
    """The paper's (5.1): three random walks with MA(3) errors, in the text's order.

    ``error_variances`` replaces the printed Var(e) of any of the models 1, 2 and 3.

    >>> three_areas()[0]
    StateSpace(3 states, 3 diffuse; 3 series)
    """
    given = {k: {i: value(x) for i, x in row.items()} for k, row in PRINTED["simulation"].items()}
    steps, ma = (list(given[name].values()) for name in ("Var(eta)", "moving average"))
    variances = given["Var(e)"] | dict(error_variances or {})
    if len(variances) > len(steps) or not all(0 <= x < np.inf for x in variances.values()):
        raise ValueError(
            f"error_variances must give variances for models 1, 2 or 3, not {error_variances!r}"
        )
    se = np.sqrt(list(variances.values()))
    covariances = np.correlate(ma, ma, "full")[len(ma) - 1 :]
    errors = CorrelatedErrors(se, covariances[1:] / covariances[0], process="ma")
    return StateSpace(1, np.eye(3), np.diag(steps), diffuse=True), errors


def industries() -> pd.DataFrame:
    """US unemployment by industry, in thousands: the columns time, area, estimate and se.

    The standard errors are approximations. Each variance is proportional to the industry's centred
    13-month mean, scaled so that at its average level the total has the paper's coefficient of
    variation, 2%.

    >>> industries().head(1).round({"se": 0})
          time        area  estimate    se
    0  2000-01  Government     430.0  36.0
    """
    y = datasets.us_unemployed_by_industry().rename_axis(index="time", columns="area")
    level = y.rolling(13, center=True, min_periods=1).mean()
    se = np.sqrt(level * _TOTAL_CV**2 * y.sum(axis=1).mean())
    return pd.DataFrame({"estimate": y.stack(), "se": se.stack()}).reset_index()


@cache
def area_fits() -> AreaFits:
    """The industries' models, fitted up to 2007 and then run on all the months."""
    data = industries()
    early = data[data.time <= "2007-12"]
    return fit_areas(early, POPULATION, ar_autocorrelations=cps_autocorrelations()).with_data(data)


@cache
def benchmarked() -> pd.DataFrame:
    """Months by (column, industry), filtered."""
    table = area_fits().benchmark()
    return table.pivot(index="time", columns="area").reindex(
        columns=area_fits().params.index, level=1
    )
