"""Depths for short durations from daily data, as fixed shares of the 24-hour depth."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from georfa.core.arrays import positive_numbers
from georfa.core.periods import MINUTES_PER_DAY, duration_label, parse_duration
from georfa.durations.consistency import interpolate_durations
from georfa.errors import InputError, suggest

# A table's name, or duration (minutes, or text such as "1h") to ratio.
RatioSource = str | Mapping[Any, float]

# Mamoon et al. (2014), Table 3. Each is a depth over the sliding 24-hour depth, not over a fixed
# day's.
_DURATIONS = (10, 60, 120, 180, 360, 720, 1440)
RATIO_TABLES = {
    "wmo": (0.20, 0.44, 0.54, 0.59, 0.74, 0.84, 1.00),
    "imd": (0.19, 0.35, 0.44, 0.50, 0.63, 0.79, 1.00),
    "doha": (0.18, 0.40, 0.51, 0.58, 0.71, 0.90, 1.00),
    "seeb": (0.26, 0.56, 0.70, 0.77, 0.87, 1.00, 1.00),
}
# The tables end at 10 minutes. In Canada and in Norway the 5-minute depth is 0.69 of that one.
SHORTEST_MINUTES, SHORTEST_SHARE = 5, 0.69
# Nine gauges in ten of Canada, of Norway and of the Wupper have a ratio of means between these,
# and so has every table above.
_SPAN_DURATIONS = (SHORTEST_MINUTES, *_DURATIONS)
_LEAST = (0.04, 0.06, 0.15, 0.23, 0.30, 0.47, 0.69, 1.0)
_MOST = (0.22, 0.33, 0.65, 0.73, 0.79, 0.87, 1.0, 1.0)


def ratio_span(minutes: list[int]) -> list[list[float]]:
    """The least and the most that the true ratios are likely to be where nothing was recorded.

    Equation 32b.
    """
    return [
        interpolate_durations(np.array(side), list(_SPAN_DURATIONS), minutes).tolist()
        for side in (_LEAST, _MOST)
    ]


def depth_ratios(source: RatioSource) -> dict[int, float]:
    """Depths as shares of the sliding 24-hour depth. Equation 32a.

    Parameters
    ----------
    source
        "wmo", "imd", "doha" or "seeb", or your own ratios by duration. Depth may not fall with
        duration, nor intensity rise.

    Returns
    -------
    dict
        The ratios by minutes, in order of duration and with 24 hours among them.

    References
    ----------
    .. [1] Mamoon, A. A., Joergensen, N. E., Rahman, A. and Qasem, H. (2014). Derivation of new
       design rainfall in Qatar using L-moment based index frequency approach. International Journal
       of Sustainable Built Environment, Table 3.

    Examples
    --------
    >>> import georfa
    >>> georfa.depth_ratios({"1h": 0.4, 10: 0.18})
    {10: 0.18, 60: 0.4, 1440: 1.0}
    """
    if isinstance(source, str):
        name = source.strip().lower()
        if name not in RATIO_TABLES:
            raise InputError(
                f"Unknown table of depth ratios '{source}'. {suggest(name, RATIO_TABLES)}"
            )
        return dict(zip(_DURATIONS, RATIO_TABLES[name], strict=True))
    if not hasattr(source, "items"):
        raise InputError(
            'Depth ratios must be the name of a table, or a mapping such as {"1h": 0.4, "6h": 0.7}.'
        )
    ratios: dict[int, float] = {}
    for duration, ratio in source.items():
        minutes = parse_duration(duration)
        if minutes in ratios:
            raise InputError(f"The depth ratios give {duration_label(minutes)} twice. Keep one.")
        value = positive_numbers(ratio, f"The depth ratio for {duration}")
        if value.ndim:
            raise InputError(f"The depth ratio for {duration} must be one number.")
        ratios[minutes] = float(value)
    if ratios.setdefault(MINUTES_PER_DAY, 1.0) != 1:
        raise InputError(
            f"The depth ratio for 24h must be 1, not {ratios[MINUTES_PER_DAY]:g}: "
            "ratios are shares of the sliding 24-hour depth. "
            "The step from a fixed day to 24 hours is the interval factor."
        )
    if len(ratios) < 2:
        raise InputError("The depth ratios need at least one duration other than 24h.")
    ratios = dict(sorted(ratios.items()))
    check_depths(np.array(list(ratios)), np.array(list(ratios.values())), "depth ratio")
    return ratios


def check_depths(durations_min: np.ndarray, depths: np.ndarray, what: str) -> None:
    """Refuse depths, in order of duration, that fall or whose intensity rises."""
    for place in range(1, len(depths)):
        pair = slice(place - 1, place + 1)
        (short, long), (first, second) = durations_min[pair], depths[pair]
        if second < first * (1 - 1e-9):
            raise InputError(
                f"The {what} falls from {first:g} at {short:g} min to {second:g} at {long:g} min. "
                "A longer duration holds at least as much rain: give depths, not intensities."
            )
        if second / long > first / short * (1 + 1e-9):
            raise InputError(
                f"The {what} of {second:g} at {long:g} min is a higher intensity than {first:g} "
                f"at {short:g} min. Intensity cannot rise with duration: check both values."
            )


def transfer_ratio(
    duration: str | float, *, donor: RatioSource, target: RatioSource, via: str | float = "1h"
) -> float:
    """A depth ratio that one station lacks, from a donor's (Mamoon et al. 2014, Eq. 13).

        target(duration) = donor(duration) target(via) / donor(via)

    Parameters
    ----------
    duration
        That of the missing ratio.
    donor, target
        The two stations' ratios, as `depth_ratios` takes them.
    via
        A duration that both have.

    Returns
    -------
    float
        The target's ratio.

    References
    ----------
    .. [1] Mamoon, A. A., Joergensen, N. E., Rahman, A. and Qasem, H. (2014). Derivation of new
       design rainfall in Qatar using L-moment based index frequency approach. International Journal
       of Sustainable Built Environment, Eq. 13.

    Examples
    --------
    >>> import georfa
    >>> round(georfa.transfer_ratio("10min", donor="seeb", target={"1h": 0.40}), 3)
    0.186
    """

    def look_up(source: RatioSource, role: str, wanted: str | float) -> float:
        ratios = depth_ratios(source)
        if parse_duration(wanted) not in ratios:
            known = ", ".join(map(duration_label, ratios))
            raise InputError(
                f"The {role} has no depth ratio for {duration_label(wanted)}, only for {known}."
            )
        return ratios[parse_duration(wanted)]

    return (
        look_up(donor, "donor", duration)
        * look_up(target, "target", via)
        / look_up(donor, "donor", via)
    )
