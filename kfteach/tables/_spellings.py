"""The ways of writing one time."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from kfteach.tables._cells import plain


class Spelling(NamedTuple):
    """What one cell says.

    `kind` is "quarter", "month", "week" or "date", and `parts` are the year and what follows it.
    A date like 01/02/2024 has `unordered` set, and parts (year, first number, second number).
    """

    kind: str
    parts: tuple[int, ...]
    short_year: bool = False
    unordered: bool = False
    clock: datetime.timedelta = datetime.timedelta()
    utc_offset: datetime.timedelta = datetime.timedelta()


# English, French, German, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTHS = [
    "january janvier januar janner enero janeiro gennaio januari",
    "february fevrier februar febrero fevereiro febbraio februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre",
]

_CLOCK = re.compile(
    r"(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? *([ap]m)?"
    r" *(?:z|utc|gmt|([+-])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b[., ]*")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|o)\b|\b(?:of|de)\b")

_PIECES = {
    "<Y>": r"(?P<year>\d{4})",
    "<y>": r"(?P<year>\d{4}|\d\d)",
    "<a>": r"(?P<a>\d\d?)",
    "<b>": r"(?P<b>\d\d?)",
    "<digit>": r"(?P<a>\d)",
    "<name>": r"(?P<a>[a-z]{3,})",
    "<q>": r"(?:q|qtr|quarter|quartal|t|trim|trimestre|k|kwartaal)",
    "_": r"[-/.,:' _]*",
    "~": r"[-/.,' ]+",
}
_FORMS = [
    (kind, re.compile(re.sub("|".join(_PIECES), lambda m: _PIECES[m[0]], form), re.ASCII))
    for kind, form in [
        ("date", "<Y>~<a>~<b>[.]?"),
        ("unordered", "<a>~<b>~<y>"),
        ("date", "<b>_<name>_<y>"),
        ("date", "<name>_<b>~<y>"),
        ("date", "<Y>_<name>_<b>"),
        ("month", "<Y>(?:[-/]|_mm?)<a>"),
        ("month", "m?<a>[-/ ]<Y>"),
        ("month", "<name>_<Y>"),
        ("month", "<name>[.]? ?[-/']<y>"),
        ("month", "<Y>_<name>[.]?"),
        ("quarter", "<Y>_<q>_<a>"),
        ("quarter", "<q>_<digit>_<y>"),
        ("quarter", "<a>_<q>_<y>"),
        ("quarter", "<Y>~<a>_<q>"),
        ("week", "<Y>_(?:w|week)_<a>"),
    ]
]


@lru_cache(maxsize=1024)
def _month_number(name: str) -> int | None:
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(full.startswith(name) for full in names.split())
    ]
    return months[0] if len(months) == 1 else None


def _full_year(digits: str) -> int:
    """Two digits mean the latest such year that is at most five years ahead."""
    if len(digits) == 4:
        return int(digits)
    latest = datetime.date.today().year + 5
    return latest - (latest - int(digits)) % 100


def spelling(cell: str) -> Spelling | None:
    """The calendar time that `cell` spells, not yet checked to exist. None for bare numbers."""
    if len(cell) > 60:
        return None
    text = plain(cell).lower()
    if not text.isascii():
        letters = (unicodedata.normalize("NFD", letter)[0] for letter in text.replace("º", "o"))
        text = "".join(letters)
    clock = offset = datetime.timedelta()
    if found := _CLOCK.search(text):
        hour, minute, second, half, sign, offset_hours, offset_minutes = found.groups()
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        if hours > 24 or int(minute) > 59:
            return None
        clock = datetime.timedelta(hours=hours, minutes=int(minute), seconds=float(second or 0))
        if sign:
            offset = datetime.timedelta(hours=int(offset_hours), minutes=int(offset_minutes or 0))
            offset *= -1 if sign == "-" else 1
        text = text[: found.start()]
    text = _FILLER.sub("", _WEEKDAY.sub("", text))

    for kind, form in _FORMS:
        match = form.fullmatch(text)
        if match is None:
            continue
        first = int(match["a"]) if match["a"].isdigit() else _month_number(match["a"])
        if first is None:
            continue
        year, short = _full_year(match["year"]), len(match["year"]) == 2
        if kind in ("date", "unordered"):
            parts = (year, first, int(match["b"]))
            return Spelling("date", parts, short, kind == "unordered", clock, offset)
        return Spelling(kind, (year, first), short)
    return None
