"""The records' rate of change with global warming, and the records in the climate of one year."""

from dataclasses import dataclass, replace

import numpy as np

from georfa.climate.fitting import FittedRate, by_year, fit_rate
from georfa.climate.scaling import PHYSICAL, Rates
from georfa.climate.temperature import Temperature
from georfa.core.periods import parse_duration
from georfa.core.units import Quantity
from georfa.errors import InputError, warn
from georfa.readers.records import Records
from georfa.readers.temperature import read_temperature
from georfa.study import Study

# Older "years" are counters, such as 1, 2, 3.
_FIRST_REAL_YEAR = 1700


@dataclass(frozen=True)
class Warming:
    """What the records and the study say of warming."""

    temperature: Temperature
    fits: dict[int, FittedRate]
    """By duration. Empty without series."""
    is_trending: bool
    """One verdict for all durations together, so that many give no more false alarms than one."""
    rates: Rates
    """Those that are used."""


def study_warming(study: Study, records: Records, quantity: Quantity) -> Warming | None:
    """None where there is nothing to say: for flows, dry spells, or years that are not known."""
    is_asked, extremes = bool(study.climate.model_fields_set), records.extremes
    if not quantity.is_heavy_rainfall:
        if is_asked:
            raise InputError(
                f"[climate] scales rainfall maxima, and this study is of {quantity.name}, "
                "which follows no such rule. Remove it."
            )
        return None
    years = study.lmoments.years if study.lmoments else None
    if extremes is None and (study.climate.year is not None or (is_asked and years is None)):
        raise InputError(
            "Site statistics have no yearly values to bring to another climate. Leave out "
            "[climate] year, give years = [first, last] under [lmoments], and use --warming."
        )
    if extremes is not None and len(extremes):
        years = extremes["year"].min(), extremes["year"].max()
    if years is None:
        return None
    temperature = read_temperature(study.climate.temperature)
    if not _FIRST_REAL_YEAR <= years[0] <= years[1] <= temperature.last_year:
        cause = f"No global temperature is known for records of the years {years[0]} to {years[1]}"
        if is_asked:
            raise InputError(f"{cause}. Check them, or give a newer [climate] temperature.")
        warn(
            "warming_unknown",
            f"{cause}, so the atlas says nothing of climate, and takes no --warming.",
        )
        return None
    if extremes is None:
        return Warming(temperature, {}, False, choose_rates(study, {}))
    fits = {
        int(minutes): fit_rate(by_year(rows), temperature)
        for minutes, rows in extremes.groupby("duration_min")
    }
    overall = (
        fit_rate(by_year(extremes), temperature) if len(fits) > 1 else next(iter(fits.values()))
    )
    return Warming(temperature, fits, overall.is_trend, choose_rates(study, fits))


def choose_rates(study: Study, fits: dict[int, FittedRate]) -> Rates:
    """The study's own, ARR's, or the fitted ones pulled towards the physical one."""
    given = study.climate.rate_percent
    if given == "arr":
        return Rates.arr()
    if isinstance(given, dict):
        return Rates.stated({parse_duration(label): percent for label, percent in given.items()})
    if not isinstance(given, str):
        return Rates.stated({1440: given})
    pulled = {minutes: fits[minutes].pulled() for minutes in sorted(fits)} or {1440: PHYSICAL}
    return Rates(list(pulled), *map(list, zip(*pulled.values(), strict=True)))


def in_one_climate(records: Records, warming: Warming, year: int) -> Records:
    """The records with each maximum as it would be in that year, beside the `observed` one.
    Equation 33.
    """
    extremes = records.extremes
    assert extremes is not None
    way = round(float(warming.temperature.at(year)), 2) - warming.temperature.at(extremes["year"])
    factors = np.exp(warming.rates.at(extremes["duration_min"].to_numpy())[0] * way)
    values = extremes["value"]
    return replace(records, extremes=extremes.assign(value=values * factors, observed=values))
