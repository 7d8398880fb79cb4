"""From gauges to tested regions: cluster or take them as given, refine, edit, assess."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from georfa.core import limits
from georfa.core.arrays import whole_number
from georfa.core.gauge_tables import has_coordinates, in_region_order, projected_km, station_ids
from georfa.core.periods import duration_label
from georfa.core.text import counted
from georfa.errors import InputError, ModelWarning, name_some, warn
from georfa.frequency.assessment import HETEROGENEOUS_H1, Assessment, Homogeneity
from georfa.method import parameters
from georfa.regions.clustering import (
    Attributes,
    cluster_points,
    default_max_count,
    scale_attributes,
)
from georfa.regions.given import (
    apply_edits,
    candidate_stations,
    from_column,
    from_polygons,
    treat_discordant,
)
from georfa.regions.hierarchy import neighbour_graph
from georfa.regions.partition import Partition
from georfa.regions.refinement import Refiner, homogeneous_h1
from georfa.regions.regional_tests import DurationKey, RegionalTests, compare_regions, usable_sites
from georfa.regions.settings import RegionsSettings

_CHANGES = ("split", "merge", "move", "drop")


@dataclass(frozen=True)
class Regions:
    """The regions of a study, with the steps that led to them and their tests."""

    labels: pd.Series
    """Each gauge's region, by station. Dropped gauges are absent."""
    dropped: dict[str, str]
    """Why each of the other gauges is in no region."""
    assessments: dict[tuple[str, DurationKey], Assessment]
    """By region and duration_min (None where the sites have no such column).

    Empty without L-moment ratios.
    """
    polygons: Any
    """A GeoDataFrame of region and geometry in EPSG:4326 where polygons gave the regions, else
    None.
    """
    tables: dict[str, pd.DataFrame]
    attributes: list[str]
    summary: list[str]


def divide_network(
    stations: pd.DataFrame,
    sites: pd.DataFrame,
    settings: RegionsSettings,
    *,
    polygons: Any,
    default_attributes: Sequence[str],
    simulations: int,
    seed: int,
) -> Regions:
    """`form_regions`, with its `polygons` already read: region and geometry in degrees, or None."""
    sites = usable_sites(sites)
    simulations, seed = (
        whole_number(simulations, "simulations", 2, limits.SIMULATIONS),
        whole_number(seed, "seed", 0),
    )
    ids = station_ids(stations)
    if len(unknown := sites["station"][~sites["station"].isin(ids)].unique()):
        raise InputError(
            f"The site table has gauges that the stations lack: {name_some(unknown)}. "
            "Check their ids."
        )
    stations = stations[ids.isin(sites["station"])]
    ids = station_ids(stations)
    evidence = RegionalTests(ids, sites, simulations, seed)
    if not evidence.testable and (
        settings.refine or settings.discordant != "keep" or settings.candidates
    ):
        raise InputError(
            "[regions] refine, discordant and candidates need each gauge's n, t, t3 and t4. "
            "Remove them."
        )
    scaled = _attributes(stations, settings, default_attributes)
    place = (
        projected_km(stations)
        if has_coordinates(stations) or settings.contiguous
        else scaled.points
    )
    linked = len(ids) > 1 and place.shape[1] > 0
    partition = Partition(
        ids, scaled.points, neighbour_graph(place) if linked else csr_array((len(ids),) * 2)
    )

    tables: dict[str, pd.DataFrame] = {}
    if settings.given:
        summary = _start_as_given(partition, stations, settings, polygons)
    else:
        summary, tables = _start_by_clustering(partition, scaled, evidence, settings, seed)
    if settings.refined and evidence.testable:
        Refiner(partition, evidence, settings).refine()
    if not settings.given:
        partition.number(place[:, 0] if place.shape[1] else np.zeros(len(ids)))
    apply_edits(partition, settings)
    if settings.discordant != "keep":
        treat_discordant(partition, evidence, settings)
    assessments = {}
    if evidence.testable:
        _complete_durations(partition, evidence)
        assessments = _assess(partition, evidence, settings)
        _warn_of_weak_tests(partition, assessments, settings)
    if settings.candidates:
        trials = {
            name: candidate_stations(partition, each) for name, each in settings.candidates.items()
        }
        tables["region_candidates"] = compare_regions(
            sites, trials, simulations=simulations, seed=seed
        )

    tables["region_log"] = log = partition.log_table()
    labels = pd.Series(partition.region_of, index=ids, name="region", dtype=str)
    polygons = None if polygons is None else _final_polygons(polygons, partition, log)
    summary += _outcome(partition, log, assessments, settings)
    used = scaled.names if not settings.given or settings.refined else []
    return Regions(
        labels[labels != ""], partition.dropped, assessments, polygons, tables, used, summary
    )


def _attributes(
    stations: pd.DataFrame, settings: RegionsSettings, defaults: Sequence[str]
) -> Attributes:
    names = settings.attributes
    if names is None:
        names = ["x", "y"] if has_coordinates(stations) else []
        # Regions that stay as given need attributes only to find a neighbour, for which position is
        # enough.
        if settings.refined or settings.weights or not (settings.given or settings.count == 1):
            numeric = stations.select_dtypes("number").dropna(axis=1, how="all")
            names += [name for name in defaults if name in numeric and name not in ("lon", "lat")]
    return scale_attributes(stations, names, settings.weights, settings.missing)


def _start_as_given(
    partition: Partition, stations: pd.DataFrame, settings: RegionsSettings, polygons: Any
) -> list[str]:
    if polygons is None:
        names = from_column(stations, str(settings.column))
        source, reason = (
            f"the column '{settings.column}'",
            f"no region in the column '{settings.column}'",
        )
    else:
        names = from_polygons(stations, polygons)
        source, reason = "polygons", "outside the region polygons"
    groups = pd.Series(names).groupby(names).indices
    for name in in_region_order(groups.keys() - {""}):
        partition.assign(name, groups[name])
        partition.log("given", name, f"from {source}")
    if left_out := [
        gauge for gauge in groups.get("", []) if partition.ids[gauge] not in settings.move
    ]:
        partition.drop(left_out, reason)
        warn(
            "gauges_left_out",
            f"{len(left_out):,} of {len(names):,} gauges are left out ({reason}): "
            f"{name_some(partition.ids[left_out])}.",
        )
    return [f"The regions are given by {source}."]


def _start_by_clustering(
    partition: Partition,
    scaled: Attributes,
    evidence: RegionalTests,
    settings: RegionsSettings,
    seed: int,
) -> tuple[list[str], dict[str, pd.DataFrame]]:
    everyone, count = (
        np.arange(len(partition.ids)),
        None if settings.count == "auto" else settings.count,
    )
    clustering, h1, tables = None, None, {}
    if count != 1 and (count or (scaled.names and len(everyone) > 2)):
        graph = partition.graph if settings.contiguous else None
        most = settings.max_count or default_max_count(len(everyone), settings.min_stations)
        clustering = cluster_points(
            partition.ids,
            scaled,
            count=count,
            max_count=most,
            linkage=settings.linkage,
            polish=settings.polish,
            graph=graph,
            seed=seed,
        )
        leaves = pd.DataFrame({"station": partition.ids})
        tables = {
            "cluster_scores": clustering.scores,
            "linkage": clustering.linkage,
            "linkage_leaves": leaves,
        }
    if count is None and evidence.testable and len(everyone) > 1:
        h1 = homogeneous_h1(evidence, everyone, settings.max_heterogeneity)
    if clustering is None or h1 is not None:
        reason = (
            "count is 1"
            if count
            else "there are no coordinates or attributes to divide the gauges by"
        )
        if h1 is not None:
            reason = f"the whole network is {Homogeneity.of(h1)} (H1 = {h1:.2f})"
        elif len(everyone) == 1:
            reason = "there is only one"
        partition.assign("c1", everyone)
        partition.log("cluster", "c1", reason, h1=np.nan if h1 is None else h1)
        return [f"The gauges were not divided: {reason}."] if len(everyone) > 1 else [], tables
    groups = clustering.labels.groupby(clustering.labels.to_numpy()).indices
    for name in sorted(groups, key=int):
        partition.assign(f"c{name}", groups[name])
        partition.log(
            "cluster", f"c{name}", f"one of {len(groups)} clusters on {', '.join(scaled.names)}"
        )
    return list(clustering.summary), tables


def _complete_durations(partition: Partition, evidence: RegionalTests) -> None:
    """Merge the regions that have no gauge at some duration: they could have no growth
    curve there.
    """
    merged = []
    for index, duration in enumerate(evidence.durations):
        label = "this duration" if duration is None else duration_label(duration)
        if not evidence.present[partition.region_of != "", index].any():
            raise InputError(
                f"No gauge in any region has a usable record for {label}. Leave that duration out."
            )
        for name in list(partition.members):
            if not evidence.present[partition.members[name], index].any():
                into = partition.most_alike(name)
                partition.merge(name, into, f"no gauge has a usable record for {label}")
                merged.append(f"{name} into {into} (none for {label})")
    if merged:
        warn(
            "regions_changed",
            "Every region needs a gauge at each duration, so these were merged: "
            f"{name_some(merged)}.",
            ModelWarning,
        )


def _assess(
    partition: Partition, evidence: RegionalTests, settings: RegionsSettings
) -> dict[tuple[str, DurationKey], Assessment]:
    """The final tests. What they find wrong goes in the log."""
    assessments = {}
    results = evidence.assess(list(partition.members.values()), "Testing regions")
    for (name, members), by_duration in zip(partition.members.items(), results, strict=True):
        for duration, tests in by_duration.items():
            assessments[name, duration] = tests
            distances, critical = tests.discordancy, tests.discordancy_critical
            if len(flagged := partition.ids.get_indexer(distances.index[distances > critical])):
                partition.log(
                    "discordant",
                    name,
                    f"D is above {critical:.2f}; kept",
                    gauges=flagged,
                    duration=duration,
                )
        h1, duration = evidence.heterogeneity(members)
        if h1 >= settings.max_heterogeneity:
            partition.log(
                "heterogeneous", name, _why_heterogeneous(settings), h1=h1, duration=duration
            )
    return assessments


def _why_heterogeneous(settings: RegionsSettings) -> str:
    if not settings.refined:
        return "not refined"
    edited = settings.move or settings.merge or settings.drop or settings.discordant != "keep"
    reason = (
        f"cuts on site attributes gave no parts of {settings.min_stations} gauges or more "
        f"with H1 below {settings.max_heterogeneity:g}"
    )
    return f"{reason}, or the study's edits made it so" if edited else reason


def _warn_of_weak_tests(
    partition: Partition,
    assessments: dict[tuple[str, DurationKey], Assessment],
    settings: RegionsSettings,
) -> None:
    # A study of one or two gauges says so itself.
    if len(partition.ids) < parameters.FEWEST_REGIONAL_GAUGES:
        return

    if small := [
        name for name, members in partition.members.items() if len(members) < settings.min_stations
    ]:
        warn(
            "small_region",
            f"With fewer than {settings.min_stations} gauges, the tests can detect little and the "
            f"growth curve is uncertain: region {name_some(small)}.",
            ModelWarning,
        )
    for family, side, title in (("glo", "high", "logistic"), ("gpa", "low", "Pareto")):
        if names := dict.fromkeys(
            name for (name, _), tests in assessments.items() if tests.simulated_from == family
        ):
            warn(
                "no_kappa",
                f"The L-kurtosis is too {side} for a kappa distribution, so H and Z were "
                f"simulated from the generalised {title}: region {name_some(names)}.",
                ModelWarning,
            )


def _final_polygons(polygons: Any, partition: Partition, log: pd.DataFrame) -> Any:
    """The given polygons under their regions' final names."""
    if (log["action"] == "split").any():
        warn(
            "regions_changed",
            "Refinement split regions that polygons gave, "
            "so a point takes its nearest gauge's region.",
            ModelWarning,
        )
        return None

    def final(name: str) -> str:
        return final(partition.merged_into[name]) if name in partition.merged_into else name

    # Where polygons overlap, a point belongs to the later one, as a gauge does.
    shapes = polygons.geometry.to_numpy()
    uncovered = [
        shape.difference(shapely.union_all(shapes[place + 1 :]))
        for place, shape in enumerate(shapes)
    ]
    polygons = polygons.set_geometry(uncovered, crs=polygons.crs)
    polygons = polygons.assign(region=polygons["region"].map(final)).dissolve("region", sort=False)
    if empty := [name for name in polygons.index if name not in partition.members]:
        warn(
            "polygons_doubtful",
            "These polygons hold no usable gauge, "
            f"so their points take the nearest gauge's region: {name_some(empty)}.",
        )
    return polygons.loc[list(partition.members)].reset_index()


def _outcome(
    partition: Partition,
    log: pd.DataFrame,
    assessments: dict[tuple[str, DurationKey], Assessment],
    settings: RegionsSettings,
) -> list[str]:
    sizes = {name: len(members) for name, members in partition.members.items()}
    done = log["action"].value_counts()
    total, least, most = sum(sizes.values()), min(sizes.values()), max(sizes.values())
    sentences = []
    if changes := [counted(done[action], action) for action in _CHANGES if action in done]:
        sentences.append(f"The region log lists {', '.join(changes)}.")
    if settings.refined and assessments and ("split" in done or "merge" in done):
        sentences.append(
            "Quick estimates of H1 guided the refinement; the final regions were simulated in full."
        )
    span = f"{least:,} to {most:,} gauges" if least < most else counted(most, "gauge")
    text = f"{counted(len(sizes), 'region')} of {span}"
    if total == 1:
        return []
    if assessments:
        failed = {
            name
            for (name, _), tests in assessments.items()
            if tests.heterogeneity[0] >= HETEROGENEOUS_H1
        }
        passed = total - sum(sizes[name] for name in failed)
        everywhere = " at every duration" if len(assessments) > len(sizes) else ""
        text += f"; {passed:,} of {total:,} gauges are in a region with H1 below 2{everywhere}"
    else:
        text += ", not tested, as the gauges have no L-moment ratios"
    return [*sentences, f"{text}."]
