"""Times by a clock that changes for summer, put on standard time so that the step is regular."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from georfa.core.headers import squeeze, words
from georfa.errors import InputError, name_some
from georfa.readers.layouts.times import Times
from georfa.readers.tables.cells import Table
from georfa.readers.tables.dates import parse_clock

_HEADERS = {"tz", "tzcd", "timezone", "utcoffset", "zeitzone", "fuseau", "zonahoraria"}
_SUMMER = re.compile(r"[A-Z]{1,3}DT|[CEW]EST|BST|MESZ")
_STANDARD = re.compile(r"[A-Z]{1,3}ST|[CEW]ET|MEZ|GMT|UTC")


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"'{name}' is not a time zone. Give its IANA name, such as America/Chicago."
        ) from None


def zone_column(table: Table) -> int | None:
    return next((p for p, header in enumerate(table.headers) if squeeze(header) in _HEADERS), None)


def standard_times(table: Table, keys: dict[str, int], times: Times, gauges: np.ndarray) -> Times:
    """The times on standard time, by the table's column of zones or by the user's time zone."""
    place, stated = zone_column(table), table.options.timezone
    if (place is None and stated is None) or _has_offset(table, keys):
        return times
    known = ~np.isnat(times)
    if np.ptp(times[known].view(np.int64) % 86400) == 0:
        return times
    names = [stated or ""] if place is None else table.distinct(place)[1]
    zones = np.zeros(len(times), int) if place is None else table.distinct(place)[0]
    zones, times = np.resize(zones, len(times)), times.copy()
    for number, name in enumerate(names):
        rows = known & (zones == number)
        if place is None or "/" in name:
            times[rows] = _from_local(table, times[rows], gauges[rows], name)
        elif _SUMMER.fullmatch(name.upper()):
            times[rows] -= np.timedelta64(1, "h")
        elif len(names) > 1 and not _STANDARD.fullmatch(name.upper()):
            raise InputError(
                f"{table.name}: the column '{table.headers[place]}' holds several time zones "
                f"({name_some(names)}). Remove it, and set timezone to one such as Europe/Paris."
            )
    return times


def _has_offset(table: Table, keys: dict[str, int]) -> bool:
    for place in (keys[role] for role in ("date", "time", "hour") if role in keys):
        text = table.sample(place)[0].lower()
        said = {"utc", "gmt"} & {*words(table.headers[place]), *words(text)}
        if said or parse_clock(text)[2] is not None:
            return True
    return False


def _from_local(table: Table, times: Times, gauges: np.ndarray, name: str) -> Times:
    zone, local = time_zone(name), pd.DatetimeIndex(times)

    def in_utc(first: bool) -> Times:
        placed = local.tz_localize(zone, ambiguous=np.full(len(local), first), nonexistent="NaT")
        return placed.tz_convert(None).to_numpy().astype("M8[s]")

    one, other = in_utc(True), in_utc(False)
    earlier, later = np.minimum(one, other), np.maximum(one, other)
    skipped = np.isnat(earlier)
    twice = np.flatnonzero(~skipped & (earlier != later))
    # The order of the rows shows when the clock went back: from there on, it is the second time.
    twice = twice[::-1] if (np.diff(times) < np.timedelta64(0, "s")).mean() > 0.5 else twice
    night = [gauges[twice], earlier[twice].astype("M8[W]")]
    back = pd.Series(times[twice].view(np.int64)).groupby(night).diff() <= 0
    second = twice[back.groupby(night).cummax().to_numpy(dtype=bool)]
    if skipped.any() and not len(second):
        table.notes.add(
            f"Left the times of {{count}} file(s) as they are: they include an hour that clocks in "
            f"{name} skip, so they do not change for summer ({{example}}).",
            example=f"{times[skipped][0]} in {table.name}",
            warning="reading_assumed",
        )
        return times
    earlier[second] = later[second]
    standard = (times - earlier)[~skipped].min()
    shifted = np.where(skipped, times, earlier + standard)
    table.notes.add(
        f"Put {{count}} time(s) in {name} back on standard time.", (shifted != times).sum()
    )
    return shifted
