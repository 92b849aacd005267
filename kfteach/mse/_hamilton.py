"""Draws of the parameters from their large-sample distribution, for Hamilton's approximation."""

import numpy as np

from kfteach._types import Array
from kfteach.fitting import covariance
from kfteach.mse._refitting import Estimates, Refitter, Target
from kfteach.structural import StructuralFit

# A log variance this uncertain has a 95% interval of eight orders of magnitude.
_WIDEST_SD = 5.0


class SingularInformationError(ValueError):
    """The parameters have no large-sample distribution from which to draw."""


def check(fit: StructuralFit) -> None:
    """Refuse a fit whose information matrix, on the log scale, cannot be inverted."""
    if not _roots(fit, _own(fit))[1].all():
        cause = "the data hardly identify some parameter"
        if fit.on_boundary:
            cause = f"the estimate of {' and '.join(fit.on_boundary)} is on the boundary"
        raise SingularInformationError(
            f"Hamilton's approximation needs the inverse of the information matrix, which is "
            f"singular because {cause}: fix that parameter, or use a bootstrap"
        )


def draw(
    fit: StructuralFit, target: Target, count: int, rng: np.random.Generator, draw_rho: bool
) -> tuple[Refitter, Array, Array]:
    """Parameters (c, all), which of them are usable, and a refitter that can evaluate them.

    Variances are normal on the log scale, and correlations on Fisher's. A correlation that was
    estimated outside the likelihood is drawn first, with variance 1 / n; the rest are then
    estimated again, and drawn around those estimates.
    """
    y, ranges = np.repeat(fit._likelihood.y[:, :, None], count, axis=2), fit.model._ranges()
    held = {
        name: np.clip(rng.normal(fit.params[name], len(y) ** -0.5, count), *ranges[name])
        for name in (fit._plugged if draw_rho else ())
    }
    refitter = Refitter(fit, y, held, target)
    centre = refitter.estimate() if held else _own(fit)
    roots, usable = _roots(fit, centre)
    shifts = (roots @ rng.standard_normal((count, roots.shape[1], 1)))[:, :, 0]
    params = centre.params + np.zeros((count, 1))
    for shift, i in zip(shifts.T, np.flatnonzero(centre.free), strict=True):
        name = fit._likelihood.names[i]
        if name in ranges:
            params[:, i] = np.clip(np.tanh(np.arctanh(params[:, i]) + shift), *ranges[name])
        else:
            params[:, i] *= np.exp(shift)
    return refitter, params, np.broadcast_to(usable & centre.converged, count)


def _own(fit: StructuralFit) -> Estimates:
    params = fit.params
    free = params.index.isin(fit._likelihood.free)
    inside = np.array([not fit.on_boundary])
    return Estimates(params.to_numpy()[None], free, fit.information.to_numpy()[None], inside)


def _roots(fit: StructuralFit, centre: Estimates) -> tuple[Array, Array]:
    """Square roots of the covariances on the unbounded scales, and which of them exist."""
    is_variance = np.arange(len(centre.free)) < len(fit._matrices.noises)
    stretch = np.where(is_variance, centre.params, 1 - centre.params**2)[:, centre.free]
    roots, usable = np.zeros_like(centre.information), centre.converged.copy()
    for b in np.flatnonzero(usable):
        cov = covariance(centre.information[b] * np.outer(stretch[b], stretch[b]))
        usable[b] = (cov.diagonal() < _WIDEST_SD**2).all()
        if usable[b]:
            roots[b] = np.linalg.cholesky(cov)
    return roots, usable
