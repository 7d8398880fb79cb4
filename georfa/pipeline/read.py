"""Read: everything that a study names, checked before any long step starts."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from georfa.core.grid import Grid
from georfa.core.map_layers import MapLayers
from georfa.core.progress import step
from georfa.errors import InputError, warn
from georfa.model.adjustments import Adjustments
from georfa.model.coverage import Coverage
from georfa.outputs.grid_plan import GridSettings, plan_grid
from georfa.pipeline.adjustments import make_adjustments
from georfa.pipeline.gauges import Gauges, load_gauges
from georfa.pipeline.provenance import Findings
from georfa.readers.columns import read_growth_curves
from georfa.readers.covariates import read_covariates
from georfa.readers.geography import bounds_around
from georfa.readers.records import Records
from georfa.readers.vectors import read_area, read_overlay, read_region_polygons
from georfa.study import Study, source_file
from georfa.surface.covariates import Covariates

_LAYER_MARGIN_KM = 200


@dataclass(frozen=True)
class Inputs:
    """What a study's files hold. No later step opens one."""

    gauges: Gauges
    stations: pd.DataFrame
    """Every gauge with its attributes and covariates."""
    adjustments: Adjustments
    coverage: Coverage | None
    grid: Grid | None
    covariates: Covariates
    region_polygons: Any
    published_curves: pd.DataFrame | None
    map_layers: MapLayers
    files: list[Path]
    findings: Findings


def read_inputs(study: Study) -> Inputs:
    """Read the gauges, the area, the covariates, and any regions and curves that are given."""
    with step("Reading the gauges"):
        gauges = load_gauges(study)
    records = gauges.records
    adjustments, adjusted = make_adjustments(study, gauges)
    coverage = _coverage(gauges, study.grid)
    grid = _plan_grid(gauges, study.grid, coverage)
    with step("Reading the covariates"):
        covariates = read_covariates(
            study.covariates,
            records.stations[~records.stations["station"].isin(records.excluded)],
            bounds=grid.lonlat_bounds() if grid else None,
            predictors=study.index.predictors,
            catchments=gauges.quantity.is_flow,
        )
    curves = study.growth.curves
    return Inputs(
        gauges=gauges,
        stations=records.stations.assign(**dict(covariates.at_stations.items())),
        adjustments=adjustments,
        coverage=coverage,
        grid=grid,
        covariates=covariates,
        region_polygons=read_region_polygons(study.regions.polygons, study.regions.column),
        published_curves=None if curves is None else read_growth_curves(curves),
        map_layers=_map_layers(study, coverage, grid),
        files=_files(study, records),
        findings=Findings(records.tables, {"data": records.summary}) + adjusted,
    )


def _files(study: Study, records: Records) -> list[Path]:
    named = [source_file(study), study.growth.curves, study.regions.polygons, *study.maps.layers]
    named.append(study.climate.temperature)
    if study.grid is not None:
        named += [study.grid.boundary, study.grid.template]
    named += records.files
    named += [
        entry.raster or entry.coastline for entry in study.covariates.values() if entry.data is None
    ]
    return [path for path in named if isinstance(path, Path) and path.is_file()]


def _map_layers(study: Study, coverage: Coverage | None, grid: Grid | None) -> MapLayers:
    built_in = tuple(study.maps.built_in)
    if coverage is None:
        if study.maps.layers:
            warn(
                "layer_not_shown",
                "The gauges have no coordinates, so there are no maps to show [maps] layers on.",
            )
        return MapLayers(built_in)
    lon, lat = coverage.lon, coverage.lat
    if grid is not None:
        west, south, east, north = grid.lonlat_bounds()
        lon, lat = np.linspace(west, east, 9), np.linspace(south, north, 9)
    bounds = bounds_around(lon, lat, _LAYER_MARGIN_KM)
    overlays = (
        read_overlay(each, each.stem if isinstance(each, Path) else f"Layer {number}", bounds)
        for number, each in enumerate(study.maps.layers, 1)
    )
    return MapLayers(built_in, tuple(overlays))


def _coverage(gauges: Gauges, settings: GridSettings | None) -> Coverage | None:
    boundary = None
    if settings is not None and settings.boundary is not None:
        name = settings.boundary if isinstance(settings.boundary, Path) else "The boundary"
        boundary = read_area(settings.boundary, f"[grid] boundary: {name}")
    if not gauges.located:
        return None
    used = gauges.usable().drop_duplicates("station")
    coverage = Coverage.around(used, boundary, settings.reach_km if settings else None)
    if boundary is not None and not coverage.reaches_boundary():
        raise InputError(
            f"[grid] boundary is more than {coverage.reach_km:g} km from every gauge. "
            "Check its coordinate system, and that the gauges' lon and lat are not swapped."
        )
    return coverage


def _plan_grid(
    gauges: Gauges, settings: GridSettings | None, coverage: Coverage | None
) -> Grid | None:
    if settings is None or coverage is None:
        return None
    if gauges.quantity.is_flow and settings.model_fields_set & {"resolution_km", "crs", "template"}:
        warn("grid_unsuitable", f"No rasters are written: {gauges.plan.reasons['rasters']}.")
    if not gauges.plan.rasters:
        return None
    return plan_grid(settings, coverage.lon, coverage.lat, coverage.boundary, coverage.reach_km)
