"""Model: index and growth as one function of place, and the quantiles at the gauges themselves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from georfa.core.text import name_regions
from georfa.errors import ModelWarning, warn
from georfa.frequency.assessment import HETEROGENEOUS_H1
from georfa.frequency.at_site import fit_at_site
from georfa.growth.field import GrowthField
from georfa.growth.fitting import GrowthFit
from georfa.model.design import Design, Rules, with_bounds
from georfa.pipeline.growth import Growth
from georfa.pipeline.index import Index
from georfa.pipeline.provenance import Findings
from georfa.pipeline.read import Inputs
from georfa.pipeline.regions import Grouping
from georfa.study import Study
from georfa.surface.fitting import CV_PER_LCV, USUAL_LCV, USUAL_YEARS

_KEYS = ["station", "duration_min", "return_period"]
_VALUES = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class Model:
    """What answers every question."""

    design: Design
    findings: Findings


def build_model(
    study: Study, inputs: Inputs, grouping: Grouping, growth: Growth, index: Index
) -> Model:
    """Put index, growth and rules together, over the area of the gauges that were used."""
    coverage = inputs.coverage
    design = Design(
        surfaces=None if index.fit is None else index.fit.surfaces,
        growth=growth.fit.field,
        coverage=None
        if coverage is None
        else coverage.of_gauges(grouping.sites.drop_duplicates("station")),
        rules=inputs.rules,
    )
    return Model(design, Findings(_quantile_tables(study, grouping, growth.fit, inputs.rules)))


def _quantile_tables(
    study: Study, grouping: Grouping, fit: GrowthFit, rules: Rules
) -> dict[str, pd.DataFrame]:
    """Each gauge's own mean times its growth curve, and for low flows the at-site fits too."""
    sites, extremes = grouping.sites, grouping.extremes
    quantiles = (
        fit.tables["quantiles"]
        if "quantiles" in fit.tables
        else _from_curves(sites, fit.field, rules)
    )
    quantiles = quantiles[[*_KEYS, *_VALUES]].assign(source="regional")
    tables = {}

    if rules.quantity.is_low_flow and extremes is not None and study.growth.curves is None:
        alone = fit_at_site(
            extremes,
            rules.return_periods,
            tail="lower",
            min_years=0,
            simulations=study.growth.simulations,
            seed=study.seed,
        )
        tables = {"at_site_fits": alone.fits, "at_site_quantiles": alone.quantiles}
        quantiles = _own_fits_where_heterogeneous(
            quantiles, alone.quantiles, sites, fit.tables["regions"]
        )
    if "at_site" in fit.tables:
        factor = fit.tables["at_site"]["duration_min"].map(
            dict(zip(rules.fitted_durations, rules.interval_factors, strict=True))
        )
        tables["at_site"] = fit.tables["at_site"].assign(
            **{name: fit.tables["at_site"][name] * factor for name in ("at_site", "regional")}
        )
    return {**tables, "quantiles": _finish(quantiles, sites, rules)}


def _from_curves(sites: pd.DataFrame, field: GrowthField, rules: Rules) -> pd.DataFrame:
    """Quantiles where none were simulated: the curve's bounds, with the sampling error of the
    gauge's mean.
    """
    ids = sites["station"].unique()
    growth = field.of_curves(rules.return_periods, field.gauge_curve)
    error = CV_PER_LCV * sites["t"].fillna(USUAL_LCV) / np.sqrt(sites["n"].fillna(USUAL_YEARS))
    columns = sites.assign(error=error).pivot(
        index="duration_min", columns="station", values=["mean", "error"]
    )
    values = (
        with_bounds(growth, columns["error"][ids].to_numpy())
        * columns["mean"][ids].to_numpy()[:, None, None, :]
    )
    return _as_rows(values, ids, rules.fitted_durations, rules.return_periods)


def _as_rows(
    values: np.ndarray, ids: np.ndarray, durations: list[int], periods: list[float]
) -> pd.DataFrame:
    """A table from durations by (estimate, lower, upper) by return periods by gauges."""
    keys = pd.MultiIndex.from_product([ids, durations, periods], names=_KEYS)
    rows = values.transpose(3, 0, 2, 1).reshape(len(keys), -1)
    return pd.DataFrame(rows, index=keys, columns=_VALUES).dropna(subset="estimate").reset_index()


def _own_fits_where_heterogeneous(
    regional: pd.DataFrame, alone: pd.DataFrame, sites: pd.DataFrame, regions: pd.DataFrame
) -> pd.DataFrame:
    heterogeneous = regions.loc[regions["h1"] >= HETEROGENEOUS_H1, ["region", "duration_min"]]
    if heterogeneous.empty:
        return regional
    warn(
        f"In {name_regions(list(heterogeneous['region'].unique()))} each gauge's quantiles come "
        "from its own record, because the region is heterogeneous. "
        "The regional ones are in the table at_site.",
        ModelWarning,
    )
    own = alone.merge(sites.merge(heterogeneous)[["station", "duration_min"]])[[*_KEYS, *_VALUES]]
    return pd.concat([own.assign(source="at_site"), regional]).drop_duplicates(_KEYS)


def _finish(quantiles: pd.DataFrame, sites: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """The same interval factor, depth ratios and repair as a point estimate gets."""
    ids = sites["station"].unique()
    keys = pd.MultiIndex.from_product(
        [ids, rules.fitted_durations, rules.return_periods], names=_KEYS
    )
    given = quantiles.astype({"return_period": float}).set_index(_KEYS).reindex(keys)
    shape = (len(ids), len(rules.fitted_durations), len(rules.return_periods), len(_VALUES))
    values, repaired = rules.finish(
        given[_VALUES].to_numpy().reshape(shape).transpose(1, 3, 2, 0), rules.durations
    )
    if count := int(repaired[:, 0].any(axis=(0, 1)).sum()):
        warn(
            f"At {count:,} of {len(ids):,} gauges, "
            "quantiles were adjusted so that durations do not cross.",
            ModelWarning,
        )
    table = _as_rows(values, ids, rules.durations, rules.return_periods)
    table["source"] = (
        given["source"]
        .reindex(pd.MultiIndex.from_frame(table[_KEYS]))
        .fillna("depth_ratio")
        .to_numpy()
    )
    return table
