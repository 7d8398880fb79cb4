"""Dated rows as regular series of the rain of each step, a batch of gauges at a time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from georfa.core.periods import parse_duration
from georfa.core.progress import step
from georfa.core.text import Notes
from georfa.core.units import Variable
from georfa.errors import InputError
from georfa.readers import plausibility
from georfa.readers.packing import Kept, keep
from georfa.readers.series import SeriesRows
from georfa.readers.settings import SeriesSettings
from georfa.series import quality
from georfa.series.logs import regular_series
from georfa.series.regular import RegularSeries
from georfa.series.running import increments
from georfa.series.steps import common_step
from georfa.series.windows import Years


def step_totals(
    observed: SeriesRows, settings: SeriesSettings, notes: Notes
) -> Iterator[pd.DataFrame]:
    """Each batch that has rows, with running totals turned into the rain of each step."""
    may_be_running = settings.readings is None and not observed.is_flow
    for batch in observed.batches:
        if (rows := batch()).empty:
            continue
        if settings.readings == "running":
            rows = increments(rows, observed.name, notes)
        elif may_be_running and "duration_min" not in rows:
            plausibility.check_running(observed.name, rows)
        yield rows


def within_years(
    batches: list[Kept[pd.DataFrame]],
    name: str,
    settings: SeriesSettings,
    years: Years,
    notes: Notes,
) -> list[Kept[pd.DataFrame]]:
    """The rows of the period to use."""
    if settings.years is None:
        return batches
    months = Years(years.start).months(np.array(settings.years)).astype("M8[M]")
    start, stop = months[0, 0], months[1, -1]
    kept, ends = [], []
    for batch in batches:
        rows = batch()
        times = rows["time"].to_numpy()
        ends += [times.min().astype("M8[D]"), times.max().astype("M8[D]")]
        inside = (times >= start) & (times < stop)
        if settings.absent == "dry":
            # The nearest rows outside show that the gauge ran through the period's dry ends.
            codes = rows["station"].cat.codes.to_numpy()
            same = codes[1:] == codes[:-1]
            inside = inside | np.r_[inside[1:] & same, False] | np.r_[False, inside[:-1] & same]
        sentence = "Left out {{count}} row(s) outside the years {} to {}."
        notes.add(sentence.format(*settings.years), (~inside).sum())
        if inside.any():
            kept.append(keep(rows[inside].reset_index(drop=True), packed=len(batches) > 1))
    if not kept:
        raise InputError(
            f"{name} runs from {min(ends)} to {max(ends)}, outside years = {list(settings.years)}."
        )
    return kept


def on_one_step(
    batches: list[Kept[pd.DataFrame]],
    name: str,
    settings: SeriesSettings,
    notes: Notes,
    *,
    mean: bool = False,
) -> list[Kept[RegularSeries]]:
    """The batches that have values, as series. The list is emptied, to free its memory."""
    dry, several = settings.absent == "dry", len(batches) > 1
    finest = int(np.gcd.reduce(list(map(parse_duration, settings.durations)) or [0])) or None
    found = []
    with step("Finding the series' step" if several else None, len(batches)) as advance:
        opened = (batch() for batch in batches)
        common = common_step(opened, name, dry=dry, finest=finest) if several else None
        while batches:
            series = regular_series(
                batches.pop(0)(), name, notes, dry=dry, mean=mean, finest=finest, step=common
            )
            found += [keep(series, packed=several)] if len(series.values) else []
            advance()
    if not found:
        raise InputError(f"{name}: no value is left in the period. Check years.")
    return found


@dataclass
class SoundSeries:
    """Series without their impossible values, once `sift` has gone through them."""

    batches: list[Kept[RegularSeries]] = field(default_factory=list)
    impossible: list[pd.DataFrame] = field(default_factory=list)
    tops: Counter[float] = field(default_factory=Counter)
    gauges: int = 0
    values: int = 0
    multi_day_totals: int = 0

    def sift(
        self, batches: list[Kept[RegularSeries]], years: Years, variable: Variable
    ) -> Iterator[RegularSeries]:
        """Each batch that has a possible value."""
        for batch in batches:
            series, found = quality.drop_impossible(batch(), years, variable)
            self.impossible.append(found)
            if len(series.values):
                self.batches.append(keep(series, packed=len(batches) > 1) if len(found) else batch)
                self._count(series)
                yield series
        if not self.batches:
            raise InputError(
                "Every value of the series is negative or impossibly large. "
                "Check the column and units."
            )

    def _count(self, series: RegularSeries) -> None:
        self.tops.update(plausibility.top_values(series))
        self.gauges += int(np.count_nonzero(np.diff(series.offsets)))
        self.values += len(series.values) if series.dry_runs is None else int(series.dry_runs.sum())
        self.multi_day_totals += 0 if series.spans is None else int((series.spans > 1).sum())
