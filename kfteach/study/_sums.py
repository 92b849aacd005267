"""What a study keeps of its surveys: sums alone, so that memory does not grow with its size.

Each is (periods scored, quantities), or a count.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from kfteach._estimation import Refitter, Target
from kfteach._types import Array
from kfteach.mse import MSEResult

CHUNK = 128  # surveys fitted at once for the true MSE
_Z95 = ndtri(0.975)


def estimator_sums(results: Sequence[MSEResult], actual: Array, scored: slice) -> dict[str, Any]:
    """Every method on one survey, whose true values are (n, w). The first result has "kf"."""
    squared_error = (results[0].estimate.to_numpy() - actual)[scored] ** 2
    naive, sums = results[0].mse["kf"].to_numpy()[scored], dict[str, Any]()
    for result in results:
        for method, counts in result.counts.iterrows():
            mse = result.mse[method].to_numpy()[scored]
            sums |= {f"{method}.{name}": counts[name] for name in ("replicates", "failed")}
            if np.isnan(mse).any():  # every replicate failed
                sums[f"{method}.refused"] = 1
                continue
            covers, naive_covers = (squared_error <= _Z95**2 * x for x in (mse, naive))
            sums |= {
                f"{method}.count": 1,
                f"{method}.negative": np.count_nonzero(mse < 0),
                f"{method}.mse": mse,
                f"{method}.square": mse**2,
                f"{method}.naive": naive,
                f"{method}.extra_cover": covers.astype(int) - naive_covers,
            }
    return sums


def truth_sums(
    refitter: Refitter, target: Target, true: Array, actual: Array, scored: slice
) -> tuple[dict[str, Any], Array]:
    """The filter's real errors on c surveys, at estimated parameters and at the true ones, (K,).

    ``actual`` is (c, n, w). Also returns the estimates of the fits that converged.
    """
    params, _, _, ok = refitter.estimate()
    naive, estimate, _ = (x[ok, scored] for x in refitter.evaluate(target, params))
    variance, ideal, _ = (x[ok, scored] for x in refitter.evaluate(target, true[None]))
    actual = actual[ok, scored]
    terms = {
        "naive": naive,
        "filter": variance,
        "parameter": (estimate - ideal) ** 2,
        "direct": (estimate - actual) ** 2,
        "direct_known": (ideal - actual) ** 2,
        "cover": (estimate - actual) ** 2 <= _Z95**2 * naive,
    }
    sums = {f"truth.{name}": values.sum(axis=0) for name, values in terms.items()}
    return sums | {"truth.count": ok.sum(), "truth.failed": len(ok) - ok.sum()}, params[ok]
