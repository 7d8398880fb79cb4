"""The interval factor, depth ratios and smoothing that a study asks for, checked against
its data.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from georfa.core.periods import MINUTES_PER_DAY, duration_label, is_observation_day, parse_duration
from georfa.durations.consistency import SLOPE_MARGIN, smoothing_matrix
from georfa.durations.equations import fit_kimijima
from georfa.durations.ratios import depth_ratios
from georfa.errors import InputError, warn
from georfa.model.design import Rules
from georfa.pipeline.gauges import Gauges
from georfa.study import Study

# A window of this many steps starts almost anywhere: its maxima fall short of the true ones by
# about 1%.
_SLIDING_STEPS = 12
# The index is well known at each duration, so only near neighbours are evened out.
_SMOOTHING_FACTOR = 1.5


def make_rules(study: Study, gauges: Gauges) -> tuple[Rules, dict[str, pd.DataFrame]]:
    """The rules, and with depth ratios the tables "depth_ratios" and "kimijima"."""
    durations = gauges.durations
    rules = Rules(
        quantity=gauges.quantity,
        season=gauges.records.season,
        return_periods=study.return_periods,
        fitted_durations=durations,
        interval_factors=_interval_factors(study, gauges),
        durations=durations,
        labels=[gauges.records.labels[minutes] for minutes in durations],
        ratio_durations=[],
        ratios=[],
        index_profile=[0.0] * len(durations),
        index_smoother=np.eye(len(durations)).tolist(),
        slope_margin=SLOPE_MARGIN,
    )
    if smooths(study, rules):
        rules = replace(
            rules,
            index_profile=_mean_profile(gauges.usable()),
            index_smoother=smoothing_matrix(durations, factor=_SMOOTHING_FACTOR).tolist(),
        )
    return (rules, {}) if study.durations.ratios is None else _with_ratios(rules, study)


def smooths(study: Study, rules: Rules) -> bool:
    """Whether several durations are tied together."""
    return (
        study.durations.smooth
        and rules.quantity.is_heavy_rainfall
        and len(rules.fitted_durations) > 1
    )


def _mean_profile(sites: pd.DataFrame) -> list[float]:
    """The network's log index by duration, built from steps so that it does not matter which gauges
    have which.
    """
    logarithms = np.log(sites.pivot(index="station", columns="duration_min", values="mean"))
    steps = logarithms.diff(axis=1).mean().fillna(logarithms.mean().diff()).fillna(0)
    return steps.cumsum().tolist()


def _interval_factors(study: Study, gauges: Gauges) -> list[float]:
    source = study.series or study.lmoments
    assert source is not None
    given, durations, records = source.interval_factor, gauges.durations, gauges.records
    known = ", ".join(records.labels[minutes] for minutes in durations)
    if not isinstance(given, dict):
        if given != 1 and len(durations) > 1:
            raise InputError(
                f"interval_factor = {given:g} cannot serve all of {known}: "
                "the factor shrinks as a window holds more readings. "
                f'Give a table, such as interval_factor = {{ "1d" = {given:g}, "2d" = 1.05 }}.'
            )
        given = {str(durations[0]): given}
    factors = {
        parse_duration(duration): factor for duration, factor in given.items() if factor != 1
    }
    for minutes in factors:
        if minutes not in durations:
            raise InputError(
                f"interval_factor names {duration_label(minutes)}, but the durations are {known}."
            )
        if not gauges.quantity.is_heavy_rainfall:
            raise InputError(
                "interval_factor converts maxima of rainfall, and has no meaning here. Remove it."
            )
        if records.step_minutes and minutes >= _SLIDING_STEPS * records.step_minutes:
            raise InputError(
                f"The {records.labels[minutes]} maxima come from a window that slides by "
                f"{records.step_minutes} min, so interval_factor would correct them twice. "
                "Remove it."
            )
        if minutes == MINUTES_PER_DAY and not is_observation_day(records.labels[minutes]):
            warn(
                'interval_factor is applied to maxima labelled "24h". '
                "That is right only if they are of fixed observation days (then set duration = "
                '"1d"); sliding maxima would be corrected twice.'
            )
    return [factors.get(minutes, 1.0) for minutes in durations]


def _with_ratios(rules: Rules, study: Study) -> tuple[Rules, dict[str, pd.DataFrame]]:
    if rules.fitted_durations != [MINUTES_PER_DAY] or not rules.quantity.is_heavy_rainfall:
        raise InputError(
            "[durations] ratios derive other durations from daily rainfall maxima, "
            f"but this study has {', '.join(rules.labels)} in {rules.quantity.unit}. "
            'Remove ratios, or keep only duration = "1d".'
        )
    if is_observation_day(rules.labels[0]) and rules.interval_factors == [1]:
        warn(
            "Depth ratios are shares of the sliding 24-hour depth, but the maxima are of fixed "
            "days and interval_factor is 1, "
            "so every depth is too small by that factor (usually 1.11 to 1.16)."
        )
    try:
        ratios = depth_ratios(study.durations.ratios or "")
    except InputError as error:
        raise InputError(f"[durations] ratios: {error}") from None
    minutes = list(ratios)
    labels = [
        rules.labels[0] if each == MINUTES_PER_DAY else duration_label(each) for each in minutes
    ]
    rules = replace(
        rules,
        durations=minutes,
        labels=labels,
        ratio_durations=minutes,
        ratios=list(ratios.values()),
    )
    table = pd.DataFrame({"duration_min": minutes, "ratio": rules.ratios, "used": rules.ratios})
    if len(minutes) < 3 and study.durations.curve == "table":
        return rules, {"depth_ratios": table}
    curve = fit_kimijima(minutes, rules.ratios, through=MINUTES_PER_DAY)
    table.insert(2, "kimijima", curve.depth(minutes))
    if study.durations.curve == "kimijima":
        between = np.geomspace(minutes[0], minutes[-1], 200).round().astype(int)
        nodes = np.union1d(minutes, between).tolist()
        rules = replace(rules, ratio_durations=nodes, ratios=curve.depth(nodes).tolist())
        table["used"] = table["kimijima"]
    coefficients = {
        "a": curve.a,
        "e": curve.e,
        "b": curve.b,
        "misfit": curve.misfit,
        "worst_misfit": curve.worst_misfit,
    }
    return rules, {"depth_ratios": table, "kimijima": pd.DataFrame([coefficients])}
