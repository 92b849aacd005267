"""Our guess at how the MSE paper starts its resampled series. It is no way to bootstrap."""

import numpy as np

from kfteach._estimation import Fit
from kfteach._types import Array
from kfteach.kalman import kalman_filter, kalman_smoother
from kfteach.mse import bootstrap_series


def copies_from_smoothed_state(
    fit: Fit, replicates: int, rng: np.random.Generator, correction: bool
) -> Array:
    """Resampled copies, (replicates, n, p), that go on from the smoothed state of month d, the
    last of the diffuse start, where the usual ones go on from the filtered state.

    The innovation form is linear, so this adds one series to every copy:
    Z_t T^(t-d) (smoothed_d - filtered_d) for t > d. The correction is linear too.
    """
    model, y = fit.state_space, fit.y.to_numpy()
    filtered, smoothed = kalman_filter(model, y), kalman_smoother(model, y)
    last = np.flatnonzero(np.isnan(filtered.standardised_innovations).any(axis=1))[-1]
    gap, shift = smoothed.mean[last] - filtered.mean[last], np.zeros_like(y)
    for t in range(last + 1, len(y)):
        gap = model.transition @ gap
        shift[t] = model.design[t] @ gap
    if correction:
        states = kalman_smoother(model, shift).mean[:, model.diffuse, None]
        shift -= (model.design[..., model.diffuse] @ states)[..., 0]
    return bootstrap_series(fit, replicates, rng, parametric=False, correction=correction) + shift
