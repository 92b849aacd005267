"""A rotation pattern, and what it implies for overlap and correlation."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from kfteach._inputs import check_correlation
from kfteach._types import Array


@dataclass(frozen=True, init=False)
class Rotation:
    """When a panel is interviewed, in periods from its first interview.

    A new panel starts in every period, so every period has one estimate from each wave. A
    respondent's deviation from the population mean is an AR(1) in time, and rho is its
    correlation between the first two interviews.

    >>> Rotation([0, 1, 4, 5]).overlap().tolist()
    [0.5, 0.0, 0.25, 0.5, 0.25]
    """

    interviews: tuple[int, ...]

    def __init__(self, interviews: "Iterable[int] | Rotation") -> None:
        times = tuple(interviews.interviews if isinstance(interviews, Rotation) else interviews)
        whole = all(isinstance(time, int | np.integer) for time in times)
        if not whole or times[:1] != (0,) or any(a >= b for a, b in pairwise(times)):
            raise ValueError(
                "a rotation lists whole numbers of periods that start at 0 and increase, such as "
                f"0,3,6,9,12; got {','.join(map(str, times))}"
            )
        object.__setattr__(self, "interviews", tuple(map(int, times)))

    def __str__(self) -> str:
        return ",".join(map(str, self.interviews))

    @property
    def waves(self) -> int:
        """J, the number of interviews."""
        return len(self.interviews)

    @property
    def span(self) -> int:
        """The periods from a panel's first interview to its last."""
        return self.interviews[-1]

    def links(self, lag: int) -> Array:
        """(J, J): true where wave i + 1 now is the panel that was wave j + 1, ``lag`` ago."""
        return np.subtract.outer(self.interviews, self.interviews) == lag

    def overlap(self) -> Array:
        """The share of the sample that two periods have in common, at lags 1 to ``span``."""
        return np.array([self.links(lag).sum() / self.waves for lag in range(1, self.span + 1)])

    def correlation(self, rho: Any, lag: int) -> Any:
        """The correlation between one panel's errors ``lag`` periods apart."""
        steps, rest = divmod(lag, self.interviews[1])
        if rest and np.any(np.real(rho) < 0):
            raise ValueError("rho cannot be negative unless every gap is a multiple of the first")
        return rho ** (lag / self.interviews[1] if rest else steps)

    def autocorrelations(self, rho: float) -> Array:
        """Those of the error in the mean of the waves, at lags 1 to ``span``; later ones are 0.

        Each is the overlap times the correlation within a panel, if the waves are equally precise.

        >>> Rotation([0, 3, 6]).autocorrelations(0.6).round(2).tolist()
        [0.0, 0.0, 0.4, 0.0, 0.0, 0.12]
        """
        check_correlation(rho, "rho")
        shares = enumerate(self.overlap(), 1)
        return np.array([share and share * self.correlation(rho, lag) for lag, share in shares])


ISRAEL = Rotation([0, 1, 4, 5])
"""Israel's labour force survey, 2-2-2: two quarters in, two out, two in."""

US_CPS = Rotation([0, 1, 2, 3, 12, 13, 14, 15])
"""The US Current Population Survey, 4-8-4: four months in, eight out, four in."""

DUTCH = Rotation([0, 3, 6, 9, 12])
"""The Dutch labour force survey: five interviews, three months apart."""

NO_OVERLAP = Rotation([0])
"""A fresh sample in every period."""
