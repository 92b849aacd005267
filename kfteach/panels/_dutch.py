"""The Dutch labour force survey: its four models, and a simulator of its data.

Both follow Bollineni-Balabay, van den Brakel and Palm (2016), sections 2, 4 and 5.1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kfteach._inputs import as_floats, check_correlation, check_count
from kfteach._types import Array, Seed
from kfteach.panels._errors import Rho
from kfteach.panels._model import panel_model
from kfteach.panels._rotation import DUTCH
from kfteach.structural import StructuralModel

DUTCH_RHO = 0.208
"""The correlation between a Dutch panel's successive errors, as Statistics Netherlands has it."""

_BURN_IN = 30


@dataclass(frozen=True)
class VarianceFunction:
    """How design variances follow the level l of each wave: the paper's equation (4.1)::

        log var[1, t] = intercept                          + beta[1] log l[1, t] + noise
        log var[j, t] = psi[j] log var[j - 1, t - 3]       + beta[j] log l[j, t] + noise

    ``beta`` and the noises' ``sd`` have an entry for each wave; ``psi`` starts at wave 2.
    """

    intercept: float
    beta: tuple[float, ...]
    psi: tuple[float, ...]
    sd: tuple[float, ...]

    def standard_errors(self, levels: Array, rng: np.random.Generator | None = None) -> Array:
        """Standard errors for wave levels (n, J, ...), in persons; without noise if no ``rng``.

        >>> DUTCH_VARIANCES.standard_errors(np.full((1, 5), 400_000)).round(-3)
        array([[26000., 30000., 32000., 35000., 37000.]])
        """
        if not (np.asarray(levels) > 0).all():
            raise ValueError("the variance function needs positive levels")
        log_var = np.log(levels)
        earlier = np.maximum(np.arange(len(levels)) - DUTCH.interviews[1], 0)
        for j, (beta, sd) in enumerate(zip(self.beta, self.sd, strict=True)):
            inherited = self.psi[j - 1] * log_var[earlier, j - 1] if j else self.intercept
            noise = 0.0 if rng is None else sd * rng.standard_normal(log_var[:, j].shape)
            log_var[:, j] = inherited + beta * log_var[:, j] + noise
        return np.exp(log_var / 2)

    @classmethod
    def fit(cls, levels: Any, se: Any) -> VarianceFunction:
        """Regress each wave's log variance on its terms, for levels and se of shape (n, J).

        >>> levels = np.random.default_rng(1).uniform(3e5, 6e5, (50, 5))
        >>> round(VarianceFunction.fit(levels, DUTCH_VARIANCES.standard_errors(levels)).psi[0], 6)
        0.859
        """
        levels, se, gap = as_floats(levels, "levels"), as_floats(se, "se"), DUTCH.interviews[1]
        if levels.ndim != 2 or se.shape != levels.shape or len(levels) < gap + 3:
            raise ValueError(f"levels and se need one shape, (n, J), with n at least {gap + 3}")
        if not ((levels > 0) & (se > 0)).all():
            raise ValueError("the variance function needs positive levels and se, with no gaps")
        log_level, log_var, rows = np.log(levels), 2 * np.log(se), []
        for j in range(levels.shape[1]):
            inherited = log_var[:-gap, j - 1] if j else np.ones(len(levels))
            later = slice(-len(inherited), None)
            X, target = np.c_[inherited, log_level[later, j]], log_var[later, j]
            coefficients = np.linalg.lstsq(X, target, rcond=None)[0]
            sd = np.linalg.norm(target - X @ coefficients) / np.sqrt(len(target) - 2)
            rows.append([*coefficients.tolist(), float(sd)])
        first, beta, sds = zip(*rows, strict=True)
        return cls(first[0], beta, first[1:], sds)


DUTCH_VARIANCES = VarianceFunction(
    intercept=12.219,
    beta=(0.630, 0.244, 0.354, 0.414, 0.413),
    psi=(0.859, 0.786, 0.749, 0.751),
    sd=(0.202, 0.265, 0.228, 0.225, 0.267),
)
"""The variance function with the coefficients of the paper's Table 4.1."""


def dutch_model(
    number: int = 3, se: Any = None, *, rho: Rho = DUTCH_RHO, irregular: bool = False
) -> StructuralModel:
    """Model 1, 2, 3 or 4 for five monthly waves, with wave 1 unbiased.

    The seasonal pattern drifts in Models 1 and 3, and the biases drift in Models 1 and 2. The
    paper's error variance for a later wave is (1 - rho^2) times the one here.
    """
    if number not in (1, 2, 3, 4):
        raise ValueError(f"the Dutch models are numbered 1 to 4, not {number!r}")
    bias = "walk" if number in (1, 2) else "constant"
    model = panel_model(DUTCH, se, period=12, bias=bias, rho=rho, irregular=irregular)
    return model.fix(seasonal=0.0) if number in (2, 4) else model


class DutchSeries(NamedTuple):
    """One simulated survey: the waves' estimates and standard errors, and the truth."""

    y: pd.DataFrame
    se: pd.DataFrame
    truth: pd.DataFrame


@dataclass(frozen=True)
class DutchSurvey:
    """A simulator of the monthly number of unemployed, and of the survey that measures it.

    The paper prints neither its data nor its fitted variances, so the defaults are ours. The
    slope and seasonal SDs give about its 24% fall in standard error at 400,000 unemployed. The
    bias SD, which it calls small, equals the seasonal one. The walk starts midway between the
    bounds, where fewest series are lost. The first seasonal amplitude and biases are round
    guesses, which matter only through the variance function.

    As in the paper, 30 months are dropped from the start, and a series is drawn again if any
    wave's level leaves the range from 0 to ``ceiling``.

    ``wave_sds`` multiply each wave's own noise, and are 1 if the design standard errors are right.
    With finite ``degrees_of_freedom``, that noise and the slope's are Student's t, scaled to keep
    their variances.

    >>> DutchSurvey().simulate(114, seed=1).y.shape
    (114, 5)
    """

    model: int = 3
    slope_sd: float = 1800.0
    seasonal_sd: float = 300.0
    bias_sd: float = 300.0
    rho: float = DUTCH_RHO
    level: float = 500_000.0
    amplitude: float = 20_000.0
    biases: tuple[float, ...] = (0.0, -20_000.0, -25_000.0, -30_000.0, -30_000.0)
    ceiling: float = 1_000_000.0
    wave_sds: tuple[float, ...] = (1.0,) * DUTCH.waves
    degrees_of_freedom: float = np.inf

    def __post_init__(self) -> None:
        dutch_model(self.model)
        if not all(0 <= sd < np.inf for sd in (self.slope_sd, self.seasonal_sd, self.bias_sd)):
            raise ValueError("the slope, seasonal and bias SDs must be zero or positive")
        check_correlation(self.rho, "rho")
        if len(self.wave_sds) != DUTCH.waves or not all(0 < sd < np.inf for sd in self.wave_sds):
            raise ValueError(f"wave_sds must be {DUTCH.waves} positive numbers")
        if not self.degrees_of_freedom > 2:
            raise ValueError("degrees_of_freedom must be above 2, or the noise has no variance")

    @property
    def params(self) -> dict[str, float]:
        """The true parameters, named as in :func:`dutch_model`."""
        params = {"slope": self.slope_sd**2, "seasonal": self.seasonal_sd**2 * (self.model % 2)}
        if self.model <= 2:
            params["bias"] = self.bias_sd**2
        waves = {f"wave{j}": sd**2 for j, sd in enumerate(self.wave_sds, 1)}
        return params | waves | {"rho": self.rho}

    def simulate(self, months: int, seed: Seed = None) -> DutchSeries:
        """Draw one survey, dated from January 2001."""
        y, se, truth = self.draw(months, 1, seed)
        index = pd.period_range("2001-01", periods=months, freq="M", name="time")
        waves = pd.RangeIndex(1, DUTCH.waves + 1, name="wave")
        return DutchSeries(
            pd.DataFrame(y[..., 0], index, waves),
            pd.DataFrame(se[..., 0], index, waves),
            pd.DataFrame({name: values[:, 0] for name, values in truth.items()}, index),
        )

    def draw(
        self, months: int, count: int, seed: Seed = None
    ) -> tuple[Array, Array, dict[str, Array]]:
        """Many surveys, as arrays: y and se, (months, 5, count), and each true component."""
        check_count(months, "months")
        check_count(count, "count")
        n, tried, rng = months + _BURN_IN, 0, np.random.default_rng(seed)
        kept: list[tuple[Array, Array, Array]] = []
        while sum(trend.shape[-1] for trend, _, _ in kept) < count:
            if tried > 100_000 * count:
                raise ValueError("hardly any series stays within bounds: lower slope_sd or months")
            kept.append(self._population(n, attempts := 64 + 8 * count, rng))
            tried += attempts
        trend, seasonal, bias = (
            np.concatenate(x, -1)[..., :count] for x in zip(*kept, strict=True)
        )
        levels = (trend + seasonal)[:, None] + bias
        se = DUTCH_VARIANCES.standard_errors(levels, rng)
        errors = self._noise(levels.shape, rng) * np.array(self.wave_sds)[:, None]
        gap = DUTCH.interviews[1]
        for j in range(1, DUTCH.waves):
            errors[gap:, j] *= np.sqrt(1 - self.rho**2)
            errors[gap:, j] += self.rho * errors[:-gap, j - 1]
        truth = {"signal": trend + seasonal, "trend": trend, "seasonal": seasonal}
        truth |= {f"bias{j + 1}": bias[:, j] for j in range(DUTCH.waves)}
        late = slice(_BURN_IN, None)
        return (levels + se * errors)[late], se[late], {k: v[late] for k, v in truth.items()}

    def _noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        if np.isinf(df := self.degrees_of_freedom):
            return rng.standard_normal(shape)
        return rng.standard_t(df, shape) * np.sqrt(1 - 2 / df)

    def _population(
        self, n: int, attempts: int, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Trend (n, c), seasonal (n, c) and biases (n, J, c) of the attempts within bounds."""
        slope = (self.slope_sd * self._noise((n, attempts), rng)).cumsum(axis=0)
        trend = self.level + slope.cumsum(axis=0)
        # Most attempts fail here, before the other components cost anything.
        trend = trend[:, ((trend > 0) & (trend < self.ceiling)).all(axis=0)]
        c = trend.shape[1]
        # Seen from a frame that turns with it, each harmonic is a plain random walk.
        angles = np.outer(np.arange(n), np.arange(1, 7) * np.pi / 6)
        waves = np.hstack([np.cos(angles), np.sin(angles[:, :5])])
        sizes = rng.normal(0, np.sqrt(self.params["seasonal"]), (n, 11, c)).cumsum(axis=0)
        sizes[:, 0] += self.amplitude
        seasonal = np.einsum("th,thc->tc", waves, sizes)
        bias = np.zeros((n, DUTCH.waves, c)) + np.array(self.biases)[:, None]
        if self.model <= 2:
            bias[:, 1:] += rng.normal(0, self.bias_sd, bias[:, 1:].shape).cumsum(axis=0)
        levels = (trend + seasonal)[:, None] + bias
        inside = ((levels > 0) & (levels < self.ceiling)).all(axis=(0, 1))
        return trend[:, inside], seasonal[:, inside], bias[..., inside]
