"""A storm as a SWMM time series."""

from collections.abc import Iterable

import pandas as pd

from georfa.errors import InputError

# SWMM takes the unit of its rainfall from that of its flows.
_SWMM_FLOW_UNITS = {"mm": "CMS, LPS or MLD", "in": "CFS, GPM or MGD"}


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
        start as H:MM, or the date and time of a storm that has a start, and the intensity that
        begins then.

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
    if storm["start_min"].duplicated().any():
        raise InputError("A SWMM time series holds one storm. Give the rows of one.")
    step = int(storm["end_min"].iloc[0] - storm["start_min"].iloc[0])
    flow_units = _SWMM_FLOW_UNITS[unit]
    notes = [
        *([comments] if isinstance(comments, str) else comments),
        (f"Design storm: {storm['depth'].sum():.5g} {unit} in {len(storm)} steps of {step} min."),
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
    times = [*map(_clock, storm["start_min"]), _clock(storm["end_min"].iloc[-1])]
    if "start_time" in storm:
        dates = pd.to_datetime([*storm["start_time"], storm["end_time"].iloc[-1]])
        times = list(dates.strftime("%m/%d/%Y %H:%M"))
    rates = [*(f"{depth * 60 / step:.6f}" for depth in storm["depth"]), "0"]
    return "\n".join([*lines, *map(" ".join, zip(times, rates, strict=True)), ""])


def _clock(minutes: int) -> str:
    return f"{int(minutes) // 60}:{int(minutes) % 60:02d}"
