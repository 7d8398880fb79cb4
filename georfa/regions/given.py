"""What the study itself says of its regions: a column or polygons, and edits to them."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from georfa.core.gauge_tables import names_in, station_ids, station_lonlat
from georfa.core.geometry import choose_crs, count_east_from, transform
from georfa.core.polygons import Area
from georfa.errors import InputError, name_some, suggest, warn
from georfa.regions.partition import Partition
from georfa.regions.regional_tests import RegionalTests
from georfa.regions.settings import CandidateSettings, RegionsSettings

# A coarse outline leaves coastal gauges just offshore.
REACH_KM = 5.0

_ASKED = "asked for under [regions]"


def from_column(stations: pd.DataFrame, column: str) -> np.ndarray:
    """Each gauge's region, or "" for none."""
    if column not in stations:
        raise InputError(
            f"[regions] column: the stations have no column '{column}'. {suggest(column, stations)}"
        )
    names = names_in(stations[column])
    if not names.any():
        raise InputError(
            f"[regions] column: '{column}' is empty at every usable gauge. "
            "Give each gauge its region."
        )
    return names


def from_polygons(stations: pd.DataFrame, polygons: Any) -> np.ndarray:
    """Each gauge's region: the last polygon that holds it, else the nearest within 5 km,
    else "".
    """
    ids, (lon, lat) = station_ids(stations), station_lonlat(stations)
    names, inside = np.full(len(ids), "", dtype=object), np.zeros(len(ids), dtype=int)
    for name, shape in zip(polygons["region"], polygons.geometry, strict=True):
        area = Area(shape)
        # The polygons may count longitude from -180 or from 0.
        for west in (-180, 0):
            names[area.holds(count_east_from(lon, west), lat)] = name
        inside += area.holds(lon, lat, edge=False)
    if (inside > 1).any():
        warn(
            "polygons_doubtful",
            f"The region polygons overlap at the gauges {name_some(ids[inside > 1])}; "
            "the later polygon was taken.",
        )
    outside = np.flatnonzero(names == "")
    if len(outside):
        crs = choose_crs(lon, lat)
        shapes = polygons.geometry.to_crs(crs).to_numpy()
        shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
        points = shapely.points(*transform(lon[outside], lat[outside], 4326, crs))
        tree = shapely.STRtree(shapes)
        near, polygon = tree.query_nearest(points, 1000 * REACH_KM, all_matches=False)
        names[outside[near]] = polygons["region"].to_numpy()[polygon]
        if len(near):
            named = name_some(ids[outside[near]])
            warn(
                "polygons_doubtful",
                f"Gauges within {REACH_KM:g} km outside the region polygons joined the nearest "
                f"one: {named}.",
            )
    if not names.any():
        raise InputError(
            "No gauge lies in the polygons of [regions]. "
            "Check their coordinate system and the gauges'."
        )
    return names


def _gauge(partition: Partition, station: str, key: str) -> int:
    if station not in partition.ids:
        hint = suggest(station, partition.ids)
        if key == "drop" and station in partition.members:
            hint = "To leave out a region, use drop_regions."
        raise InputError(f"[regions] {key}: '{station}' is not among the usable gauges. {hint}")
    return int(partition.ids.get_loc(station))


def _region(partition: Partition, name: str, key: str) -> str:
    if name not in partition.members:
        raise InputError(
            f"[regions] {key}: there is no region '{name}'. "
            f"The regions are {name_some(partition.members, 20)}."
        )
    return name


def apply_edits(partition: Partition, settings: RegionsSettings) -> None:
    """Move, then merge, then drop. Names are those of a run without these keys."""
    moves = [
        (_gauge(partition, station, "move"), _region(partition, name, "move"))
        for station, name in settings.move.items()
    ]
    for gauge, name in moves:
        if partition.region_of[gauge] != name:
            partition.move(gauge, name, _ASKED)
    for into, *others in settings.merge:
        if into in others:
            raise InputError(
                f"[regions] merge: '{into}' is listed twice in one group. List each region once."
            )
        for name in others:
            merged, kept = (_region(partition, each, "merge") for each in (name, into))
            partition.merge(merged, kept, _ASKED)
    for name in dict.fromkeys(settings.drop_regions):
        gauges = partition.members[_region(partition, name, "drop_regions")]
        partition.drop(gauges, f"region {name} is in drop_regions")
    listed = [_gauge(partition, each, "drop") for each in dict.fromkeys(settings.drop)]
    partition.drop(listed, "listed in [regions] drop")
    if not partition.members:
        raise InputError("[regions] drop and drop_regions leave no gauge. Drop fewer.")


def treat_discordant(partition: Partition, tests: RegionalTests, settings: RegionsSettings) -> None:
    """Move or drop discordant gauges, in one pass: repeating it would wear a region down gauge by
    gauge.
    """
    found: dict[str, float] = {}
    for members in partition.members.values():
        found |= tests.discordant(members)
    changed = []
    for station in sorted(found.keys() - settings.move, key=lambda each: (-found[each], each)):
        gauge, reason = partition.ids.get_loc(station), f"discordant (D = {found[station]:.2f})"
        if settings.discordant == "drop":
            partition.drop([gauge], reason)
            changed.append(station)
        elif home := _better_home(partition, tests, gauge, settings):
            partition.move(gauge, home, f"{reason}, and not so in this neighbouring region")
            changed.append(station)
    if changed:
        done = "left out" if settings.discordant == "drop" else "moved to a neighbouring region"
        warn(
            "regions_changed",
            f"As the study asks, discordant gauges were {done}: {name_some(changed)}. "
            "This makes H look better.",
        )


def _better_home(
    partition: Partition, tests: RegionalTests, gauge: int, settings: RegionsSettings
) -> str | None:
    """The most alike region next to a gauge that takes it without discord and stays homogeneous."""
    alone, members = np.array([gauge]), partition.members
    if len(members[partition.region_of[gauge]]) <= settings.min_stations:
        return None
    for name in partition.nearest_first(alone, partition.neighbours(alone)):
        together = np.union1d(members[name], alone)
        # D cannot tell with fewer than five gauges.
        accepted = len(together) >= 5 and partition.ids[gauge] not in tests.discordant(together)
        if accepted and tests.heterogeneity(together)[0] < settings.max_heterogeneity:
            return name
    return None


def candidate_stations(partition: Partition, candidate: CandidateSettings) -> list[str]:
    """The gauges of a trial region."""
    gauges = {_gauge(partition, station, "candidates") for station in candidate.stations}
    for name in candidate.regions:
        gauges.update(partition.members[_region(partition, name, "candidates")].tolist())
    gauges -= {_gauge(partition, station, "candidates") for station in candidate.without}
    return partition.ids[sorted(gauges)].tolist()
