"""Which annual values are left out: by the user, as impossible, or by their neighbours."""

from collections.abc import Mapping

import pandas as pd

from georfa.errors import InputError, name_some, suggest
from georfa.readers.annual import AnnualValues
from georfa.readers.settings import SeriesSettings
from georfa.series import quality
from georfa.series.neighbours import check_neighbours, of_years


def _named_years(
    key: str, years: Mapping[str, list[int]], extremes: pd.DataFrame, known: pd.Series
) -> pd.DataFrame:
    """The station and year of each that a key lists, all of which must exist."""
    for station, listed in years.items():
        if not (known == station).any():
            raise InputError(
                f"[series] {key}: there is no gauge '{station}'. {suggest(station, known)}"
            )
        if absent := sorted(set(listed) - set(extremes["year"][extremes["station"] == station])):
            raise InputError(
                f"[series] {key}: gauge {station} has no annual value for {name_some(absent)}. "
                "Remove it."
            )
    pairs = [(station, year) for station, listed in years.items() for year in listed]
    return pd.DataFrame(pairs, columns=["station", "year"])


def years_to_keep(
    annuals: list[AnnualValues], sources: list[SeriesSettings], known: pd.Series
) -> pd.DataFrame:
    """The gauge-years that the user vouches for."""
    return pd.concat(
        _named_years("keep", source.keep, annual.extremes, known)
        for annual, source in zip(annuals, sources, strict=True)
    )


def sound_extremes(
    annual: AnnualValues, source: SeriesSettings, known: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A source's values that are neither excluded nor impossible, and the findings on the rest."""
    rows = annual.extremes
    excluded = of_years(rows, _named_years("exclude", source.exclude, rows, known))
    extremes, impossible = quality.possible_extremes(rows[~excluded], annual.quantity)
    if extremes.empty:
        raise InputError(
            f"{annual.name}: every annual value is impossible or excluded. Check units and exclude."
        )
    removed = quality.findings(rows[excluded], "excluded", "excluded in the study file")
    return extremes, quality.gather([removed, impossible])


def credible_extremes(
    extremes: pd.DataFrame, stations: pd.DataFrame, kept: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The maxima without the gauge-years that their neighbours reject, and the findings on those.

    A fault that shows at one duration is inside that year's other maxima too.
    """
    faults = check_neighbours(extremes, stations)
    faults = faults[~of_years(faults, kept)]
    if faults.empty:
        return extremes, faults
    rejected, keys = of_years(extremes, faults), ["station", "year", "duration_min"]
    others = extremes[rejected].merge(faults[[*keys, "flag"]], how="left", on=keys)
    detail = "the neighbours reject another duration of this year"
    beside = quality.findings(others[others["flag"].isna()], "same_year_suspect", detail)
    return extremes[~rejected].reset_index(drop=True), quality.gather([faults, beside])
