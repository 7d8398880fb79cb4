"""Any number of series files as one sorted table in georfa's units, with each date or year once."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from georfa.core import limits
from georfa.core.progress import step
from georfa.core.text import Notes
from georfa.core.units import Variable
from georfa.errors import InputError
from georfa.readers.account import describe_file
from georfa.readers.alike import agreed, check_alike, check_keys, note_mixed_windows
from georfa.readers.batches import in_batches
from georfa.readers.observations import Observations
from georfa.readers.packing import Kept, keep
from georfa.readers.readings import by_spacing, converted, durations_of, variable_of
from georfa.readers.repeats import once_each
from georfa.readers.settings import SeriesSettings
from georfa.readers.sources import read_sources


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
        part = by_spacing(parts[place].whole(), settings, any_annual, notes)
        part = converted(part, settings, notes)
        accounts.extend([describe_file(part)] if account else [])
        # Dropping a file's own arrays lets the converted ones take their memory.
        parts[place] = part.only(np.arange(1)) if is_long else part
        return part

    settled = map(settle, range(len(parts)))
    groups = in_batches(settled, sources.sizes) if is_long else [list(settled)]
    check_alike(parts)
    check_keys(parts, settings, notes)
    note_mixed_windows(parts, notes)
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
        variable=next(filter(None, map(variable_of, parts)), None),
        units_read=sorted({part.unit for part in parts if part.unit}),
        flow=any(part.flow for part in parts),
        labels={minutes: label for part in parts for minutes, label in part.labels.items()},
        agencies=list(dict.fromkeys(part.agency.name for part in parts if part.agency)),
        stations=None if places is None else places.reset_index(drop=True),
        files=sources.files,
        intensities=any(part.per for part in parts),
        extreme=agreed(parts, "extreme"),
        season=agreed(parts, "season"),
        step=max(steps) if len(steps) == len(parts) else None,
        year_start=agreed(parts, "year_start"),
        accounts=accounts,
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
        rows["duration_min"] = column([durations_of(part, settings) for part in parts])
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
        [np.broadcast_to(np.int32(number), len(part.value)) for number, part in enumerate(parts)]
    )
    frame = pd.DataFrame(rows, copy=False)
    return frame[frame["time"].notna()] if "time" in frame and frame["time"].hasnans else frame
