"""A study's model, with no validation and no files, for the benchmarks that fit many."""

from dataclasses import replace

import numpy as np
import pandas as pd

import georfa
from georfa.errors import collect_warnings
from georfa.pipeline import fit_model
from georfa.pipeline.means import on_common_period
from georfa.pipeline.read import read_inputs
from georfa.series.correlation import fit_correlation, shared_years
from georfa.surface.fitting import fit_surfaces
from georfa.surface.regression import GaugeValues
from georfa.surface.sampling import Dependence, plain_loadings, sampling_variance
from georfa.surface.validation import shared_covariance

GROWTH_METHODS = {"default": {}, "hard": {"borders": "hard"}, "influence": {"method": "influence"}}


def fit_design(study):
    """The model, and the tables of the steps that made it."""
    with collect_warnings():
        fit = fit_model(study, read_inputs(study), checked=False)
    return fit.model, fit.findings


def network_study(stations, extremes, series=(), **settings):
    """A study of these gauges and their maxima, with no rasters."""
    extremes = extremes[extremes["station"].isin(stations["station"])]
    series = {"data": extremes, "units": "mm", **dict(series)}
    return georfa.Study(stations=stations, series=series, grid=False, **settings)


def fit_index_alone(network, covariates, settings):
    """The index of a network as a run fits it."""
    stations = network.sites["station"]
    with collect_warnings():
        correlation = fit_correlation(network.stations, network.extremes)
        decay = correlation.peak, correlation.range_km, correlation.power
        dependence = Dependence.of(stations, shared_years(network.extremes, stations), *decay)
        sites, dependence = on_common_period(network.sites, network.extremes, dependence)
        minutes = int(sites["duration_min"].iloc[0])
        return fit_surfaces(sites, covariates, settings, dependence={minutes: dependence})


def covariance_with_held(surface, training, held, sites, noise, predictors):
    """That of a surface's prediction with the sampling error of each of the held-out `sites`.

    `training` and `held` are the maxima of both, and `noise` the variances of those errors.
    """
    present = pd.crosstab(held["station"], held["year"]).loc[sites["station"]] > 0
    shared = present.reindex(columns=np.unique(training["year"]), fill_value=False).to_numpy()
    # A gauge's years outside those of the training gauges have errors that nobody shares.
    overlap = shared.sum(axis=1) / sites["n"].to_numpy()
    gauges = GaugeValues(
        sites["mean"].to_numpy(),
        noise * overlap,
        {name: sites[name].to_numpy() for name in ("lon", "lat")} | predictors,
        storms=replace(surface.field.storms, loadings=plain_loadings(shared)),
    ).take(overlap > 0)
    covariance = np.zeros(len(sites))
    if len(gauges):
        covariance[overlap > 0] = shared_covariance(surface, gauges, gauges.columns)
    return covariance


def predict_held_out(training, held, covariates, settings):
    """The index at other gauges, known by position alone, with the errors of their difference."""
    fit = fit_index_alone(training, covariates, settings)
    sites, surface = held.sites, fit.surfaces.surfaces[0]
    found, noise = fit.surfaces.predict(sites["lon"], sites["lat"]), sampling_variance(sites)
    covariance = covariance_with_held(
        surface, training.extremes, held.extremes, sites, noise, found.covariates
    )
    return pd.DataFrame(
        {
            "observed": sites["mean"],
            "georfa": np.exp(found.log_index[0]),
            "log_se": found.log_se[0],
            "sampling_se": np.sqrt(noise),
            "shared_covariance": covariance,
        }
    )
