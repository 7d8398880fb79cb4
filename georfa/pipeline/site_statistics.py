"""A study that gives each gauge's mean and L-moment ratios in place of its series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from georfa.core.text import Notes
from georfa.errors import InputError, name_some
from georfa.frequency.sites import RATIOS, region_sites, warn_of_unused
from georfa.readers.columns import read_lmoments
from georfa.readers.records import Records, load_records
from georfa.readers.settings import LmomentsSettings
from georfa.readers.stations import paired_ids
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
    notes = Notes()
    try:
        found = read_lmoments(source, settings, ratios_needed, notes)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"[lmoments], reading {name}: {error}") from None
    sites = found.sites
    if records is None:
        records = Records(pd.DataFrame({"station": sites["station"].unique()}))
    else:
        selected = bool(study.stations and study.stations.where)
        sites = _at_gauges(sites, records.stations, name, selected, notes)
    years = sites.get("record_years", sites.get("n", pd.Series(np.nan, sites.index)))
    reason = sites["reason"].astype(str)
    given = reason != ""
    reason[~given & (years < settings.min_years)] = f"fewer than {settings.min_years} years"
    zero_years = [column for column in ("record_years", "zero_fraction") if column in sites]
    sites = sites.reindex(columns=["station", "duration_min", *_STATISTICS, *zero_years])
    for column in ("mean", *ratios_needed)[::-1]:
        reason[~given & sites[column].isna()] = f"no value of {column}"
    sites = sites.assign(used=reason == "", reason=reason)
    _check_statistics(
        sites[sites["used"] & ~sites["station"].isin(records.excluded)], name, bool(ratios_needed)
    )
    warn_of_unused(sites)
    sentence = (
        f"Site statistics in {found.unit_read}, with no series: "
        "nothing is screened for trends or errors."
    )
    records = replace(
        records,
        labels=found.labels,
        quantity=found.quantity,
        summary=[*records.summary, sentence, *notes.publish()],
        files=[*records.files, settings.path] if settings.path else records.files,
    )
    return records, sites


def _at_gauges(
    sites: pd.DataFrame, stations: pd.DataFrame, name: str, selected: bool, notes: Notes
) -> pd.DataFrame:
    """The sites under the ids of the stations. Only `where` may leave some of them out."""
    ids = paired_ids(sites["station"].unique().tolist(), stations["station"], notes)
    known = sites["station"].isin(ids)
    if not known.any() or not (known.all() or selected):
        raise InputError(
            f"{name} has ids that [stations] lacks: "
            f"{name_some(sites['station'][~known].unique())}. Check them."
        )
    return sites[known].assign(station=lambda frame: frame["station"].map(ids))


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
