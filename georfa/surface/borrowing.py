"""The index at durations that few gauges have: a dense duration's map times a kriged ratio.

A table of recorders is a site table of one duration with `anchor_mean`, `anchor_variance`, `paired`
and `correlation`: the gauge's mean at the dense duration if it has one, the variance of its
logarithm, the share of the recorder's years that have both durations, and how those correlate.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats
from georfa.core.parallel import run_tasks
from georfa.errors import name_some, warn
from georfa.frequency.assessment import FEWEST_GAUGES
from georfa.surface.covariates import Covariates
from georfa.surface.fitting import IndexFit, Network, index_sites, split_durations, surface_tables
from georfa.surface.regression import FittedSurface, GaugeValues, fit_surface, leave_one_out
from georfa.surface.sampling import sampling_variance
from georfa.surface.settings import IndexSettings
from georfa.surface.surfaces import Borrowing, Surfaces, SurfaceValues

# The power's prior is about the two durations' correlation, with this standard deviation.
_POWER_SD = 0.3
# For durations with nothing in common, a ratio varies over space by this share of what an index
# does.
_RATIO_SPREAD = 0.6
# How far ln(ratio) differs between two gauges of one study, for durations with nothing in common.
_RATIO_SD = 0.15


@dataclass(frozen=True)
class Borrowed:
    """One duration's recorders, and the surface of their ratios."""

    network: Network
    fitted: FittedSurface
    borrowing: Borrowing
    anchor: Floats
    """The anchor's ln(index) at the recorders."""


def ratio_variance(
    own: Floats, anchor: Floats, paired: Floats, correlation: float, power: float
) -> Floats:
    """The sampling variance of ln(mean / anchor's mean^power), from those of the two logarithms.

    The mean is on the anchor's period, which has rid it of the error that the two share.
    """
    return own * (1 - paired * correlation**2) + (power - paired * correlation) ** 2 * anchor


def at_gauges(surfaces: Surfaces, covariates: Covariates, stations: pd.Index) -> SurfaceValues:
    """The surfaces where some gauges stand, with the predictors that those have."""
    lon, lat = (covariates.values(name, stations) for name in ("lon", "lat"))
    given = {name: covariates.values(name, stations) for name in surfaces.predictors}
    return surfaces.predict(lon, lat, given)


def borrow_surfaces(
    fit: IndexFit,
    recorders: dict[int, pd.DataFrame],
    anchors: dict[int, int],
    covariates: Covariates,
    settings: IndexSettings,
) -> list[Borrowed]:
    """The surface of each duration in `anchors`, on the terms of those in `fit`."""
    # Recorders are too few for slopes that drift, or to be refused for predictors that they cannot
    # tell apart.
    settings = settings.model_copy(update={"predictors": None, "varying_slopes": False})
    stations = pd.Index(pd.concat(recorders.values())["station"].unique(), dtype=object)
    mapped, known = at_gauges(fit.surfaces, covariates, stations), {}
    for anchor in set(anchors.values()):
        row = fit.surfaces.durations.index(anchor)
        network = fit.networks[row]
        held_out = fit.fitted[row].leave_one_out(network.gauges.columns, {})[0]
        columns = {"mapped": mapped.log_index[row], "variance": mapped.log_se[row] ** 2}
        known[anchor] = pd.DataFrame(columns, stations)
        known[anchor]["held_out"] = pd.Series(held_out, network.stations)
    if len(lacking := stations[np.isnan(mapped.log_index[0])]):
        warn(f"The index model leaves out recorders that lack a predictor: {name_some(lacking)}.")

    def borrow(minutes: int) -> Borrowed:
        rows = recorders[minutes].join(known[anchors[minutes]], on="station")
        return _borrow(fit, rows, anchors[minutes], covariates, settings)

    return list(run_tasks(borrow, list(anchors)))


def _borrow(
    fit: IndexFit, rows: pd.DataFrame, anchor: int, covariates: Covariates, settings: IndexSettings
) -> Borrowed:
    terms = fit.surfaces.surfaces[0].terms
    names = [term.name for term in terms]
    (network,) = split_durations(index_sites(rows, covariates), covariates, names, fit.dependence)
    rows, gauges = rows.set_index("station").loc[network.stations], network.gauges
    level = np.log(rows["anchor_mean"]).fillna(rows["mapped"]).to_numpy()
    variance = rows["anchor_variance"].fillna(rows["variance"]).to_numpy()
    paired, correlation = rows["paired"].to_numpy(), rows["correlation"].iloc[0]

    def ratios(power: float) -> GaugeValues:
        return replace(
            gauges,
            values=gauges.values / np.exp(power * level),
            log_variance=ratio_variance(gauges.log_variance, variance, paired, correlation, power),
            spread=_RATIO_SPREAD * np.sqrt(1 - correlation**2),
        )

    # One or two recorders cannot show how the ratio changes with the anchor, so it is carried as it
    # is, and the doubt reaches to the prior.
    power, doubt = 1.0, float(np.hypot(1 - correlation, _POWER_SD / 2))
    if len(gauges) >= FEWEST_GAUGES:
        sample = ratios(correlation).sample(terms, settings)
        solved = sample.solve(*ratios(correlation).variogram(sample, settings))
        (own, variances, _), (of_anchor, _, _) = (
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
        power, doubt = _best_power(own, of_anchor - missed, variances, correlation)
    borrowing = Borrowing(anchor, power, doubt, float(level.min()), float(level.max()))
    return Borrowed(network, fit_surface(ratios(power), terms, settings), borrowing, level)


def _best_power(
    errors: Floats, told: Floats, variances: Floats, correlation: float
) -> tuple[float, float]:
    """The power with the least error at held-out recorders, drawn to its prior, and its doubt.

    A recorder's error is `errors` - power `told`: what the other recorders miss there, less what
    the anchor's map, made without it, tells beyond them.
    """
    precision = np.sum(told**2 / variances) + _POWER_SD**-2
    power = (np.sum(told * errors / variances) + correlation / _POWER_SD**2) / precision
    return float(np.clip(power, 0, 1)), float(precision**-0.5)


def with_borrowed(
    fit: IndexFit, borrowed: list[Borrowed], labels: dict[int, str], *, seed: int
) -> IndexFit:
    """The surfaces and tables with those of the borrowed durations among them."""
    networks, fitted = [each.network for each in borrowed], [each.fitted for each in borrowed]
    tables = surface_tables(networks, fitted, "kriging", seed=seed)
    models, borrowings = tables["index_models"], [each.borrowing for each in borrowed]
    models["equation"] += [
        f" + {each.power:.3g} ln({labels[each.anchor]} index)" for each in borrowings
    ]
    models["anchor_min"] = pd.array([each.anchor for each in borrowings], dtype="Int64")
    models["anchor_power"] = [each.power for each in borrowings]
    tables["index_residuals"]["fitted"] *= np.exp(
        np.concatenate([each.borrowing.power * each.anchor for each in borrowed])
    )
    by_duration = dict(zip(fit.surfaces.durations, fit.surfaces.surfaces, strict=True))
    by_duration |= {each.network.duration: each.fitted.surface for each in borrowed}
    surfaces = replace(
        fit.surfaces,
        durations=sorted(by_duration),
        surfaces=[by_duration[minutes] for minutes in sorted(by_duration)],
        borrowings={each.network.duration: each.borrowing for each in borrowed},
    )
    joined = {
        name: pd.concat([each for each in (table, tables[name]) if len(each)] or [table])
        .sort_values("duration_min", kind="stable")
        .reset_index(drop=True)
        for name, table in fit.tables.items()
    }
    return replace(fit, surfaces=surfaces, tables=joined)


def pooled_ratios(
    recorders: pd.DataFrame, gauges: pd.DataFrame, correlation: float
) -> tuple[Floats, Floats]:
    """With no map: ln(ratio) at each of the anchor's `gauges`, and its variance.

    It is the recorders' mean, drawn to a gauge's own ratio where it has one.
    """
    logarithms, between = np.log(gauges["mean"]), _RATIO_SD**2 * (1 - correlation**2)
    level = np.log(recorders["anchor_mean"]).fillna(logarithms.mean())
    variance = recorders["anchor_variance"].fillna(_RATIO_SD**2 + logarithms.var(ddof=0))
    ratios = np.log(recorders["mean"]) - level
    weights = 1 / (
        between
        + ratio_variance(
            sampling_variance(recorders), variance, recorders["paired"], correlation, 1
        )
    )
    mean = np.average(ratios, weights=weights)
    own = pd.DataFrame({"gap": ratios - mean, "share": between * weights})
    gap, share = own.set_index(recorders["station"]).reindex(gauges["station"]).fillna(0).T.values
    return mean + share * gap, (1 - share) * between + (1 - share) ** 2 / weights.sum()
