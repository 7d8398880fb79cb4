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
    polygons: Any,
    default_attributes: Sequence[str],
    simulations: int,
    seed: int,
) -> Regions:
    """`form_regions`, with its `polygons` already read: region and geometry in degrees, or None."""
    sites = usable_sites(sites)
    simulations = whole_number(simulations, "simulations", 2, limits.SIMULATIONS)
    seed = whole_number(seed, "seed", 0)
    ids = station_ids(stations)
    if len(unknown := sites["station"][~sites["station"].isin(ids)].unique()):
        raise InputError(
            f"The site table has gauges that the stations lack: {name_some(unknown)}. "
            "Check their ids."
        )
    stations = stations[ids.isin(sites["station"])]
    ids = station_ids(stations)
    tests = RegionalTests(ids, sites, simulations, seed)
    needs_tests = settings.refine or settings.discordant != "keep" or settings.candidates
    if needs_tests and not tests.testable:
        raise InputError(
            "[regions] refine, discordant and candidates need each gauge's n, t, t3 and t4. "
            "Remove them."
        )
    scaled = _attributes(stations, settings, default_attributes)
    on_ground = has_coordinates(stations) or settings.contiguous
    place = projected_km(stations) if on_ground else scaled.points
    linked = len(ids) > 1 and place.shape[1] > 0
    graph = neighbour_graph(place) if linked else csr_array((len(ids),) * 2)
    partition = Partition(ids, scaled.points, graph)

    tables: dict[str, pd.DataFrame] = {}
    if settings.given:
        summary = _start_as_given(partition, stations, settings, polygons)
    else:
        summary, tables = _start_by_clustering(partition, scaled, tests, settings, seed)
    if settings.refined and tests.testable:
        Refiner(partition, tests, settings).refine()
    if not settings.given:
        partition.number(place[:, 0] if place.shape[1] else np.zeros(len(ids)))
    apply_edits(partition, settings)
    if settings.discordant != "keep":
        treat_discordant(partition, tests, settings)
    assessments = {}
    if tests.testable:
        _complete_durations(partition, tests)
        assessments = _assess(partition, tests, settings)
        _warn_of_weak_tests(partition, assessments, settings)
    if candidates := settings.candidates:
        trials = {name: candidate_stations(partition, each) for name, each in candidates.items()}
        compared = compare_regions(sites, trials, simulations=simulations, seed=seed)
        tables["region_candidates"] = compared

    tables["region_log"] = log = partition.log_table()
    labels = pd.Series(partition.region_of, index=ids, name="region", dtype=str)
    polygons = None if polygons is None else _final_polygons(polygons, partition, log)
    summary += _outcome(partition, log, assessments, settings)
    used = scaled.names if not settings.given or settings.refined else []
    labels = labels[labels != ""]
    return Regions(labels, partition.dropped, assessments, polygons, tables, used, summary)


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
        source = f"the column '{settings.column}'"
        reason = f"no region in {source}"
    else:
        names = from_polygons(stations, polygons)
        source, reason = "polygons", "outside the region polygons"
    groups = pd.Series(names).groupby(names).indices
    for name in in_region_order(groups.keys() - {""}):
        partition.assign(name, groups[name])
        partition.log("given", name, f"from {source}")
    left_out = [gauge for gauge in groups.get("", []) if partition.ids[gauge] not in settings.move]
    if left_out:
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
    tests: RegionalTests,
    settings: RegionsSettings,
    seed: int,
) -> tuple[list[str], dict[str, pd.DataFrame]]:
    everyone = np.arange(len(partition.ids))
    count = None if settings.count == "auto" else settings.count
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
        tables = {"cluster_scores": clustering.scores, "linkage": clustering.linkage}
        tables["linkage_leaves"] = pd.DataFrame({"station": partition.ids})
    if count is None and tests.testable and len(everyone) > 1:
        h1 = homogeneous_h1(tests, everyone, settings.max_heterogeneity)
    if clustering is None or h1 is not None:
        if h1 is not None:
            reason = f"the whole network is {Homogeneity.of(h1)} (H1 = {h1:.2f})"
        elif len(everyone) == 1:
            reason = "there is only one"
        elif count:
            reason = "count is 1"
        else:
            reason = "there are no coordinates or attributes to divide the gauges by"
        partition.assign("c1", everyone)
        partition.log("cluster", "c1", reason, h1=np.nan if h1 is None else h1)
        return [f"The gauges were not divided: {reason}."] if len(everyone) > 1 else [], tables
    groups = clustering.labels.groupby(clustering.labels.to_numpy()).indices
    reason = f"one of {len(groups)} clusters on {', '.join(scaled.names)}"
    for name in sorted(groups, key=int):
        partition.assign(f"c{name}", groups[name])
        partition.log("cluster", f"c{name}", reason)
    return list(clustering.summary), tables


def _complete_durations(partition: Partition, tests: RegionalTests) -> None:
    """Merge the regions that have no gauge at some duration: they could have no growth
    curve there.
    """
    merged = []
    for index, duration in enumerate(tests.durations):
        label = "this duration" if duration is None else duration_label(duration)
        if not tests.present[partition.region_of != "", index].any():
            raise InputError(
                f"No gauge in any region has a usable record for {label}. Leave that duration out."
            )
        for name in list(partition.members):
            if not tests.present[partition.members[name], index].any():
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
    partition: Partition, tests: RegionalTests, settings: RegionsSettings
) -> dict[tuple[str, DurationKey], Assessment]:
    """The final tests. What they find wrong goes in the log."""
    assessments = {}
    results = tests.assess(list(partition.members.values()), "Testing regions")
    for (name, members), by_duration in zip(partition.members.items(), results, strict=True):
        for duration, result in by_duration.items():
            assessments[name, duration] = result
            distances, critical = result.discordancy, result.discordancy_critical
            if len(flagged := partition.ids.get_indexer(distances.index[distances > critical])):
                reason = f"D is above {critical:.2f}; kept"
                partition.log("discordant", name, reason, gauges=flagged, duration=duration)
        h1, duration = tests.heterogeneity(members)
        if h1 >= settings.max_heterogeneity:
            reason = _why_heterogeneous(settings)
            partition.log("heterogeneous", name, reason, h1=h1, duration=duration)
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

    members = partition.members
    if small := [name for name in members if len(members[name]) < settings.min_stations]:
        warn(
            "small_region",
            f"With fewer than {settings.min_stations} gauges, the tests can detect little and the "
            f"growth curve is uncertain: region {name_some(small)}.",
            ModelWarning,
        )
    for family, side, title in (("glo", "high", "logistic"), ("gpa", "low", "Pareto")):
        found = [name for (name, _), each in assessments.items() if each.simulated_from == family]
        if names := dict.fromkeys(found):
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
    uncovered = [shape - shapely.union_all(shapes[at + 1 :]) for at, shape in enumerate(shapes)]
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
        h1s = [(name, result.heterogeneity[0]) for (name, _), result in assessments.items()]
        failed = {name for name, h1 in h1s if h1 >= HETEROGENEOUS_H1}
        passed = total - sum(sizes[name] for name in failed)
        everywhere = " at every duration" if len(assessments) > len(sizes) else ""
        text += f"; {passed:,} of {total:,} gauges are in a region with H1 below 2{everywhere}"
    else:
        text += ", not tested, as the gauges have no L-moment ratios"
    return [*sentences, f"{text}."]
