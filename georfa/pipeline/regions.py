"""Regions: which gauges share a growth curve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from georfa.core.progress import step
from georfa.core.text import counted
from georfa.errors import InputError, ModelWarning, collect_warnings, name_some, warn
from georfa.method.parameters import FEWEST_REGIONAL_GAUGES
from georfa.method.plan import Plan
from georfa.pipeline.gauges import Gauges
from georfa.pipeline.plan import NetworkFacts, resolve
from georfa.pipeline.provenance import Findings
from georfa.pipeline.read import Inputs
from georfa.regions.forming import Regions, divide_network
from georfa.regions.given import from_column, from_polygons
from georfa.regions.settings import RegionsSettings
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
    "used_for",
    "common_mean",
]


@dataclass(frozen=True)
class Grouping:
    """The regions, the gauges that are left in use once they are formed, and so the plan."""

    regions: Regions
    gauges: Gauges
    sites: pd.DataFrame
    """The rows that formed the regions, with their L-moments, place and region."""
    extremes: pd.DataFrame | None
    plan: Plan
    findings: Findings


def group_gauges(study: Study, inputs: Inputs) -> Grouping:
    """Form and test the regions."""
    gauges = inputs.gauges
    sites = gauges.usable().drop(columns=["lon", "lat"], errors="ignore")
    settings, left_out = _for_other_gauges(study.regions, inputs)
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
            settings,
            polygons=inputs.region_polygons,
            default_attributes=[] if by_place_alone else list(inputs.covariates.at_stations),
            simulations=study.growth.simulations,
            seed=study.seed,
        )
    gauges = gauges.without(regions.dropped | left_out)
    if lost := sorted(set(inputs.gauges.durations) - set(gauges.durations)):
        raise InputError(
            f"No gauge in any region has a usable record for {inputs.adjustments.label(lost[0])}. "
            "Leave that duration out."
        )
    sites, indexed = gauges.usable(), gauges.indexed()
    extremes = gauges.extremes_of(sites)
    sites = sites.assign(region=sites["station"].map(regions.labels))
    tables = {**regions.tables, "stations": _station_table(gauges, inputs.stations, regions)}
    if (behind := gauges.extremes_of(indexed)) is not None:
        if "observed" in behind:
            # As it is saved, the table reads back as the records, and is not adjusted twice.
            behind = behind.assign(value=behind.pop("observed"), adjusted=behind["value"])
        tables["extremes"] = behind
    count = indexed.loc[indexed["used"], "station"].nunique()
    short = indexed["station"].nunique() - count
    used = (
        f"{counted(count, 'gauge')} {'is' if count == 1 else 'are'} used"
        f"{f', and {short:,} more with short records for the index alone' if short else ''}; "
        "tables/stations.csv says why any other is not."
    )
    findings = Findings(tables, {"data": [used], "regions": regions.summary})
    network = NetworkFacts(
        gauges.quantity,
        gauges.located,
        curve_gauges=sites["station"].nunique(),
        index_gauges=gauges.indexed(derived=False)["station"].nunique(),
        dense_durations=sites["duration_min"].nunique(),
        covariates=inputs.covariates,
    )
    _warn_of_few(sites)
    return Grouping(
        regions, gauges, sites, extremes, resolve(study, gauges.plan, network), findings
    )


def _warn_of_few(sites: pd.DataFrame) -> None:
    years = sites.groupby("station")["n"].max()
    if len(years) < FEWEST_REGIONAL_GAUGES and years.notna().all():
        basis = f"{counted(len(years), 'gauge')} and {years.sum():.0f} years of record"
        warn(
            "few_gauges",
            f"The curves rest on {basis}, so rare values are uncertain: look at their bounds. "
            "More gauges would narrow them.",
            ModelWarning,
            short=f"rare values are uncertain, from {basis}",
        )


def _for_other_gauges(
    settings: RegionsSettings, inputs: Inputs
) -> tuple[RegionsSettings, dict[str, str]]:
    """The settings for the gauges that form the regions, and why any of the others is left out.

    A gauge that only informs the index has no region, but is left out wherever one that has would
    be.
    """
    stations = inputs.stations[inputs.stations["station"].isin(inputs.gauges.indexed()["station"])]
    others = set(stations["station"]) - set(inputs.gauges.usable()["station"])
    reasons = {name: "dropped under [regions]" for name in settings.drop if name in others}
    if others and settings.given:
        with collect_warnings():
            names = (
                from_column(stations, str(settings.column))
                if inputs.region_polygons is None
                else from_polygons(stations, inputs.region_polygons)
            )
        outside = sorted(others & set(stations["station"][names == ""]) - set(settings.move))
        if outside:
            warn(
                "gauges_left_out",
                f"Left out of the index too, as in no given region: {name_some(outside)}.",
            )
        reasons |= dict.fromkeys(outside, "in no given region")
    if moved := sorted(others & set(settings.move)):
        warn(
            "regions_changed",
            f"[regions] move names gauges that are in no region: {name_some(moved)}.",
        )
    edits = {
        "drop": [name for name in settings.drop if name not in others],
        "move": {name: region for name, region in settings.move.items() if name not in others},
    }
    return settings.model_copy(update=edits), reasons


def _station_table(gauges: Gauges, stations: pd.DataFrame, regions: Regions) -> pd.DataFrame:
    """Every gauge at every duration, used or not, with its attributes and covariates."""
    sites = gauges.sites
    table = sites.drop(columns="indexed").assign(
        region=sites["station"].map(regions.labels).where(sites["used"]),
        used_for=np.select([sites["used"], sites["indexed"]], ["growth and index", "index"], ""),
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
