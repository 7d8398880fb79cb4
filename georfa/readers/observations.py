"""The rows of one series file, in the shape that every layout and agency format is brought to."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georfa.core.arrays import Floats, Integers, Mask
from georfa.core.text import Notes
from georfa.readers.packing import Kept, keep
from georfa.readers.tables.cells import ReadOptions, Table

FLAGGED = (
    "Left out {count} value(s) that the agency flags as suspect or as having failed a quality "
    "check."
)


@dataclass
class Observations:
    """Either dated (`time`) or one value a year (`year`).

    Values are still in the file's own unit.
    """

    source: str
    station: pd.Categorical
    value: Floats
    row: NDArray[np.integer]
    time: NDArray[np.datetime64] | None = None
    year: Integers | None = None
    date: NDArray[np.datetime64] | None = None  # on which a year's or a month's extreme fell
    duration: Integers | None = None  # minutes, where the file states them
    labels: dict[int, str] = field(default_factory=dict)
    days: Integers | None = None  # how many days a total covers, where some cover more than one
    unit: str | None = None  # as the file states it
    flow: bool = False  # whether the header names a flow
    agency: "AgencyFormat | None" = None
    stations: pd.DataFrame | None = None  # station, lon, lat, ..., where the file has them
    per: float | None = None  # the minutes that the unit is per, where it is an intensity
    intensity: bool = False  # whether the header names an intensity
    extreme: str | None = None  # "max" or "min", where the file says which its values are
    season: tuple[int, int] | None = None  # that annual values were taken from
    step: int | None = None  # minutes, of the series that annual values were taken from
    year_start: int | None = None  # the month with which the file's rows begin a year
    title: str = ""  # the name of the file or the sheet
    nameless: bool = False  # whether the id is only the name of the file or sheet
    flags: list[str] = field(default_factory=list)  # each that the values have
    unused: list[str] = field(default_factory=list)  # headers
    choices: dict[str, Any] = field(default_factory=dict)  # study keys, as they were worked out
    packed: Kept[dict[str, Any]] | None = None  # all the rows, where the arrays hold only two

    def _columns(self) -> dict[str, Any]:
        names = ("station", "value", "row", "time", "year", "date", "duration", "days")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def only(self, rows: Mask | Integers) -> "Observations":
        return replace(self, **{name: each[rows] for name, each in self._columns().items()})

    def shelved(self) -> "Observations":
        """A dated series packed away, but for its first and last moment."""
        if self.packed is not None or self.time is None or not len(self.time):
            return self
        ends = np.array([(self.time == end(self.time)).argmax() for end in (np.nanmin, np.nanmax)])
        return replace(self.only(ends), packed=keep(self._columns(), packed=True))

    def whole(self) -> "Observations":
        return self if self.packed is None else replace(self, **self.packed(), packed=None)


def one_station(name: str, count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(count, dtype=np.int8), pd.Index([name], dtype=str))


@dataclass(frozen=True)
class AgencyFormat:
    """One agency's files. Each reader gives None for a file that is not of its format."""

    name: str
    text_series: Callable[[bytes, str, ReadOptions, Notes], Observations | None] | None = None
    """From the content and the name of a file that is no plain table."""
    table_series: Callable[[Table], Observations | None] | None = None
    """From a table, however it has been saved since."""
    station_list: Callable[[bytes, str], pd.DataFrame | None] | None = None
    guess_unit: Callable[[Observations, Notes], str] | None = None
    """For files that do not state their unit."""
