"""Finding the header, and the column that plays each role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from kfteach.tables._cells import Grid, Row, plain, quote

_ROWS_SEARCHED = 200

# A role's own name always wins; these are tried when no column has it.
_SYNONYMS = {
    "time": ["date", "year", "quarter", "month", "week", "period", "time period"],
    "estimate": ["est", "value", "share", "proportion", "percent", "percentage"],
    "n": ["sample size", "sample", "respondents"],
    "se": ["standard error", "std error", "std err"],
    "wave": ["interview", "month in sample"],
    "area": ["region", "state", "domain"],
}
_UNIT = re.compile(r"\([^()]*\)\s*$|\[[^][]*\]\s*$|(?:\bin )?%\s*$")


@dataclass(frozen=True)
class Wanted:
    """The roles to find. Each required entry lists alternatives, of which the first is best."""

    required: Sequence[Sequence[str]]
    optional: Sequence[str]
    names: Mapping[str, str]

    def needs(self) -> list[list[str]]:
        """What must be there: naming a column makes it required, in place of its alternatives."""
        needs = [[r for r in roles if r in self.names] or list(roles) for roles in self.required]
        return needs + [[role] for role in self.optional if role in self.names]


@dataclass(frozen=True)
class Header:
    """Where a table starts, and each role's position in its rows.

    If the time is a column of years, the role "month" or "quarter" may complete it.
    """

    grid: Grid
    row: int
    cells: list[str]
    positions: dict[str, int]


def marks_percent(heading: str) -> bool:
    return bool(re.search(r"%|\bper ?cent|\bpct\b", plain(heading).lower().replace("_", " ")))


def _key(name: str) -> str:
    """A heading without its letter case, spaces and punctuation."""
    name = unicodedata.normalize("NFC", plain(name)).casefold()
    return re.sub(r"""[\s_.*#:'"-]""", "", name)


def _candidates(cells: list[str], role: str, names: Mapping[str, str]) -> list[int]:
    """The positions of the headings that best match a role."""
    if role in names and names[role] in cells:
        return [i for i, cell in enumerate(cells) if cell == names[role]]
    taken = {_key(name) for other, name in names.items() if other != role}
    whole = [_key(cell[:200]) for cell in cells]
    bare = [_key(_UNIT.sub("", plain(cell[:200]))) for cell in cells]
    tiers = [[names[role]]] if role in names else [[role], _SYNONYMS.get(role, [])]
    if role == "time" and role not in names:
        tiers.insert(1, ["date"])  # it says all that a year or month beside it could
    for tier in tiers:
        accepted = {_key(name) for name in tier} - taken
        for keys in (whole, bare):
            if found := [i for i, key in enumerate(keys) if key in accepted]:
                return found
    return []


def _unmet(cells: list[str], wanted: Wanted) -> list[list[str]]:
    return [
        roles
        for roles in wanted.needs()
        if not any(_candidates(cells, role, wanted.names) for role in roles)
    ]


def find_header(grids: list[Grid], wanted: Wanted) -> Header:
    """The first row that names every required column, in whichever grid has one."""
    found: list[tuple[Grid, Row]] = []
    near_misses: list[tuple[Grid, Row]] = []
    for grid in grids:
        # Text split at the wrong separator may well seem to have a stray quotation mark.
        with suppress(*([ValueError] if grid.separator else [])):
            for number, cells in islice(grid.rows(), _ROWS_SEARCHED):
                if not _unmet(cells[:1000], wanted):
                    found.append((grid, (number, cells)))
                    break
                near_misses.append((grid, (number, cells[:1000])))
        if found and grid.separator:
            break
    if not found:
        raise _missing_column(near_misses, wanted)
    if len(found) > 1:
        sheets = ", ".join(quote(str(grid.sheet)) for grid, _ in found)
        raise ValueError(f"Several sheets hold such a table: {sheets}. Choose one with --sheet.")
    grid, (number, cells) = found[0]
    return Header(grid, number, cells, _positions(number, cells, wanted))


def _positions(number: int, cells: list[str], wanted: Wanted) -> dict[str, int]:
    positions: dict[str, int] = {}
    for roles in [*wanted.required, *([role] for role in wanted.optional)]:
        named = [role for role in roles if role in wanted.names]
        if len(named) > 1:
            raise ValueError(f"Give only one of {' and '.join(map(_option, named))}.")
        matches = {role: _candidates(cells, role, wanted.names) for role in named or roles}
        role = next((role for role, found in matches.items() if found), None)
        if role is None:
            continue
        keys = {_key(cells[i]): i for i in matches[role]}
        if len(matches[role]) == 2 and set(keys) in ({"year", "month"}, {"year", "quarter"}):
            positions |= {"time": keys.pop("year"), **keys}
            continue
        position, *others = matches[role]
        if others:
            rivals = " and ".join(f"{quote(cells[i])} (column {i + 1})" for i in matches[role][:5])
            raise ValueError(
                f"Row {number}: {rivals} could each be the {role} column. Choose one with "
                f"{_option(role)}, or rename it {role!r}, and no other."
            )
        for other, taken in positions.items():
            if taken == position:
                raise ValueError(f"Column {quote(cells[position])} cannot be {other} and {role}.")
        positions[role] = position
    return positions


def _option(role: str) -> str:
    return f"--{role}-column"


def _missing_column(rows: list[tuple[Grid, Row]], wanted: Wanted) -> ValueError:
    if not rows:
        return ValueError("The file is empty, or opens with a quotation mark that is never closed.")

    def promise(entry: tuple[Grid, Row]) -> tuple[int, int]:
        grid, (_, cells) = entry
        # Any sentence splits at its spaces, so there only the names that match count.
        if grid.separator == " ":
            return -len(_unmet(cells, wanted)) - 1, 0
        return -len(_unmet(cells, wanted)), sum(map(bool, cells))

    grid, (number, cells) = max(rows, key=promise)
    place = f"row {number}" + (f" of sheet {quote(grid.sheet)}" if grid.sheet else "")
    headings = [quote(cell) for cell in cells if cell]
    lines = [f"A column is missing. The header seems to be {place}: {', '.join(headings[:30])}."]
    for roles in _unmet(cells, wanted):
        if roles[0] in wanted.names:
            lines.append(f"{_option(roles[0])} is {quote(wanted.names[roles[0]])}: no such column.")
            continue
        accepted = [name for role in roles for name in (role, *_SYNONYMS.get(role, []))]
        lines.append(
            f"For {' or '.join(roles)}, name a column with {' or '.join(map(_option, roles))}, "
            f"or head one with any of: {', '.join(accepted)}."
        )
    return ValueError("\n  ".join(lines))
