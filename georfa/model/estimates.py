"""Point estimates as tables: forward from return periods, and backward from a depth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from georfa.core.arrays import Floats, Integers, Mask
from georfa.core.periods import (
    LONGEST_RETURN_PERIOD,
    check_return_periods,
    parse_duration,
    period_of_variate,
    reduced_variate,
    tidy_periods,
    to_annual_maximum,
    to_partial_duration,
)
from georfa.core.text import distinct_notes
from georfa.core.units import parse_unit, unit_names
from georfa.durations.storm import alternating_block
from georfa.errors import InputError, warn
from georfa.model.design import CROSSING_NOTE, Design, DesignValues, Rules
from georfa.model.disagreement import find_disagreements
from georfa.model.queries import Places, evaluate_places

Durations = str | float | Sequence[str | float] | None
Uplift = float | Mapping[str, float]

BEYOND_SUPPORT_NOTE = "return period beyond what the region's data support"


def ratios_note(rules: Rules) -> str:
    """The warning for a duration that comes from depth ratios."""
    if rules.ratio_span is None:
        return "from depth ratios: the bounds omit the ratios' error"
    return "from depth ratios that were measured elsewhere, so the bounds are wide"


@dataclass
class Presentation:
    """How the user wants the numbers."""

    unit: str | None = None
    intensity: bool = False
    partial_duration: bool = False
    uplift_percent: Uplift = 0.0

    def scale(self, rules: Rules, durations: list[int]) -> tuple[Floats, str]:
        """For each duration the factor from the atlas's unit to the wanted one, and that unit's
        name.
        """
        variable = rules.quantity.variable
        unit = parse_unit(self.unit or variable.unit)
        if unit.variable is not variable:
            raise InputError(
                f"This atlas is in {variable.unit}. "
                f"Choose a unit from {', '.join(unit_names(variable))}."
            )
        if self.intensity and rules.quantity.is_flow:
            raise InputError("A flow has no intensity. Leave that option out.")
        unit = unit.as_intensity() if self.intensity else unit
        return unit.scale(durations), unit.name

    def uplift(self, durations: list[int]) -> Floats:
        """The climate factor of each duration.

        Between the durations of a table it is linear in log duration.
        """
        table = (
            self.uplift_percent
            if isinstance(self.uplift_percent, Mapping)
            else {1: self.uplift_percent}
        )
        percents = dict(
            sorted(
                (parse_duration(duration), float(percent)) for duration, percent in table.items()
            )
        )
        if not percents or not all(-100 < percent <= 1000 for percent in percents.values()):
            raise InputError(
                "An uplift is a percentage above -100 and at most 1000: "
                "20 raises the estimates by a fifth."
            )
        return (
            1 + np.interp(np.log(durations), np.log(list(percents)), list(percents.values())) / 100
        )

    def annual_periods(self, rules: Rules, periods: Floats) -> Floats:
        """The annual-maximum return periods behind those asked for."""
        if not self.partial_duration:
            return check_return_periods(periods)
        self.check_series(rules)
        if not ((periods >= 0.15) & (periods < LONGEST_RETURN_PERIOD)).all():
            raise InputError(
                "Partial-duration return periods must be from 0.15 to under "
                f"{LONGEST_RETURN_PERIOD:,.0f} years."
            )
        return check_return_periods(to_annual_maximum(periods))

    def check_series(self, rules: Rules) -> None:
        """Refuse a partial-duration reading of a lower tail."""
        if self.partial_duration and rules.quantity.is_lower_tail:
            raise InputError(
                "Partial-duration return periods are for maxima, and this atlas is of a lower tail."
            )

    def adjustments(self, rules: Rules, durations: list[int]) -> list[str]:
        """In a few words each, whatever makes these more than plain annual-extreme values."""
        factors = {factor for factor in rules.interval_factors if factor != 1}
        uplifts = {round(100 * (factor - 1), 6) for factor in self.uplift(durations)}
        texts = []
        if rules.season:
            texts.append(f"{rules.season} only")
        if factors:
            texts.append(
                f"interval factor {', '.join(f'{each:g}' for each in sorted(factors))} applied"
            )
        texts += rules.basis
        if rules.ratios:
            texts.append("shorter durations from depth ratios")
        if self.partial_duration:
            texts.append("partial-duration return periods (Langbein)")
        if uplifts != {0}:
            ends = sorted({min(uplifts), max(uplifts)})
            texts.append(f"climate uplift of {' to '.join(f'{each:g}%' for each in ends)}")
        return texts


def wanted_durations(rules: Rules, durations: Durations) -> list[int]:
    """Minutes, ascending, from one duration or several. None means all of the atlas's."""
    if durations is None:
        return rules.durations
    asked = np.ravel(np.array(durations, dtype=object)).tolist()
    if not asked:
        raise InputError("Give at least one duration.")
    return sorted({parse_duration(duration) for duration in asked})


def wanted_periods(rules: Rules, return_periods: ArrayLike | None) -> Floats:
    """Years, ascending, from one return period or several. None means all of the atlas's."""
    try:
        return np.unique(
            np.asarray(
                rules.return_periods if return_periods is None else return_periods, dtype=float
            )
        )
    except ValueError:
        raise InputError(f"Return periods are numbers of years, not {return_periods!r}.") from None


def estimate_table(
    design: Design,
    places: Places,
    durations: Durations,
    return_periods: ArrayLike | None,
    presentation: Presentation,
) -> pd.DataFrame:
    """One row for each place, duration and return period."""
    rules = design.rules
    minutes = wanted_durations(rules, durations)
    periods = wanted_periods(rules, return_periods)
    annual = presentation.annual_periods(rules, periods)
    scale, unit = presentation.scale(rules, minutes)
    uplift = presentation.uplift(minutes)
    factor = (scale * uplift)[:, None, None]
    values = evaluate_places(design, places, minutes, annual)
    place, duration, period = (
        axis.ravel() for axis in np.indices((len(places.site), len(minutes), len(periods)))
    )
    columns = {
        "duration_min": np.array(minutes)[duration],
        "return_period": tidy_periods(periods)[period],
        **{
            name: (getattr(values, name) * factor)[duration, period, place]
            for name in ("estimate", "lower", "upper")
        },
        "unit": unit,
        **{
            name: (getattr(values, name) * scale[:, None])[duration, place]
            for name in ("index", "index_se")
        },
    }
    notes = _row_notes(design, places, values, minutes, place, duration, annual[period])
    disagrees, remarks = find_disagreements(
        design,
        places,
        values,
        minutes,
        annual,
        shown_periods=periods,
        scale=scale * uplift,
        unit=unit,
    )
    if rules.quantity.is_heavy_rainfall and np.ptp(uplift):
        # The user's percentages are kept as given, so a crossing that they cause is reported and
        # not repaired.
        steps = np.diff(np.log(np.maximum(values.estimate * uplift[:, None, None], 1e-300)), axis=0)
        crossed = (steps < 0) | (steps > np.diff(np.log(minutes))[:, None, None])
        notes["the uplift makes durations cross"] = np.asarray(crossed.any(axis=0))[period, place]
    frame = _frame(
        design, places, values, place, columns, notes, presentation.adjustments(rules, minutes)
    )
    return _with_remarks(frame, disagrees[duration, period, place], remarks, place)


def return_period_table(
    design: Design, places: Places, value: float, duration: Durations, presentation: Presentation
) -> pd.DataFrame:
    """One row a place: how rare a value is there, with 90% bounds."""
    rules = design.rules
    minutes = wanted_durations(rules, duration)
    if len(minutes) != 1:
        raise InputError(
            f"Say which one duration the value is of. This atlas has {', '.join(rules.labels)}."
        )
    if not 0 < value < np.inf:
        raise InputError(f"The value must be a positive number, not {value:g}.")
    presentation.check_series(rules)
    scale, unit = presentation.scale(rules, minutes)
    target = value / (scale * presentation.uplift(minutes))[0]
    periods = design.growth.return_periods
    if places.gauges is not None and design.gauges is not None and rules.quantity.is_lower_tail:
        periods = design.gauges.return_periods
    values = evaluate_places(design, places, minutes, periods)
    # The upper bound of the curve reaches a depth soonest, so it gives the lower bound of the
    # return period.
    sign, order = (
        (-1, ("lower", "upper")) if rules.quantity.is_lower_tail else (1, ("upper", "lower"))
    )
    found = {
        column: _crossing(periods, sign * getattr(values, curve)[0], sign * target)
        for column, curve in zip(
            ("return_period", "lower", "upper"), ("estimate", *order), strict=True
        )
    }
    place = np.arange(len(places.site))
    notes = _row_notes(
        design, places, values, minutes, place, np.zeros_like(place), found["return_period"]
    )
    reached = np.searchsorted(periods, found["return_period"]).clip(max=len(periods) - 1)
    disagrees, remarks = find_disagreements(
        design,
        places,
        values,
        minutes,
        periods,
        shown_periods=to_partial_duration(periods) if presentation.partial_duration else periods,
        scale=scale * presentation.uplift(minutes),
        unit=unit,
        compared=np.arange(len(periods))[:, None] == reached,
    )
    common = found["return_period"] <= periods[0] * (1 + 1e-9)
    # The gauges of a format 1 atlas of low flows have only the mapped return periods.
    often = "reached in nearly every year: " if periods[0] < 1.1 else ""
    notes[f"{often}the return period is {periods[0]:g} or less"] = common
    notes[f"rarer than {periods[-1]:,.0f} years on the fitted curve"] = np.isinf(
        found["return_period"]
    )
    if presentation.partial_duration:
        for column in found.values():
            column[np.isfinite(column)] = to_partial_duration(column[np.isfinite(column)])
    columns = {"duration_min": minutes[0], "value": value, "unit": unit, **found}
    frame = _frame(
        design, places, values, place, columns, notes, presentation.adjustments(rules, minutes)
    )
    return _with_remarks(frame, np.asarray(disagrees.any(axis=(0, 1))), remarks, place)


def storm_table(
    design: Design,
    place: Places,
    return_period: float,
    duration: str | float | None,
    step: str | float | None,
    peak: float,
    presentation: Presentation,
) -> pd.DataFrame:
    """The alternating-block storm of one place and return period."""
    rules = design.rules
    if not place.alone or np.ndim(return_period):
        raise InputError("A design storm is of one place and one return period.")
    if not rules.quantity.is_heavy_rainfall or len(rules.durations) < 2:
        raise InputError(
            "A design storm needs rainfall maxima at several durations, "
            f"and this atlas has {', '.join(rules.labels)} in {rules.quantity.unit}. "
            'For daily rainfall, set ratios under [durations], such as ratios = "wmo".'
        )
    shortest = rules.durations[0] if step is None else parse_duration(step)
    longest = rules.durations[-1] if duration is None else parse_duration(duration)
    rules.check_durations([shortest, longest])
    depths = estimate_table(
        design,
        place,
        [*range(shortest, longest, shortest), shortest, longest],
        return_period,
        presentation,
    )
    notes = distinct_notes(depths["warning"].unique())
    for text in notes:
        warn(f"{text}.")
    first = depths.iloc[0]
    if depths["estimate"].isna().any():
        raise InputError(
            f"Gauge {first['site']} has no usable record for some of the storm's durations."
        )
    where = (
        f"lon {first['lon']:.5f}, lat {first['lat']:.5f}"
        if place.gauges is None
        else f"gauge {first['site']}"
    )
    basis = [
        f"{return_period:g}-year storm at {where}",
        first.get("basis"),
        *notes,
    ]
    blocks = alternating_block(
        depths["duration_min"], depths["estimate"], shortest, duration=longest, peak=peak
    )
    return blocks.assign(unit=first["unit"], basis="; ".join(filter(None, basis)))


def _crossing(periods: Floats, curves: Floats, target: float) -> Floats:
    """Where rising curves (periods by places) first reach the target.

    Infinite where they never do.
    """
    reached = curves >= target
    after, place = np.maximum(reached.argmax(axis=0), 1), np.arange(curves.shape[1])
    low, high = curves[after - 1, place], curves[after, place]
    share = np.divide(target - low, high - low, out=np.zeros_like(low), where=high > low).clip(0, 1)
    known = reduced_variate(periods)
    found = period_of_variate(known[after - 1] + share * (known[after] - known[after - 1]))
    return np.where(np.isnan(low), np.nan, np.where(reached.any(axis=0), found, np.inf))


def _row_notes(
    design: Design,
    places: Places,
    values: DesignValues,
    minutes: list[int],
    place: Integers,
    duration: Integers,
    annual_period: Floats,
) -> dict[str, Mask]:
    growth, rules = design.growth, design.rules
    region = pd.Index(growth.region_codes).get_indexer(values.region)[place]
    valued = ~np.isnan(values.index)[duration, place]
    notes = {text: applies[place] for text, applies in values.notes.items() if applies.any()}
    for text in sorted(set(growth.region_notes) - {""}):
        notes[text] = valued & (np.array(growth.region_notes) == text)[region]
    if places.gauges is None:
        notes |= dict.fromkeys(design.cautions, valued)
    else:
        notes["the gauge has no usable record of this duration"] = ~valued
    notes[BEYOND_SUPPORT_NOTE] = valued & (annual_period > growth.supported_years[region])
    notes[CROSSING_NOTE] = values.repaired[place]
    if rules.ratios:
        derived = ~np.isin(minutes, rules.fitted_durations)
        notes[ratios_note(rules)] = valued & derived[duration]
        below = np.array(minutes) < rules.durations[0]
        notes[f"extrapolated below the ratios' {rules.labels[0]}"] = valued & below[duration]
    return notes


def combine_notes(notes: Mapping[str, Mask], count: int) -> tuple[Integers, list[list[str]]]:
    """Which of a few combinations of notes each of many rows has, and the notes of each."""
    combination = np.zeros(count, dtype=np.int64)
    for applies in notes.values():
        combination = pd.factorize(2 * combination + applies)[0]
    first_rows = np.unique(combination, return_index=True)[1]
    return combination, [
        [text for text, applies in notes.items() if applies[row]] for row in first_rows
    ]


def _frame(
    design: Design,
    places: Places,
    values: DesignValues,
    place: Integers,
    columns: Mapping[str, object],
    notes: dict[str, Mask],
    adjustments: list[str],
) -> pd.DataFrame:
    combination, texts = combine_notes(notes, len(place))
    warnings = ["; ".join(each) for each in texts]
    region = pd.Index(design.growth.region_codes).get_indexer(values.region)
    frame = pd.DataFrame(
        {
            "site": _repeat_texts(places.site, place),
            "lon": places.lon[place],
            "lat": places.lat[place],
            **columns,
            "region": _repeat_texts([*design.growth.region_names, ""], region[place]),
            "warning": _repeat_texts(warnings, combination),
        }
    )
    return frame.assign(basis="; ".join(adjustments)) if adjustments else frame


def _with_remarks(
    frame: pd.DataFrame, applies: Mask, remarks: NDArray[np.object_], place: Integers
) -> pd.DataFrame:
    """The frame with each place's own remark added to the warnings of some of its rows."""
    if applies.any():
        joined = frame.loc[applies, "warning"] + "; " + remarks[place[applies]]
        frame.loc[applies, "warning"] = joined.str.removeprefix("; ")
    return frame


def _repeat_texts(texts: ArrayLike, positions: Integers) -> pd.Series:
    return pd.Series(texts, dtype=str).take(positions).reset_index(drop=True)


def widen(frame: pd.DataFrame) -> pd.DataFrame:
    """An estimate table with a column for each return period, and rows for the estimate and each
    bound.
    """
    periods, bounds = frame["return_period"].unique(), ["estimate", "lower", "upper"]
    lines = frame.iloc[:: len(periods)].drop(columns=["return_period", *bounds])
    by_line = frame["warning"].to_numpy().reshape(-1, len(periods))
    lines["warning"] = ["; ".join(distinct_notes(texts)) for texts in by_line]
    wide = lines.iloc[np.repeat(np.arange(len(lines)), len(bounds))].reset_index(drop=True)
    values = (
        frame[bounds]
        .to_numpy()
        .reshape(len(lines), len(periods), len(bounds))
        .swapaxes(1, 2)
        .reshape(len(wide), -1)
    )
    middle = pd.DataFrame(values, columns=[f"T{period:g}" for period in periods])
    middle.insert(0, "statistic", np.tile(bounds, len(lines)))
    split = wide.columns.get_loc("unit")
    return pd.concat([wide.iloc[:, :split], middle, wide.iloc[:, split:]], axis=1)
