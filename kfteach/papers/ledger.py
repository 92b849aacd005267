"""The ledger's rows: one for each printed number or finding, and one for each figure.

Rows are made by the functions here, so that the numbers decide the status and only the note is
written. A note is shared by a group of rows. What is true of one row alone follows it in square
brackets: see :func:`split_note`.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import partial
from statistics import fmean
from typing import Any, Literal, NamedTuple

from matplotlib.figure import Figure

__all__ = [
    "STATUSES",
    "Inference",
    "Result",
    "Row",
    "analogue",
    "bound",
    "captioned",
    "compare",
    "contradicted",
    "finding",
    "redrawn",
    "split_note",
    "value",
]

# Over hundreds of simulated numbers, two standard errors would raise dozens of false alarms.
_NOISE_LIMIT = 3
_REMARK = re.compile(r" ?\[(literal|ours|same way|band|gap): ([^]]*)\]")

#: Each status, and what it means.
STATUSES = {
    "match": "equal within the printed rounding",
    "noise": f"within {_NOISE_LIMIT} Monte Carlo standard errors, counting both studies",
    "erratum": "the paper made a slip, and repeating it gives the printed number",
    "differs": "not reproduced; the note says what was tried",
    "analogue": "the paper does not print its data; the same analysis on named stand-in data",
    "redrawn": "a figure, or a table without numbers, made from the paper's formulas or values",
    "explained": "reproduced only under a stated inference or guess; this is not a match",
    "contradicted": "shown to be impossible from the paper's own model or tables",
}


class Inference(NamedTuple):
    """A number computed under an ``assumption`` about something that the paper does not print.

    ``mc_se`` counts both studies, and is the row's own if it is not given.
    """

    computed: float
    assumption: str
    mc_se: float | None = None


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
    inferred: Inference | None = None,
    matters: float | None = None,
) -> Row:
    """Set a computed number beside a printed one, and let the two decide the status.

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
    inferred
        A second reading of the paper, where ``computed`` is the literal one. The row is explained
        if only this one agrees. If this one does not, the row differs even where the literal one
        agrees, so that no number gets two chances.
    matters
        The least difference that would change what the number says; by default a quarter of it.
        An agreement whose band is wider than this is marked as wide.

    Examples
    --------
    >>> [compare("gain", ".63", k).status for k in (0.634, 0.636)]
    ['match', 'differs']
    >>> compare("bias", "4.4", 3.1, mc_se=0.4, paper_mc_se=0.3).status
    'noise'
    >>> compare("variance", ".34", 0.113, mistaken=0.113**0.5).status
    'erratum'
    >>> compare("variance", "7.84", 8.0, inferred=Inference(7.84, "Shocks of 16.")).note
    'Shocks of 16. [literal: 8.000]'
    """
    errors = [error for error in (mc_se, paper_mc_se) if error is not None]
    error, target = math.hypot(*errors) if errors else None, value(printed)

    def agrees(number: float, se: float | None) -> bool:
        return abs(number - target) <= _rounding(printed) + _NOISE_LIMIT * (se or 0)

    status = (
        "match" if agrees(computed, None) else "noise" if agrees(computed, error) else "differs"
    )
    remarks = {}
    if inferred is not None:
        its_error = error if inferred.mc_se is None else inferred.mc_se
        holds = agrees(inferred.computed, its_error)
        if status == "differs" or not holds:
            status, note = "explained" if holds else "differs", f"{note} {inferred.assumption}"
            remarks["literal"] = _beside(computed, printed)
            computed, error = inferred.computed, its_error
    if status == "differs":
        its_error = error if mistaken_mc_se is None else mistaken_mc_se
        status = "erratum" if mistaken is not None and agrees(mistaken, its_error) else status
        note = f"{note} {why}"
    if status in ("noise", "explained") and error:
        if _NOISE_LIMIT * error > (abs(target) / 4 if matters is None else matters):
            remarks["band"] = "wide"
        if abs(computed - target) > _rounding(printed) + 2 * error:
            remarks["gap"] = "over 2 SE"
    return Row(cell, printed, float(computed), error, status, _joined(note, remarks))


def bound(
    cell: str,
    side: Literal["at most", "at least"],
    printed: str,
    computed: float,
    *,
    note: str = "",
    why: str = "",
) -> Row:
    """A number that the paper gives only as a limit: a match if ours respects it.

    >>> [bound("gain", "at most", ".60", k).status for k in (0.5, 0.61)]
    ['match', 'differs']
    """
    excess = (computed - value(printed)) * {"at most": 1, "at least": -1}[side]
    status, note = ("match", note) if excess <= _rounding(printed) else ("differs", f"{note} {why}")
    return Row(cell, f"{side} {printed}", float(computed), None, status, note.strip())


def contradicted(cell: str, printed: str, allowed: tuple[float, float], *, note: str) -> Row:
    """A printed number outside the range that the paper's own model or tables allow.

    ``note`` gives the argument, and rows that share it count as one contradiction. The row's
    computed value is the nearest that is allowed.

    >>> contradicted("RMSE", ".26", (0.27, math.inf), note="It is below the bias.").computed
    0.27
    """
    nearest = min(max(value(printed), allowed[0]), allowed[1])
    if not abs(nearest - value(printed)) > _rounding(printed):
        raise ValueError(f"{cell}: {printed} is within {allowed}, so nothing is contradicted.")
    return Row(cell, printed, float(nearest), None, "contradicted", note)


def finding(
    cell: str,
    printed: Iterable[str | float],
    computed: Iterable[float],
    *,
    against: float,
    note: str,
    mc_se: float | None = None,
) -> Row:
    """One claim that the paper draws from data that it does not print, tried on a stand-in.

    The row holds the range of the paper's numbers (or of floats derived from them), the mean and
    range of ours, and whether the two means lie on the same side of ``against``.

    >>> row = finding("SE ratio", [".85", ".96"], [1.04, 1.08], against=1, note="Industries.")
    >>> row.printed, row.note
    ('.85 to .96', 'Industries. [ours: 1.04 to 1.08] [same way: no]')
    """
    theirs = sorted((x if isinstance(x, str) else f"{x:.3g}" for x in printed), key=value)
    ours = sorted(computed)
    same = (fmean(map(value, theirs)) - against) * (fmean(ours) - against) > 0
    remarks = {"ours": f"{ours[0]:.3g} to {ours[-1]:.3g}"} if len(ours) > 1 else {}
    span = " to ".join(dict.fromkeys([theirs[0], theirs[-1]]))
    note = note and _joined(note, remarks | {"same way": "yes" if same else "no"})
    return analogue(cell, span, fmean(ours), note=note, mc_se=mc_se)


def split_note(note: str) -> tuple[str, dict[str, str]]:
    """A row's shared note, and its own remarks.

    Those are the ``literal`` reading beside an inferred one; a ``band`` too wide to tell anything;
    a ``gap`` of over two standard errors; and a finding's range (``ours``) and ``same way``.

    >>> split_note("Exact. [literal: 8.0] [band: wide]")
    ('Exact.', {'literal': '8.0', 'band': 'wide'})
    """
    return _REMARK.sub("", note), dict(_REMARK.findall(note))


def _joined(note: str, remarks: dict[str, str]) -> str:
    return " ".join([*note.split(), *(f"[{name}: {text}]" for name, text in remarks.items())])


def _rounding(printed: str) -> float:
    # The last factor lets a value that lies exactly half way round in either direction.
    return 0.5 * 10.0 ** int(_decimal(printed).as_tuple().exponent) * (1 + 1e-9)


def _beside(computed: float, printed: str) -> str:
    """A computed value with one more decimal than the paper gives."""
    if not re.fullmatch(r"[-−]?[\d.,]+%?", printed):
        return f"{computed:.3g}"
    decimals = len(printed.removesuffix("%").partition(".")[2]) + 1
    return f"{computed:z.{decimals}f}" + "%" * printed.endswith("%")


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
