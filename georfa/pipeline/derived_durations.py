"""Derived durations: those that only recording gauges have, from the nearest that most have."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from georfa.core.progress import step
from georfa.errors import ModelWarning, name_some, warn
from georfa.growth.derived_durations import RecordingGauges, derive_growth
from georfa.method import parameters
from georfa.pipeline.growth import Growth
from georfa.pipeline.index import Index
from georfa.pipeline.means import Means
from georfa.pipeline.read import Inputs
from georfa.pipeline.regions import Grouping
from georfa.study import Study
from georfa.surface.derived_durations import (
    at_gauges,
    derive_surfaces,
    pooled_ratios,
    with_derived,
)
from georfa.surface.sampling import sampling_variance
from georfa.surface.surfaces import SurfaceValues


@dataclass(frozen=True)
class Parts:
    """Growth and index at every duration."""

    growth: Growth
    index: Index
    at_gauges: dict[int, pd.DataFrame] = field(default_factory=dict)
    """By derived duration and station: mean, log_error, and whether its `own` record gave it."""


def derive_index(
    study: Study, inputs: Inputs, grouping: Grouping, means: Means, index: Index
) -> Index:
    """Add the durations that few gauges have to the index."""
    if not (bases := grouping.plan.derived_durations) or index.fit is None:
        return index
    with step("Deriving the index of short durations"):
        derived = derive_surfaces(index.fit, means.recording, bases, inputs.covariates, study.index)
        fit = with_derived(index.fit, derived, grouping.gauges.records.labels, seed=study.seed)
    findings = replace(index.findings, tables=fit.tables)
    return replace(index, fit=fit, findings=findings, derived=derived)


def derive_curves(
    inputs: Inputs, grouping: Grouping, means: Means, growth: Growth, index: Index
) -> Parts:
    """Add those durations to the growth curves, and to the gauges' own means."""
    bases, label = grouping.plan.derived_durations, inputs.adjustments.label
    if not bases:
        return Parts(growth, index)
    powers, mapped = dict.fromkeys(bases, 1.0), None
    stations = pd.Index(grouping.sites["station"].unique(), dtype=object)
    with step("Deriving their growth curves"):
        if index.fit is not None:
            powers = {each.network.duration: each.derivation.power for each in index.derived}
            mapped = at_gauges(index.fit.surfaces, inputs.covariates, stations)
        recording = {
            minutes: RecordingGauges(
                rows.assign(n=rows["years"])[rows["used"]],
                bases[minutes],
                powers[minutes],
                rows["correlation"].iloc[0],
            )
            for minutes, rows in means.recording.items()
        }
        curves = derive_growth(growth.fit, grouping.sites, recording, growth.simulation)
    sentences = [
        f"{label(minutes)} follows the {label(bases[minutes])} index to the power "
        f"{powers[minutes]:.2f}."
        for minutes in dict.fromkeys([min(bases), max(bases)])
    ]
    summary = growth.findings.summary | {"durations": sentences}
    findings = replace(growth.findings, tables=curves.tables, summary=summary)
    _warn_of_few(recording, means, label)
    own = {
        minutes: _at_gauges(minutes, recording[minutes], inputs, grouping, means, mapped, stations)
        for minutes in bases
    }
    return Parts(replace(growth, fit=curves, findings=findings), index, own)


def _warn_of_few(
    recording: dict[int, RecordingGauges], means: Means, label: Callable[[int], str]
) -> None:
    fewest = parameters.FEWEST_REGIONAL_GAUGES
    if few := [minutes for minutes, rows in means.recording.items() if len(rows) < fewest]:
        warn(
            "few_recording_gauges",
            f"With fewer than {fewest} recording gauges for {name_some(map(label, few))}, their "
            "ratios are applied at the other gauges as they are, and cannot be validated.",
            ModelWarning,
            short=f"too few recording gauges to validate {name_some(map(label, few))}",
            durations=tuple(few),
        )
    if short := [minutes for minutes, each in recording.items() if each.sites.empty]:
        warn(
            "few_recording_gauges",
            f"No record of {name_some(map(label, short))} is long enough for a growth curve, so "
            "that of the nearest duration is used, with wider bounds.",
            ModelWarning,
            short="the growth curve is that of another duration",
            durations=tuple(short),
        )


def _at_gauges(
    minutes: int,
    recording: RecordingGauges,
    inputs: Inputs,
    grouping: Grouping,
    means: Means,
    mapped: SurfaceValues | None,
    stations: pd.Index,
) -> pd.DataFrame:
    """Each gauge's mean: its own at the base duration, times its own ratio or else that of its
    place.
    """
    base, power = recording.base, recording.power
    gauges = grouping.sites[grouping.sites["duration_min"] == base]
    rows, correlation = means.recording[minutes], recording.correlation
    if mapped is None:
        ratio, variance = pooled_ratios(rows, gauges, correlation)
    else:
        pair = np.searchsorted(inputs.adjustments.fitted_durations, [minutes, base])
        cells = np.ix_(pair, stations.get_indexer(gauges["station"]))
        ratio = [1, -power] @ mapped.log_index[cells]
        variance = [1, -(power**2)] @ mapped.log_se[cells] ** 2
    level, level_variance = gauges["mean"].to_numpy(), sampling_variance(gauges)
    own = rows.assign(variance=sampling_variance(rows))[rows["used"]]
    own = own.set_index("station").reindex(gauges["station"])
    is_own, shared = own["mean"].notna(), own["paired"] * correlation**2
    mean = own["mean"] * (level / own["base_mean"]) ** (own["paired"] * correlation)
    own_variance = (1 - shared) * own["variance"] + shared * level_variance
    return pd.DataFrame(
        {
            "mean": mean.where(is_own, np.exp(ratio) * level**power),
            "log_error": own_variance.where(is_own, variance + power**2 * level_variance) ** 0.5,
            "own": is_own,
        }
    )
