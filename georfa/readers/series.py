"""Any number of series files as one sorted table in georfa's units, with each date or year once."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from georfa.core import limits
from georfa.core.arrays import Integers
from georfa.core.headers import is_flow_unit, split_rate
from georfa.core.periods import (
    MINUTES_PER_DAY,
    MINUTES_PER_MONTH,
    duration_label,
    parse_duration,
    window_kind,
)
from georfa.core.progress import step
from georfa.core.text import Notes
from georfa.core.units import Variable, parse_unit
from georfa.errors import InputError, name_some
from georfa.readers.account import describe_file
from georfa.readers.batches import in_batches
from georfa.readers.observations import Observations
from georfa.readers.packing import Kept, keep
from georfa.readers.repeats import once_each
from georfa.readers.settings import SeriesSettings
from georfa.readers.sources import read_sources
from georfa.series.windows import Years

# Dates further apart than this are those of annual maxima, not steps of a series.
_ANNUAL_GAP_DAYS = 150


@dataclass(frozen=True)
class SeriesRows:
    """Each of the `batches` has all the rows of some gauges. Only long dated series have several.

    Their `columns` are station (categorical), value and perhaps duration_min; and either year, or
    time and perhaps days and per. Dated rows with a duration are each a maximum or a total of that
    duration, not of their step.
    """

    batches: list[Kept[pd.DataFrame]]
    columns: frozenset[str]
    ids: list[str]
    name: str
    variable: Variable | None  # None where neither the files nor the settings say
    units_read: list[str]
    flow: bool
    labels: dict[int, str]
    agencies: list[str]
    stations: pd.DataFrame | None
    files: list[Path]
    intensities: bool = False
    extreme: str | None = None
    season: tuple[int, int] | None = None
    step: int | None = None
    year_start: int | None = None
    accounts: list[str] = field(default_factory=list)

    @property
    def rows(self) -> pd.DataFrame:
        """Those of a table that is one batch."""
        (batch,) = self.batches
        return batch()

    def changed(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> "SeriesRows":
        """The same with a change that is made to each batch whenever it is opened."""
        return replace(self, batches=[partial(_changed, each, change) for each in self.batches])

    @property
    def is_flow(self) -> bool:
        return self.variable is Variable.FLOW if self.variable else self.flow


def _changed(
    batch: Kept[pd.DataFrame], change: Callable[[pd.DataFrame], pd.DataFrame]
) -> pd.DataFrame:
    return change(batch())


def read_series(
    settings: SeriesSettings,
    notes: Notes,
    *,
    besides: Path | None = None,
    gauges: Collection[str] = (),
    account: bool = False,
) -> SeriesRows:
    """Read what [series] points to.

    `besides` is the stations file and `gauges` are its ids. Without one, coordinates are looked for
    here. With `account`, the result says how each file was read.
    """
    sources = read_sources(settings, notes, besides, gauges)
    accounts: list[str] = []
    is_long = sources.is_long and all(part.time is not None for part in sources.parts)
    parts, any_annual = sources.parts, any(part.year is not None for part in sources.parts)

    def settle(place: int) -> Observations:
        part = _by_spacing(parts[place].whole(), settings, any_annual, notes)
        part = _converted(part, settings, notes)
        accounts.extend([describe_file(part)] if account else [])
        # Dropping a file's own arrays lets the converted ones take their memory.
        parts[place] = part.only(np.arange(1)) if is_long else part
        return part

    settled = map(settle, range(len(parts)))
    groups = in_batches(settled, sources.sizes) if is_long else [list(settled)]
    _check_alike(parts)
    _check_keys(parts, settings, notes)
    _note_mixed_windows(parts, notes)
    if parts[0].time is None or parts[0].duration is not None:
        # Only the totals of each step are analysed a batch at a time.
        groups = [[part for group in groups for part in group]]
    batches: list[Kept[pd.DataFrame]] = []
    ids, columns, has_values = [], set(), False
    with step("Putting the series in order" if len(groups) > 1 else None, len(groups)) as advance:
        while groups:
            whole = [part.whole() for part in groups.pop(0)]
            rows = once_each(_joined(whole, settings), whole, settings, notes)
            ids += rows["station"].cat.categories.tolist()
            columns |= set(rows)
            has_values = has_values or bool(rows["value"].notna().any())
            batches.append(keep(rows, packed=bool(groups or batches)))
            advance()
    limits.check_limit(len(ids), limits.GAUGES, "gauges", "Split the study by area.")
    if not has_values:
        raise InputError(
            f"{sources.name}: every value is empty or a missing code. "
            "Check that the value column is right."
        )
    steps = [part.step for part in parts if part.step]
    places = pd.concat(sources.places).drop_duplicates("station") if sources.places else None
    return SeriesRows(
        batches=batches,
        columns=frozenset(columns),
        ids=ids,
        name=sources.name,
        variable=next(filter(None, map(_variable, parts)), None),
        units_read=sorted({part.unit for part in parts if part.unit}),
        flow=any(part.flow for part in parts),
        labels={minutes: label for part in parts for minutes, label in part.labels.items()},
        agencies=list(dict.fromkeys(part.agency.name for part in parts if part.agency)),
        stations=None if places is None else places.reset_index(drop=True),
        files=sources.files,
        intensities=any(part.per for part in parts),
        extreme=_agreed(parts, "extreme"),
        season=_agreed(parts, "season"),
        step=max(steps) if len(steps) == len(parts) else None,
        year_start=_agreed(parts, "year_start"),
        accounts=accounts,
    )


def _note_mixed_windows(parts: list[Observations], notes: Notes) -> None:
    kinds: dict[int, dict[str, Observations]] = defaultdict(dict)
    for part in parts:
        for minutes, label in part.labels.items():
            kinds[minutes][window_kind(label, part.step)] = part
    for minutes, own in kinds.items():
        if {"fixed", "sliding"} <= set(own):
            notes.add(
                f"{own['fixed'].source} has fixed {own['fixed'].labels[minutes]} values and "
                f"{own['sliding'].source} sliding ones, which are larger. They are pooled with no "
                "factor between them: give each its own [[series]] table in the study.",
                warning=True,
            )
            return


def _agreed(parts: list[Observations], what: str) -> Any:
    stated = {value: part for part in parts if (value := getattr(part, what))}
    if len(stated) > 1:
        one, other, *_ = stated.values()
        raise InputError(
            f"{one.source} and {other.source} differ in their {what.replace('_', ' ')}, "
            "so they cannot be analysed together. Keep one kind."
        )
    return next(iter(stated), None)


def _spacing(part: Observations) -> pd.Series:
    """The time between the rows of a few gauges, in whatever order the rows are."""
    assert part.time is not None
    few = np.flatnonzero(part.station.codes < part.station.codes.min() + np.int64(8))[:50_000]
    duration = 0 if part.duration is None else part.duration[few]
    sample = pd.DataFrame(
        {"id": part.station.codes[few], "duration": duration, "time": part.time[few]}
    )
    ordered = sample.drop_duplicates().sort_values("time")
    return ordered.groupby(["id", "duration"])["time"].diff().dropna()


def _by_spacing(
    part: Observations, settings: SeriesSettings, any_annual: bool, notes: Notes
) -> Observations:
    """Dated rows as what their spacing shows: annual values, maxima of each step, or a series."""
    if part.time is None or part.agency is not None:
        return part
    times, gaps = part.time, _spacing(part)
    usual = gaps.median().days if len(gaps) else None
    if any_annual if usual is None else usual > _ANNUAL_GAP_DAYS and settings.absent != "dry":
        months = part.time.astype("datetime64[M]").astype(np.int64)
        notes.choose("year_start", settings.year_start or 1)
        return replace(part, year=Years(settings.year_start or 1).of_month(months), time=None)
    monthly = usual is not None and 20 <= usual <= 40
    stated = set() if part.duration is None else set(pd.unique(part.duration).tolist())
    step = int(gaps.min().total_seconds() // 60) if len(gaps) else min(stated, default=0)
    step = MINUTES_PER_MONTH if monthly else min(step, MINUTES_PER_DAY) if step > 1200 else step
    maxima = settings.readings == "maxima" or (
        settings.readings in (None, "intensities")
        and part.extreme == "max"
        and (monthly or bool(stated))
    )
    is_flow = part.flow or is_flow_unit(part.unit or settings.units)
    if part.extreme == "max" and not (maxima or is_flow or settings.readings == "totals"):
        raise InputError(
            f"{part.source}: the header speaks of a maximum, but of no duration. If each value is "
            'the largest of its step, set readings = "maxima" and their duration. '
            'If it is the rain of the whole step, set readings = "totals".'
        )
    if not maxima and stated and min(stated) < step and settings.readings != "totals":
        raise InputError(
            f"{part.source} has values of {duration_label(min(stated))} at a step of "
            f"{duration_label(step, step=step)}. If each is the largest of its step, "
            'set readings = "maxima". Otherwise name the column of totals as the value.'
        )
    if stated == {step} or (not maxima and (not stated or settings.readings == "totals")):
        return replace(part, duration=None, labels={})
    if not stated:
        if len(settings.durations) != 1 and (settings.duration or not monthly):
            raise InputError(f"{part.source} holds maxima. Set duration to theirs, such as 1d.")
        (text,) = settings.durations or ["1d"]
        sentence = "The monthly maxima state no duration and were taken as 1d: set duration if not."
        notes.add(sentence, not settings.duration, warning=True)
        minutes = parse_duration(text)
        part = replace(part, duration=np.full(len(part.value), minutes))
        part.labels = {minutes: duration_label(text)}
    notes.choose("readings", "maxima" if maxima and not settings.readings else None)
    # The date of a month's maximum may be the day on which it fell.
    return replace(part, time=times.astype("M8[M]").astype("M8[s]")) if monthly else part


def _rate(part: Observations, settings: SeriesSettings, stated: float | None) -> float | None:
    """The minutes that a file's values are per, if they are intensities."""
    per = part.per or (stated if part.agency is None else None)
    if part.per and stated and part.per != stated:
        raise InputError(f"{part.source} states another intensity than units does. Remove units.")
    if per and per != MINUTES_PER_DAY and settings.readings in ("totals", "running"):
        raise InputError(f"{part.source} holds intensities, by its unit. Remove readings.")
    if part.intensity and not per and settings.readings is None:
        raise InputError(
            f"{part.source}: the header speaks of an intensity, but its unit is not per hour. "
            'Set readings = "intensities" if the values are, or "totals" if they are depths.'
        )
    return per or (60 if settings.readings == "intensities" else None)


def _converted(part: Observations, settings: SeriesSettings, notes: Notes) -> Observations:
    """A file's values in mm or m3/s, with the `unit` that they were read in."""
    given, per = (settings.units and split_rate(settings.units)) or (None, None)
    if part.unit and given and parse_unit(part.unit) != parse_unit(given):
        # An agency format has one unit, whatever the other files of the study have.
        if part.agency is None:
            raise InputError(
                f"{part.source} says that its values are in {part.unit}, but units is "
                f"'{settings.units}'. Remove units, or correct the header."
            )
        notes.add(
            f"Read {part.agency.name} values in that format's own unit, {part.unit}, "
            f"not {settings.units}.",
            warning=True,
        )
    unit = part.unit or given
    if unit is None and part.agency and part.agency.guess_unit:
        unit = part.agency.guess_unit(part, notes)
    notes.choose("units", unit and parse_unit(unit).name)
    part = replace(part, unit=unit)
    size: Any = parse_unit(unit).size if unit else 1
    part.per = None if _variable(part) is Variable.FLOW or part.flow else _rate(part, settings, per)
    if part.per and (part.year is not None or part.duration is not None):
        if part.duration is None and not settings.duration and part.per != MINUTES_PER_DAY:
            raise InputError(
                f"{part.source} holds intensities of no stated duration. Set duration."
            )
        if part.duration is not None or settings.duration:
            size = size * _durations(part, settings) / part.per
    if np.all(size == 1):
        return part
    # Rounding takes off the binary noise of the product, so that 2367 tenths equal 236.7 mm.
    return replace(part, value=np.round(part.value * size, 10))


def _check_keys(parts: list[Observations], settings: SeriesSettings, notes: Notes) -> None:
    """Refuse a key that would change an agency's values, and name one that had no effect."""
    changes = {
        "absent": settings.absent == "dry",
        "readings": settings.readings not in (None, "totals"),
    }
    for key, given in changes.items():
        if given and (agency := next((part.agency for part in parts if part.agency), None)):
            raise InputError(
                f"{key} does not apply to {agency.name} files, which say what each value is and "
                "list their dry steps. Remove it."
            )
    if settings.reject_flags:
        seen = {flag for part in parts for flag in part.flags}
        if not seen:
            raise InputError(
                f"reject_flags is set, but no column of flags was read in {parts[0].source}. "
                'Name it with columns = { flag = "..." }, and the values with value.'
            )
        unseen = sorted(set(settings.reject_flags) - seen)
        notes.add(
            f"No value has the flag {name_some(unseen)} of reject_flags. "
            f"The flags are: {name_some(sorted(seen - {''}), 12) or 'none'}.",
            len(unseen),
            warning=True,
        )


def _variable(part: Observations) -> Variable | None:
    return parse_unit(part.unit).variable if part.unit else None


def _check_alike(parts: list[Observations]) -> None:
    first = parts[0]
    converted = next(
        (
            part
            for part in parts
            if not part.agency and part.unit and parse_unit(part.unit).size != 1
        ),
        None,
    )
    for part in parts:
        if (part.time is None) != (first.time is None):
            raise InputError(
                f"{first.source} and {part.source} mix annual values with a dated series. "
                "Give each kind its own [[series]] table in the study."
            )
        if part.time is not None and (part.duration is None) != (first.duration is None):
            raise InputError(
                f"{first.source} and {part.source} mix maxima with the totals of each step. "
                "Give each kind its own [[series]] table in the study."
            )
        if (_variable(part) is Variable.FLOW) != (_variable(first) is Variable.FLOW):
            raise InputError(
                f"{first.source} and {part.source} differ in what they measure. "
                "Set units, or split them."
            )
        if part.unit is None and converted:
            raise InputError(
                f"{converted.source} is in {converted.unit}, but {part.source} states no unit. "
                "Set units."
            )


def _joined(parts: list[Observations], settings: SeriesSettings) -> pd.DataFrame:
    def column(arrays: list[NDArray]) -> NDArray:
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)

    ids = [
        pd.Categorical.from_codes(part.station.codes, part.station.categories.astype(str))
        for part in parts
    ]
    rows = {"station": union_categoricals(ids, sort_categories=True)}
    if any(part.duration is not None for part in parts):
        rows["duration_min"] = column([_durations(part, settings) for part in parts])
    if parts[0].time is not None:
        rows["time"] = column([part.time for part in parts if part.time is not None])
        if "duration_min" not in rows and any(part.per for part in parts):
            rows["per"] = column([np.full(len(part.value), part.per or np.nan) for part in parts])
    else:
        rows["year"] = column([part.year for part in parts if part.year is not None])
    if any(part.days is not None and (part.days > 1).any() for part in parts):
        rows["days"] = column(
            [
                np.ones(len(part.value), np.int64) if part.days is None else part.days
                for part in parts
            ]
        )
    rows["value"], rows["row"] = (
        column([part.value for part in parts]),
        column([part.row for part in parts]),
    )
    rows["part"] = column(
        [np.full(len(part.value), number, np.int32) for number, part in enumerate(parts)]
    )
    frame = pd.DataFrame(rows, copy=False)
    return frame[frame["time"].notna()] if "time" in frame and frame["time"].hasnans else frame


def _durations(part: Observations, settings: SeriesSettings) -> Integers:
    if part.duration is not None:
        return part.duration
    if len(settings.durations) != 1:
        raise InputError(
            f"{part.source} states no duration, but other series files do. "
            "Add a duration_min column."
        )
    return np.full(len(part.value), parse_duration(settings.durations[0]))
