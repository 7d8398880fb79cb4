"""How well the index is predicted where there is no gauge: our model beside three simpler ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from georfa.core.arrays import NORMAL_95, Floats, Rows
from georfa.core.geometry import earth_xyz
from georfa.core.parallel import run_tasks
from georfa.errors import InputError, ModelWarning, collect_warnings, warn
from georfa.method import parameters
from georfa.surface.covariates import Covariates
from georfa.surface.derived_durations import Derived
from georfa.surface.fitting import IndexFit, Network, effective_settings, fit_networks, index_sites
from georfa.surface.likelihood import compact_groups
from georfa.surface.regression import PYKRIGE_GAUGES, FittedSurface, GaugeValues, fit_surface
from georfa.surface.selection import candidate_terms
from georfa.surface.settings import IndexSettings
from georfa.surface.surfaces import Surface
from georfa.surface.terms import design_matrix

FOLDS = 4
_IDW_NEIGHBOURS = 12
# Up to this many gauges (over all durations), leave-one-out refits everything for each.
_REFIT_KRIGING, _REFIT_REGRESSION = 20, 100
_REFITTED_RATIOS = (
    "coefficients and kriging weights of the ratio and of its base duration; kept from all "
    "gauges: the ratio's variogram and the base duration's power"
)
SCORE_COLUMNS = [
    "method",
    "duration_min",
    "rmse_log",
    "median_relative_error",
    "nse",
    "relative_bias",
    "coverage",
    "scheme",
    "n",
    "refitted",
]
_POINT_COLUMNS = [
    "scheme",
    "method",
    "fold",
    "station",
    "duration_min",
    "observed",
    "predicted",
    "log_se",
    "sampling_se",
    "shared_covariance",
]


_BASELINES = {
    "inverse_distance": "inverse distance",
    "regression": "plain regression",
    "pykrige": "regression kriging",
}


def scores(observed: Floats, predicted: Floats, log_se: Floats) -> dict[str, float]:
    """Held-out scores.

    `log_se` is that of the difference, so it includes the gauge's own sampling error.

    rmse_log = √(mean of ln²(predicted / observed))
    nse = 1 - Σ (predicted - observed)² / Σ (observed - its mean)²   (Nash and Sutcliffe 1970)
    """
    error = np.log(predicted / observed)
    spread = np.sum((observed - observed.mean()) ** 2)
    return {
        "rmse_log": float(np.sqrt(np.mean(error**2))),
        "median_relative_error": float(np.median(np.abs(predicted / observed - 1))),
        "nse": float(1 - np.sum((predicted - observed) ** 2) / spread) if spread > 0 else np.nan,
        "relative_bias": float(np.mean(predicted / observed - 1)),
        "coverage": np.nan
        if np.isnan(log_se).any()
        else float(np.mean(np.abs(error) <= NORMAL_95 * log_se)),
    }


@dataclass
class _Targets:
    """Held-out gauges as an ungauged point would know them."""

    points: Floats
    columns: dict[str, Floats]
    errors: dict[str, Floats]


def _targets(
    stations: pd.Index, names: list[str], whole: Covariates, training: Covariates | None
) -> _Targets:
    """An interpolated covariate comes from the `training` stations, or with none from all but the
    gauge itself.
    """
    places = whole.known.loc[stations]
    points = (
        earth_xyz(places["lon"], places["lat"]) if whole.spatial else np.zeros((len(places), 3))
    )
    targets = _Targets(points, {name: places[name].to_numpy() for name in names}, {})
    for name in filter(whole.is_interpolated, names):
        if training is not None:
            values, errors = training.interpolate(name, places)
        else:
            fitted, members = whole.interpolation(name)
            columns = {
                term.name: whole.known.loc[members, term.name].to_numpy()
                for term in fitted.surface.terms
            }
            left_out = np.array(fitted.surface.as_value(*fitted.leave_one_out(columns, {})))
            position = members.get_indexer(stations)
            values, errors = left_out[:, position]
            absent = position < 0
            values[absent], errors[absent] = whole.interpolate(name, places[absent])
        targets.columns[name], targets.errors[name] = values, errors
    return targets


def _models(
    network: Network, ours: FittedSurface, settings: IndexSettings
) -> Iterator[tuple[str, FittedSurface]]:
    """Our model, and the classical ones on the same predictors."""
    yield "georfa", ours
    gauges = network.gauges
    baselines = {"regression": IndexSettings(method="regression", form="linear")}
    if gauges.mapped:
        baselines["pykrige"] = IndexSettings(
            method="regression_kriging", form="linear" if settings.form == "linear" else "auto"
        )
    for method, baseline in baselines.items():
        terms = ours.surface.terms
        if baseline.form == "linear":
            terms = [
                each for term in terms for each in candidate_terms(term.name, [gauges], "linear")
            ]
        try:
            yield method, fit_surface(gauges, terms, baseline)
        except InputError:
            continue


def _inverse_distance(network: Network, points: Floats, *, own: bool) -> Floats:
    """Σ (value / d²) / Σ (1 / d²) over the nearest gauges (Shepard 1968)."""
    gauges = network.gauges
    ranks = np.arange(min(_IDW_NEIGHBOURS + own, len(gauges))) + 1
    distance, nearest = cKDTree(gauges.points).query(points, ranks)
    weight = 1 / np.maximum(distance, 1e-3) ** 2
    if own:
        weight[nearest == np.arange(len(points))[:, None]] = 0
    return (weight * gauges.values[nearest]).sum(axis=1) / weight.sum(axis=1)


def shared_covariance(
    surface: Surface, held: GaugeValues, columns: dict[str, Floats], *, own: bool = False
) -> Floats:
    """The covariance of each predicted ln(index) with the sampling error of a held-out gauge.

    Storms that both have seen bring the two closer than either is to the truth.
    """
    assert held.storms is not None
    covariance = surface.field.covariance_with(
        held.points,
        design_matrix(surface.terms, columns, len(held)),
        held.log_variance,
        held.storms,
        without=np.arange(len(held)) if own else None,
    )
    return covariance if surface.logarithmic else covariance / held.values


def difference_error(points: pd.DataFrame) -> Floats:
    """The standard error of ln(predicted / observed) at held-out gauges."""
    variance = points["log_se"] ** 2 + points["sampling_se"] ** 2
    return np.sqrt(np.maximum(variance - 2 * points["shared_covariance"], variance / 10)).to_numpy()


def _predictions(
    training: Network,
    ours: FittedSurface,
    settings: IndexSettings,
    held: Network,
    targets: _Targets,
) -> Iterator[pd.DataFrame]:
    """A table a method.

    Where `held` is the training network itself, each gauge is left out in turn.
    """
    own = held is training
    base = {
        "station": held.stations,
        "duration_min": held.duration,
        "observed": held.gauges.values,
        "sampling_se": np.sqrt(held.gauges.log_variance),
        "shared_covariance": 0.0,
    }
    for method, fitted in _models(training, ours, settings):
        if own:
            result = fitted.leave_one_out(targets.columns, targets.errors)
        else:
            result = fitted.surface.predict(targets.points, targets.columns, targets.errors)
        log_index, log_se = fitted.surface.as_logarithm(*result)
        # PyKrige's nugget already holds the gauges' sampling error.
        noise: dict[str, Floats | float] = (
            {} if fitted.surface.field.noise.any() else {"sampling_se": 0.0}
        )
        if fitted.surface.field.storms is not None:
            noise["shared_covariance"] = shared_covariance(
                fitted.surface, held.gauges, targets.columns, own=own
            )
        yield pd.DataFrame(
            base | noise | {"method": method, "predicted": np.exp(log_index), "log_se": log_se}
        )
    if training.gauges.mapped:
        predicted = _inverse_distance(training, targets.points, own=own)
        yield pd.DataFrame(
            base | {"method": "inverse_distance", "predicted": predicted, "log_se": np.nan}
        )


def _held_out_recorders(
    derived: Derived, bases: pd.DataFrame, fit: IndexFit, covariates: Covariates
) -> Iterator[pd.DataFrame]:
    """Each recording gauge from the others, and from the held-out predictions of the `bases`."""
    network, derivation, surface = derived.network, derived.derivation, derived.fitted.surface
    if len(network.stations) < parameters.FEWEST_REGIONAL_GAUGES:
        return
    targets = _targets(network.stations, [term.name for term in surface.terms], covariates, None)
    base = fit.surfaces.surfaces[fit.surfaces.durations.index(derivation.base)]
    level, error = base.predict(targets.points, targets.columns, targets.errors)
    held = bases[bases["duration_min"] == derivation.base].set_index("station")
    held = held.reindex(network.stations)
    absent = held["predicted"].isna()
    log_index, log_se = derivation.apply(
        *derived.fitted.leave_one_out(targets.columns, targets.errors),
        np.where(absent, level, np.log(held["predicted"])),
        np.where(absent, error, held["log_se"]),
    )
    ratios = replace(network.gauges, log_variance=surface.field.noise)
    table = pd.DataFrame(
        {
            "station": network.stations,
            "duration_min": network.duration,
            "observed": network.gauges.values,
            "sampling_se": np.sqrt(
                surface.field.noise
                + (derivation.power * held["sampling_se"].fillna(0).to_numpy()) ** 2
            ),
            "shared_covariance": shared_covariance(surface, ratios, targets.columns, own=True)
            + derivation.power**2 * held["shared_covariance"].fillna(0).to_numpy(),
        }
    )
    yield table.assign(method="georfa", predicted=np.exp(log_index), log_se=log_se)
    nearest = _inverse_distance(network, targets.points, own=True)
    yield table.assign(method="inverse_distance", predicted=nearest, log_se=np.nan)


def _refit(
    stations: pd.Index,
    sites: pd.DataFrame,
    covariates: Covariates,
    settings: IndexSettings,
    fit: IndexFit,
) -> list[pd.DataFrame]:
    """Predictions at some stations, by a study that never had them."""
    training = covariates.without(stations)
    tables: list[pd.DataFrame] = []
    whole = {network.duration: network for network in fit.networks}
    try:
        with collect_warnings():
            terms, networks, fitted = fit_networks(
                sites[~sites["station"].isin(stations)], training, settings, fit.dependence
            )
            for network, ours in zip(networks, fitted, strict=True):
                rows = whole[network.duration].stations.isin(stations)
                held = Network(
                    network.duration,
                    whole[network.duration].stations[rows],
                    whole[network.duration].gauges.take(rows),
                )
                if rows.any():
                    targets = _targets(
                        held.stations, [term.name for term in terms], covariates, training
                    )
                    tables += _predictions(network, ours, settings, held, targets)
    except InputError:
        # Too few gauges are left, or a predictor is level among them. The scores' n shows what is
        # missing.
        return []
    return tables


def _hold_out(
    stations: pd.Index,
    sites: pd.DataFrame,
    covariates: Covariates,
    settings: IndexSettings,
    fit: IndexFit,
    job: tuple[str, int, pd.Index | None],
) -> list[pd.DataFrame]:
    """Predictions for a scheme, a fold and its stations. With none, each is left out in turn."""
    scheme, fold, held = job
    if held is not None:
        refitted = _refit(held, sites, covariates, settings, fit)
        return [table.assign(scheme=scheme, fold=fold) for table in refitted]
    names = [term.name for term in fit.fitted[0].surface.terms]
    return [
        table.assign(scheme=scheme, fold=stations.get_indexer(network.stations))
        for network, ours in zip(fit.networks, fit.fitted, strict=True)
        for table in _predictions(
            network, ours, settings, network, _targets(network.stations, names, covariates, None)
        )
    ]


def spatial_folds(points: Floats, seed: int) -> Rows:
    """A fold for each gauge: compact blocks of about √n gauges, dealt at random so that neighbours
    part.
    """
    count = min(FOLDS * max(round(np.sqrt(len(points)) / FOLDS), 2), len(points))
    generator = np.random.default_rng(seed)
    deal = np.concatenate([generator.permutation(FOLDS) for _ in range(0, count, FOLDS)])
    folds = np.empty(len(points), dtype=np.intp)
    for fold, rows in zip(
        deal, compact_groups(points, np.arange(len(points)), count), strict=False
    ):
        folds[rows] = fold
    return folds


def validate_index(
    sites: pd.DataFrame,
    covariates: Covariates,
    settings: IndexSettings,
    fit: IndexFit,
    *,
    derived: Sequence[Derived] = (),
    seed: int = 1,
) -> dict[str, pd.DataFrame]:
    """Scores ("validation") and held-out predictions ("validation_points"), by leave-one-out and by
    spatial blocks. Durations that are `derived` have only the first.
    """
    settings = effective_settings(settings, covariates)
    with collect_warnings():
        sites = index_sites(sites, covariates)
    stations = pd.Index(
        pd.unique(np.concatenate([network.stations for network in fit.networks])), dtype=object
    )
    names = [term.name for term in fit.fitted[0].surface.terms]
    refit_each = len(sites) <= (_REFIT_KRIGING if covariates.spatial else _REFIT_REGRESSION)
    jobs: list[tuple[str, int, pd.Index | None]] = [("leave_one_out", 0, None)]
    if refit_each:
        jobs = [("leave_one_out", place, stations[[place]]) for place in range(len(stations))]
    if covariates.spatial:
        places = covariates.known.loc[stations]
        folds = spatial_folds(earth_xyz(places["lon"], places["lat"]), seed)
        jobs += [
            ("spatial_blocks", int(fold), stations[folds == fold]) for fold in np.unique(folds)
        ]

    work = partial(_hold_out, stations, sites, covariates, settings, fit)
    results = run_tasks(work, jobs, description="Validating the index", portable=True)
    tables = [table for done in results for table in done]
    if tables and derived:
        bases = pd.concat(tables).query("scheme == 'leave_one_out' and method == 'georfa'")
        tables += [
            table.assign(scheme="leave_one_out", fold=np.arange(len(table)))
            for each in derived
            for table in _held_out_recorders(each, bases, fit, covariates)
        ]
    if not tables:
        warn(
            "not_validated",
            "There are too few gauges to leave one out, so the index is not validated.",
            ModelWarning,
        )
    points = pd.concat(tables or [pd.DataFrame(columns=_POINT_COLUMNS)], ignore_index=True)[
        _POINT_COLUMNS
    ]
    points = points.astype({"station": str}).dropna(subset="predicted").reset_index(drop=True)
    rows = []
    for (scheme, duration, method), group in points.groupby(
        ["scheme", "duration_min", "method"], sort=False
    ):
        error = difference_error(group)
        result = scores(group["observed"].to_numpy(), group["predicted"].to_numpy(), error)
        refitted = _refitted(
            method, refit_each or scheme == "spatial_blocks", names, covariates, settings
        )
        if method == "georfa" and duration in fit.surfaces.derivations:
            refitted = _REFITTED_RATIOS
        if method == "pykrige" and len(stations) > PYKRIGE_GAUGES:
            refitted += f"; PyKrige's variogram from at most {PYKRIGE_GAUGES:,} gauges"
        rows.append([method, duration, *result.values(), scheme, len(group), refitted])
    table = pd.DataFrame(rows, columns=SCORE_COLUMNS)
    return {"validation": table, "validation_points": points}


def _refitted(
    method: str, everything: bool, names: list[str], covariates: Covariates, settings: IndexSettings
) -> str:
    if method == "inverse_distance":
        return "weights"
    interpolated = [name for name in names if covariates.is_interpolated(name)]
    kriged = method == "pykrige" or (method == "georfa" and settings.method != "regression")
    redone = ["coefficients", "kriging weights"] if kriged else ["coefficients"]
    redone += [f"interpolated {name}" for name in interpolated]
    chosen = []
    if settings.predictors is None and covariates.declared:
        chosen.append("choice of predictors")
    if settings.form == "auto" and method != "regression" and covariates.mapped and names:
        chosen.append("transforms")
    if kriged or interpolated:
        chosen.append("variograms")
    text = ", ".join(redone)
    if everything:
        text = f"everything: {', '.join(chosen + redone)}"
    elif chosen:
        text += f"; kept from all gauges: {', '.join(chosen)}"
    return text


def poor_validation(points: pd.DataFrame) -> tuple[str, ...]:
    """What is wrong, from the held-out predictions of all durations. Usually nothing."""
    points = points[points["scheme"] == "leave_one_out"]
    ours = points[points["method"] == "georfa"]
    if ours.empty:
        return ()
    errors = np.log(points["predicted"] / points["observed"]).astype(float)
    own = _root_mean_square(errors[ours.index])
    logarithms = np.log(ours["observed"])
    level = _root_mean_square(
        logarithms - logarithms.groupby(ours["duration_min"]).transform("mean")
    )
    if min(own, level) <= parameters.VALIDATION_NOISE_MARGIN * _root_mean_square(
        ours["sampling_se"]
    ):
        return ()
    faults = []
    if own >= level:
        faults.append(
            "at held-out gauges the index does no better than the network's mean (errors of "
            f"{own:.0%})"
        )
    # A baseline may not have every duration, so each is compared on its own.
    durations = points.groupby("method")["duration_min"].unique()
    baselines = errors.groupby(points["method"]).agg(_root_mean_square).drop("georfa")
    beside = pd.Series(
        {
            name: _root_mean_square(errors[ours.index[ours["duration_min"].isin(durations[name])]])
            for name in baselines.index
        }
    )
    if len(baselines) and (baselines / beside).min() < 1 - parameters.BASELINE_MARGIN:
        best = (baselines / beside).idxmin()
        faults.append(
            f"at held-out gauges {_BASELINES[best]} does better than the index "
            f"(errors of {baselines[best]:.1%} against {beside[best]:.1%})"
        )
    return tuple(faults)


def _root_mean_square(values: pd.Series) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
