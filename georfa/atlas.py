"""The fitted result: a folder that answers questions by itself."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georfa.core.periods import duration_label, is_observation_day
from georfa.errors import InputError, warn
from georfa.model.estimates import (
    Durations,
    Presentation,
    Uplift,
    estimate_table,
    return_period_table,
    storm_table,
)
from georfa.model.queries import find_places
from georfa.model.stored import StoredAtlas

if TYPE_CHECKING:
    import xarray

Points: TypeAlias = str | Path | pd.DataFrame | None
KnownCovariates = Mapping[str, ArrayLike] | None


class GridOptions(TypedDict, total=False):
    durations: Durations
    return_periods: ArrayLike | None
    unit: str
    resolution_km: float | None
    crs: object
    template: str | Path | None
    clip: Any


class ExportOptions(GridOptions, total=False):
    format: str | None


class Atlas(StoredAtlas):
    """Design values at any point of a study area, with the tables behind them. Get one from `run` or `Atlas.open`."""

    def estimate(
        self,
        lon: ArrayLike | None = None,
        lat: ArrayLike | None = None,
        *,
        points: Points = None,
        crs: object = None,
        durations: Durations = None,
        return_periods: ArrayLike | None = None,
        covariates: KnownCovariates = None,
        region: str | None = None,
        unit: str | None = None,
        intensity: bool = False,
        partial_duration: bool = False,
        uplift_percent: Uplift = 0.0,
    ) -> pd.DataFrame:
        """Design values with 90% bounds: one row for each place, duration and return period.

        Give `lon` and `lat` (numbers or lists; x and y with `crs`), or `points` (a file or a (Geo)DataFrame).
        `covariates` replaces a predictor's surface with a known value. A catchment needs only its covariates, and its
        `region` if there are several. `uplift_percent` is one percentage, or a table of them by duration.

        A single point that the atlas does not cover raises `OutsideAtlasError`. In a batch it gets NaN and a warning.
        """
        places = find_places(
            self.design,
            lon=lon,
            lat=lat,
            points=points,
            crs=crs,
            covariates=covariates,
            region=region,
        )
        presentation = Presentation(unit, intensity, partial_duration, uplift_percent)
        self._warn_of_fixed_days(durations)
        return estimate_table(self.design, places, durations, return_periods, presentation)

    def return_period(
        self,
        value: float,
        lon: ArrayLike | None = None,
        lat: ArrayLike | None = None,
        *,
        points: Points = None,
        crs: object = None,
        duration: str | float | None = None,
        covariates: KnownCovariates = None,
        region: str | None = None,
        unit: str | None = None,
        intensity: bool = False,
        partial_duration: bool = False,
        uplift_percent: Uplift = 0.0,
    ) -> pd.DataFrame:
        """The return period of a depth (or intensity, or flow) with 90% bounds. The inverse of `estimate`."""
        places = find_places(
            self.design,
            lon=lon,
            lat=lat,
            points=points,
            crs=crs,
            covariates=covariates,
            region=region,
        )
        presentation = Presentation(unit, intensity, partial_duration, uplift_percent)
        self._warn_of_fixed_days(duration)
        return return_period_table(self.design, places, value, duration, presentation)

    def design_storm(
        self,
        lon: float,
        lat: float,
        *,
        return_period: float,
        duration: str | float | None = None,
        step: str | float | None = None,
        peak: float = 0.5,
        crs: object = None,
        covariates: KnownCovariates = None,
        unit: str | None = None,
        partial_duration: bool = False,
        uplift_percent: Uplift = 0.0,
    ) -> pd.DataFrame:
        """An alternating-block storm: start_min, end_min, depth, intensity, cumulative, unit and basis.

        It lasts `duration` in blocks of `step` (by default the atlas's longest and shortest durations), and its
        largest block falls `peak` of the way through.
        """
        place = find_places(
            self.design, lon=lon, lat=lat, points=None, crs=crs, covariates=covariates, region=None
        )
        presentation = Presentation(unit, False, partial_duration, uplift_percent)
        return storm_table(self.design, place, return_period, duration, step, peak, presentation)

    def export(self, out: str | Path, **options: Unpack[ExportOptions]) -> list[Path]:
        """Write grids or maps into the folder `out` with no refit, and return their paths.

        `format` is "geotiff" (the default), "ascii", "netcdf", "png" or "pdf". The other options are as in `to_xarray`.
        """
        from georfa.outputs.export import export

        return export(self, out, **options)

    def to_xarray(self, **options: Unpack[GridOptions]) -> "xarray.Dataset":
        """The grids in memory, with their CRS in the `spatial_ref` coordinate.

        The options default to the atlas's own: `durations`, `return_periods`, `unit` (mm, cm, in, mm/h or in/h),
        `resolution_km`, `crs`, `template` (a raster to align to) and `clip` (polygons, or west, south, east, north).
        """
        from georfa.outputs.export import to_xarray

        return to_xarray(self, **options)

    def _warn_of_fixed_days(self, durations: Durations) -> None:
        rules = self.design.rules
        written = [
            each for each in np.ravel(np.array(durations, dtype=object)) if isinstance(each, str)
        ]
        asks_any_24_hours = "24h" in map(duration_label, written)
        has_fixed_days = any(map(is_observation_day, rules.labels)) and set(
            rules.interval_factors
        ) == {1}
        if asks_any_24_hours and has_fixed_days:
            warn(
                "These are depths of fixed observation days, which are smaller than those of any 24 hours. "
                "To convert them, set interval_factor in the study."
            )

    def nearest_gauges(
        self, lon: float, lat: float, *, crs: object = None, count: int = 5
    ) -> pd.DataFrame:
        """The nearest gauges that the atlas used: station, lon, lat, distance_km and region."""
        coverage, growth = self.design.coverage, self.design.growth
        if coverage is None:
            raise InputError("This atlas has no coordinates, so no gauge is nearest.")
        if count < 1:
            raise InputError(f"count must be 1 or more, not {count}.")
        place = find_places(
            self.design, lon=lon, lat=lat, points=None, crs=crs, covariates=None, region=None
        )
        positions, distances = coverage.nearest(place.lon[0], place.lat[0], count)
        return pd.DataFrame(
            {
                "station": [coverage.stations[position] for position in positions],
                "lon": coverage.lon[positions],
                "lat": coverage.lat[positions],
                "distance_km": distances,
                "region": [
                    growth.region_names[region] for region in growth.gauge_region[positions]
                ],
            }
        )
