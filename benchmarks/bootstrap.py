"""One bootstrap replicate of Dutch Model 3 beside one statsmodels fit, on one core each.

Run with ``python benchmarks/bootstrap.py``.
"""

import itertools
import warnings

import numpy as np
from dutch_statsmodels import DutchModel
from stopwatch import fastest, machine, table

from kfteach.mse import bootstrap_series, estimate_mse
from kfteach.mse._refitting import Refitter, Target
from kfteach.panels import DutchSurvey, dutch_model

MONTHS, REPLICATES, COMPARED = 114, 300, 12
UNIT = 1e4  # statsmodels needs data near unit scale


def parent():
    """The first simulated survey whose variances are all positive: statsmodels takes logs."""
    for seed in itertools.count():
        y, se, _ = DutchSurvey(3).simulate(MONTHS, seed)
        fit = dutch_model(3, se / UNIT).fit(y / UNIT)
        if not fit.on_boundary:
            return fit, se / UNIT


def main():
    fit, se = parent()
    copies = bootstrap_series(fit, COMPARED, seed=1)
    rivals = [DutchModel(copy, se) for copy in copies]
    names = rivals[0].param_names
    true_values = np.log(fit.params[names].to_numpy())  # those that the copies were drawn from
    found = []

    def theirs():
        found[:] = [rival.fit(true_values, disp=False).params for rival in rivals]

    def theirs_bare():  # without the smoother and the standard errors that fit() adds
        return [rival.fit(true_values, disp=False, return_params=True) for rival in rivals]

    def ours():
        result = estimate_mse(fit, ["pt1", "rr1"], replicates=REPLICATES, seed=1)
        assert not result.counts["failed"].any()

    with warnings.catch_warnings(action="ignore"):
        whole, bare, own = fastest(theirs, theirs_bare, ours, rounds=3, seconds=2)
    times = {
        "kfteach: simulate, refit and filter": own / REPLICATES,
        "statsmodels: `fit()`": whole / COMPARED,
        "statsmodels: `fit(return_params=True)`": bare / COMPARED,
    }

    signal = Target(fit.weights("signal").to_numpy()[:, None], smoothed=False)
    refitter = Refitter(fit, np.moveaxis(copies, 0, 2), {}, signal)
    params = refitter.estimate().params[:, : len(names)]
    gaps = [
        rival.loglike(np.log(np.maximum(own, 1e-300))) - rival.loglike(other)
        for rival, own, other in zip(rivals, params, found, strict=True)
    ]
    rows = [[task, f"{t * 1e3:.3g}", f"{t / min(times.values()):.0f}"] for task, t in times.items()]
    print(table(["One series", "ms", "Ratio"], rows))
    print(
        f"\nOn the same {COMPARED} series, our log-likelihood less statsmodels' runs from "
        f"{min(gaps):.5f} to {max(gaps):.5f}, both as statsmodels computes them."
    )
    print(machine())


if __name__ == "__main__":
    main()
