"""Point estimates as tables: forward from return periods, and backward from a depth."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from georfa.core.arrays import Floats, Integers, Mask
from georfa.core.periods import (
    period_of_variate,
    period_text,
    reduced_variate,
    tidy_periods,
    to_partial_duration,
)
from georfa.core.text import distinct_notes, three_figures
from georfa.errors import InputError
from georfa.model.catchments import Catchments, evaluate_catchments
from georfa.model.presentation import (
    UPLIFT_CROSSING_NOTE,
    Durations,
    Presentation,
    uplift_crossings,
    wanted_durations,
    wanted_periods,
)
from georfa.model.quantile_model import CROSSING_NOTE, Adjustments, DesignValues, QuantileModel
from georfa.model.queries import Places, evaluate_places

_AXES = ["duration_min", "return_period"]
BEYOND_SUPPORT_NOTE = "return period beyond what the region's data support"


def ratios_note(adjustments: Adjustments) -> str:
    """The warning for a duration that comes from depth ratios."""
    if adjustments.ratio_span is None:
        return "from depth ratios: the bounds omit the ratios' error"
    return "from depth ratios that were measured elsewhere, so the bounds are wide"


def estimate_table(
    model: QuantileModel,
    places: Places,
    durations: Durations,
    return_periods: ArrayLike | None,
    presentation: Presentation,
) -> pd.DataFrame:
    """One row for each place, duration and return period."""
    adjustments = model.adjustments
    minutes = wanted_durations(adjustments, durations)
    periods = wanted_periods(adjustments, return_periods)
    annual = presentation.annual_periods(adjustments, periods)
    scale, unit = presentation.scale(adjustments, minutes)
    uplift = presentation.uplift(minutes)
    factor = (scale * uplift)[:, None, None]
    values = _evaluate(model, places, minutes, annual)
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
    notes = _row_notes(model, places, values, minutes, place, duration, annual[period])
    disagrees, remarks = find_disagreements(
        model,
        places,
        values,
        minutes,
        annual,
        shown_periods=periods,
        scale=scale * uplift,
        unit=unit,
    )
    if adjustments.quantity.is_heavy_rainfall and np.ptp(uplift):
        crossed = uplift_crossings(values.estimate, uplift, minutes)
        notes[UPLIFT_CROSSING_NOTE] = crossed[period, place]
    frame = _frame(model, places, values, place, columns, notes, presentation.phrases(minutes))
    if values.reduction is not None:
        frame["reduction_factor"] = values.reduction[duration, period, place]
    return _with_remarks(frame, disagrees[duration, period, place], remarks, place)


def return_period_table(
    model: QuantileModel,
    places: Places,
    value: float,
    duration: Durations,
    presentation: Presentation,
) -> pd.DataFrame:
    """One row a place: how rare a value is there, with 90% bounds."""
    adjustments = model.adjustments
    minutes = wanted_durations(adjustments, duration)
    if len(minutes) != 1:
        raise InputError(
            f"Say which one duration the value is of. This atlas has {', '.join(adjustments.labels)}."
        )
    if not 0 < value < np.inf:
        raise InputError(f"The value must be a positive number, not {value:g}.")
    presentation.check_series(adjustments)
    scale, unit = presentation.scale(adjustments, minutes)
    target = value / (scale * presentation.uplift(minutes))[0]
    periods = model.growth.return_periods
    if (
        places.gauges is not None
        and model.gauges is not None
        and adjustments.quantity.is_lower_tail
    ):
        periods = model.gauges.return_periods
    values = _evaluate(model, places, minutes, periods)
    # The upper bound of the curve reaches a depth soonest, so it gives the lower bound of the
    # return period.
    sign, order = (
        (-1, ("lower", "upper")) if adjustments.quantity.is_lower_tail else (1, ("upper", "lower"))
    )
    found = {
        column: _crossing(periods, sign * getattr(values, curve)[0], sign * target)
        for column, curve in zip(
            ("return_period", "lower", "upper"), ("estimate", *order), strict=True
        )
    }
    place = np.arange(len(places.site))
    notes = _row_notes(
        model, places, values, minutes, place, np.zeros_like(place), found["return_period"]
    )
    reached = np.searchsorted(periods, found["return_period"]).clip(max=len(periods) - 1)
    disagrees, remarks = find_disagreements(
        model,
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
    frame = _frame(model, places, values, place, columns, notes, presentation.phrases(minutes))
    if values.reduction is not None:
        frame["reduction_factor"] = factors
    return _with_remarks(frame, np.asarray(disagrees.any(axis=(0, 1))), remarks, place)


def _evaluate(
    model: QuantileModel, places: Places, minutes: list[int], periods: Floats
) -> DesignValues:
    if isinstance(places, Catchments):
        return evaluate_catchments(model, places, minutes, periods)
    return evaluate_places(model, places, minutes, periods)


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
    model: QuantileModel,
    places: Places,
    values: DesignValues,
    minutes: list[int],
    place: Integers,
    duration: Integers,
    annual_period: Floats,
) -> dict[str, Mask]:
    growth, adjustments = model.growth, model.adjustments
    region = pd.Index(growth.region_codes).get_indexer(values.region)[place]
    valued = ~np.isnan(values.index)[duration, place]
    notes = dict.fromkeys(adjustments.caveats, valued)
    notes |= {text: applies[place] for text, applies in values.notes.items() if applies.any()}
    if isinstance(places, Catchments):
        beyond = places.reduction.limits(
            places.area_km2[place], np.array(minutes)[duration], annual_period
        )
        notes |= {text: valued & applies for text, applies in beyond.items()}
    for text in sorted(set(growth.region_notes) - {""}):
        notes[text] = valued & (np.array(growth.region_notes) == text)[region]
    if places.gauges is None:
        notes |= dict.fromkeys(model.cautions, valued)
    else:
        notes["the gauge has no usable record of this duration"] = ~valued
    notes[BEYOND_SUPPORT_NOTE] = valued & (annual_period > growth.supported_years[region])
    notes[CROSSING_NOTE] = values.repaired[place]
    if adjustments.ratios:
        derived = ~np.isin(minutes, adjustments.fitted_durations)
        notes[ratios_note(adjustments)] = valued & derived[duration]
        below = np.array(minutes) < adjustments.durations[0]
        notes[f"extrapolated below the ratios' {adjustments.labels[0]}"] = valued & below[duration]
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
    model: QuantileModel,
    places: Places,
    values: DesignValues,
    place: Integers,
    columns: Mapping[str, object],
    notes: dict[str, Mask],
    asked: list[str],
) -> pd.DataFrame:
    combination, texts = combine_notes(notes, len(place))
    warnings = ["; ".join(each) for each in texts]
    region = pd.Index(model.growth.region_codes).get_indexer(values.region)
    frame = pd.DataFrame(
        {
            "site": _repeat_texts(places.site, place),
            "lon": places.lon[place],
            "lat": places.lat[place],
            **columns,
            "region": _repeat_texts([*model.growth.region_names, ""], region[place]),
            "warning": _repeat_texts(warnings, combination),
        }
    )
    phrases = [*model.adjustments.phrases, *asked]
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


def find_disagreements(
    model: QuantileModel,
    places: Places,
    values: DesignValues,
    durations: list[int],
    periods: Floats,
    *,
    shown_periods: Floats,
    scale: Floats,
    unit: str,
    compared: Mask | bool = True,
) -> tuple[Mask, NDArray[np.object_]]:
    """Which values disagree (durations by return periods by places), and a note for each place.

    A note is of the nearest gauge that disagrees. It gives both values where their bounds are
    furthest apart, times the duration's `scale`.
    """
    disagrees = np.zeros(values.estimate.shape, dtype=bool)
    notes = np.full(len(places.site), "", dtype=object)
    own, coverage = model.gauges, model.coverage
    # A neighbouring catchment may be of any size.
    if (
        own is None
        or coverage is None
        or places.gauges is not None
        or values.reduction is not None
        or model.adjustments.quantity.is_flow
    ):
        return disagrees, notes
    valued = np.flatnonzero(~np.isnan(values.index[0]))
    gauges, distances = coverage.nearby(
        places.lon[valued], places.lat[valued], own.nearby_count, own.nearby_km
    )
    for gauge, distance in zip(gauges.T, distances.T, strict=True):
        near = np.isfinite(distance)
        rows, (distinct, which) = valued[near], np.unique(gauge[near], return_inverse=True)
        if not len(rows):
            break
        theirs = model.at_gauges(distinct, durations, periods)
        with np.errstate(divide="ignore", invalid="ignore"):
            gaps = np.fmax(
                theirs.lower[..., which] / values.upper[..., rows],
                values.lower[..., rows] / theirs.upper[..., which],
            )
        gaps = np.nan_to_num(gaps) * np.broadcast_to(compared, disagrees.shape)[..., rows]
        disagrees[..., rows] |= gaps > 1
        for place in np.flatnonzero((gaps > 1).any(axis=(0, 1)) & (notes[rows] == "")):
            row, gap = rows[place], gaps[..., place]
            duration, period = np.unravel_index(gap.argmax(), gap.shape)
            estimate, lower, upper = (
                three_figures(scale[duration] * each[duration, period, which[place]])
                for each in (theirs.estimate, theirs.lower, theirs.upper)
            )
            here = three_figures(scale[duration] * values.estimate[duration, period, row])

            notes[row] = (
                f"gauge {own.stations[distinct[which[place]]]}, {distance[near][place]:.1f} km "
                "away, "
                f"disagrees: for {model.adjustments.label(durations[duration])} and "
                f"{period_text(round(float(shown_periods[period]), 2))} years it has {estimate} "
                f"{unit} ({lower}-{upper}), "
                f"against {here} here"
            )
    return disagrees, notes
