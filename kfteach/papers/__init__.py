"""The five papers, recomputed: one module a paper, and a ledger of how the numbers compare.

A paper's module has three names:

``CITATION``
    How the report cites it, in Markdown.
``PRINTED``
    The numbers that it prints, as strings, so that their rounding is known.
``ITEMS``
    For each table and figure, a function of no arguments that returns a
    :class:`~kfteach.papers.ledger.Result`. The first line of its docstring is the item's caption
    in the report. It seeds whatever is random, and draws on a ``matplotlib.figure.Figure`` of its
    own; the house style is already set.

To add a paper, write its module, name it in ``PAPERS`` and run ``kfteach reproduce PAPER``.
"""

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType

__all__ = ["PAPERS", "load", "select"]

#: The papers' modules, in the book's order.
PAPERS = (
    "pocket",
    "moments",
    "panels",
    "benchmarking",
    "mse",
)


def load(paper: str) -> ModuleType:
    """The module of one paper."""
    if paper not in PAPERS:
        raise ValueError(f"There is no paper {paper!r}. The papers are: {', '.join(PAPERS)}.")
    return import_module(f"{__name__}.{paper}")


def select(names: Iterable[str] = ()) -> list[tuple[str, str]]:
    """The (paper, item) pairs meant by names such as "pocket" or "pocket/table-1"; none means all.

    >>> select(["moments", "pocket/figure-2"])
    [('moments', 'table-1'), ('pocket', 'figure-2')]
    """
    chosen = []
    for name in ([names] if isinstance(names, str) else list(names)) or PAPERS:
        paper, _, item = name.strip().lower().partition("/")
        items = load(paper).ITEMS
        if item and item not in items:
            raise ValueError(
                f"The {paper} paper has no item {item!r}. Its items are: {', '.join(items)}."
            )
        chosen += [(paper, each) for each in ([item] if item else items)]
    return list(dict.fromkeys(chosen))
