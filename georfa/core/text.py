"""Text for people and for spreadsheets."""

import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from georfa.errors import name_some, warn

# What a spreadsheet would evaluate, or would after `unescape`. A plain signed number is harmless.
_FORMULA = re.compile(r"(?![-+]\d+\.?\d*\Z)'*[=+\-@\t\r]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad")) | {
    0xA0: " ",
    0x202F: " ",
}


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "gauge"), counted(1200, "gauge")
    ('1 gauge', '1,200 gauges')
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(items: Iterable[object]) -> str:
    """One item or more, as a sentence has them.

    >>> listed("abc")
    'a, b and c'
    """
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def span_text(first: str, last: str) -> str:
    """A range, or one value where its ends read the same.

    >>> span_text("1h", "1d"), span_text("7%", "7%")
    ('1h to 1d', '7%')
    """
    return first if first == last else f"{first} to {last}"


def share_text(share: float) -> str:
    """A share above 0 in whole percent, which never reads as none or as all unless it is.

    >>> [share_text(share) for share in (0.004, 0.25, 0.998, 1)]
    ['under 1%', '25%', '99%', 'all']
    """
    if share < 0.01 or share > 1 - 1e-9:
        return "under 1%" if share < 0.01 else "all"
    return f"{min(share, 0.99):.0%}"


def name_regions(regions: list[str]) -> str:
    """Such as "region 3" or "regions 1, 2", for a message."""
    noun = "regions" if len(regions) > 1 else "region"
    return f"{noun} {name_some(regions, most=8)}"


def distinct_notes(cells: Iterable[object]) -> list[str]:
    """Each phrase in some cells of a warning or basis column, once and in order.

    An empty cell has none.
    """
    phrases = (phrase for cell in cells if not pd.isna(cell) for phrase in str(cell).split("; "))
    return list(dict.fromkeys(filter(None, phrases)))


def as_sentence(phrase: str) -> str:
    """A phrase of a warning or basis column, to stand alone.

    >>> as_sentence("the region is heterogeneous")
    'The region is heterogeneous.'
    """
    return f"{phrase[:1].upper()}{phrase[1:]}."


def degrees_text(lon: float, lat: float, decimals: int) -> str:
    """A place for reading.

    >>> degrees_text(-6.26, 53.35, 2)
    '53.35°N 6.26°W'
    """
    north, east = "SN"[int(lat >= 0)], "WE"[int(lon >= 0)]
    return f"{abs(lat):.{decimals}f}°{north} {abs(lon):.{decimals}f}°{east}"


def printable(text: object) -> str:
    """Text without the control characters that XML cannot hold."""
    return re.sub(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", str(text))


def escape(text: str) -> str:
    """Text that a spreadsheet shows as text when it opens a CSV file.

    >>> escape("=1+1"), escape("-12"), unescape(escape("'=1"))
    ("'=1+1", '-12', "'=1")
    """
    return "'" + text if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def as_text(cell: object) -> str:
    """A cell as trimmed text. A whole number has no decimals, so that it can be an id."""
    if isinstance(cell, float | np.floating):
        if np.isnan(cell):
            return ""
        return str(int(cell)) if float(cell).is_integer() else str(cell)
    text = str(cell).strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE).strip()
    if text.startswith(("=", "'")):
        # Spreadsheets are made to keep leading zeros with ="007" or '007.
        kept = re.fullmatch(r"=\"([^\"]*)\"|'(\d+)", text)
        return (kept[1] or kept[2] or "") if kept else unescape(text)
    return text


def loose_id(station: str) -> str:
    """An id without what spreadsheets and typists change: leading zeros, case and spacing."""
    text = " ".join(unicodedata.normalize("NFKC", station).casefold().split()).removesuffix(".0")
    return text.lstrip("0") if text.isdecimal() and text.strip("0") else text


def relative_path(path: Path, folder: Path) -> str:
    """A path as a file in `folder` would name it, with forward slashes."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        # Another Windows drive.
        return path.as_posix()


class Notes:
    """What reading left out, converted or assumed, so that each kind is said once for all files.

    A sentence has a `{count}` slot. `publish` raises those with the code of a `warning`, which take
    a `short` form as in `warn`.
    """

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._examples: dict[str, str] = {}
        self._warnings: dict[str, tuple[str, str]] = {}
        self._choices: dict[str, Any] = {}

    def choose(self, key: str, value: Any) -> None:
        """Record what a study key was taken to be. It stands only if all files agree on it."""
        self._choices[key] = value if self._choices.get(key, value) == value else None

    def choice(self, key: str) -> Any:
        return self._choices.get(key)

    def take_choices(self) -> dict[str, Any]:
        """The keys that were settled since the last call."""
        choices, self._choices = self._choices, {}
        return {key: value for key, value in choices.items() if value}

    def add(
        self,
        sentence: str,
        count: float = 1,
        *,
        example: str = "",
        warning: str = "",
        short: str = "",
    ) -> None:
        if count:
            self._counts[sentence] = self._counts.get(sentence, 0) + int(count)
            self._examples.setdefault(sentence, example)
            if warning:
                self._warnings[sentence] = warning, short

    def publish(self) -> list[str]:
        """Raise the warnings, and return the other sentences."""
        plain = []
        for sentence, count in self._counts.items():
            text = sentence.replace("{count}", f"{count:,}").replace(
                "(s)", "" if count == 1 else "s"
            )
            text = text.replace("{example}", self._examples[sentence])
            if sentence in self._warnings:
                code, short = self._warnings[sentence]
                warn(code, text, short=short)
            else:
                plain.append(text)
        return plain


def three_figures(value: float) -> str:
    """Three significant figures, or a whole number from 100 up.

    >>> [three_figures(value) for value in (0.04567, 8.5, 99.96, 1234.5)]
    ['0.0457', '8.50', '100', '1234']
    """
    if not np.isfinite(value) or value == 0:
        return "0" if value == 0 else "–"
    return f"{value:.{max(2 - int(np.floor(np.log10(abs(float(f'{value:.3g}'))))), 0)}f}"
