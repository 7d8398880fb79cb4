"""Point estimates as tables: forward from return periods, and backward from a depth."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from georfa.core.arrays import Floats, Integers, Mask
from georfa.core.periods import (
    period_of_variate,
    reduced_variate,
    tidy_periods,
    to_partial_duration,
)
from georfa.core.text import distinct_notes
from georfa.errors import InputError
from georfa.model.catchments import Catchments, evaluate_catchments
from georfa.model.design import CROSSING_NOTE, Design, DesignValues, Rules
from georfa.model.disagreement import find_disagreements
from georfa.model.presentation import (
    UPLIFT_CROSSING_NOTE,
    Durations,
    Presentation,
    uplift_crossings,
    wanted_durations,
    wanted_periods,
)
from georfa.model.queries import Places, evaluate_places

_AXES = ["duration_min", "return_period"]
BEYOND_SUPPORT_NOTE = "return period beyond what the region's data support"


def ratios_note(rules: Rules) -> str:
    """The warning for a duration that comes from depth ratios."""
    if rules.ratio_span is None:
        return "from depth ratios: the bounds omit the ratios' error"
    return "from depth ratios that were measured elsewhere, so the bounds are wide"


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
    values = _evaluate(design, places, minutes, annual)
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
        crossed = uplift_crossings(values.estimate, uplift, minutes)
        notes[UPLIFT_CROSSING_NOTE] = crossed[period, place]
    frame = _frame(design, places, values, place, columns, notes, presentation.phrases(minutes))
    if values.reduction is not None:
        frame["reduction_factor"] = values.reduction[duration, period, place]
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
    values = _evaluate(design, places, minutes, periods)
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
    if values.reduction is not None:
        factors = [
            np.interp(np.log(period), np.log(periods), curve)
            for period, curve in zip(found["return_period"], values.reduction[0].T, strict=True)
        ]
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
    frame = _frame(design, places, values, place, columns, notes, presentation.phrases(minutes))
    if values.reduction is not None:
        frame["reduction_factor"] = factors
    return _with_remarks(frame, np.asarray(disagrees.any(axis=(0, 1))), remarks, place)


def _evaluate(design: Design, places: Places, minutes: list[int], periods: Floats) -> DesignValues:
    if isinstance(places, Catchments):
        return evaluate_catchments(design, places, minutes, periods)
    return evaluate_places(design, places, minutes, periods)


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
    notes = dict.fromkeys(rules.caveats, valued)
    notes |= {text: applies[place] for text, applies in values.notes.items() if applies.any()}
    if isinstance(places, Catchments):
        beyond = places.reduction.limits(
            places.area_km2[place], np.array(minutes)[duration], annual_period
        )
        notes |= {text: valued & applies for text, applies in beyond.items()}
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
    asked: list[str],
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
    phrases = [*design.rules.phrases, *asked]
    if isinstance(places, Catchments):
        basis = "; ".join([*phrases, *places.phrases])
        return frame.assign(basis=basis, area_km2=places.area_km2[place])
    return frame.assign(basis="; ".join(phrases)) if phrases else frame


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


def by_place(frame: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of each place. Places may share a name."""
    keys = ["value"] if "value" in frame else frame.columns.intersection(_AXES)
    count = len(frame.drop_duplicates(keys))
    return [frame.iloc[start : start + count] for start in range(0, len(frame), count)]


def widen(frame: pd.DataFrame) -> pd.DataFrame:
    """An estimate table with a column for each return period, and rows for the estimate, each
    bound and any reduction factor.
    """
    periods = frame["return_period"].unique()
    bounds = [name for name in ("estimate", "lower", "upper", "reduction_factor") if name in frame]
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
