"""Climate: the warming of the records, their rate of change with it, and the year of the atlas."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from georfa.climate.fitting import by_year, fit_rate
from georfa.climate.scaling import Climate
from georfa.climate.validation import score_later_years, split_years
from georfa.core.arrays import NORMAL_95, Floats
from georfa.core.gauge_tables import stack_tables
from georfa.core.progress import step
from georfa.core.text import span_text
from georfa.errors import basis
from georfa.model.adjustments import Adjustments
from georfa.pipeline.means import Means
from georfa.pipeline.provenance import Findings
from georfa.pipeline.regions import Grouping
from georfa.pipeline.warming import Warming, choose_rates
from georfa.study import Study


def settle_climate(
    study: Study, adjustments: Adjustments, grouping: Grouping, means: Means
) -> tuple[Adjustments, Findings]:
    """The adjustments with their climate, and the table "climate"."""
    warming = grouping.gauges.warming
    if warming is None:
        return adjustments, Findings()
    shares, year = _shares_of_years(study, grouping, means), study.climate.year
    temperature = warming.temperature
    # Rounded, so that the level that is printed is the atlas's own exactly.
    records = round(float(temperature.at(shares.index) @ shares), 2)
    fitted = records if year is None else round(float(temperature.at(year)), 2)
    climate = Climate(records, fitted, fitted, warming.rates)
    first, last = int(shares.index.min()), int(shares.index.max())
    phrase = f"records of {first} to {last}, at {records:g} °C of global warming"
    if year is not None:
        phrase += (
            f", brought to the climate of {year} ({fitted:g} °C) at "
            f"{warming.rates.in_words(adjustments.durations)}"
        )
    today = min(date.today().year, temperature.last_year)
    rates, errors = warming.rates.at(adjustments.fitted_durations)
    table = pd.DataFrame(
        {
            "duration_min": adjustments.fitted_durations,
            "first_year": first,
            "last_year": last,
            "mean_year": round(float(shares.index.to_numpy() @ shares), 1),
            "records_warming_c": records,
            "atlas_warming_c": fitted,
            **_fitted_columns(warming, adjustments.fitted_durations),
            **_percents("used_rate_percent", "used_lower", "used_upper", rates, errors),
            "today": today,
            "today_warming_c": (now := round(float(temperature.at(today)), 2)),
            "today_change_percent": 100 * np.expm1(rates * (now - fitted)),
        }
    )
    tables = {"climate": table}
    if fits := {
        each: warming.fits[each] for each in adjustments.fitted_durations if each in warming.fits
    }:
        years = stack_tables((fit.years for fit in fits.values()), duration_min=list(fits))
        tables["climate_years"] = years.assign(warming_c=temperature.at(years["year"]))
    summary = {"climate": _summary(table, adjustments, warming, phrase)}
    findings = Findings(tables, summary, (basis("climate", phrase),))
    return replace(adjustments, climate=climate), findings


def _shares_of_years(study: Study, grouping: Grouping, means: Means) -> pd.Series:
    """The share of each year in the gauges' means, as the index takes them."""
    extremes = grouping.gauges.extremes_of(grouping.gauges.indexed())
    if extremes is None:
        assert study.lmoments is not None and study.lmoments.years is not None
        first, last = study.lmoments.years
        return pd.Series(1 / (last - first + 1), range(first, last + 1))
    shares = []
    for minutes, rows in extremes.groupby("duration_min"):
        if minutes not in grouping.gauges.plan.derived_durations:
            loadings = means.dependence[minutes].storms.loadings
            weights = (loadings / loadings.sum(axis=1, keepdims=True)).sum(axis=0)
            shares.append(pd.Series(weights, np.unique(rows["year"])))
    totals = pd.concat(shares).groupby(level=0).sum()
    return totals / totals.sum()


def _percents(
    middle: str, lower: str, upper: str, rates: Floats, errors: Floats
) -> dict[str, Floats]:
    sides = {middle: 0, lower: -NORMAL_95, upper: NORMAL_95}
    return {name: 100 * np.expm1(rates + side * errors) for name, side in sides.items()}


def _fitted_columns(warming: Warming, durations: list[int]) -> dict[str, object]:
    fits = [warming.fits.get(minutes) for minutes in durations]
    rates, errors = np.array(
        [
            (fit.rate, fit.error) if fit and np.isfinite(fit.error) else (np.nan, np.nan)
            for fit in fits
        ]
    ).T
    return {
        **_percents("rate_percent", "lower", "upper", rates, errors),
        "trending": warming.is_trending,
    }


def _summary(
    table: pd.DataFrame, adjustments: Adjustments, warming: Warming, phrase: str
) -> list[str]:
    first = table.iloc[0]
    sentences = [f"The values are of {phrase}. The records' mean year is {first['mean_year']:.0f}."]
    fitted = table.dropna(subset="rate_percent")
    for row in fitted.iloc[sorted({0, len(fitted) - 1}) if len(fitted) else []].itertuples():
        sentences.append(
            f"The {adjustments.label(row.duration_min)} maxima change by {row.rate_percent:+.0f}% "
            f"for each °C of global warming (90% bounds: {row.lower:+.0f}% to {row.upper:+.0f}%)."
        )
    if len(fitted):
        sentences.append(
            f"That is {'' if warming.is_trending else 'no '}more than chance would give."
        )
    changes = table["today_change_percent"]
    span = span_text(f"{changes.min():+.0f}%", f"{changes.max():+.0f}%")
    sentences.append(
        f"At {warming.rates.in_words(adjustments.fitted_durations)}, the climate of "
        f"{first['today']} ({first['today_warming_c']:g} °C) would change the values by {span}."
    )
    return sentences


def validate_in_time(study: Study, adjustments: Adjustments, grouping: Grouping) -> Findings:
    """Predict the latest years from the earlier ones, as the table "climate_validation"."""
    warming = grouping.gauges.warming
    if warming is None or grouping.extremes is None:
        return Findings()
    observed = grouping.extremes.assign(
        value=grouping.extremes.get("observed", grouping.extremes["value"])
    )
    regions, scores = grouping.sites.groupby("station")["region"].first(), {}
    with step("Scoring the latest years"):
        for minutes, rows in observed.groupby("duration_min"):
            earlier, later = split_years(rows)
            if len(later):
                fit = fit_rate(by_year(earlier), warming.temperature)
                rate = choose_rates(study, {minutes: fit}).at(minutes)[0]
                scores[minutes] = score_later_years(
                    earlier, later, regions, float(rate), warming.temperature
                )
    scores = {minutes: table for minutes, table in scores.items() if len(table)}
    if not scores:
        return Findings(
            summary={"climate": ["The records are too short to be scored out of time."]}
        )
    minutes = min(scores, key=lambda each: abs(np.log(each / 1440)))
    plain, scaled = scores[minutes].query("return_period == 10").itertuples()
    sentence = (
        f"Fitted before {plain.first_year}, the 10-year {adjustments.label(minutes)} value is "
        f"exceeded in {plain.exceedance_rate:.1%} of the later years, or in "
        f"{scaled.exceedance_rate:.1%} if it is scaled with warming."
    )
    table = stack_tables(scores.values(), duration_min=list(scores))
    return Findings({"climate_validation": table}, {"climate": [sentence]})
