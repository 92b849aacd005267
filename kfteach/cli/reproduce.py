"""``kfteach reproduce``: the papers' figures, and the ledger of their numbers."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

__all__ = ["reproduce"]


def reproduce(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER[/ITEM]]...",
            help="What to recompute, such as pocket or pocket/figure-2. The default is everything.",
            show_default=False,
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the figures and ledger.csv.")
    ] = Path("figures"),
) -> None:
    """Recompute the papers' tables and figures.

    Each figure is written as PAPER-ITEM.png, and ledger.csv sets each printed number beside the
    computed one. The ledger keeps its rows for the items that you do not name.
    """
    from kfteach.papers import reproduction
    from kfteach.papers.ledger import STATUSES, Result

    def show(name: str, result: Result) -> None:
        count = Counter(row.status for row in result.rows)
        tally = ", ".join(f"{count[status]} {status}" for status in STATUSES if count[status])
        typer.echo(f"{name:<24}{tally}", err=True)

    ledger = reproduction.reproduce(names or (), out, progress=show)
    typer.echo(f"Wrote {ledger}", err=True)
