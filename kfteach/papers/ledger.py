"""The ledger's rows: one for each printed number, and one for each figure.

Rows are made by :func:`compare`, :func:`analogue` and :func:`redrawn`, so that the numbers decide
the status and only the note is written.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Any

from matplotlib.figure import Figure

__all__ = ["STATUSES", "Result", "Row", "analogue", "captioned", "compare", "redrawn", "value"]

# Over hundreds of simulated numbers, two standard errors would raise dozens of false alarms.
_NOISE_LIMIT = 3

#: Each status, and what it means.
STATUSES = {
    "match": "equal within the printed rounding",
    "noise": f"within {_NOISE_LIMIT} Monte Carlo standard errors, counting both studies",
    "erratum": "the paper is wrong, and repeating its mistake gives the printed number",
    "differs": "none of those; the note says what was tried",
    "analogue": "the paper's data are unpublished; the same analysis on named stand-in data",
    "redrawn": "a figure, or a table without numbers, made from the paper's formulas or values",
}


@dataclass(frozen=True)
class Row:
    """One line of the ledger, short of the paper's and the item's names."""

    cell: str
    printed: str
    computed: float | None
    mc_se: float | None
    status: str
    note: str


@dataclass(frozen=True)
class Result:
    """A table or figure recomputed: its rows of the ledger, and its picture if it has one."""

    rows: Sequence[Row]
    figure: Figure | None = None


def _decimal(printed: str) -> Decimal:
    try:
        return Decimal(printed.replace("−", "-").replace(",", "").removesuffix("%"))
    except (InvalidOperation, AttributeError):
        raise ValueError(
            f"A printed value is a string of digits, such as '.630', not {printed!r}."
        ) from None


def value(printed: str) -> float:
    """The number in a printed value. A percent sign is dropped, and changes nothing.

    >>> value("−1,234.50"), value("76%")
    (-1234.5, 76.0)
    """
    return float(_decimal(printed))


def compare(
    cell: str,
    printed: str,
    computed: float,
    *,
    mc_se: float | None = None,
    paper_mc_se: float | None = None,
    mistaken: float | None = None,
    mistaken_mc_se: float | None = None,
    note: str = "",
    why: str = "",
) -> Row:
    """Set a computed number beside a printed one: a match, noise, an erratum, or it differs.

    Parameters
    ----------
    cell
        Which number of the item this is, in plain text.
    printed, computed
        The paper's digits, and our value in the same units.
    mc_se, paper_mc_se
        The Monte Carlo standard errors of our value and of the paper's, where they are
        simulated. The row records the two combined.
    mistaken, mistaken_mc_se
        A second computation, which repeats a mistake that the paper is suspected of, and the
        combined standard error on its scale if that is not the row's. Only if this gives the
        printed number, while ``computed`` does not, is the row an erratum.
    note, why
        Plain text. Every row carries ``note``; an erratum, or one that differs, adds ``why``.

    Examples
    --------
    >>> [compare("gain", ".63", k).status for k in (0.634, 0.636)]
    ['match', 'differs']
    >>> compare("bias", "4.4", 3.1, mc_se=0.4, paper_mc_se=0.3).status
    'noise'
    >>> compare("variance", ".34", 0.113, mistaken=0.113**0.5).status
    'erratum'
    """
    # The last factor lets a value that lies exactly half way round in either direction.
    rounding = 0.5 * 10.0 ** int(_decimal(printed).as_tuple().exponent) * (1 + 1e-9)
    errors = [error for error in (mc_se, paper_mc_se) if error is not None]
    combined = math.hypot(*errors) if errors else None

    def agrees(number: float, error: float | None) -> bool:
        return abs(number - value(printed)) <= rounding + _NOISE_LIMIT * (error or 0)

    if agrees(computed, None):
        status = "match"
    elif agrees(computed, combined):
        status = "noise"
    else:
        error = combined if mistaken_mc_se is None else mistaken_mc_se
        status = "erratum" if mistaken is not None and agrees(mistaken, error) else "differs"
        note = f"{note} {why}".strip()
    return Row(cell, printed, float(computed), combined, status, note)


def analogue(
    cell: str = "figure",
    printed: str = "",
    computed: float | None = None,
    *,
    note: str,
    mc_se: float | None = None,
) -> Row:
    """A number or a figure made from stand-in data, which ``note`` must name."""
    if not note:
        raise ValueError("An analogue's note must name its stand-in data.")
    return Row(
        cell, printed, None if computed is None else float(computed), mc_se, "analogue", note
    )


def redrawn(cell: str = "figure", *, note: str = "") -> Row:
    """A figure, or a table without numbers, made from the paper's own formulas or values."""
    return Row(cell, "", None, None, "redrawn", note)


def captioned(make: Callable[[Any], Result], argument: Any, caption: str) -> Callable[[], Result]:
    """One of a family of items: ``make(argument)``, with a caption of its own."""
    item = partial(make, argument)
    item.__doc__ = caption
    return item
