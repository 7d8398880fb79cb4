"""From a study's series, or its site statistics, to one table of site L-moments."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from georfa.core.units import Quantity
from georfa.errors import InputError, name_some, warn
from georfa.frequency.low_flow import flow_lmoments
from georfa.frequency.sites import site_lmoments
from georfa.pipeline.site_statistics import read_site_statistics
from georfa.readers.records import Records, load_records
from georfa.study import Study, columns_named

# A mean and a variance over space, with one gauge to spare for validation.
FEWEST_GAUGES = 3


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
    sites = _without_thin_durations(_every_gauge(sites, records), records.labels)
    gauges = Gauges(records, sites, Quantity(records.quantity.variable, tail))
    _check_enough(gauges, study)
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
    count = int(sites.groupby("duration_min")["used"].sum().max())
    if count < FEWEST_GAUGES:
        unused = sites[~sites["used"]].drop_duplicates("station")
        causes = name_some((f"{row.station} ({row.reason})" for row in unused.itertuples()), most=3)
        mend = f"Left out: {causes}. Add gauges, or lower min_years." if causes else "Add gauges."
        raise InputError(
            f"Too few gauges: {count} can be used, "
            f"and a regional analysis needs at least {FEWEST_GAUGES}. {mend}"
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
