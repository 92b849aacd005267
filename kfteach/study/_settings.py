"""Everything that decides a study's numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from math import inf
from types import MappingProxyType
from typing import Any

from kfteach._inputs import check_count
from kfteach.mse import METHODS
from kfteach.panels import DutchSurvey

SKIPPED = 30
"""The first months of a series, which averages leave out while the filter settles."""

CELLS = tuple(
    (model, months)
    for months in (48, 80, 114, 200)
    for model in (1, 2, 3, 4)
    if months > 48 or model > 2
)
"""The paper's 14 pairs of model and length."""

_MOST_BLOCKS = 40


def count_blocks(series: int) -> int:
    """A study, or each cell of one, is cut into this many independent blocks: the units of work,
    of saving, and of the jackknife that gives the Monte Carlo errors."""
    return min(series, _MOST_BLOCKS)


def check_sizes(series: int, replicates: int, truth: int, seed: int) -> None:
    check_count(series, "series", least=2)
    check_count(replicates, "replicates", least=2)
    check_count(truth, "truth", least=count_blocks(series))
    check_count(seed, "seed", least=0)


def chosen_methods(methods: str | Sequence[str]) -> tuple[str, ...]:
    """These methods and the naive one, in the usual order."""
    wanted = {"kf", *([methods] if isinstance(methods, str) else methods)}
    if unknown := wanted - set(METHODS):
        raise ValueError(f"the methods are {', '.join(METHODS)}, not {min(map(repr, unknown))}")
    return tuple(method for method in METHODS if method in wanted)


@dataclass(frozen=True)
class Settings:
    """The sizes and switches of a study. The defaults are the paper's.

    :param series: simulated surveys on which every estimator is computed.
    :param replicates: bootstrap replicates for each of them, of each kind.
    :param draws: draws for Hamilton's approximation, which is run for Model 4 only.
    :param truth: further surveys, fitted once each, that give the true MSE.
    :param cells: pairs of model and length in months.
    :param correction: whether bootstrap series get the simulation-smoother correction.
    :param fresh_errors: whether corrected parametric series get new survey errors.
    :param rho: "always" estimates it for each survey and each replicate, "once" for each survey
        only, and "known" never.
    :param slope_sd: with ``seasonal_sd``, ``bias_sd`` and ``wave_sds``, the calibration of
        :class:`~kfteach.panels.DutchSurvey`. See also :data:`CALIBRATIONS`.
    :param hold_seasonal: keep the seasonal variance at its true value in every fit and refit, as
        a search over logarithms does when it starts near zero. We infer that the paper's did.
    :param smoothed_start: resampled copies go on from the smoothed state at the end of the
        diffuse start, not the filtered one. This is a guess at what the paper did, and no advice.
    :param degrees_of_freedom: if given, the surveys' errors and the slope's noise are Student's t.
    :param methods: the estimators to run. The naive one, "kf", is always among them.
    """

    series: int = 1000
    replicates: int = 300
    draws: int = 500
    truth: int = 50_000
    cells: Sequence[tuple[int, int]] = CELLS
    seed: int = 1
    correction: bool = True
    fresh_errors: bool = False
    rho: str = "always"
    slope_sd: float = DutchSurvey.slope_sd
    seasonal_sd: float = DutchSurvey.seasonal_sd
    bias_sd: float = DutchSurvey.bias_sd
    wave_sds: Sequence[float] = DutchSurvey.wave_sds
    hold_seasonal: bool = False
    smoothed_start: bool = False
    degrees_of_freedom: float | None = None
    methods: Sequence[str] = METHODS

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", tuple(dict.fromkeys(map(tuple, self.cells))))
        object.__setattr__(self, "wave_sds", tuple(map(float, self.wave_sds)))
        object.__setattr__(self, "methods", chosen_methods(self.methods))
        check_sizes(self.series, self.replicates, self.truth, self.seed)
        check_count(self.draws, "draws", least=2)
        if not self.cells:
            raise ValueError("a study needs at least one cell")
        for model, months in self.cells:
            check_count(months, f"months (the first {SKIPPED} are skipped)", least=SKIPPED + 1)
            self._survey(model)
        if self.rho not in ("always", "once", "known"):
            raise ValueError(f"rho must be 'always', 'once' or 'known', not {self.rho!r}")
        if self.fresh_errors and not self.correction:
            raise ValueError("fresh errors apply only with the correction")
        if min(self.slope_sd, self.seasonal_sd, self.bias_sd) == 0:
            raise ValueError("the SDs must be positive: to fix a component, choose another model")

    @property
    def command(self) -> str:
        """The command line that runs this study, short of its ``--out``."""
        words, usual = ["kfteach study --scale paper"], Settings()
        for name in (field.name for field in fields(self)):
            value, flag = getattr(self, name), name.replace("_", "-")
            if value == getattr(usual, name) and name != "seed":
                continue
            if name == "cells":
                words.append("--cells " + ",".join(f"{model}:{n}" for model, n in value))
            elif isinstance(value, tuple):
                words.append(f"--{flag} " + ",".join(map(str, value)))
            elif isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            else:
                words.append(f"--{flag} {value}")
        return " ".join(words)

    @property
    def _blocks(self) -> int:
        return count_blocks(self.series)

    def _survey(self, model: int) -> DutchSurvey:
        return DutchSurvey(
            model,
            self.slope_sd,
            self.seasonal_sd,
            self.bias_sd,
            wave_sds=tuple(self.wave_sds),
            degrees_of_freedom=inf if self.degrees_of_freedom is None else self.degrees_of_freedom,
        )


SCALES = MappingProxyType(
    {
        "quick": Settings(series=4, replicates=8, draws=8, truth=32),
        "class": Settings(series=40, replicates=96, draws=96, truth=3200),
        "paper": Settings(),
    }
)
"""Settings that take seconds, minutes and hours."""

CALIBRATIONS: Mapping[str, Mapping[str, Any]] = MappingProxyType(
    {
        "default": MappingProxyType(
            {
                name: getattr(Settings, name)
                for name in ("slope_sd", "seasonal_sd", "bias_sd", "wave_sds")
            }
        ),
        "published": MappingProxyType(
            {
                "slope_sd": 2000.0,
                "seasonal_sd": 0.02,
                "bias_sd": 900.0,
                "wave_sds": (1.07, 0.99, 1.01, 1.13, 1.06),
            }
        ),
    }
)
"""True SDs for the simulated survey, as in ``Settings(**CALIBRATIONS["published"])``.

The paper does not print its own. The default ones are our guesses. The published ones are where
a later fit of the same model starts its search, in ``LFS_model.R`` of the code for Schiavoni, Palm,
Smeekes and van den Brakel, *A dynamic factor model approach to incorporate Big Data in state space
models for official statistics*. That code scales the later waves' noise by 1 - rho^2, and we by its
root, which makes ours 2% larger.
"""
