"""The covariates of a study: their values at the gauges, and a way to get them anywhere else."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely

from georfa.core.arrays import Floats
from georfa.core.gauge_tables import has_coordinates
from georfa.core.geometry import earth_xyz
from georfa.core.text import counted
from georfa.errors import InputError, name_some, suggest, warn
from georfa.method import parameters
from georfa.surface.raster_covariate import RasterSampler
from georfa.surface.regression import FittedSurface, GaugeValues, fit_surface
from georfa.surface.selection import choose_terms
from georfa.surface.settings import CovariateSettings, IndexSettings
from georfa.surface.surfaces import CovariateSource, MeasuredSource

_RESERVED = {
    "station",
    "lon",
    "lat",
    "duration_min",
    "n",
    "mean",
    "t",
    "t3",
    "t4",
    "t5",
    "geometry",
}


@dataclass(frozen=True)
class Covariates:
    """`at_stations` is aligned to the stations.

    `known` is the same by station id, without interpolated values.

    `mapped` is False for catchments, whose attributes cannot be had from a position. They
    are `placed` where their residuals are kriged all the same.
    """

    at_stations: pd.DataFrame
    known: pd.DataFrame
    measured: dict[str, MeasuredSource]
    declared: list[str]
    mapped: bool
    placed: bool = False
    summary: list[str] = field(default_factory=list)
    coastlines: list[shapely.Geometry] = field(default_factory=list)

    _interpolations: dict[str, tuple[FittedSurface, pd.Index]] = field(
        default_factory=dict, repr=False
    )

    @property
    def distances(self) -> frozenset[str]:
        return frozenset(
            name for name, source in self.measured.items() if not isinstance(source, RasterSampler)
        )

    @property
    def spatial(self) -> bool:
        """Whether the index depends on position."""
        return self.mapped or self.placed

    def is_interpolated(self, name: str) -> bool:
        return self.mapped and name not in (*self.measured, "lon", "lat")

    def without(self, stations: Collection[str]) -> "Covariates":
        """The same, as if those stations had never been."""
        return replace(
            self, known=self.known[~self.known.index.isin(set(stations))], _interpolations={}
        )

    def interpolation(self, name: str) -> tuple[FittedSurface, pd.Index]:
        """A station column kriged between the stations that have it, helped by the rasters and
        distances that help.
        """
        if name not in self._interpolations:
            known = self.known.dropna(subset=[name, "lon", "lat"])
            if len(known) < parameters.FEWEST_TO_INTERPOLATE:
                raise InputError(
                    f"Only {len(known)} stations have a value of {name}: too few to interpolate it."
                )
            helpers = [helper for helper in self.measured if known[helper].notna().mean() >= 0.95]
            known = known.dropna(subset=helpers)
            values = known[name].to_numpy()
            columns = {column: known[column].to_numpy() for column in ("lon", "lat", *helpers)}
            gauges = GaugeValues(values, np.zeros(len(values)), columns, self.distances)
            settings = IndexSettings(
                form="auto" if 0 < values.max() <= parameters.LOG_SPAN * values.min() else "linear"
            )
            terms = choose_terms([gauges], helpers, settings, every=False)
            self._interpolations[name] = fit_surface(gauges, terms, settings), known.index
        return self._interpolations[name]

    def sources(self, names: Iterable[str]) -> dict[str, CovariateSource]:
        """What gives these covariates at any point, each after those that it leans on."""
        names = list(names)
        kriged = {
            name: self.interpolation(name)[0].surface
            for name in names
            if self.is_interpolated(name)
        }
        needed = {*names, *(term.name for surface in kriged.values() for term in surface.terms)}
        return {
            **{name: source for name, source in self.measured.items() if name in needed},
            **kriged,
        }

    def values(self, name: str, stations: pd.Index) -> Floats:
        """A covariate at some of the stations, interpolated where a station lacks it."""
        values = self.known[name].reindex(stations).to_numpy(copy=True)
        gaps = np.isnan(values)
        if gaps.any() and self.is_interpolated(name):
            values[gaps] = self.interpolate(name, self.known.reindex(stations[gaps]))[0]
        return values

    def interpolate(self, name: str, places: pd.DataFrame) -> tuple[Floats, Floats]:
        """An interpolated covariate and its standard error at rows like those of `known`, ignoring
        their own value.
        """
        surface = self.interpolation(name)[0].surface
        columns = {term.name: places[term.name].to_numpy() for term in surface.terms}
        return surface.as_value(
            *surface.predict(earth_xyz(places["lon"], places["lat"]), columns, {})
        )


def fit_covariates(
    entries: Mapping[str, CovariateSettings],
    stations: pd.DataFrame,
    measured: Mapping[str, MeasuredSource],
    *,
    predictors: Iterable[str] | None = (),
    catchments: bool = False,
) -> Covariates:
    """Every covariate at the stations. `measured` holds those that come from a raster or a coast.

    A predictor that is a station column and no covariate counts as "stations". With `catchments`,
    or with no coordinates, station columns are never interpolated: each site must bring its own.
    """
    located = has_coordinates(stations)
    declared, entries = list(entries), _with_predictors(entries, predictors or (), stations)
    known = pd.DataFrame(index=pd.Index(stations["station"].astype(str), dtype=object))
    for name in ("lon", "lat") if located else ():
        known[name] = stations[name].to_numpy(dtype=float)
    for name, entry in entries.items():
        if name in measured:
            known[name] = _measure(measured[name], name, entry, known)
        else:
            known[name] = numeric_column(stations, entry.column or name)

    covariates = Covariates(
        at_stations=pd.DataFrame(index=stations.index),
        known=known,
        measured=dict(measured),
        declared=declared,
        mapped=located and not catchments,
    )
    summary = [_describe(name, entries[name]) for name in measured]
    columns = {name: covariates.values(name, known.index) for name in entries}
    for name, values in columns.items():
        if covariates.is_interpolated(name):
            summary.append(f"{name}: kriged between {known[name].count():,} stations.")
        filled = known.index[known[name].isna() & ~np.isnan(values)]
        if len(filled):
            warn(
                "covariate_missing",
                f"{name} is missing at {_stations(filled)} and was interpolated there.",
            )
    return replace(covariates, at_stations=pd.DataFrame(columns, stations.index), summary=summary)


def _with_predictors(
    declared: Mapping[str, CovariateSettings], predictors: Iterable[str], stations: pd.DataFrame
) -> dict[str, CovariateSettings]:
    """The declared covariates, and one for each station column that is a predictor."""
    for name in declared:
        if name in _RESERVED:
            raise InputError(
                f"[covariates] cannot have one named '{name}': that column has its own meaning. "
                "Rename it."
            )
    entries = dict(declared)
    for name in predictors:
        if name in ("lon", "lat") and not has_coordinates(stations):
            raise InputError(f"The predictor {name} needs stations with coordinates.")
        if name not in (*entries, "lon", "lat"):
            if name not in stations.columns:
                known = dict.fromkeys([*entries, *stations.select_dtypes("number").columns])
                raise InputError(
                    f"The predictor '{name}' is no covariate or station column. "
                    f"{suggest(name, known)}"
                )
            entries[name] = CovariateSettings()
    return entries


def _measure(
    source: MeasuredSource, name: str, entry: CovariateSettings, known: pd.DataFrame
) -> Floats:
    """A raster's or a coast's value at each station."""
    located = known[["lon", "lat"]].notna().all(axis=1).to_numpy()
    lon, lat = known["lon"].to_numpy()[located], known["lat"].to_numpy()[located]
    values = np.full(len(known), np.nan)
    if not isinstance(source, RasterSampler):
        values[located] = source.measure(lon, lat, earth_xyz(lon, lat))
        return values
    assert entry.raster is not None
    values[located], borrowed = source.sample(lon, lat)
    if np.isnan(values).all():
        raise InputError(
            f"{entry.raster} has no data at any station. "
            "Check its CRS and the stations' coordinates."
        )
    if borrowed.any():
        warn(
            "covariate_missing",
            f"{entry.raster.name} has no data at {_stations(known.index[located][borrowed])}, "
            f"so {name} there is from the nearest valid cell, within {source.reach_km:.3g} km.",
        )
    if np.isnan(values[located]).any():
        warn(
            "covariate_missing",
            f"{entry.raster.name} has no data within {source.reach_km:.3g} km of "
            f"{_stations(known.index[located & np.isnan(values)])}, so there is no {name} there. "
            "Use a raster that covers them, or raise its reach_km.",
        )
    return values


def _describe(name: str, entry: CovariateSettings) -> str:
    if entry.raster is not None:
        return f"{name}: from {entry.raster.name}, bilinear between cell centres."
    assert entry.coastline is not None
    what = "km of open sea upwind, beyond" if entry.sea_fetch else "km to"
    wind = "" if entry.wind_from is None else f", along a wind from {entry.wind_from:g}°"
    return f"{name}: {what} the shore in {entry.coastline.name}{wind}."


def _stations(names: pd.Index) -> str:
    return f"{counted(len(names), 'station')} ({name_some(names)})"


def numeric_column(stations: pd.DataFrame, column: str) -> Floats:
    """A column as numbers, with NaN where it is empty."""
    if column not in stations.columns:
        raise InputError(
            f"The stations have no column '{column}'. {suggest(column, stations.columns)}"
        )
    values = pd.to_numeric(stations[column], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    wrong = ~np.isfinite(values) & stations[column].notna().to_numpy()
    if wrong.any():
        row = stations[wrong].iloc[0]
        raise InputError(
            f"Station {row['station']} has '{row[column]}' for {column}. "
            "Give a number, or leave it empty."
        )
    if np.isnan(values).all():
        raise InputError(
            f"The station column '{column}' is empty. Fill it in, or use another covariate."
        )
    return values
