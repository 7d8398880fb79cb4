"""Durations and return periods: read, checked, converted and named."""

import re
import string
from collections.abc import Collection
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from georfa.core.arrays import Floats, as_numbers, positive_numbers
from georfa.core.units import Tail
from georfa.errors import InputError, name_some

MINUTES_PER_DAY = 1440
# A calendar month has no fixed length; 30 days is only its name in the duration_min column.
MINUTES_PER_MONTH = 30 * MINUTES_PER_DAY
# The durations that tables of rainfall maxima are made for.
USUAL_MINUTES = frozenset(
    [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 16, 20, 25, 30, 32, 40, 45, 50, 60, 75, 80, 90, 100, 150]
    + [60 * hours for hours in (2, 3, 4, 5, 6, 8, 9, 10, 12, 14, 16, 18, 24, 36, 48, 72, 96, 120)]
    + [MINUTES_PER_DAY * days for days in (6, 7, 10)]
)

_MINUTES = {
    **dict.fromkeys(["", "min", "mins", "minute", "minutes"], 1),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 60),
    **dict.fromkeys(["d", "day", "days"], MINUTES_PER_DAY),
    **dict.fromkeys(["mo", "month", "months"], MINUTES_PER_MONTH),
}
# Each ending of a label, as part of an adjective and as the unit of a tick mark.
_WORDS = {"min": ("minute", "min"), "h": ("hour", "h"), "d": ("day", "days"), "mo": ("month", "mo")}

SHORTEST_RETURN_PERIOD = 1.001
LONGEST_RETURN_PERIOD = 100_000.0
SHORTEST_EVENT_PERIOD = 0.15
"""The partial-duration return period that `SHORTEST_RETURN_PERIOD` allows."""

# Below this, 1 - exp(-1/T) is 1 to nearly all its digits, and annual maxima say nothing about such
# small storms.
_SHORTEST_PARTIAL_DURATION = 0.05


def parse_duration(duration: str | float) -> int:
    """Minutes in a duration such as "5min", "1.5h", "3d" or "1mo". A bare number is minutes.

    >>> parse_duration("1.5h")
    90
    """
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)[\s-]*([a-z]*)", str(duration).strip().lower())
    if match and match[2] in _MINUTES:
        minutes = float(match[1]) * _MINUTES[match[2]]
        if 1 <= minutes < 1e9 and abs(minutes - round(minutes)) < 1e-6:
            return round(minutes)
    raise InputError(
        f"'{duration}' is not a duration of whole minutes. Write it like 5min, 1h, 24h, 1d or 1mo."
    )


def duration_label(duration: str | float, *, step: int | None = None) -> str:
    """The name of a duration in file names.

    "1d" (observation days) and "24h" (any start) stay distinct. The `step` of the records, in
    minutes, says which it is; without one, the way in which the duration is written does.

    >>> [duration_label(duration) for duration in (5, 90, 1440, "1 day", "72h", 4320, "1mo")]
    ['5min', '90min', '24h', '1d', '72h', '3d', '1mo']
    >>> duration_label("24h", step=1440), duration_label("1d", step=60)
    ('1d', '24h')
    """
    minutes = parse_duration(duration)
    if step is None:
        step = _written_unit(duration)
        if step == 1 and minutes > MINUTES_PER_DAY:
            step = MINUTES_PER_DAY
    if step == MINUTES_PER_MONTH and minutes % MINUTES_PER_MONTH == 0:
        return f"{minutes // MINUTES_PER_MONTH}mo"
    if MINUTES_PER_DAY <= step != MINUTES_PER_MONTH and minutes % MINUTES_PER_DAY == 0:
        return f"{minutes // MINUTES_PER_DAY}d"
    return f"{minutes // 60}h" if minutes % 60 == 0 else f"{minutes}min"


def _written_unit(duration: str | float) -> int:
    return _MINUTES[re.sub(r"[^a-z]", "", str(duration).lower())]


def bare_durations_unit(numbers: Collection[float]) -> str | None:
    """The unit of durations that are written as bare numbers, where only one makes sense.

    >>> [bare_durations_unit(each) for each in ([60, 1440], [1, 6, 12, 24], [1, 2, 5], [24])]
    ['min', 'h', None, None]
    """
    if set(numbers) <= USUAL_MINUTES and max(numbers, default=0) >= 180:
        return "min"
    in_hours = {60 * number for number in numbers} <= USUAL_MINUTES
    return "h" if in_hours and {6, 12, 24} <= set(numbers) else None


def is_calendar_months(duration: str | float) -> bool:
    """Whether a duration is written in whole months, whose lengths differ."""
    whole = parse_duration(duration) % MINUTES_PER_MONTH == 0
    return whole and _written_unit(duration) == MINUTES_PER_MONTH


def is_observation_day(label: str) -> bool:
    """Whether a label names one day between two fixed readings, as against any 24 hours."""
    return parse_duration(label) == _written_unit(label) == MINUTES_PER_DAY


def window_kind(label: str, step: int | None = None) -> str:
    """Whether a window is "calendar" months, "fixed" between readings, or "sliding".

    >>> [window_kind(label, 60) for label in ("1mo", "2d", "1h", "24h")]
    ['calendar', 'fixed', 'fixed', 'sliding']
    """
    if is_calendar_months(label):
        return "calendar"
    fixed = _written_unit(label) == MINUTES_PER_DAY or parse_duration(label) == step
    return "fixed" if fixed else "sliding"


def duration_words(label: str, *, adjective: bool = True) -> str:
    """A label as it stands in a sentence, or under an axis.

    >>> duration_words("24h"), duration_words("1mo"), duration_words("3d", adjective=False)
    ('24-hour', '1-month', '3 days')
    """
    count = label.rstrip(string.ascii_lowercase)
    word, tick = _WORDS[label.removeprefix(count)]
    if adjective:
        return f"{count}-{word}"
    return f"{count} {tick.removesuffix('s') if count == '1' else tick}"


def period_text(return_period: float) -> str:
    """A return period as file names have it.

    >>> period_text(100.0), period_text(2.33)
    ('100', '2.33')
    """
    return f"{return_period:.10g}"


def years_text(period: float) -> str:
    """A return period with no more figures than it can bear.

    >>> [years_text(period) for period in (1.001, 8.46, 99.7, 1234, np.inf)]
    ['1', '8.5', '100', '1,200', '>10,000']
    """
    return ">10,000" if period > 10_000 else f"{float(f'{period:.2g}'):,g}"


def aep_percent(return_periods: ArrayLike) -> Floats:
    """The annual exceedance probabilities of annual-maximum return periods, as they were given.

    >>> aep_percent([100, 100 / 63.2]).tolist()
    [1.0, 63.2]
    """
    return (100 / np.asarray(return_periods, dtype=float)).round(10)


class PeriodKind(Enum):
    """How a question gives its frequencies. An AEP is held as its annual return period.

    The value is the ending that marks a file of several periods.

    >>> [(kind.code(50), kind.words(50)) for kind in PeriodKind][::2]
    [('T50', '50-year'), ('AEP2', '2% AEP')]
    """

    ANNUAL = ""
    PARTIAL_DURATION = "_partial_duration"
    AEP = "_aep"

    def code(self, period: float) -> str:
        """For a file's name."""
        if self is PeriodKind.AEP:
            return f"AEP{aep_percent(period):.10g}"
        return f"T{period_text(period)}{self.value}"

    def words(self, period: float) -> str:
        """For a title."""
        if self is PeriodKind.AEP:
            return f"{aep_percent(period):.10g}% AEP"
        series = " (partial-duration)" if self is PeriodKind.PARTIAL_DURATION else ""
        return f"{period_text(period)}-year{series}"


def period_headings(table: Any, form: str = "{:.10g}-year") -> list[str]:
    """A heading for each return period of a table: its AEP if the table has them, or the `form`."""
    heading = PeriodKind.AEP.words if "aep_percent" in table else form.format
    return [heading(period) for period in table["return_period"].unique()]


def non_exceedance(return_periods: Any, tail: Tail = "upper") -> tuple[np.ndarray, np.ndarray]:
    """The return periods as an array, and their probabilities: 1 - 1/T for maxima, 1/T
    for minima.
    """
    if tail not in ("upper", "lower"):
        raise InputError(f"tail must be 'upper' (maxima) or 'lower' (minima), not {tail!r}.")
    periods = np.atleast_1d(as_numbers(return_periods, "return_periods"))
    if periods.ndim != 1 or not len(periods):
        raise InputError("return_periods must be a list of years, such as [2, 10, 100].")
    wrong = ~((periods > 1) & (periods <= 1e12))
    if wrong.any():
        raise InputError(
            f"A return period must be a finite number of years above 1, not {periods[wrong][0]:g}."
        )
    return periods, 1 - 1 / periods if tail == "upper" else 1 / periods


def tidy_periods(periods: np.ndarray) -> np.ndarray:
    """Return periods as integers where all are whole."""
    return periods.astype(np.int64) if (periods == np.round(periods)).all() else periods


def reduced_variate(return_periods: ArrayLike) -> Floats:
    """Gumbel's variate y = -ln(-ln(1 - 1/T)), against which growth curves are nearly straight."""
    return -np.log(-np.log1p(-1 / np.asarray(return_periods, dtype=float)))


def period_of_variate(variate: Floats) -> Floats:
    """The inverse of `reduced_variate`: T = 1 / (1 - exp(-exp(-y)))."""
    return -1 / np.expm1(-np.exp(-variate))


def check_return_periods(
    return_periods: ArrayLike,
    shortest: float = SHORTEST_RETURN_PERIOD,
    longest: float = LONGEST_RETURN_PERIOD,
    *,
    advice: str = "",
) -> Floats:
    """Return periods as an array, if all are within the range that curves are tabulated for.

    The `advice` is for an event of every year. It may name the {period} that was asked for, and the
    {annual} return period of the same event.
    """
    periods = np.atleast_1d(np.asarray(return_periods, dtype=float))
    inside = (periods >= shortest) & (periods <= longest)
    if not periods.size or not inside.all():
        wrong = name_some(f"{each:g}" for each in periods[~inside]) or "none"
        message = (
            f"Return periods of annual extremes must lie between {shortest} and "
            f"{longest:,.0f} years, not {wrong}."
        )
        if advice and (frequent := periods[(periods > 0) & (periods < shortest)]).size:
            period = max(frequent.max(), SHORTEST_EVENT_PERIOD)
            if frequent.min() < SHORTEST_EVENT_PERIOD:
                message += f" No event is given that comes in under {SHORTEST_EVENT_PERIOD} years."
            annual = f"{to_annual_maximum(period):.5g}"
            message += f" {advice.format(period=period_text(period), annual=annual)}"
        raise InputError(message)
    return periods


def to_annual_maximum(partial_duration_period: ArrayLike) -> np.ndarray:
    """The annual-maximum return period of the depth that is exceeded once in so many years on
    average. Equation 35.

    Langbein (1949): T = 1 / (1 - exp(-1 / T_partial)).

    >>> to_annual_maximum([1, 2, 10]).round(2).tolist()
    [1.58, 2.54, 10.51]
    """
    years = positive_numbers(partial_duration_period, "A partial-duration return period")
    if (years < _SHORTEST_PARTIAL_DURATION).any():
        raise InputError(
            f"A partial-duration return period must be {_SHORTEST_PARTIAL_DURATION} years or "
            f"more, not {years.min():g}."
        )
    return -1 / np.expm1(-1 / years)


def to_partial_duration(annual_maximum_period: ArrayLike) -> np.ndarray:
    """The mean years between exceedances of the depth that has this annual-maximum return period.
    Equation 35.

    Langbein (1949): T_partial = -1 / ln(1 - 1/T).

    >>> to_partial_duration([2, 100]).round(2).tolist()
    [1.44, 99.5]
    """
    years = positive_numbers(annual_maximum_period, "An annual-maximum return period")
    if (years <= 1).any():
        raise InputError(
            f"An annual-maximum return period must be above 1 year, not {years.min():g}."
        )
    return -1 / np.log1p(-1 / years)
