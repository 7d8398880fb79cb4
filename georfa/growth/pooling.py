"""Growth curves from site L-moments: pooled over each region, or around each gauge."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Mask
from georfa.core.geometry import earth_xyz
from georfa.core.parallel import run_tasks
from georfa.core.periods import non_exceedance
from georfa.core.units import Tail
from georfa.durations.consistency import smoothing_matrix
from georfa.errors import collect_warnings
from georfa.frequency.assessment import assess_region, fit_growth_curve
from georfa.frequency.distributions import fit_many
from georfa.frequency.low_flow import conditional_quantile
from georfa.frequency.sites import RATIOS
from georfa.growth.bounds import Simulation, add_bounds
from georfa.growth.field import BLENDING, GrowthField, anchor_curves, fading_weights
from georfa.series.correlation import shared_years
from georfa.surface.likelihood import compact_groups

# Fading weights count as about 0.4 of their number, so these are pools of some 15 gauges for L-CV
# and 50 for the higher ratios, which are noisier and vary more slowly over space.
_SCALE_NEIGHBOURS, _SHAPE_NEIGHBOURS = 36, 120
# Sampling noise in the ratios is evened out between durations within about this factor of each
# other.
_SMOOTHING_FACTOR = 2.5

# Between the effective sizes of the pools for L-CV and for L-skewness.
_POOL_GAUGES = 30
# Neighbouring pools share most of their gauges, so one simulation serves this many.
_GAUGES_A_SIMULATION = 25


@dataclass(frozen=True)
class Pooling:
    """The decisions that turn sites into curves.

    Validation applies them again to the gauges that it keeps.
    """

    regions: list[str]
    durations: list[int]
    families: NDArray[np.str_]
    """Regions by durations."""
    influence_family: str | None
    """Set where curves are pooled around each gauge in place of each region."""
    tail: Tail
    smooth: bool
    blend: bool

    def regional_ratios(self, sites: pd.DataFrame) -> Floats:
        """Regions by durations by (t, t3, t4, t5, share of zero years).

        Each is Σ n ratio / Σ n over the region's sites (Hosking and Wallis 1997, section 6.2).
        """
        values, weights = _weighted(sites)
        cell = pd.Index(self.regions).get_indexer(sites["region"]) * len(self.durations)
        cell += np.searchsorted(self.durations, sites["duration_min"])
        totals = np.zeros((2, self.families.size, values.shape[1]))
        np.add.at(totals[0], cell, values * weights)
        np.add.at(totals[1], cell, weights)
        with np.errstate(invalid="ignore"):
            return self._smoothed((totals[0] / totals[1]).reshape(*self.families.shape, -1))

    def local_ratios(self, sites: pd.DataFrame, xyz: Floats) -> Floats:
        """Points by durations by the same ratios, with weights that fade with distance.

        Each is Σ w n ratio / Σ w n, with w from `fading_weights`: a region of influence (Burn
        1990).
        """
        ratios = np.full((len(xyz), len(self.durations), len(RATIOS) + 1), np.nan)
        for minutes, rows in sites.groupby("duration_min"):
            values, weights = _weighted(rows)
            tree = KDTree(earth_xyz(rows["lon"], rows["lat"]))
            for neighbours, columns in (
                (_SCALE_NEIGHBOURS, np.s_[:1]),
                (_SHAPE_NEIGHBOURS, np.s_[1:]),
            ):
                fading = fading_weights(tree, xyz, neighbours, BLENDING.outer_reach)
                with np.errstate(invalid="ignore"):
                    pooled = (fading @ (values * weights)[:, columns]) / (
                        fading @ weights[:, columns]
                    )
                ratios[:, self.durations.index(minutes), columns] = pooled
        return self._smoothed(ratios)

    def _smoothed(self, ratios: Floats) -> Floats:
        if not self.smooth:
            return ratios
        smoothed = smoothing_matrix(self.durations, factor=_SMOOTHING_FACTOR) @ ratios
        return np.where(np.isnan(smoothed), ratios, smoothed)

    def tabulate(self, ratios: Floats, families: NDArray[np.str_] | str, periods: Floats) -> Floats:
        """Growth factors, with return periods in place of the last axis of `ratios`."""
        _, probability = non_exceedance(periods, self.tail)
        families = np.broadcast_to(families, ratios.shape[:-1])
        growth = np.empty((*families.shape, len(periods)))
        for family in np.unique(families):
            rows = ratios[families == family]
            fits = fit_many(str(family), np.column_stack([np.ones(len(rows)), rows[:, :-1]]))
            growth[families == family] = conditional_quantile(
                fits, probability, np.nan_to_num(rows[:, -1:])
            )[0]
        return np.maximum(growth, 0)

    def field(self, sites: pd.DataFrame, periods: Floats) -> GrowthField:
        """The curves of these sites over space, with bounds of no width."""
        if self.influence_family is None:
            growth = self.tabulate(self.regional_ratios(sites), self.families, periods)
        else:
            gauges = sites.drop_duplicates("station")
            ratios = self.local_ratios(sites, earth_xyz(gauges["lon"], gauges["lat"]))
            growth = self.tabulate(ratios, self.influence_family, periods)
        curves = np.repeat(growth[:, None], 3, axis=1)
        field = anchor_curves(curves, periods, sites, self.regions, blend=self.blend)
        if self.influence_family is None:
            return field
        return replace(field, gauge_curve=np.arange(len(curves)))


def _weighted(sites: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each site's ratios and share of zero years, and the years behind each.

    A missing t5 has no weight.
    """
    zeros = sites["zero_fraction"].to_numpy() if "zero_fraction" in sites else np.zeros(len(sites))
    values = np.column_stack([sites.reindex(columns=list(RATIOS)).to_numpy(dtype=float), zeros])
    weights = sites["n"].to_numpy(dtype=float)[:, None] * np.isfinite(values)
    weights[:, -1] /= 1 - zeros
    return np.nan_to_num(values), weights


def influence_field(
    sites: pd.DataFrame,
    extremes: pd.DataFrame | None,
    regional: GrowthField,
    pooling: Pooling,
    simulation: Simulation,
) -> GrowthField:
    """The regional field with its curves replaced by those pooled around each gauge."""
    local = pooling.field(sites, simulation.periods)
    xyz = local.gauge_xyz
    groups = list(compact_groups(xyz, np.arange(len(xyz)), -(-len(xyz) // _GAUGES_A_SIMULATION)))
    targets, pools = [], []
    for column, minutes in enumerate(pooling.durations):
        rows = sites[sites["duration_min"] == minutes]
        tree = KDTree(earth_xyz(rows["lon"], rows["lat"]))
        years = (
            None
            if extremes is None
            else shared_years(extremes[extremes["duration_min"] == minutes], rows["station"])
        )
        for group in groups:
            members = tree.query(
                xyz[group].mean(axis=0), k=list(range(1, min(_POOL_GAUGES, len(rows)) + 1))
            )[1]
            targets.append((group, column))
            pools.append(
                (
                    rows.iloc[members],
                    None if years is None else years[members][:, years[members].any(axis=0)],
                )
            )
    simulate = partial(_simulate_pool, simulation, str(pooling.influence_family))
    results = run_tasks(simulate, pools, description="Simulating pooling groups", distribute=True)
    for (group, column), known in zip(targets, results, strict=True):
        bounded = add_bounds(
            local.curves[group, 0, column], simulation.periods, known, pooling.tail
        )
        local.curves[group, :, column] = bounded.swapaxes(0, 1)
    years_a_pool = sites.groupby("region")["n"].mean()[pooling.regions].to_numpy() * min(
        _POOL_GAUGES, len(xyz)
    )
    return replace(
        regional, curves=local.curves, gauge_curve=local.gauge_curve, supported_years=years_a_pool
    )


def _simulate_pool(
    simulation: Simulation, family: str, pool: tuple[pd.DataFrame, Mask | None]
) -> pd.DataFrame:
    sites, years = pool
    # Which law stood in for the kappa in H1 is of no use to the reader here: these pools are never
    # shown.
    with collect_warnings():
        tests = assess_region(sites, simulations=200, seed=simulation.seed)
    return simulation.run(fit_growth_curve(sites, family), sites, years, tests).growth
