"""The fitted result: a folder that answers questions by itself."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georfa.core.periods import duration_label, is_observation_day
from georfa.errors import InputError, suggest, warn
from georfa.model.design import Design
from georfa.model.estimates import (
    Durations,
    Presentation,
    Uplift,
    estimate_table,
    return_period_table,
    storm_table,
)
from georfa.model.queries import Places, find_places, places_of_gauges
from georfa.model.stored import StoredAtlas, design_with_gauges

if TYPE_CHECKING:
    import xarray

Points: TypeAlias = str | Path | pd.DataFrame | None
Stations = str | int | Sequence[str | int] | None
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
    """Design values at any point of a study area, with the tables behind them.

    Get one from `run` or `Atlas.open`. The examples here use the atlas that `georfa example
    golestan demo` and `georfa run demo/study.toml` write.

    Attributes
    ----------
    path
        Its folder.
    metadata
        The content of atlas.json.

    Examples
    --------
    >>> import georfa
    >>> atlas = georfa.Atlas.open("demo/atlas")
    >>> atlas.unit, atlas.durations
    ('mm', [1440])
    """

    def estimate(
        self,
        lon: ArrayLike | None = None,
        lat: ArrayLike | None = None,
        *,
        points: Points = None,
        station: Stations = None,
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
        """Design values with 90% bounds.

        A single point that the atlas does not cover raises `OutsideAtlasError`. In a batch it gets
        NaN and a note in the warning column.

        Parameters
        ----------
        lon, lat
            Numbers or lists, in degrees; or x and y with `crs`.
        points
            In place of lon and lat: a file or a (Geo)DataFrame of places.
        station
            Or a gauge's id, or several: for the values from its own record, as in the table
            "quantiles". An atlas of one gauge needs no place at all.
        crs
            The coordinate system of the places, if they are not in degrees.
        durations
            Such as "1h", or minutes; one or a list. By default those that are mapped.
        return_periods
            In years. By default those that are mapped.
        covariates
            Known values of predictors, in place of the atlas's own. A catchment needs them.
        region
            The region of a catchment that has no coordinates.
        unit
            Such as "in" or "l/s". By default the atlas's.
        intensity
            Whether values are depths an hour.
        partial_duration
            Whether return periods are mean times between events, by Langbein's relation.
        uplift_percent
            A climate uplift: one percentage, or a table of them by duration.

        Returns
        -------
        DataFrame
            A row for each place, duration and return period: site, lon, lat, duration_min,
            return_period, estimate, lower, upper, unit, index, index_se, region and warning; then
            basis, if a season or an adjustment applies.

        Examples
        --------
        >>> import georfa
        >>> atlas = georfa.Atlas.open("demo/atlas")
        >>> table = atlas.estimate(54.44, 36.84, return_periods=[10, 100])
        >>> table[["return_period", "unit"]].to_numpy().tolist()
        [[10, 'mm'], [100, 'mm']]
        """
        design, places = self._places(
            station, lon=lon, lat=lat, points=points, crs=crs, covariates=covariates, region=region
        )
        presentation = Presentation(unit, intensity, partial_duration, uplift_percent)
        self._warn_of_fixed_days(durations)
        return estimate_table(design, places, durations, return_periods, presentation)

    def return_period(
        self,
        value: float,
        lon: ArrayLike | None = None,
        lat: ArrayLike | None = None,
        *,
        points: Points = None,
        station: Stations = None,
        crs: object = None,
        duration: str | float | None = None,
        covariates: KnownCovariates = None,
        region: str | None = None,
        unit: str | None = None,
        intensity: bool = False,
        partial_duration: bool = False,
        uplift_percent: Uplift = 0.0,
    ) -> pd.DataFrame:
        """The return period of a value, with 90% bounds: the inverse of `estimate`.

        Parameters
        ----------
        value
            A depth, an intensity or a flow.
        lon, lat
            Numbers or lists, in degrees; or x and y with `crs`.
        points
            In place of lon and lat: a file or a (Geo)DataFrame of places.
        station
            Or a gauge's id, or several: for the values from its own record, as in the table
            "quantiles". An atlas of one gauge needs no place at all.
        crs
            The coordinate system of the places, if they are not in degrees.
        duration
            That of the value. It is needed where the atlas has several.
        covariates
            Known values of predictors, in place of the atlas's own. A catchment needs them.
        region
            The region of a catchment that has no coordinates.
        unit
            That of the value. By default the atlas's.
        intensity
            Whether the value is a depth an hour.
        partial_duration
            Whether return periods are mean times between events, by Langbein's relation.
        uplift_percent
            A climate uplift: one percentage, or a table of them by duration.

        Returns
        -------
        DataFrame
            A row a place: site, lon, lat, duration_min, value, unit, return_period, lower, upper,
            region and warning. A value beyond the fitted curve has an infinite return period.

        Examples
        --------
        >>> import georfa
        >>> atlas = georfa.Atlas.open("demo/atlas")
        >>> depth = atlas.estimate(54.44, 36.84, return_periods=50)["estimate"].item()
        >>> round(atlas.return_period(depth, 54.44, 36.84)["return_period"].item())
        50
        """
        design, places = self._places(
            station, lon=lon, lat=lat, points=points, crs=crs, covariates=covariates, region=region
        )
        presentation = Presentation(unit, intensity, partial_duration, uplift_percent)
        self._warn_of_fixed_days(duration)
        return return_period_table(design, places, value, duration, presentation)

    def design_storm(
        self,
        lon: float | None = None,
        lat: float | None = None,
        *,
        return_period: float,
        station: str | int | None = None,
        duration: str | float | None = None,
        step: str | float | None = None,
        peak: float = 0.5,
        crs: object = None,
        covariates: KnownCovariates = None,
        unit: str | None = None,
        partial_duration: bool = False,
        uplift_percent: Uplift = 0.0,
    ) -> pd.DataFrame:
        """An alternating-block storm at one place. The atlas must have several durations.

        Parameters
        ----------
        lon
            Longitude in degrees, or x with `crs`.
        lat
            Latitude in degrees, or y with `crs`.
        return_period
            In years.
        station
            In place of lon and lat, a gauge's id. An atlas of one gauge needs neither.
        duration
            The storm's length. By default the atlas's longest duration.
        step
            The length of a block. By default the atlas's shortest duration.
        peak
            How far through the storm the largest block falls, from 0 to 1.
        crs
            The coordinate system of the places, if they are not in degrees.
        covariates
            Known values of predictors, in place of the atlas's own. A catchment needs them.
        unit
            Of the depths, such as "in".
        partial_duration
            Whether return periods are mean times between events, by Langbein's relation.
        uplift_percent
            A climate uplift: one percentage, or a table of them by duration.

        Returns
        -------
        DataFrame
            A row a block: start_min, end_min, depth, intensity, cumulative, unit and basis.

        Examples
        --------
        >>> import pandas as pd
        >>> import georfa
        >>> sites = pd.DataFrame({"station": list("ABC"), "n": 40, "mean": [50, 60, 70]})
        >>> sites = sites.assign(t=[0.20, 0.21, 0.22], t3=[0.15, 0.20, 0.17], t4=0.15)
        >>> study = georfa.Study(
        ...     stations=sites.assign(lon=[10.0, 10.2, 10.1], lat=[45.0, 45.0, 45.2]),
        ...     lmoments={"duration": "24h"},
        ...     durations={"ratios": "wmo"},
        ...     grid=False,
        ... )
        >>> atlas = georfa.run(study, "storms", report=False)
        >>> storm = atlas.design_storm(10.1, 45.1, return_period=100, duration="3h", step="1h")
        >>> storm["start_min"].tolist()
        [0, 60, 120]
        """
        design, place = self._places(
            station, lon=lon, lat=lat, points=None, crs=crs, covariates=covariates, region=None
        )
        presentation = Presentation(unit, False, partial_duration, uplift_percent)
        return storm_table(design, place, return_period, duration, step, peak, presentation)

    def export(self, out: str | Path, **options: Unpack[ExportOptions]) -> list[Path]:
        """Write grids or maps, with no refit. Each cell is evaluated afresh.

        Parameters
        ----------
        out
            A folder, or a file that ends in .nc.
        **options
            Those of `to_xarray`, and `format`: "geotiff" (the default), "ascii", "netcdf", "png" or
            "pdf".

        Returns
        -------
        list of Path
            The files that were written.

        Examples
        --------
        >>> import georfa
        >>> atlas = georfa.Atlas.open("demo/atlas")
        >>> atlas.export("gis", return_periods=25, resolution_km=10)[0].name
        'depth_1d_T25.tif'
        """
        from georfa.outputs.export import export

        return export(self, out, **options)

    def to_xarray(self, **options: Unpack[GridOptions]) -> "xarray.Dataset":
        """The grids in memory.

        Parameters
        ----------
        **options
            Each defaults to the atlas's own: `durations`, `return_periods`, `unit` (mm, cm, in,
            mm/h or in/h), `resolution_km`, `crs`, `template` (a raster to align to) and `clip`
            (polygons, or west, south, east and north).

        Returns
        -------
        xarray.Dataset
            depth, depth_lower and depth_upper by duration_min, return_period, y and x; then index,
            index_se and region. In a unit per hour the first three are named intensity. The CRS is
            in the spatial_ref coordinate.

        Examples
        --------
        >>> import georfa
        >>> atlas = georfa.Atlas.open("demo/atlas")
        >>> atlas.to_xarray(resolution_km=10)["depth"].dims
        ('duration_min', 'return_period', 'y', 'x')
        """
        from georfa.outputs.export import to_xarray

        return to_xarray(self, **options)

    def _places(self, station: Stations, **place: Any) -> tuple[Design, Places]:
        """The model and the places of a question, which is about gauges or about anywhere else."""
        place["covariates"] = place["covariates"] or None
        given = [name for name, value in place.items() if value is not None]
        if station is None and (given or not self.design.has_one_gauge):
            return self.design, find_places(self.design, **place)
        if given:
            raise InputError(f"A station is a place in itself. Leave out {' and '.join(given)}.")
        design = design_with_gauges(self)
        assert design.gauges is not None
        asked = np.array(design.gauges.stations[0] if station is None else station, dtype=object)
        ids = [str(each) for each in asked.ravel()]
        if not ids:
            raise InputError("Give at least one station.")
        positions = design.gauges.ids.get_indexer(ids)
        if (positions < 0).any():
            raise self._unknown_gauge(ids[positions.argmin()], design.gauges.stations)
        return design, places_of_gauges(design, positions, alone=asked.ndim == 0)

    def _unknown_gauge(self, station: str, used: list[str]) -> InputError:
        rows = self.table("stations").query("station == @station")
        if rows.empty:
            return InputError(f"This atlas has no gauge '{station}'. {suggest(station, used)}")
        dense = rows["duration_min"].isin(self.design.rules.dense_durations)
        row, mend = rows[dense].iloc[-1], ""
        if pd.notna(row["lon"]) and not self.design.rules.quantity.is_flow:
            mend = f" For an estimate at its place, give lon {row['lon']:g} and lat {row['lat']:g}."
        fate = "was not used"
        if "used_for" in rows and rows["used_for"].notna().any():
            fate = f"informs the atlas, but has no {self.label(row['duration_min'])} curve"
        return InputError(f"Gauge {station} {fate}: {row['reason']}.{mend}")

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
                "These are depths of fixed observation days, which are smaller than those of any "
                "24 hours. To convert them, set interval_factor in the study."
            )

    def nearest_gauges(
        self, lon: float, lat: float, *, crs: object = None, count: int = 5
    ) -> pd.DataFrame:
        """The nearest gauges that the atlas used.

        Parameters
        ----------
        lon
            Longitude in degrees, or x with `crs`.
        lat
            Latitude in degrees, or y with `crs`.
        crs
            The coordinate system of the places, if they are not in degrees.
        count
            How many.

        Returns
        -------
        DataFrame
            station, lon, lat, distance_km and region, nearest first.

        Examples
        --------
        >>> import georfa
        >>> atlas = georfa.Atlas.open("demo/atlas")
        >>> len(atlas.nearest_gauges(54.44, 36.84, count=3))
        3
        """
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
