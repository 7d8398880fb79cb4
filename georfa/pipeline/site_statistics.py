"""A study that gives each gauge's mean and L-moment ratios in place of its series."""

from dataclasses import replace

import pandas as pd

from georfa.core.periods import duration_label, parse_duration
from georfa.core.units import Quantity, parse_unit
from georfa.errors import InputError, name_some
from georfa.frequency.sites import RATIOS, region_sites, warn_of_unused
from georfa.readers.columns import read_columns
from georfa.readers.records import Records, load_records
from georfa.readers.settings import LmomentsSettings
from georfa.study import Study, columns_named

_STATISTICS = ["n", "mean", *RATIOS]


def read_site_statistics(study: Study, settings: LmomentsSettings) -> tuple[Records, pd.DataFrame]:
    source = settings.data if settings.data is not None else settings.path
    if study.stations is None and source is None:
        raise InputError(
            "[lmoments] has no path, and there is no [stations] table whose columns it could use."
        )
    records = (
        None
        if study.stations is None
        else load_records(study.stations, None, names=columns_named(study))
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
