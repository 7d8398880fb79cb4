"""Bounds for the curves that belong to single gauges, and not to whole regions."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georfa.core.arrays import Floats
from georfa.core.geometry import earth_xyz
from georfa.core.parallel import run_tasks
from georfa.errors import collect_warnings
from georfa.frequency.assessment import assess_region, fit_growth_curve
from georfa.frequency.simulation import equal_pieces
from georfa.growth.bounds import Simulation, add_bounds, in_order, rescale
from georfa.growth.field import GrowthField, between_periods, widened
from georfa.growth.fitting import GrowthFit
from georfa.growth.pooling import Pooling
from georfa.growth.uncertainty import YearlyErrors, jackknife_variance, sensitivities
from georfa.method import parameters
from georfa.surface.likelihood import compact_groups

_CURVES_AT_ONCE = 256


def varying_field(
    sites: pd.DataFrame,
    records: dict[int, YearlyErrors],
    regional: GrowthFit,
    pooling: Pooling,
    simulation: Simulation,
) -> GrowthField:
    """The regional field with a curve for each gauge, between its region's and its neighbours'.

    A gauge's bounds are its region's, widened by the gap between those two curves and by the storms
    of its own pool.
    """
    field, coarse = regional.field, simulation.simulated_periods
    region, every_weight = field.gauge_region, pooling.local_weights(sites)
    local, shares = pooling.local_ratios(sites, every_weight), pooling.local_shares(region)[:, None]
    growth = pooling.varied(sites, pooling.regional_field(sites, simulation.periods), local)
    gaps = local[..., :2] - pooling.regional_ratios(sites)[region, :, :2]
    added, covariances = np.empty((2, *growth.shape[:2], len(coarse)))
    for column, weights in enumerate(every_weight):
        minutes = pooling.durations[column]
        rows = sites[sites["duration_min"] == minutes]
        if records:
            parts = records[minutes].parts
            # The index at a point rests on fewer gauges than the L-CV does, but on the same storms.
            around = np.array([weights[0] @ parts[0], weights[0] @ parts[1], weights[1] @ parts[2]])
        for row, name in enumerate(pooling.regions):
            curve, errors = regional.pools[name, minutes]
            own, slopes = region == row, sensitivities(curve, 1 - 1 / coarse)
            variance, covariance = errors.variance, errors.covariance
            if records:
                years = rows["n"].to_numpy() * (rows["region"] == name).to_numpy()
                pooled = around[:, own]
                pooled[1:] *= shares[own]
                pooled[1:] += (1 - shares[own]) * (years / years.sum() @ parts[1:])[:, None]
                pooled[2] *= pooling.shape_weights[row, column]
                variance, covariance = jackknife_variance(variance, covariance, pooled, slopes)
            spread = shares[own] * (1 - shares[own]) * np.square(gaps[own, column] @ slopes)
            added[own, column], covariances[own, column] = (
                spread + variance - errors.variance,
                covariance,
            )
    curves = np.empty((len(region), *field.curves.shape[1:]))
    for start, stop in equal_pieces(len(region), _CURVES_AT_ONCE // len(pooling.durations)):
        more = between_periods(added[start:stop], coarse, simulation.periods)
        part = np.moveaxis(field.curves[region[start:stop]], 1, 0)
        part = widened(rescale(part, part[0], growth[start:stop]), more, more)
        curves[start:stop] = np.moveaxis(in_order(part, pooling.tail), 0, 1)
    return field.with_gauge_curves(curves, between_periods(covariances, coarse, simulation.periods))


def influence_field(
    sites: pd.DataFrame,
    records: dict[int, YearlyErrors],
    regional: GrowthField,
    pooling: Pooling,
    simulation: Simulation,
) -> GrowthField:
    """The regional field with a curve pooled around each gauge."""
    local = pooling.field(sites, simulation.periods)
    xyz, curves = local.gauge_xyz, local.curves[local.gauge_curve]
    groups = compact_groups(
        xyz, np.arange(len(xyz)), -(-len(xyz) // parameters.GAUGES_A_SIMULATION)
    )
    targets, pools = [], []
    for column, minutes in enumerate(pooling.durations):
        rows = sites[sites["duration_min"] == minutes]
        tree = KDTree(earth_xyz(rows["lon"], rows["lat"]))
        for group in groups:
            ranks = list(range(1, min(parameters.INFLUENCE_POOL_GAUGES, len(rows)) + 1))
            members = tree.query(xyz[group].mean(axis=0), k=ranks)[1]
            targets.append((group, column))
            pools.append((rows.iloc[members], records[minutes].take(members) if records else None))
    simulate = partial(_simulate_pool, simulation, str(pooling.influence_family))
    results = run_tasks(simulate, pools, description="Simulating pooling groups", distribute=True)
    covariances = np.empty_like(curves[:, 0])
    for (group, column), (known, covariance) in zip(targets, results, strict=True):
        bounded = add_bounds(curves[group, 0, column], simulation.periods, known, pooling.tail)
        curves[group, :, column] = bounded.swapaxes(0, 1)
        covariances[group, column] = between_periods(
            covariance, known["return_period"], simulation.periods
        )
    years_a_gauge = sites.groupby("region")["n"].mean()[pooling.regions].to_numpy()
    return replace(
        regional.with_gauge_curves(curves, covariances),
        supported_years=years_a_gauge * min(parameters.INFLUENCE_POOL_GAUGES, len(xyz)),
    )


def _simulate_pool(
    simulation: Simulation, family: str, pool: tuple[pd.DataFrame, YearlyErrors | None]
) -> tuple[pd.DataFrame, Floats]:
    sites, records = pool
    # Which law stood in for the kappa in H1 is of no use to the reader here: these pools are never
    # shown.
    with collect_warnings():
        tests = assess_region(sites, simulations=200, seed=simulation.seed)
    errors = simulation.run(fit_growth_curve(sites, family), sites, records, tests)
    return errors.growth, errors.covariance
