"""The book's reproduction report, written from the ledger as a static MyST page."""

import inspect
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from kfteach._files import write_atomically
from kfteach.papers import PAPERS, load
from kfteach.papers.ledger import STATUSES

Rows = Sequence[dict[str, str]]

MARK = "% Written by `kfteach reproduce` from figures/ledger.csv. Edits here are overwritten."
_FOLD_ABOVE = 12  # rows
_FEW_NOTES = 3
_NAMES = {"mse": "MSE"}
_OPENING = """\
# Reproduction report

We recomputed the tables and figures of the papers that this book teaches. This page sets each
printed number beside ours. Code decides each status from the numbers; only the notes are written.
`kfteach reproduce` redraws the figures and rewrites {download}`the ledger <../figures/ledger.csv>`,
and `kfteach reproduce pocket/table-1` does so for one item."""


def refresh(rows: Rows, folder: Path) -> None:
    """Rewrite the report of the book whose figures are in `folder`, if there is such a book."""
    path = folder.resolve().parent / "appendices" / "reproduction.md"
    if folder.resolve().name != "figures" or not path.is_file():
        return
    if path.read_bytes().startswith(MARK.encode()):
        write_atomically(path, page(rows, folder))


def page(rows: Rows, folder: Path) -> str:
    """The whole page, for these rows of the ledger and the pictures that `folder` holds."""
    papers = [paper for paper in PAPERS if any(row["paper"] == paper for row in rows)]
    items = {
        (paper, item): found
        for paper in papers
        for item in load(paper).ITEMS
        if (found := [row for row in rows if (row["paper"], row["item"]) == (paper, item)])
    }
    blocks = [MARK, _OPENING, "## Count by status", *_counts(rows, papers), "## Errata"]
    blocks += _errata(items) or ["None was found."]
    for paper in papers:
        blocks += [
            f"(report-{paper})=\n## The {_NAMES.get(paper, paper)} paper",
            load(paper).CITATION,
        ]
        for (its_paper, item), found in items.items():
            if its_paper == paper:
                blocks += _item(paper, item, found, folder)
    return "\n\n".join(blocks) + "\n"


def _counts(rows: Rows, papers: list[str]) -> list[str]:
    count = Counter((row["status"], row["paper"]) for row in rows)
    lines = []
    for status in STATUSES:
        counts = [count[status, paper] for paper in papers]
        lines.append([f"**{status}**", *map(str, counts), f"**{sum(counts)}**"])
    header = ["Status", *(f"{{ref}}`{paper} <report-{paper}>`" for paper in papers), "All"]
    return [
        "The ledger has one row for each printed number, and one for each figure.",
        _table(header, "l" + "r" * (len(papers) + 1), lines),
        "\n".join(f"- **{status}**: {meaning}." for status, meaning in STATUSES.items()),
    ]


def _errata(items: dict[tuple[str, str], list[dict[str, str]]]) -> list[str]:
    entries = []
    for (paper, item), rows in items.items():
        notes = [row["note"] for row in rows if row["status"] == "erratum"]
        if notes:
            link = f"{{ref}}`{paper}, {_name(item)} <{_label(paper, item)}>`"
            reasons = list(dict.fromkeys(notes))
            told = _plain(" ".join(reasons[:_FEW_NOTES]))
            more = " The item's notes give the rest." * (len(reasons) > _FEW_NOTES)
            entries.append(f"- {link} ({len(notes)} number{'s' * (len(notes) > 1)}). {told}{more}")
    return entries


def _item(paper: str, item: str, rows: Rows, folder: Path) -> list[str]:
    caption = _plain((inspect.getdoc(load(paper).ITEMS[item]) or _name(item)).splitlines()[0])
    count = Counter(row["status"] for row in rows)
    tally = ", ".join(f"{count[status]} {status}" for status in STATUSES if count[status])
    blocks = [f"({_label(paper, item)})=\n### {_name(item)}", f"{caption} *({tally})*"]
    if (folder / f"{paper}-{item}.png").is_file():
        blocks.append(f"![{caption}](../figures/{paper}-{item}.png)")

    numbers = [row for row in rows if row["printed"] or row["computed"]]
    blocks += dict.fromkeys(
        _plain(row["note"]) for row in rows if row not in numbers and row["note"]
    )
    if not numbers:
        return blocks

    # Many rows share a note, so each note is written once and the rows point to it.
    notes = list(dict.fromkeys(row["note"] for row in numbers if row["note"]))
    columns = {
        "Cell": [_plain(row["cell"]) for row in numbers],
        "Printed": [_plain(row["printed"]) for row in numbers],
        "Computed": [_beside(row["computed"], row["printed"]) for row in numbers],
        "Monte Carlo SE": [row["mc_se"] and f"{float(row['mc_se']):.2g}" for row in numbers],
        "Status": [row["status"] for row in numbers],
        "Note": [row["note"] and str(notes.index(row["note"]) + 1) for row in numbers],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    align = "".join("l" if name in ("Cell", "Status") else "r" for name in columns)
    table = _table(list(columns), align, zip(*columns.values(), strict=True))
    listed = "\n".join(f"{number}. {_plain(note)}" for number, note in enumerate(notes, start=1))
    if len(notes) > _FEW_NOTES:
        table, listed = f"{table}\n\n{listed}", ""  # a long list is folded with its table
    if len(numbers) > _FOLD_ABOVE:
        table = f"```{{dropdown}} All {len(numbers)} numbers, printed beside computed\n{table}\n```"
    return [*blocks, table, *([listed] if listed else [])]


def _beside(computed: str, printed: str) -> str:
    """A computed value with one more decimal than the paper gives."""
    if not computed:
        return ""
    if not printed or "e" in printed.lower():
        return f"{float(computed):.4g}"
    decimals = len(printed.removesuffix("%").partition(".")[2]) + 1
    return f"{float(computed):.{decimals}f}" + "%" * printed.endswith("%")


def _table(header: list[str], align: str, lines: Iterable[Sequence[str]]) -> str:
    rule = [":--" if side == "l" else "--:" for side in align]
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, rule, *lines])


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_{}\[\]<>|$&])", r"\\\1", " ".join(text.split()))


def _name(item: str) -> str:
    kind, _, number = item.partition("-")
    return f"{kind.capitalize()} {number.upper()}"


def _label(paper: str, item: str) -> str:
    return f"report-{paper}-{item.replace('.', '-')}"
