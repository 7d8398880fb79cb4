"""The errors and warnings that georfa raises."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class GeorfaError(Exception):
    """Any failure that georfa can explain.

    Examples
    --------
    >>> import georfa
    >>> try:
    ...     georfa.Atlas.open("no such folder")
    ... except georfa.GeorfaError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(GeorfaError, ValueError):
    """Bad input or usage. The message names the cause and the mend.

    Examples
    --------
    >>> import georfa
    >>> try:
    ...     georfa.depth_ratios("wm")
    ... except georfa.InputError as error:
    ...     print(error)
    Unknown table of depth ratios 'wm'. Did you mean 'wmo'?
    """


class OutsideAtlasError(InputError):
    """A point that the atlas does not cover.

    Examples
    --------
    >>> import georfa
    >>> try:
    ...     georfa.Atlas.open("demo/atlas").estimate(0, 0)
    ... except georfa.OutsideAtlasError:
    ...     print("no value there")
    no value there
    """


class GeorfaWarning(UserWarning):
    """Something that the user should know before relying on a result.

    Examples
    --------
    >>> import georfa
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=georfa.GeorfaWarning):
    ...     georfa.sample_lmoments([10, 20, None], order=1).tolist()
    [15.0]
    """

    _caveat = ""


class DataWarning(GeorfaWarning):
    """Input was left out, filled in, converted or looks wrong.

    Examples
    --------
    >>> import georfa
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = georfa.sample_lmoments([10, 20, None], order=1)
    >>> caught[0].category is georfa.DataWarning
    True
    """


class ModelWarning(GeorfaWarning):
    """A model fits poorly, or another took its place.

    Examples
    --------
    >>> import georfa
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = georfa.qatar_intensity(25, 100, duration_min=5)
    >>> caught[0].category is georfa.ModelWarning
    True
    """


_collected: ContextVar[list[GeorfaWarning] | None] = ContextVar("collected_warnings", default=None)


def warn(message: str, category: type[GeorfaWarning] = DataWarning, *, caveat: str = "") -> None:
    """Hand a warning to the innermost `collect_warnings`, or else to Python's warnings.

    One that bears on every value of an atlas has a `caveat`: a few words that go with each value.
    """
    warning = category(message)
    warning._caveat = caveat
    collected = _collected.get()
    if collected is None:
        warnings.warn(warning, stacklevel=3)
    else:
        collected.append(warning)


def caveats_of(collected: Iterable[GeorfaWarning]) -> tuple[str, ...]:
    """The caveats among some warnings, each once."""
    return tuple(dict.fromkeys(warning._caveat for warning in collected if warning._caveat))


@contextmanager
def collect_warnings() -> Iterator[list[GeorfaWarning]]:
    """Gather the warnings of a block. Unlike `warnings.catch_warnings`, this is safe in threads."""
    collected: list[GeorfaWarning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def warn_again(collected: Iterable[GeorfaWarning]) -> None:
    """Pass on warnings that were gathered."""
    for warning in collected:
        warn(str(warning), type(warning), caveat=warning._caveat)


def name_some(names: Iterable[object], most: int = 5) -> str:
    """List the first few of many names for a message.

    >>> name_some("abcdefg", most=3)
    'a, b, c and 4 more'
    """
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def nearest_word(word: str, known: Iterable[object]) -> str | None:
    """The known word that this one may be a slip for."""
    return next(iter(difflib.get_close_matches(word, [str(each) for each in known], n=1)), None)


def suggest(word: str, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known word, or else the choices.

    >>> suggest("sead", ["seed", "title"])
    "Did you mean 'seed'?"
    """
    choices = list(known)
    if (nearest := nearest_word(word, choices)) is not None:
        return f"Did you mean '{nearest}'?"
    return f"Choose from: {name_some(choices, most=20)}."
