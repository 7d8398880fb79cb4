"""Month names, whole or shortened, in the world's main languages."""

from collections.abc import Iterable
from functools import cache

from georfa.core.headers import squeeze

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_LOCALES = (
    "af am ar ar_DZ ar_MA ar_SY az bg bn ca cs da de de_AT el es es_PE et fa fi fil fr he hi hr hu "
    "id it ja ko lt lv ms nb nl pl pt ro ru sk sl sq sr sr_Latn sv sw th tr uk ur uz vi zh"
)
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
# Short forms in use that the Unicode locale data lack.
_ALSO = {"mrz": 3, "maerz": 3, "peb": 2, "ags": 8, "agt": 8, "agst": 8, "nop": 11}
_SHORTEST = 3


def _spellings(names: Iterable[tuple[int, str]]) -> dict[str, int]:
    """Each name, and each beginning of one that no other month shares."""
    whole = [(squeeze(name), number) for number, name in names]
    begun: dict[str, set[int]] = {}
    for name, number in whole:
        for length in range(_SHORTEST, len(name)):
            begun.setdefault(name[:length], set()).add(number)
    return {start: min(months) for start, months in begun.items() if len(months) == 1} | dict(whole)


_ENGLISH = _spellings(enumerate(MONTH_NAMES, 1))


@cache
def _languages() -> list[dict[str, int]]:
    from babel.dates import get_month_names

    def names(locale: str) -> list[tuple[int, str]]:
        return [
            named
            for width in ("wide", "abbreviated")
            for context in ("format", "stand-alone")
            for named in get_month_names(width, context, locale).items()  # type: ignore[arg-type]
        ]

    # People mix English short forms into their own.
    spoken = [_ENGLISH | _ALSO | _spellings(names(locale)) for locale in _LOCALES.split()]
    return [*spoken, _spellings(enumerate(_ROMAN, 1))]


def month_numbers(texts: Iterable[str]) -> dict[str, int]:
    """The month of each text that names one, in the language that explains most of them.

    A name that two such languages give to different months is left out.

    >>> month_numbers(["JANV", "Févr.", "total"]), month_numbers(["listopad"])
    ({'JANV': 1, 'Févr.': 2}, {})
    >>> month_numbers(["listopad", "grudzień"])["listopad"]
    11
    """
    keys = {text: key for text in texts if (key := squeeze(text)) and not key.isdecimal()}
    if all(key in _ENGLISH for key in keys.values()):
        return {text: _ENGLISH[key] for text, key in keys.items()}
    readings = [
        {text: language[key] for text, key in keys.items() if key in language}
        for language in _languages()
    ]
    most = max(map(len, readings))
    if sum(key in _ENGLISH for key in keys.values()) == most:
        return {text: _ENGLISH[key] for text, key in keys.items() if key in _ENGLISH}
    first, *others = [reading for reading in readings if len(reading) == most]
    return {
        text: month
        for text, month in first.items()
        if all(other.get(text, month) == month for other in others)
    }
