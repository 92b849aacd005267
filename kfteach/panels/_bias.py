"""Rotation group bias: what a wave adds, on average, to the population value."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from scipy.linalg import null_space

from kfteach._inputs import as_floats, check_count
from kfteach._types import Array
from kfteach.structural import Block, Component, Layout, Noise


@dataclass(frozen=True, eq=False)
class RotationBias(Component):
    """A bias for each wave, subject to ``sum(constraint[j] * bias[j]) = total``.

    Without a constraint, a bias common to all waves could not be told from the trend. The
    outputs are "bias1", "bias2", ...

    :param waves: J.
    :param constraint: "first" (wave 1 is unbiased), "sum" (their mean is), or J weights that
        do not sum to zero.
    :param total: the right-hand side, if it is not zero.
    :param random_walk: let the biases drift within the constraint, with variance "bias".
    """

    waves: int
    constraint: Literal["first", "sum"] | Sequence[float] = "first"
    _: KW_ONLY
    total: float = 0.0
    random_walk: bool = False

    def __post_init__(self) -> None:
        check_count(self.waves, "waves", least=2)
        w = self._weights()
        if w.shape != (self.waves,) or not np.isfinite([*w, self.total]).all():
            raise ValueError(f"the constraint needs {self.waves} finite weights and a finite total")
        if abs(w.sum()) <= 1e-9 * np.abs(w).sum():
            raise ValueError(
                "the constraint's weights sum to zero, so it cannot tell a common bias from the "
                "trend"
            )

    def n_series(self) -> int:
        return self.waves

    def block(self, layout: Layout, correlations: Mapping[str, Any]) -> Block:
        w = self._weights()
        # The states are coordinates along orthonormal directions that keep the constraint.
        single = np.count_nonzero(w) == 1
        design = np.eye(self.waves)[:, w == 0] if single else null_space(w[None])
        states = [f"bias_direction{i}" for i in range(1, self.waves)]
        if single:
            states = [f"bias{j + 1}" for j in np.flatnonzero(w == 0)]
        if self.total:  # one more state, known and constant, carries the right-hand side
            design, states = np.c_[design, w / (w @ w)], [*states, "bias_total"]
        free = np.arange(len(states)) < self.waves - 1
        return Block(
            states,
            np.eye(len(states)),
            design,
            {"bias": Noise(free)} if self.random_walk else {},
            {f"bias{j + 1}": row for j, row in enumerate(design)},
            diffuse=free,
            in_signal=False,
            initial_mean=np.where(free, 0.0, self.total),
        )

    def _weights(self) -> Array:
        if not isinstance(self.constraint, str):
            return as_floats(self.constraint, "constraint")
        if self.constraint not in ("first", "sum"):
            raise ValueError(f"constraint is 'first', 'sum' or weights, not {self.constraint!r}")
        return np.eye(self.waves)[0] if self.constraint == "first" else np.ones(self.waves)
