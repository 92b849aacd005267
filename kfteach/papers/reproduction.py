"""Recompute the papers' items, and keep a folder of their figures and ledger up to date."""

import csv
import io
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from kfteach._files import write_atomically
from kfteach.papers import PAPERS, _report, load, select
from kfteach.papers._agreement import png
from kfteach.papers.ledger import STATUSES, Result
from kfteach.plotting import style

__all__ = ["compute", "read_ledger", "reproduce"]

_COLUMNS = ["paper", "item", "cell", "printed", "computed", "mc_se", "status", "note"]


def compute(paper: str, item: str) -> Result:
    """Recompute one table or figure, in the house style. Nothing is written.

    >>> compute("pocket", "table-1").rows[0].status
    'match'
    """
    ((paper, item),) = select([f"{paper}/{item}"])
    with style():
        return load(paper).ITEMS[item]()


def read_ledger(path: str | os.PathLike[str]) -> list[dict[str, str]]:
    """A ledger file's rows. Every field stays text, so that printed values keep their digits."""
    with open(path, encoding="utf-8-sig", errors="replace", newline="") as file:
        try:
            header, *lines = [line for line in csv.reader(file) if line] or [[]]
        except csv.Error:
            header, lines = [], []
    if header != _COLUMNS or any(
        len(row) != len(header) or row[6] not in STATUSES for row in lines
    ):
        raise ValueError(
            f"{path} is not a ledger that kfteach wrote. Move it away, or use another folder."
        )
    return [dict(zip(header, line, strict=True)) for line in lines]


def reproduce(
    names: Iterable[str] = (),
    out: str | os.PathLike[str] = "figures",
    progress: Callable[[str, Result], None] | None = None,
) -> Path:
    """Write the named items' figures and ledger rows to ``out``, and return the ledger's path.

    ``names`` are papers or items, such as "pocket" or "pocket/table-1"; none means all. The ledger
    keeps its rows for every other item. If ``out`` is a book's ``figures`` folder, the book's
    reproduction report is brought up to date too. ``progress`` is told of each item as it ends.
    """
    chosen, folder = select(names), Path(out)
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, but the figures need a folder.")
    ledger = folder / "ledger.csv"
    if ledger.exists():
        read_ledger(ledger)  # refuse someone else's file before doing the work

    fresh = []
    for paper, item in chosen:
        result = compute(paper, item)
        if result.figure is not None:
            write_atomically(folder / f"{paper}-{item}.png", png(result.figure))
        fresh += _records(paper, item, result)
        if progress:
            progress(f"{paper}/{item}", result)

    old = read_ledger(ledger) if ledger.exists() else []
    kept = [row for row in old if (row["paper"], row["item"]) not in chosen]
    rows = _in_book_order(kept + fresh)
    write_atomically(ledger, _csv(rows))
    _report.refresh(rows, folder, dict.fromkeys(paper for paper, _ in chosen))
    return ledger


def _records(paper: str, item: str, result: Result) -> list[dict[str, str]]:
    def text(number: float | None, digits: int) -> str:
        return "" if number is None else f"{number + 0.0:.{digits}g}"

    return [
        {"paper": paper, "item": item, **vars(row)}
        | {"computed": text(row.computed, 6), "mc_se": text(row.mc_se, 3)}
        for row in result.rows
    ]


def _in_book_order(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    present = {row["paper"] for row in rows}
    items = [(paper, item) for paper in PAPERS if paper in present for item in load(paper).ITEMS]
    place = {key: index for index, key in enumerate(items)}
    return sorted(rows, key=lambda row: place.get((row["paper"], row["item"]), len(place)))


def _csv(rows: list[dict[str, str]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
