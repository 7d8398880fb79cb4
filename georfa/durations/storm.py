"""The alternating-block design storm, as a table and as a SWMM time series."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georfa.core.arrays import as_numbers, positive_numbers
from georfa.core.limits import check_limit
from georfa.core.periods import parse_duration
from georfa.errors import InputError

_MOST_BLOCKS = 1_000_000
# SWMM takes the unit of its rainfall from that of its flows.
_SWMM_FLOW_UNITS = {"mm": "CMS, LPS or MLD", "in": "CFS, GPM or MGD"}


def alternating_block(
    durations_min: ArrayLike,
    depths: ArrayLike,
    step: str | float | None = None,
    *,
    duration: str | float | None = None,
    peak: float = 0.5,
) -> pd.DataFrame:
    """A storm that holds the design depth of every duration at once.

    The blocks are the steps of the depth-duration curve. The largest falls at the peak, and the
    others alternate after and before it in falling order (Chow, Maidment and Mays 1988, section
    14.4).

    Parameters
    ----------
    durations_min, depths
        The curve of one return period, in any unit. It is interpolated on logarithmic axes, and
        never extrapolated.
    step
        The length of a block. By default the shortest duration.
    duration
        The storm's length. By default the longest.
    peak
        How far through the storm the largest block falls, from 0 to 1.

    Returns
    -------
    DataFrame
        A row a block: start_min, end_min, depth, intensity (per hour) and cumulative.

    Examples
    --------
    >>> import georfa
    >>> storm = georfa.alternating_block([10, 20, 30, 40], [10, 16, 20, 22])
    >>> storm["depth"].round(1).tolist()
    [4.0, 10.0, 6.0, 2.0]
    """
    minutes, totals = _depth_curve(durations_min, depths)
    step_min = parse_duration(minutes[0] if step is None else step)
    length = parse_duration(minutes[-1] if duration is None else duration)
    for name, value in (("step", step_min), ("duration", length)):
        if not minutes[0] <= value <= minutes[-1]:
            raise InputError(
                f"The storm's {name} of {value} min is outside the {minutes[0]:g} to "
                f"{minutes[-1]:g} min for which there are depths."
            )
    if length % step_min:
        raise InputError(
            f"A storm of {length} min is not a whole number of {step_min} min steps. Change either."
        )
    if as_numbers(peak, "peak").ndim or not 0 <= float(peak) <= 1:
        raise InputError(f"peak is a share of the storm's length from 0 to 1, not {peak}.")
    count = length // step_min
    check_limit(count, _MOST_BLOCKS, "storm blocks", "Choose a longer step.")

    ends = step_min * np.arange(1, count + 1)
    increments = np.diff(
        np.exp(np.interp(np.log(ends), np.log(minutes), np.log(totals))), prepend=0
    )
    offsets = np.arange(count) - max(int(np.ceil(float(peak) * count - 1e-9)) - 1, 0)
    blocks = np.empty(count)
    blocks[np.argsort(np.abs(offsets - 0.25))] = np.sort(np.maximum(increments, 0))[::-1]
    return pd.DataFrame(
        {
            "start_min": ends - step_min,
            "end_min": ends,
            "depth": blocks,
            "intensity": blocks * 60 / step_min,
            "cumulative": blocks.cumsum(),
        }
    )


def _depth_curve(durations_min: ArrayLike, depths: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    minutes, totals = (
        positive_numbers(durations_min, "A duration"),
        positive_numbers(depths, "A depth"),
    )
    if minutes.ndim != 1 or minutes.shape != totals.shape or not len(minutes):
        raise InputError(
            f"Give one depth for each duration: there are {totals.size} and {minutes.size}."
        )
    order = np.argsort(minutes)
    minutes, totals = minutes[order], totals[order]
    if (np.diff(minutes) == 0).any():
        raise InputError(
            "A duration is given twice. Give the depths of one site and one return period."
        )
    falls = np.flatnonzero(totals[1:] < totals[:-1] * (1 - 1e-9))
    if len(falls):
        raise InputError(
            f"The depth falls from {minutes[falls[0]]:g} to {minutes[falls[0] + 1]:g} min. "
            "Give depths, not intensities."
        )
    return minutes, totals


def swmm_time_series(storm: pd.DataFrame, *, unit: str = "mm", comments: Iterable[str] = ()) -> str:
    """A storm as the text of a SWMM time-series file.

    Parameters
    ----------
    storm
        From `alternating_block` or `Atlas.design_storm`.
    unit
        That of the storm's depths, "mm" or "in". It must match the model: SWMM takes the values as
        mm/h with metric flow units, and as in/h otherwise.
    comments
        Lines for the top of the file.

    Returns
    -------
    str
        Comments that give the rain gauge which reads it, then a line a block: the time since the
        start as H:MM, and the intensity that begins then.

    Examples
    --------
    >>> import georfa
    >>> georfa.swmm_time_series(georfa.alternating_block([30, 60], [20, 25])).splitlines()[-3:]
    ['0:00 40.000000', '0:30 10.000000', '1:00 0']
    """
    if unit not in _SWMM_FLOW_UNITS:
        raise InputError(f"SWMM reads rainfall in 'mm' or 'in', not '{unit}'.")
    if (
        not isinstance(storm, pd.DataFrame)
        or storm.empty
        or not {"start_min", "end_min", "depth"} <= set(storm)
    ):
        raise InputError(
            "The storm must be a table from alternating_block, with start_min, end_min and depth."
        )
    step = int(storm["end_min"].iloc[0] - storm["start_min"].iloc[0])
    flow_units = _SWMM_FLOW_UNITS[unit]
    notes = [
        *([comments] if isinstance(comments, str) else comments),
        (
            "Alternating-block design storm: "
            f"{storm['depth'].sum():.5g} {unit} in {len(storm)} steps of {step} min."
        ),
        f"Values are {unit}/h, for a model whose flow units are {flow_units}.",
        f"[RAINGAGES]   gauge INTENSITY {_clock(step)} 1.0 TIMESERIES storm",
        '[TIMESERIES]  storm FILE "<this file>"',
    ]
    # SWMM splits a line past 1,024 bytes, and would read the rest of a long comment as data.
    lines = [
        f"; {line[at : at + 200]}"
        for note in notes
        for line in note.splitlines()
        for at in range(0, len(line), 200)
    ]
    lines += [
        f"{_clock(start)} {depth * 60 / step:.6f}"
        for start, depth in zip(storm["start_min"], storm["depth"], strict=True)
    ]
    return "\n".join([*lines, f"{_clock(storm['end_min'].iloc[-1])} 0", ""])


def _clock(minutes: int) -> str:
    return f"{int(minutes) // 60}:{int(minutes) % 60:02d}"
