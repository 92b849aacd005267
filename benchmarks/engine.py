"""Time the filter, the smoother and a fit beside statsmodels, and print a Markdown table.

    python benchmarks/engine.py

Both sides start exactly diffuse and must give the same answers. The filter and the smoother are
timed on a model that is already built; a fit is timed from the data, with building included.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from dutch_statsmodels import DutchModel
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, SMOOTHER_STATE_COV
from statsmodels.tsa.statespace.structural import UnobservedComponents
from stopwatch import fastest, machine, table

from kfteach import datasets, kalman_filter, kalman_smoother
from kfteach.panels import DutchSurvey, dutch_model
from kfteach.structural import DummySeasonal, Irregular, Level, LinearTrend


class Contest(NamedTuple):
    name: str
    y: np.ndarray
    ours: Callable  # builds our model
    theirs: Callable  # builds statsmodels'
    translate: Callable  # turns our parameters into theirs


def contests():
    """The data are brought near unit scale, which statsmodels needs."""
    nile = datasets.nile().to_numpy() / 100
    builders = datasets.us_unemployed_by_industry()["Construction"].to_numpy() / 100
    y, se = (part.to_numpy() / 1e4 for part in DutchSurvey().simulate(114, seed=1)[:2])
    yield Contest(
        "Local level",
        nile,
        lambda: Level() + Irregular(),
        lambda: UnobservedComponents(nile, "llevel", use_exact_diffuse=True),
        lambda params: params[["irregular", "level"]].to_numpy(),
    )
    yield Contest(
        "Monthly structural",
        builders,
        lambda: LinearTrend() + DummySeasonal(12) + Irregular(),
        lambda: UnobservedComponents(builders, "lltrend", seasonal=12, use_exact_diffuse=True),
        lambda params: params[["irregular", "level", "slope", "seasonal"]].to_numpy(),
    )
    yield Contest(
        "Dutch labour force",
        y,
        lambda: dutch_model(3, se),
        lambda: DutchModel(y, se),
        lambda params: np.log(params.drop("rho").to_numpy() + 1e-300),
    )


def race(contest):
    """Three rows of the table."""
    y, fit = contest.y, contest.ours().fit(contest.y)
    model, rival = fit.state_space, contest.theirs()
    rival.update(contest.translate(fit.params))

    def moments(result):
        return result.mean, result.cov, result.loglik

    # statsmodels gets its quickest routes: no results wrapper, no disturbances, no Hessian.
    def their_smoother():
        return rival.ssm.smooth(smoother_output=SMOOTHER_STATE | SMOOTHER_STATE_COV)

    def their_fit(**options):
        return contest.theirs().fit(disp=False, maxiter=500, cov_type="none", **options)

    np.testing.assert_allclose(fit.loglik, rival.ssm.loglike(), rtol=1e-8)
    level = kalman_smoother(model, y).mean[:, 0]
    np.testing.assert_allclose(level, their_smoother().smoothed_state[0], rtol=1e-6)
    np.testing.assert_allclose(fit.loglik, their_fit().llf, atol=0.01)

    tasks = {
        "filter": (lambda: moments(kalman_filter(model, y)), rival.ssm.filter),
        "smoother": (lambda: moments(kalman_smoother(model, y)), their_smoother),
        "fit": (lambda: contest.ours().fit(y).params, lambda: their_fit(return_params=True)),
    }
    for task, pair in tasks.items():
        ours, theirs = fastest(*pair)
        times = f"{1000 * ours:.2f}", f"{1000 * theirs:.2f}", f"{theirs / ours:.1f}"
        yield contest.name, model.n_states, len(y), task, *times


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="statsmodels")
    heads = ["Model", "States", "Periods", "Task", "kfteach (ms)", "statsmodels (ms)", "Ratio"]
    print(table(heads, [row for contest in contests() for row in race(contest)]))
    print(f"\n{machine()}")
