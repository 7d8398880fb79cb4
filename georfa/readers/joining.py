"""The annual values of several sources as one table, with fixed and sliding maxima on one basis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from georfa.core.periods import duration_label, is_calendar_months
from georfa.core.text import counted
from georfa.durations.intervals import SLIDING_STEPS, coarse_steps, interval_factors, weiss_factor
from georfa.errors import InputError, Notice, basis, collect_warnings, warn, warn_again
from georfa.readers.annual import AnnualValues
from georfa.readers.settings import SeriesSettings
from georfa.series.windows import sliding_and_fixed

_KEYS = ["station", "duration_min", "year"]
# One year's sliding maximum differs from its fixed one by 15% or so. These pin a factor to 1.5%.
_ENOUGH_YEARS = 100
# Outside this range, two instruments differ in more than their windows.
_LIKELY_FACTORS = 1.0, 1.25


@dataclass(frozen=True)
class Joined:
    """What all of a study's sources give."""

    extremes: pd.DataFrame
    """With the number of each value's `source`, from 1."""
    labels: dict[int, str]
    factors: pd.DataFrame
    """source, duration_min, the interval_factor that is in the values, and its origin."""
    notices: list[Notice]
    """How the sources were put on one basis."""
    summary: list[str]


def join_sources(annuals: list[AnnualValues], sources: list[SeriesSettings]) -> Joined:
    """Where a gauge has a year in several sources, the one with the finest step gives it."""
    _check_alike(annuals)
    dated = [each for each, own in zip(sources, annuals, strict=True) if own.series is not None]
    if annuals[0].quantity.is_heavy_rainfall and len({each.year_start or 1 for each in dated}) > 1:
        warn(
            "year_start",
            "The sources start their years in different months, so a year of one is compared with "
            "another stretch of the other. Set the same year_start in each.",
        )
    parts, factors, notices = [], [], []
    for number, (annual, source) in enumerate(zip(annuals, sources, strict=True), 1):
        try:
            own = _factors(annual, source, [each for each in annuals if each is not annual])
        except InputError as error:
            raise InputError(f"[[series]] {number}, {annual.name}: {error}") from None
        rows, coarse = annual.extremes, coarse_steps(annual.labels, annual.step)
        scale = rows["duration_min"].map({minutes: each[0] for minutes, each in own.items()})
        parts.append(
            rows.assign(
                value=(rows["value"] * scale.fillna(1)).round(10),
                source=number,
                step=rows["duration_min"].map(coarse).fillna(0),
            )
        )
        factors += [(number, minutes, *own.get(minutes, (1.0, ""))) for minutes in annual.labels]
        notices += _factor_notices(own, annual.labels)
    rows = pd.concat(parts, ignore_index=True).sort_values(["step", "source"], kind="stable")
    extremes = rows.drop_duplicates(_KEYS).sort_values(_KEYS, ignore_index=True)
    table = pd.DataFrame(factors, columns=["source", "duration_min", "interval_factor", "origin"])
    labels, notices = _labels(annuals, table), list(dict.fromkeys(notices))
    told = "; ".join(notice.short for notice in notices)
    summary = [f"Joined {len(annuals)} sources{': ' if told else ''}{told}."]
    if twice := len(rows) - len(extremes):
        summary.append(
            f"Left out {counted(twice, 'annual value')} that a source with a finer step, or an "
            "earlier one, has too."
        )
    return Joined(extremes.drop(columns="step"), labels, table, notices, summary)


def _factor_notices(factors: dict[int, tuple[float, str]], labels: dict[int, str]) -> list[Notice]:
    return [
        basis(
            "sources_converted",
            f"fixed-interval maxima times {factor:g} at {labels[minutes]} ({origin})",
            durations=(minutes,),
        )
        for minutes, (factor, origin) in factors.items()
    ]


def _check_alike(annuals: list[AnnualValues]) -> None:
    first = annuals[0]
    for number, other in enumerate(annuals[1:], 2):
        if other.quantity != first.quantity:
            raise InputError(
                f"[[series]] 1 is of {first.quantity.name}, but {number} of {other.quantity.name}. "
                "Check their units and extreme."
            )
        if other.season != first.season:
            one, two = (each.season or "the whole year" for each in (first, other))
            raise InputError(
                f"[[series]] 1 covers {one}, but {number} covers {two}, so their extremes cannot "
                "be pooled. Set the same season in both."
            )


def _factors(
    annual: AnnualValues, source: SeriesSettings, others: list[AnnualValues]
) -> dict[int, tuple[float, str]]:
    """Each duration's factor other than 1, and where it comes from."""
    coarse, given = coarse_steps(annual.labels, annual.step), source.interval_factor
    beside_finer = any(_finest(other) < _finest(annual) for other in others)
    unstated = "interval_factor" not in source.model_fields_set
    if unstated and coarse and beside_finer and annual.quantity.is_heavy_rainfall:
        given = "auto"
    with collect_warnings() as warnings:
        factors = interval_factors(given, annual.labels, annual.step, annual.quantity)
    # "auto" may well be set for every source, the sliding ones too.
    warn_again(warnings if given != "auto" else [])
    if given != "auto":
        return {minutes: (factor, "as set") for minutes, factor in factors.items()}
    return {
        minutes: _measured(annual, minutes, coarse[minutes], others) or (factor, "Weiss's rule")
        for minutes, factor in factors.items()
    }


def _finest(annual: AnnualValues) -> int:
    """The step of a source, or 0 if its maxima slide by one that is not known."""
    coarse = coarse_steps(annual.labels, annual.step)
    return annual.step or coarse.get(min(annual.labels), 0)


def _measured(
    annual: AnnualValues, minutes: int, step: int, others: list[AnnualValues]
) -> tuple[float, str] | None:
    """A factor from the recording gauges: read at the coarser step, or beside the same gauges'
    values.
    """
    pairs = [np.empty((2, 0))]
    own = annual.extremes[annual.extremes["duration_min"] == minutes]
    for other in others:
        fine = _finest(other)
        if fine * SLIDING_STEPS > step:
            continue
        left = weiss_factor(minutes / fine) if fine else 1.0
        if other.series is not None and step % fine == 0:
            parts = [sliding_and_fixed(batch(), minutes, step) for batch in other.series]
            sliding, fixed = np.hstack(parts)
        else:
            sliding, fixed = (
                other.extremes.merge(own, on=_KEYS)[["value_x", "value_y"]].to_numpy().T
            )
            # A year that one of the two has got wrong must not decide.
            sound = np.abs(np.log(np.maximum(sliding, 1e-9) / np.maximum(fixed, 1e-9))) <= np.log(2)
            sliding, fixed = sliding[sound], fixed[sound]
        pairs.append(np.array([sliding * left, fixed]))
    sliding, fixed = np.hstack(pairs)
    if len(fixed) < _ENOUGH_YEARS:
        return None
    factor = round(float(sliding.sum() / fixed.sum()), 3)
    if not _LIKELY_FACTORS[0] <= factor <= _LIKELY_FACTORS[1]:
        warn(
            "interval_factor_doubtful",
            f"The recording gauges' {duration_label(minutes, step=1)} maxima are {factor:g} times "
            f"those of {annual.name} at the same gauges, which sliding alone cannot explain. "
            "Weiss's rule is used instead. Check that both catch the same rain.",
        )
        return None
    return factor, "measured at the recording gauges"


def _labels(annuals: list[AnnualValues], factors: pd.DataFrame) -> dict[int, str]:
    """The name of each duration, with a warning of any that mixes fixed and sliding maxima."""
    labels = {}
    for minutes, rows in factors.groupby("duration_min"):
        own = [annuals[number - 1] for number in rows["source"]]
        names = {each.labels[minutes] for each in own}
        if len(names) > 1 and any(map(is_calendar_months, names)):
            raise InputError(f"The sources' {' and '.join(sorted(names))} cannot be pooled.")
        fixed = [
            minutes in coarse_steps(each.labels, each.step) and factor == 1
            for each, factor in zip(own, rows["interval_factor"], strict=True)
        ]
        as_read = len(names) == 1 and (rows["interval_factor"] == 1).all()
        labels[minutes] = names.pop() if as_read else duration_label(minutes, step=1)
        if any(fixed) and not all(fixed) and own[0].quantity.is_heavy_rainfall:
            warn(
                "mixed_intervals",
                f"The {labels[minutes]} maxima mix fixed and sliding windows, with no factor "
                'between them. Set interval_factor = "auto" for the coarser source.',
                short=f"fixed and sliding {labels[minutes]} maxima pooled with no factor",
                durations=(minutes,),
            )
    return labels
