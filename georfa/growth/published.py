"""Growth curves that someone else has published, kept exactly as printed and extended to any return
period.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from georfa.core.arrays import Floats
from georfa.core.periods import (
    check_return_periods,
    duration_label,
    non_exceedance,
    reduced_variate,
)
from georfa.core.text import name_regions
from georfa.errors import InputError, ModelWarning, name_some, warn
from georfa.frequency.assessment import CANDIDATES, Homogeneity
from georfa.frequency.distributions import (
    FAMILIES,
    Distribution,
    family_name,
    fit_distribution,
    fit_many,
)
from georfa.growth.bounds import Simulation, add_bounds
from georfa.growth.field import place_curves, region_codes
from georfa.growth.fitting import GrowthFit, describe_parameters
from georfa.method import parameters


def needed_curves(
    table: pd.DataFrame, name: str, regions: list[str], durations: list[int]
) -> pd.DataFrame:
    """The rows of a table of growth factors that the study needs, checked and in order."""
    if "duration_min" not in table:
        if len(durations) > 1:
            raise InputError(
                f"{name} needs a duration_min column, as the gauge means are of several durations."
            )
        table = table.assign(duration_min=durations[0])
    if ("lower" in table) != ("upper" in table):
        raise InputError(
            f"{name} has only one of the columns lower and upper. Give both 90% bounds, or neither."
        )
    present = set(zip(table["region"], table["duration_min"], strict=True))
    for region in regions:
        for minutes in durations:
            if (region, minutes) not in present:
                raise InputError(
                    f"{name} has no curve for region {region} at {duration_label(minutes)}. "
                    f"Its regions are {name_some(table['region'].unique(), most=12)}."
                )
    if idle := sorted(set(table["region"]) - set(regions)):
        warn(
            "published_curve_doubtful",
            f"No gauge is in {name_regions(idle)} of the published curves, "
            "so those curves are not used.",
        )
    table = table[table["region"].isin(regions) & table["duration_min"].isin(durations)]
    for (region, _), rows in table.groupby(["region", "duration_min"]):
        _check_curve(rows, f"{name}, region {region}")
    return table.astype({"duration_min": int}).sort_values("return_period")


def _check_curve(rows: pd.DataFrame, where: str) -> None:
    numbers = rows[[name for name in ("return_period", "growth", "lower", "upper") if name in rows]]
    if not (numbers > 0).all(axis=None):
        raise InputError(
            f"{where}: every return period, growth factor and bound must be a number above 0."
        )
    check_return_periods(rows["return_period"])
    if rows["return_period"].nunique() < max(len(rows), 3):
        raise InputError(f"{where}: give three or more return periods, each once.")
    if (
        "lower" in rows
        and not ((rows["lower"] <= rows["growth"]) & (rows["growth"] <= rows["upper"])).all()
    ):
        raise InputError(
            f"{where}: a growth factor lies outside its lower and upper bounds. Check that row."
        )
    if "distribution" in rows and rows["distribution"].nunique() > 1:
        raise InputError(f"{where}: the rows name different distributions. Give one a curve.")


def published_growth(
    table: pd.DataFrame,
    sites: pd.DataFrame,
    regions: list[str],
    simulation: Simulation,
    *,
    blend: bool,
) -> GrowthFit:
    """The growth field and tables of published curves."""
    durations, periods = sorted(map(int, table["duration_min"].unique())), simulation.periods
    codes = region_codes(regions)
    curves = np.empty((len(regions), 3, len(durations), len(periods)))
    mapped = np.searchsorted(periods, simulation.mapped)
    region_rows, growth_tables, loose = [], [], []
    for row, region in enumerate(regions):
        for column, minutes in enumerate(durations):
            printed = table[(table["region"] == region) & (table["duration_min"] == minutes)]
            law, growth, misfit = _extend(printed, simulation)
            if misfit > parameters.PUBLISHED_TOLERANCE:
                loose.append(region)
            curves[row, :, column] = add_bounds(
                growth, periods, _bounds(printed, growth, periods), simulation.tail
            )
            key = {"region": region, "duration_min": minutes}
            values = curves[row, :, column][:, mapped]
            rmse = printed.set_index("return_period").reindex(
                index=simulation.mapped, columns=["rmse"]
            )["rmse"]
            columns = {
                "growth": values[0],
                "bias": np.nan,
                "rmse": rmse.to_numpy(),
                "lower": values[1],
                "upper": values[2],
            }
            growth_tables.append(
                pd.DataFrame({**key, "return_period": simulation.mapped, **columns})
            )
            region_rows.append(
                {
                    **key,
                    "n_stations": int(
                        ((sites["region"] == region) & (sites["duration_min"] == minutes)).sum()
                    ),
                    **dict.fromkeys(
                        ["h1", "h2", "h3", *(f"z_{name}" for name in CANDIDATES)], np.nan
                    ),
                    "distribution": law.name,
                    "parameters": describe_parameters(law),
                    "homogeneity": Homogeneity.NOT_TESTED.value,
                    "code": codes[row],
                    **dict(zip(("t", "t3", "t4"), law.lmoments(4)[1:], strict=True)),
                }
            )
    if loose:
        warn(
            "published_curve_doubtful",
            f"The published growth factors of {name_regions(list(dict.fromkeys(loose)))} are over "
            f"{parameters.PUBLISHED_TOLERANCE:.0%} from any curve of their distribution with mean "
            "1. They are used as printed: check them for misprints.",
            ModelWarning,
        )
    if "lower" not in table:
        warn(
            "published_without_bounds",
            "The published curves have no bounds, so all bounds hold the error of the index alone.",
            ModelWarning,
            short="the bounds omit the error of the published curves",
        )
    field = replace(
        place_curves(curves, periods, sites, regions, blend=blend),
        supported_years=table.groupby("region")["return_period"]
        .max()[regions]
        .to_numpy(dtype=float),
    )
    tables = {
        "regions": pd.DataFrame(region_rows),
        "growth": pd.concat(growth_tables, ignore_index=True),
    }
    return GrowthFit(field, tables)


def _extend(printed: pd.DataFrame, simulation: Simulation) -> tuple[Distribution, Floats, float]:
    """The nearest distribution, its curve bent through the printed factors, and the
    largest bend.
    """
    given = printed["growth"].to_numpy()
    sign, verb = (1, "rise") if simulation.tail == "upper" else (-1, "fall")
    if not (sign * np.diff(given) > 0).all():
        raise InputError(
            f"The published growth factors of region {printed['region'].iloc[0]} must "
            f"{verb} with return period. Check them for a misprint."
        )
    _, probability = non_exceedance(printed["return_period"], simulation.tail)
    named = printed["distribution"].dropna() if "distribution" in printed else []
    families = [family_name(name) for name in named][:1] or list(CANDIDATES)

    def errors(ratios: Floats, family: str) -> Floats:
        return np.nan_to_num(
            fit_many(family, [1, *ratios]).quantile(probability) / given - 1, nan=1.0
        )

    start = np.array([0.2, 0.15, 0.15, 0.05])
    searches = {
        family: least_squares(
            errors,
            start[: len(FAMILIES[family].parameters) - 1],
            bounds=(-0.9, 0.9),
            args=(family,),
        )
        for family in families
    }
    family = min(searches, key=lambda name: searches[name].cost)
    law = fit_distribution(family, fit_many(family, [1, *searches[family].x]).lmoments(5))
    bend = given / law.quantile(probability)
    variate, known = reduced_variate(simulation.periods), reduced_variate(printed["return_period"])
    growth = law.quantile(non_exceedance(simulation.periods, simulation.tail)[1]) * np.interp(
        variate, known, bend
    )
    return law, np.maximum(growth, 0), float(np.abs(bend - 1).max())


def _bounds(printed: pd.DataFrame, growth: Floats, periods: Floats) -> pd.DataFrame:
    """The printed bounds, widening on past the last return period at their last rate."""
    known = pd.DataFrame({"return_period": periods, "growth": growth})
    variate, printed_variate = reduced_variate(periods), reduced_variate(printed["return_period"])
    for name, sign in (("lower", -1), ("upper", 1)):
        width = np.abs(np.log(printed.get(name, printed["growth"]) / printed["growth"]).to_numpy())
        rate = max((width[-1] - width[-2]) / (printed_variate[-1] - printed_variate[-2]), 0)
        extended = np.interp(variate, printed_variate, width) + rate * np.maximum(
            variate - printed_variate[-1], 0
        )
        known[name] = growth * np.exp(sign * extended)
    return known
