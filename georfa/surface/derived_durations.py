"""The index at durations that few gauges have: the base duration's map times a kriged ratio.

A table of recording gauges is a site table of one duration with `base_mean`, `base_variance`,
`paired` and `correlation`: the gauge's mean at the base duration if it has one, the variance of its
logarithm, the share of the gauge's years that have both durations, and how those correlate.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats
from georfa.core.parallel import run_tasks
from georfa.errors import name_some, warn
from georfa.method import parameters
from georfa.surface.covariates import Covariates
from georfa.surface.fitting import IndexFit, Network, index_sites, split_durations, surface_tables
from georfa.surface.regression import FittedSurface, GaugeValues, fit_surface, leave_one_out
from georfa.surface.sampling import sampling_variance
from georfa.surface.settings import IndexSettings
from georfa.surface.surfaces import Derivation, Surfaces, SurfaceValues


@dataclass(frozen=True)
class Derived:
    """One duration's recording gauges, and the surface of their ratios."""

    network: Network
    fitted: FittedSurface
    derivation: Derivation
    base: Floats
    """The base duration's ln(index) at the recording gauges."""


def ratio_variance(
    own: Floats, base: Floats, paired: Floats, correlation: float, power: float
) -> Floats:
    """The sampling variance of ln(mean / base mean^power), from those of the two logarithms.

    The mean is on the base duration's period, which has rid it of the error that the two share.

    Equation 19d.
    """
    return own * (1 - paired * correlation**2) + (power - paired * correlation) ** 2 * base


def at_gauges(surfaces: Surfaces, covariates: Covariates, stations: pd.Index) -> SurfaceValues:
    """The surfaces where some gauges stand, with the predictors that those have."""
    lon, lat = (covariates.values(name, stations) for name in ("lon", "lat"))
    given = {name: covariates.values(name, stations) for name in surfaces.predictors}
    return surfaces.predict(lon, lat, given)


def derive_surfaces(
    fit: IndexFit,
    recording: dict[int, pd.DataFrame],
    bases: dict[int, int],
    covariates: Covariates,
    settings: IndexSettings,
) -> list[Derived]:
    """The surface of each duration in `bases`, on the terms of those in `fit`. Equation 19."""
    # Recording gauges are too few for spatially varying coefficients, or to be refused for
    # predictors that they cannot tell apart.
    settings = settings.model_copy(update={"predictors": None, "varying_slopes": False})
    stations = pd.Index(pd.concat(recording.values())["station"].unique(), dtype=object)
    mapped, known = at_gauges(fit.surfaces, covariates, stations), {}
    for base in set(bases.values()):
        row = fit.surfaces.durations.index(base)
        network = fit.networks[row]
        held_out = fit.fitted[row].leave_one_out(network.gauges.columns, {})[0]
        columns = {"mapped": mapped.log_index[row], "variance": mapped.log_se[row] ** 2}
        known[base] = pd.DataFrame(columns, stations)
        known[base]["held_out"] = pd.Series(held_out, network.stations)
    if len(lacking := stations[np.isnan(mapped.log_index[0])]):
        warn(
            "gauges_left_out",
            "The index model leaves out recording gauges that lack a predictor: "
            f"{name_some(lacking)}.",
        )

    def derive(minutes: int) -> Derived:
        rows = recording[minutes].join(known[bases[minutes]], on="station")
        return _derive(fit, rows, bases[minutes], covariates, settings)

    return list(run_tasks(derive, list(bases)))


def _derive(
    fit: IndexFit, rows: pd.DataFrame, base: int, covariates: Covariates, settings: IndexSettings
) -> Derived:
    terms = fit.surfaces.surfaces[0].terms
    names = [term.name for term in terms]
    (network,) = split_durations(index_sites(rows, covariates), covariates, names, fit.dependence)
    rows, gauges = rows.set_index("station").loc[network.stations], network.gauges
    level = np.log(rows["base_mean"]).fillna(rows["mapped"]).to_numpy()
    variance = rows["base_variance"].fillna(rows["variance"]).to_numpy()
    paired, correlation = rows["paired"].to_numpy(), rows["correlation"].iloc[0]

    def ratios(power: float) -> GaugeValues:
        return replace(
            gauges,
            values=gauges.values / np.exp(power * level),
            log_variance=ratio_variance(gauges.log_variance, variance, paired, correlation, power),
            spread=parameters.RATIO_SPREAD * np.sqrt(1 - correlation**2),
        )

    # One or two recording gauges cannot show how the ratio changes with the base index, so it is
    # applied unchanged, and the power's error reaches to the prior.
    power, power_error = 1.0, float(np.hypot(1 - correlation, parameters.POWER_SD / 2))
    if len(gauges) >= parameters.FEWEST_REGIONAL_GAUGES:
        sample = ratios(correlation).sample(terms, settings)
        solved = sample.solve(*ratios(correlation).variogram(sample, settings))
        (own, variances, _), (of_base, _, _) = (
            leave_one_out(
                sample.design,
                values,
                *solved.precision(np.column_stack([sample.design, values])),
                sample.restraint,
            )
            for values in (np.log(gauges.values), level)
        )
        missed = level - rows["held_out"].fillna(rows["mapped"]).to_numpy()
        variances += correlation**2 * np.mean(missed**2)
        power, power_error = _best_power(own, of_base - missed, variances, correlation)
    derivation = Derivation(base, power, power_error, float(level.min()), float(level.max()))
    return Derived(network, fit_surface(ratios(power), terms, settings), derivation, level)


def _best_power(
    errors: Floats, told: Floats, variances: Floats, correlation: float
) -> tuple[float, float]:
    """The power with the least held-out error, drawn to its prior, and its standard error.

    A recording gauge's error is `errors` - power `told`: what the other recording gauges miss
    there, less what the base duration's map, made without it, tells beyond them.

    Equation 19e.
    """
    precision = np.sum(told**2 / variances) + parameters.POWER_SD**-2
    power = (np.sum(told * errors / variances) + correlation / parameters.POWER_SD**2) / precision
    return float(np.clip(power, 0, 1)), float(precision**-0.5)


def with_derived(
    fit: IndexFit, derived: list[Derived], labels: dict[int, str], *, seed: int
) -> IndexFit:
    """The surfaces and tables with those of the derived durations among them."""
    networks, fitted = [each.network for each in derived], [each.fitted for each in derived]
    tables = surface_tables(networks, fitted, "kriging", seed=seed)
    models, derivations = tables["index_models"], [each.derivation for each in derived]
    models["equation"] += [
        f" + {each.power:.3g} ln({labels[each.base]} index)" for each in derivations
    ]
    models["anchor_min"] = pd.array([each.base for each in derivations], dtype="Int64")
    models["anchor_power"] = [each.power for each in derivations]
    tables["index_residuals"]["fitted"] *= np.exp(
        np.concatenate([each.derivation.power * each.base for each in derived])
    )
    by_duration = dict(zip(fit.surfaces.durations, fit.surfaces.surfaces, strict=True))
    by_duration |= {each.network.duration: each.fitted.surface for each in derived}
    surfaces = replace(
        fit.surfaces,
        durations=sorted(by_duration),
        surfaces=[by_duration[minutes] for minutes in sorted(by_duration)],
        derivations={each.network.duration: each.derivation for each in derived},
    )
    joined = {
        name: pd.concat([each for each in (table, tables[name]) if len(each)] or [table])
        .sort_values("duration_min", kind="stable")
        .reset_index(drop=True)
        for name, table in fit.tables.items()
    }
    return replace(fit, surfaces=surfaces, tables=joined)


def pooled_ratios(
    recording: pd.DataFrame, gauges: pd.DataFrame, correlation: float
) -> tuple[Floats, Floats]:
    """With no map: ln(ratio) at each of the base duration's `gauges`, and its variance.

    It is the recording gauges' mean, drawn to a gauge's own ratio where it has one.

    Equation 19.
    """
    logarithms, between = np.log(gauges["mean"]), parameters.RATIO_SD**2 * (1 - correlation**2)
    level = np.log(recording["base_mean"]).fillna(logarithms.mean())
    variance = recording["base_variance"].fillna(parameters.RATIO_SD**2 + logarithms.var(ddof=0))
    ratios = np.log(recording["mean"]) - level
    weights = 1 / (
        between
        + ratio_variance(
            sampling_variance(recording), variance, recording["paired"], correlation, 1
        )
    )
    mean = np.average(ratios, weights=weights)
    own = pd.DataFrame({"gap": ratios - mean, "share": between * weights})
    gap, share = own.set_index(recording["station"]).reindex(gauges["station"]).fillna(0).T.values
    return mean + share * gap, (1 - share) * between + (1 - share) ** 2 / weights.sum()
