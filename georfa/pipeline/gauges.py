"""From a study's series, or its site statistics, to one table of site L-moments."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from georfa.core.gauge_tables import in_region_order
from georfa.core.text import counted
from georfa.core.units import Quantity
from georfa.errors import InputError, ModelWarning, name_some, warn
from georfa.frequency.assessment import FEWEST_GAUGES
from georfa.frequency.low_flow import flow_lmoments
from georfa.frequency.sites import site_lmoments
from georfa.pipeline.site_statistics import read_site_statistics
from georfa.readers.records import Records, load_records
from georfa.study import Study, columns_named


@dataclass(frozen=True)
class Gauges:
    """What was read, and a row of `sites` for every gauge and duration, with `used` and the
    `reason` if not.
    """

    records: Records
    sites: pd.DataFrame
    quantity: Quantity

    @property
    def located(self) -> bool:
        return "lon" in self.records.stations

    @property
    def are_few(self) -> bool:
        """Whether there are too few gauges for a regional analysis."""
        return self.sites.loc[self.sites["used"], "station"].nunique() < FEWEST_GAUGES

    @property
    def durations(self) -> list[int]:
        return sorted(map(int, self.sites.loc[self.sites["used"], "duration_min"].unique()))

    def usable(self) -> pd.DataFrame:
        """The used rows of `sites`, with coordinates."""
        places = self.records.stations[["station", "lon", "lat"] if self.located else ["station"]]
        return self.sites[self.sites["used"]].merge(places, on="station")

    def usable_extremes(self) -> pd.DataFrame | None:
        """The annual values behind the used rows."""
        if self.records.extremes is None:
            return None
        return self.records.extremes.merge(
            self.sites.loc[self.sites["used"], ["station", "duration_min"]]
        )

    def without(self, reasons: dict[str, str]) -> "Gauges":
        """The same with some gauges marked as unused, unless they already are."""
        rows = self.sites["station"].isin(reasons) & self.sites["used"]
        sites = self.sites.copy()
        sites.loc[rows, "reason"] = sites.loc[rows, "station"].map(reasons)
        sites.loc[rows, "used"] = False
        return replace(self, sites=sites)


def load_gauges(study: Study) -> Gauges:
    """Read the study's data, and decide which gauges can be used."""
    if study.lmoments is not None:
        records, sites = read_site_statistics(study, study.lmoments)
        tail = study.growth.tail or records.quantity.tail
    else:
        assert study.series is not None
        records = load_records(study.stations, study.series, names=columns_named(study))
        assert records.extremes is not None
        tail = study.growth.tail or records.quantity.tail
        describe = flow_lmoments if tail == "lower" else site_lmoments
        sites = describe(records.extremes, min_years=study.series.min_years)
    records = _in_id_order(records)
    sites = _without_thin_durations(_every_gauge(sites, records), records.labels)
    gauges = Gauges(records, sites, Quantity(records.quantity.variable, tail))
    _check_enough(gauges, study)
    if gauges.are_few:
        years = gauges.usable().groupby("station")["n"].max()
        if years.notna().all():
            warn(
                f"The curves rest on {counted(len(years), 'gauge')} and {years.sum():.0f} years of "
                "record, so rare values are rough: look at their bounds. More gauges would "
                "narrow them.",
                ModelWarning,
            )
    return gauges


def _every_gauge(sites: pd.DataFrame, records: Records) -> pd.DataFrame:
    """The site table with a row for each gauge that has no values too, so that none vanishes
    unexplained.
    """
    keys = pd.MultiIndex.from_product(
        [records.stations["station"], sorted(records.labels)], names=["station", "duration_min"]
    )
    table = sites.set_index(["station", "duration_min"]).reindex(keys).reset_index()
    absent = table["used"].isna()
    excluded = table["station"].map(records.excluded)
    table["reason"] = excluded.where(
        excluded.notna(), table["reason"].mask(absent, "no values")
    ).astype(str)
    table["used"] = table["reason"] == ""
    table["n"] = table["n"].mask(absent, 0)
    return table if table["n"].isna().any() else table.astype({"n": np.int64})


def _without_thin_durations(sites: pd.DataFrame, labels: dict[int, str]) -> pd.DataFrame:
    sites = sites.copy()
    counts = sites.groupby("duration_min")["used"].sum()
    thin = counts.index[counts < FEWEST_GAUGES]
    if 0 < len(thin) < len(counts):
        warn(
            f"Left out, with fewer than {FEWEST_GAUGES} usable gauges: "
            f"{name_some(labels[each] for each in thin)}."
        )
        rows = sites["duration_min"].isin(thin) & sites["used"]
        sites.loc[rows, ["used", "reason"]] = False, "too few gauges have this duration"
    return sites


def _check_enough(gauges: Gauges, study: Study) -> None:
    sites = gauges.sites
    if not sites["used"].any():
        unused = sites[~sites["used"]].drop_duplicates("station")
        causes = name_some((f"{row.station} ({row.reason})" for row in unused.itertuples()), most=3)
        raise InputError(
            f"No gauge can be used. Left out: {causes}. Add gauges, or lower min_years."
        )
    if (
        not gauges.located
        and not gauges.quantity.is_flow
        and (study.covariates or (study.grid and study.grid.model_fields_set))
    ):
        raise InputError(
            "[covariates] and [grid] need coordinates for the gauges. "
            "Give [stations] with lon and lat."
        )


def _in_id_order(records: Records) -> Records:
    """The same records in one order, so that no result depends on that of a file's rows."""
    ids = pd.Index(in_region_order(records.stations["station"]))

    def ordered(table: pd.DataFrame, *keys: str) -> pd.DataFrame:
        columns = [table[key].to_numpy() for key in reversed(keys)]
        order = np.lexsort([*columns, ids.get_indexer(table["station"])])
        return table.iloc[order].reset_index(drop=True)

    extremes = records.extremes
    return replace(
        records,
        stations=ordered(records.stations),
        extremes=None if extremes is None else ordered(extremes, "duration_min", "year"),
    )
