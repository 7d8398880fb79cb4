"""From a study's series, or its site statistics, to one table of site L-moments."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from georfa.core.periods import duration_label, parse_duration
from georfa.core.units import Quantity, parse_unit
from georfa.errors import InputError, name_some, warn
from georfa.frequency.low_flow import flow_lmoments
from georfa.frequency.sites import RATIOS, region_sites, site_lmoments, warn_of_unused
from georfa.readers.columns import read_columns
from georfa.readers.records import Records, load_records
from georfa.study import LmomentsSettings, Study

# A mean and a variance over space, with one gauge to spare for validation.
FEWEST_GAUGES = 3
_STATISTICS = ["n", "mean", *RATIOS]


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
        records, sites = _from_statistics(study, study.lmoments)
        tail = study.growth.tail or "upper"
    else:
        assert study.series is not None
        records = load_records(study.stations, study.series, names=_columns_named(study))
        assert records.extremes is not None
        tail = study.growth.tail or records.quantity.tail
        describe = flow_lmoments if tail == "lower" else site_lmoments
        sites = describe(records.extremes, min_years=study.series.min_years)
    sites = _without_thin_durations(_every_gauge(sites, records), records.labels)
    gauges = Gauges(records, sites, Quantity(records.quantity.variable, tail))
    _check_enough(gauges, study)
    return gauges


def _columns_named(study: Study) -> list[str]:
    names = [
        entry.column or name
        for name, entry in study.covariates.items()
        if not (entry.raster or entry.coastline)
    ]
    names += [
        name
        for name in [*(study.index.predictors or ()), *(study.regions.attributes or ())]
        if name not in study.covariates
    ]
    return names + (
        [study.regions.column] if study.regions.column and study.regions.polygons is None else []
    )


def _from_statistics(study: Study, settings: LmomentsSettings) -> tuple[Records, pd.DataFrame]:
    source = settings.data if settings.data is not None else settings.path
    if study.stations is None and source is None:
        raise InputError(
            "[lmoments] has no path, and there is no [stations] table whose columns it could use."
        )
    records = (
        None
        if study.stations is None
        else load_records(study.stations, None, names=_columns_named(study))
    )
    name = str(settings.path or (study.stations and study.stations.path) or "The site table")
    ratios_needed = ("n", "t", "t3", "t4") if study.growth.curves is None else ()
    if source is None and records is not None:
        source = pd.DataFrame(records.stations.drop(columns="geometry", errors="ignore"))
    try:
        sites = read_columns(
            source,  # type: ignore[arg-type]
            text=("station",),
            numbers=("mean", *ratios_needed),
            optional=[
                column for column in ("n", *RATIOS, "duration_min") if column not in ratios_needed
            ],
            columns=settings.columns,
        )
    except InputError as error:
        raise InputError(f"[lmoments], reading {name}: {error}") from None
    if records is None:
        records = Records(pd.DataFrame({"station": sites["station"].unique()}))
    elif not (known := sites["station"].isin(records.stations["station"])).all():
        if not known.any() or not (study.stations and study.stations.where):
            raise InputError(
                f"{name} has ids that [stations] lacks: "
                f"{name_some(sites['station'][~known].unique())}. Check them."
            )
        sites = sites[known]
    unit = parse_unit(settings.units)
    sites, labels = _with_durations(sites.assign(mean=sites["mean"] * unit.size), settings, name)
    sites = sites.reindex(columns=["station", "duration_min", *_STATISTICS])
    reason = pd.Series("", index=sites.index, dtype=str)
    reason[sites["n"] < settings.min_years] = f"fewer than {settings.min_years} years"
    for column in ("mean", *ratios_needed)[::-1]:
        reason[sites[column].isna()] = f"no value of {column}"
    sites = sites.assign(used=reason == "", reason=reason)
    _check_statistics(
        sites[sites["used"] & ~sites["station"].isin(records.excluded)], name, bool(ratios_needed)
    )
    warn_of_unused(sites)
    sentence = (
        f"Site statistics in {settings.units}, with no series: "
        "nothing is screened for trends or errors."
    )
    records = replace(
        records,
        labels=labels,
        quantity=Quantity(unit.variable),
        summary=[*records.summary, sentence],
        files=[*records.files, settings.path] if settings.path else records.files,
    )
    return records, sites


def _with_durations(
    sites: pd.DataFrame, settings: LmomentsSettings, name: str
) -> tuple[pd.DataFrame, dict[int, str]]:
    """The sites with their durations in minutes, and the name of each duration."""
    if "duration_min" not in sites:
        if settings.duration is None:
            raise InputError(
                f'{name} has no duration_min column. Set duration under [lmoments], such as "1d".'
            )
        sites = sites.assign(duration_min=parse_duration(settings.duration))
    minutes = {value: parse_duration(value) for value in sites["duration_min"].unique()}
    sites = sites.assign(duration_min=sites["duration_min"].map(minutes))
    labels = {value: duration_label(value) for value in sorted(minutes.values())}
    if settings.duration is not None:
        wanted = parse_duration(settings.duration)
        if wanted not in labels:
            raise InputError(
                f"{name} has no rows for {settings.duration}, "
                f"only for {', '.join(labels.values())}."
            )
        sites, labels = (
            sites[sites["duration_min"] == wanted],
            {wanted: duration_label(settings.duration)},
        )
    if (repeated := sites.duplicated(["station", "duration_min"])).any():
        raise InputError(
            f"{name} lists {name_some(sites['station'][repeated].unique())} twice. "
            "Keep one row each."
        )
    return sites, labels


def _check_statistics(sites: pd.DataFrame, name: str, with_ratios: bool) -> None:
    if (wrong := ~(sites["mean"] > 0)).any():
        row = sites[wrong].iloc[0]
        raise InputError(
            f"{name}: station {row['station']} has the mean {row['mean']:g}. It must be above 0."
        )
    for _, rows in sites.groupby("duration_min") if with_ratios else ():
        try:
            region_sites(rows, with_mean=True)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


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
