"""Regions: which gauges share a growth curve."""

from dataclasses import dataclass

import pandas as pd

from georfa.core.progress import step
from georfa.core.text import counted
from georfa.pipeline.gauges import Gauges
from georfa.pipeline.provenance import Findings
from georfa.pipeline.read import Inputs
from georfa.regions.forming import Regions, divide_network
from georfa.study import Study

_STATION_COLUMNS = [
    "station",
    "lon",
    "lat",
    "duration_min",
    "n",
    "mean",
    "t",
    "t3",
    "t4",
    "region",
    "discordancy",
    "used",
    "reason",
]


@dataclass(frozen=True)
class Grouping:
    """The regions, and the gauges that are left in use once they are formed."""

    regions: Regions
    gauges: Gauges
    sites: pd.DataFrame
    """A row for each used gauge and duration, with its L-moments, place and region."""
    extremes: pd.DataFrame | None
    findings: Findings


def group_gauges(study: Study, inputs: Inputs) -> Grouping:
    """Form and test the regions."""
    gauges = inputs.gauges
    sites = gauges.sites[gauges.sites["used"]]
    if inputs.published_curves is not None:
        # Without their L-moment ratios the regions are not tested: the curves are not ours to
        # judge.
        sites = sites[["station", "duration_min", "mean"]]
    # Catchments that have coordinates are grouped by them alone: an area says nothing of climate.
    by_place_alone = gauges.quantity.is_flow and gauges.located
    with step("Forming regions"):
        regions = divide_network(
            inputs.stations,
            sites,
            study.regions,
            polygons=inputs.region_polygons,
            default_attributes=[] if by_place_alone else list(inputs.covariates.at_stations),
            simulations=study.growth.simulations,
            seed=study.seed,
        )
    gauges = gauges.without(regions.dropped)
    sites, extremes = gauges.usable(), gauges.usable_extremes()
    sites = sites.assign(region=sites["station"].map(regions.labels))
    tables = {**regions.tables, "stations": _station_table(gauges, inputs.stations, regions)}
    if extremes is not None:
        tables["extremes"] = extremes
    count = sites["station"].nunique()
    used = (
        f"{counted(count, 'gauge')} {'is' if count == 1 else 'are'} used; "
        "tables/stations.csv says why any other is not."
    )
    findings = Findings(tables, {"data": [used], "regions": regions.summary})
    return Grouping(regions, gauges, sites, extremes, findings)


def _station_table(gauges: Gauges, stations: pd.DataFrame, regions: Regions) -> pd.DataFrame:
    """Every gauge at every duration, used or not, with its attributes and covariates."""
    table = gauges.sites.assign(
        region=gauges.sites["station"].map(regions.labels).where(gauges.sites["used"])
    )
    if regions.assessments:
        distances = pd.concat(
            pd.DataFrame(
                {
                    "duration_min": minutes,
                    "discordancy": test.discordancy,
                    "discordant": test.discordancy > test.discordancy_critical,
                }
            )
            for (_, minutes), test in regions.assessments.items()
        )
        table = table.merge(distances.reset_index(), how="left", on=["station", "duration_min"])
    table["discordant"] = table.get("discordant", pd.Series(False, index=table.index)).eq(True)
    attributes = pd.DataFrame(stations.drop(columns="geometry", errors="ignore"))
    # A column of the user's that shares a name with a result is kept beside it.
    taken = (set(table) | set(_STATION_COLUMNS)) - {"station", "lon", "lat"}
    table = table.merge(
        attributes.rename(columns={name: f"given_{name}" for name in taken}), on="station"
    )
    return table.reindex(columns=list(dict.fromkeys([*_STATION_COLUMNS, *table.columns])))
