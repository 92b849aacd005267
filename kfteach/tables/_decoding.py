"""From bytes to text."""

import codecs
import re
from dataclasses import dataclass

from kfteach.tables._cells import Column, quote

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]

# A file does not say which Windows code page it is in. We call a code page plausible when it
# spells the whole file with the letters of one of its languages.
_LATIN_PAGES = {
    "cp1252": [
        "áàâãçéêíóôõúü",  # Portuguese
        "áàçéèíïñóòúü",  # the languages of Spain
        "àâæçéèêëîïôœùûüÿ",  # French
        "àéèìòóù",  # Italian
        "äöüßé",  # German
        "áâéèêëïóôöúûü",  # Dutch and Frisian
        "åäæöøéü",  # Scandinavian and Finnish
        "áæðéíóöúýþ",  # Icelandic
    ],
    "cp1250": [
        "áäčďéěíĺľňóôŕřšťúůýž",  # Czech and Slovak
        "ąćęłńóśźż",  # Polish
        "áéíóöőúüű",  # Hungarian
        "ăâîşţ",  # Romanian
        "čćđšž",  # Croatian and Slovene
    ],
    "cp1254": ["âçğıİîöşûü"],  # Turkish
    "cp1257": ["äõöüšž", "āčēģīķļņšūž", "ąčęėįšųūž"],  # Estonian, Latvian, Lithuanian
}
_OTHER_PAGES = {
    "cp1251": ["абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґўђјљњћџ"],
    "cp1253": ["αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐΰ"],
}
_PAGES = _LATIN_PAGES | _OTHER_PAGES
_LOST = "\ufffd"  # what stands for a byte that could not be decoded
_PUNCTUATION = str.maketrans(dict.fromkeys("\u00a0–—‘’“”„«»…•·°ºª±©®€§", " "))


@dataclass(frozen=True)
class Decoded:
    """A file's text. `code_page` is set if it was inferred, and `rivals` would do as well."""

    text: str
    code_page: str | None = None
    rivals: tuple[str, ...] = ()

    def check(self, column: Column) -> None:
        """Refuse a column of names whose spelling hangs on a code page that is in doubt."""
        for cell in dict.fromkeys(column.cells):
            if _LOST in cell and not self.rivals:
                raise column.error(cell, "has a damaged letter. Retype it, or give --encoding.")
            for rival in self.rivals:
                other = cell.encode(str(self.code_page), "replace").decode(rival, "replace")
                if other != cell:
                    raise column.error(
                        cell,
                        f"(in {self.code_page}) could also be {quote(other)} (in {rival}): the "
                        "file is not UTF-8 and does not say what it is. Name its code page, as in "
                        f"--encoding {self.code_page}, or save it as CSV UTF-8.",
                    )


def decode(data: bytes, encoding: str | None) -> Decoded:
    """Decode by the byte-order mark, else `encoding`, else as UTF-8, else by a code page."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        decoded = Decoded(data.decode(known or "utf-8").lstrip("\ufeff"))
    except LookupError:
        raise ValueError(
            f"--encoding {quote(str(encoding))} is not known. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeDecodeError as error:
        if known:
            row = data.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"Row {row} is not valid {known}. Check --encoding, or save the file as CSV UTF-8."
            ) from None
        decoded = _by_code_page(data)
    if "\0" in decoded.text:
        row = decoded.text.count("\n", 0, decoded.text.index("\0")) + 1
        raise ValueError(
            f"Row {row} has a NUL character: the file is damaged, or is neither text nor an xlsx "
            "workbook. Save it again as CSV or xlsx."
        )
    return decoded


def _unmarked_utf16(data: bytes) -> str | None:
    # A table is mostly digits, so in UTF-16 every other byte is mostly zero.
    start = data[:2000]
    for name, high_bytes in [("utf-16-le", start[1::2]), ("utf-16-be", start[::2])]:
        if 2 * high_bytes.count(0) > len(high_bytes):
            return name
    return None


def _by_code_page(data: bytes) -> Decoded:
    as_utf8 = data.decode("utf-8", "replace")
    beyond_ascii = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    if 2 * as_utf8.count(_LOST) < beyond_ascii:
        return Decoded(as_utf8)  # UTF-8 after all, with a stray byte or two
    words = {word for word in set(re.findall(rb"[A-Za-z\x80-\xff]+", data)) if not word.isascii()}
    sample = b" ".join(sorted(words)[:5000])
    first, *rivals = [page for page in _PAGES if _plausible(sample, page)] or list(_PAGES)
    return Decoded(data.decode(first, "replace"), first, tuple(rivals))


def _plausible(sample: bytes, page: str) -> bool:
    text = sample.decode(page, "replace").translate(_PUNCTUATION)
    for word in text.split():
        keyboard_letters = sum(letter.isascii() for letter in word)
        if page in _LATIN_PAGES and len(word) > 3 and keyboard_letters == 0:
            return False
        if page in _OTHER_PAGES and 0 < keyboard_letters < len(word):
            return False
        pairs = zip(word, word[1:], strict=False)
        if any(a.islower() and b.isupper() and not b.isascii() for a, b in pairs):
            return False
    letters = {letter for letter in text if not letter.isascii()}
    if page == "cp1257" and letters == {"ā"} and not re.search("ā(?![mn])", text):
        return False  # far likelier to be Portuguese, whose â comes before m or n
    return any(letters <= set(alphabet + alphabet.upper()) for alphabet in _PAGES[page])
