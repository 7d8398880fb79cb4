"""What each record is used for: the growth curves and the index, the index alone, or nothing."""

import numpy as np
import pandas as pd

from georfa.core.units import Quantity
from georfa.errors import name_some, warn
from georfa.frequency.low_flow import describe_flows
from georfa.frequency.sites import (
    FEWEST_YEARS,
    describe_samples,
    sorted_samples,
    too_short,
    warn_of_unused,
)
from georfa.method import parameters
from georfa.readers.records import Records
from georfa.study import Study, series_sources

KEYS = ["station", "duration_min"]


def weighs_records(study: Study, records: Records, quantity: Quantity) -> bool:
    """Whether the index weighs each mean by its error, as short records need."""
    located = "lon" in records.stations
    return quantity.is_heavy_rainfall and located and study.index.method == "kriging"


def describe_records(
    study: Study, records: Records, quantity: Quantity
) -> tuple[pd.DataFrame, dict[int, int]]:
    """The site table of a study's series, and the duration that each sparse one borrows from.

    A row that is `used` serves the growth curves and the index, and one that is `indexed` the index
    at least.
    """
    assert records.extremes is not None
    describe = describe_flows if quantity.is_lower_tail else describe_samples
    sites = describe(sorted_samples(records.extremes), FEWEST_YEARS)
    years = sites.get("record_years", sites["n"]).to_numpy()
    for_growth, for_index = _least_years(study, records, sites)
    sound, short = sites["used"].to_numpy(), years < for_growth
    reason = sites["reason"].to_numpy(dtype=object, copy=True)
    for least in np.unique(for_growth).tolist():
        rows = short & (for_growth == least)
        reason[rows] = too_short(years[rows], least)
    sites = sites.assign(used=sound & ~short, reason=reason, indexed=sound & (years >= for_index))
    bases = _anchors(sites) if _can_borrow(study, records, quantity) else {}
    if not weighs_records(study, records, quantity):
        sites["indexed"] &= sites["used"] | sites["duration_min"].isin(bases)
    fitted = [*sites.loc[sites["used"], "duration_min"].unique(), *bases]
    sites["indexed"] &= sites["duration_min"].isin(fitted)
    warn_of_unused(sites.assign(used=sites["indexed"]))
    return sites, bases


def _least_years(study: Study, records: Records, sites: pd.DataFrame) -> np.ndarray:
    """The years that each row needs for the growth curves, and for the index.

    A record from several sources needs what the least strict of them asks.
    """
    least = np.array([(each.min_years, each.index_years) for each in series_sources(study)])
    least = np.maximum(least, FEWEST_YEARS)
    if len(least) == 1:
        return np.repeat(least, len(sites), axis=0).T
    parts = records.tables["sources"]
    needs = pd.DataFrame(least[parts["source"] - 1], pd.MultiIndex.from_frame(parts[KEYS]))
    return needs.groupby(KEYS).min().reindex(pd.MultiIndex.from_frame(sites[KEYS])).to_numpy().T


def _can_borrow(study: Study, records: Records, quantity: Quantity) -> bool:
    """A study that asks for a classical method gets each duration from its own gauges."""
    regressed = "lon" not in records.stations and (study.covariates or study.index.predictors)
    return (
        quantity.is_heavy_rainfall
        and study.durations.smooth
        and study.growth.curves is None
        and study.index.method == "kriging"
        and study.index.form != "linear"
        and not regressed
    )


def _anchors(sites: pd.DataFrame) -> dict[int, int]:
    """For each duration that at most half as many gauges have, the nearest that more do."""
    counts = sites.groupby("duration_min")[["used", "indexed"]].sum()
    most = counts["used"].max()
    is_dense = (counts["used"] > most / 2) & (
        counts["used"] >= min(parameters.FEWEST_REGIONAL_GAUGES, most)
    )
    dense = counts.index[is_dense].to_numpy()
    return {
        int(minutes): int(dense[np.abs(np.log(dense / minutes)).argmin()])
        for minutes in counts.index[~is_dense & (counts["indexed"] > 0)]
        if len(dense)
    }


def without_thin_durations(
    sites: pd.DataFrame, labels: dict[int, str], bases: dict[int, int]
) -> pd.DataFrame:
    """Without the durations that have too few gauges for a map, and borrow none."""
    sites = sites.copy()
    counts = sites.groupby("duration_min")["used"].sum()
    thin = counts.index[(counts < parameters.FEWEST_REGIONAL_GAUGES) & ~counts.index.isin(bases)]
    if len(thin) and counts.max() >= parameters.FEWEST_REGIONAL_GAUGES:
        warn(
            "duration_left_out",
            f"Left out, with fewer than {parameters.FEWEST_REGIONAL_GAUGES} usable gauges: "
            f"{name_some(labels[each] for each in thin)}.",
        )
        rows = sites["duration_min"].isin(thin)
        sites.loc[rows & sites["used"], "reason"] = "too few gauges have this duration"
        sites.loc[rows, ["used", "indexed"]] = False
    return sites
