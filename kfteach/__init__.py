"""Kalman filtering for repeated surveys: the code behind the book."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kfteach.kalman import kalman_filter, kalman_smoother
    from kfteach.moments import Moments
    from kfteach.statespace import StateSpace

__version__ = "0.1.0"
__all__ = ["Moments", "StateSpace", "kalman_filter", "kalman_smoother"]

_HOMES = {
    "Moments": "moments",
    "StateSpace": "statespace",
    "kalman_filter": "kalman",
    "kalman_smoother": "kalman",
}


def __getattr__(name: str) -> Any:
    # Importing on first use keeps `kfteach --help` and chapters 1-3 clear of the compiler.
    if name in _HOMES:
        return getattr(import_module(f"kfteach.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'kfteach' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
