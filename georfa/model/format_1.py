"""Format 1 of an atlas folder, key by key. No name of a class or a field elsewhere is part of it.

An atlas must go on giving the answers that it gave. The settings of the model that this format does
not store are therefore frozen here, and a model with other values cannot be written in it. The
formulas that evaluate a model are held by the recorded answers in tests/data/format_1.
"""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from georfa.core import __version__
from georfa.core.grid import Grid
from georfa.core.polygons import Area
from georfa.core.units import Quantity, Variable
from georfa.errors import GeorfaError
from georfa.growth.field import Blending, GrowthField
from georfa.model.coverage import Coverage
from georfa.model.gauge_quantiles import GaugeQuantiles, means_and_errors, quantile_array
from georfa.model.quantile_model import Adjustments, Basis, QuantileModel
from georfa.model.storage import (
    ArrayNames,
    Arrays,
    Stored,
    named_array,
    read_arrays,
    read_json,
    write_json,
)
from georfa.surface.coast import CoastDistance, Shore, WindPath
from georfa.surface.kriged_field import KrigedField, Patches
from georfa.surface.raster_covariate import RasterSampler
from georfa.surface.surfaces import CovariateSource, Surface, Surfaces
from georfa.surface.terms import Term
from georfa.surface.variogram import Variogram

PLACE_KM = 4.0
OUTER_REACH = 1.5
BOUNDARY_TOLERANCE_KM = 5.0
SLOPE_MARGIN = 0.005
RANGE_SLACK = 0.01
MATCHED_DEVIATE = 1.645
LEAST_GROWTH = 0.3

REQUIRED_KEYS = {
    "files": dict,
    "title": str,
    "settings": dict,
    "warnings": list,
    "basis": list,
    "summary": dict,
}

_UNITS = {Variable.RAINFALL: "mm", Variable.FLOW: "m3/s"}


def read_model(folder: Path) -> QuantileModel:
    """The model in an atlas folder."""
    folder = folder / "model"
    model, coverage = read_json(folder / "design.json"), None
    if model["coverage"] is not None:
        coverage = _read_coverage(model["coverage"])
    return QuantileModel(
        surfaces=read_surfaces(folder) if model["has_index"] else None,
        growth=_read_growth(folder),
        coverage=coverage,
        adjustments=_read_adjustments(model["rules"]),
    )


def write_model(model: QuantileModel, folder: Path) -> None:
    """Write a model into an atlas folder."""
    folder = folder / "model"
    folder.mkdir(parents=True, exist_ok=True)
    if model.surfaces is not None:
        write_surfaces(model.surfaces, folder)
    _write_growth(model.growth, folder)
    content = {
        "rules": _stored_adjustments(model.adjustments),
        "coverage": None if model.coverage is None else _stored_coverage(model.coverage),
        "has_index": model.surfaces is not None,
    }
    write_json(content, folder / "design.json")


def read_gauges(model: QuantileModel, table: Callable[[str], pd.DataFrame]) -> GaugeQuantiles:
    """The gauges' own quantiles, which this format keeps in its tables alone."""
    adjustments, quantiles = model.adjustments, table("quantiles")
    stations, periods = list(quantiles["station"].unique()), np.array(adjustments.return_periods)
    values = quantile_array(quantiles, stations, adjustments.fitted_durations, periods)
    values /= np.reshape(adjustments.interval_factors, (-1, 1, 1, 1))
    means, errors = means_and_errors(table("stations"), stations, adjustments.fitted_durations)
    return GaugeQuantiles(
        stations, periods, values, means, errors, LEAST_GROWTH, nearby_km=0.0, nearby_count=0
    )


def read_coast(folder: Path) -> shapely.Geometry | None:
    """The coastlines that an atlas's maps show, if it has any."""
    path = folder / "model" / "coast.wkb"
    return shapely.from_wkb(path.read_bytes()) if path.is_file() else None


def write_coast(coastlines: Sequence[shapely.Geometry], folder: Path) -> None:
    if coastlines:
        (folder / "model" / "coast.wkb").write_bytes(shapely.GeometryCollection(coastlines).wkb)


def read_grid(stored: Stored) -> Grid:
    """The rasters' cells, from "grid" in atlas.json."""
    return Grid(
        crs=stored["crs"],
        left=stored["left"],
        top=stored["top"],
        cell_width=stored["cell_width"],
        cell_height=stored["cell_height"],
        width=stored["width"],
        height=stored["height"],
    )


def _stored_grid(grid: Grid) -> Stored:
    return {
        "crs": grid.crs,
        "left": grid.left,
        "top": grid.top,
        "cell_width": grid.cell_width,
        "cell_height": grid.cell_height,
        "width": grid.width,
        "height": grid.height,
        "resolution_km": grid.resolution_km,
    }


def read_basis(stored: list[str]) -> Basis:
    """What the numbers rest on, from "basis" in atlas.json. A sentence is known by its place."""
    return Basis(return_periods=stored[:1], caveats=stored[1:-1], shapes=stored[1:][-1:])


def stored_metadata(
    *,
    title: str,
    seed: int,
    adjustments: Adjustments,
    settings: Stored,
    inputs: dict[str, str],
    grid: Grid | None,
    basis: Basis,
    summary: dict[str, list[str]],
    repaired_cells: int | None,
    warnings: list[str],
) -> Stored:
    """atlas.json, but for its version and its list of files."""
    return {
        "georfa_version": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "title": title,
        "seed": seed,
        "unit": _UNITS[adjustments.quantity.variable],
        "durations": dict(zip(adjustments.labels, adjustments.durations, strict=True)),
        "settings": settings,
        "inputs": inputs,
        "grid": None if grid is None else _stored_grid(grid),
        "basis": [*basis.return_periods, *basis.caveats, *basis.shapes],
        "summary": summary,
        **({} if repaired_cells is None else {"repaired_cells": repaired_cells}),
        "warnings": warnings,
    }


def _check_frozen(name: str, value: float, frozen: float) -> None:
    if value != frozen:
        raise GeorfaError(
            f"Format 1 fixes {name} at {frozen:g}, so it cannot hold a model with {value:g}."
        )


def _read_adjustments(stored: Stored) -> Adjustments:
    variable = {unit: variable for variable, unit in _UNITS.items()}[stored["unit"]]
    return Adjustments(
        quantity=Quantity(variable, stored["tail"]),
        season=stored["season"],
        return_periods=stored["return_periods"],
        fitted_durations=stored["fitted_durations"],
        interval_factors=stored["interval_factors"],
        durations=stored["durations"],
        labels=stored["labels"],
        ratio_durations=stored["ratio_durations"],
        ratios=stored["ratios"],
        index_profile=stored["index_profile"],
        index_smoother=stored["index_smoother"],
        slope_margin=SLOPE_MARGIN,
    )


def _stored_adjustments(adjustments: Adjustments) -> Stored:
    _check_frozen("the margin of a slope", adjustments.slope_margin, SLOPE_MARGIN)
    return {
        "unit": _UNITS[adjustments.quantity.variable],
        "tail": adjustments.quantity.tail,
        "season": adjustments.season,
        "return_periods": adjustments.return_periods,
        "fitted_durations": adjustments.fitted_durations,
        "interval_factors": adjustments.interval_factors,
        "durations": adjustments.durations,
        "labels": adjustments.labels,
        "ratio_durations": adjustments.ratio_durations,
        "ratios": adjustments.ratios,
        "index_profile": adjustments.index_profile,
        "index_smoother": adjustments.index_smoother,
    }


def _read_coverage(stored: Stored) -> Coverage:
    return Coverage(
        stations=stored["stations"],
        lon=np.array(stored["lon"]),
        lat=np.array(stored["lat"]),
        boundary=None if stored["boundary"] is None else shapely.from_wkb(stored["boundary"]),
        reach_km=stored["reach_km"],
        far_km=stored["far_km"],
        tolerance_km=BOUNDARY_TOLERANCE_KM,
    )


def _stored_coverage(coverage: Coverage) -> Stored:
    _check_frozen("the tolerance of a boundary", coverage.tolerance_km, BOUNDARY_TOLERANCE_KM)
    return {
        "stations": coverage.stations,
        "lon": coverage.lon.tolist(),
        "lat": coverage.lat.tolist(),
        "boundary": None if coverage.boundary is None else coverage.boundary.wkb_hex,
        "reach_km": coverage.reach_km,
        "far_km": coverage.far_km,
    }


def _read_growth(folder: Path) -> GrowthField:
    stored, arrays = read_json(folder / "growth.json"), read_arrays(folder / "growth.npz")
    blending = Blending(stored["neighbours"], place_km=PLACE_KM, outer_reach=OUTER_REACH)
    return GrowthField(
        return_periods=arrays["return_periods"],
        curves=arrays["curves"],
        covariances=np.zeros_like(arrays["curves"][:, 0]),
        supported_years=arrays["supported_years"],
        gauge_xyz=arrays["gauge_xyz"],
        gauge_curve=arrays["gauge_curve"],
        gauge_region=arrays["gauge_region"],
        region_names=stored["region_names"],
        region_codes=stored["region_codes"],
        region_notes=stored["region_notes"],
        blend=stored["blend"],
        blending=blending,
        polygons=[Area(shapely.from_wkb(text)) for text in stored["polygons"]],
    )


def _write_growth(growth: GrowthField, folder: Path) -> None:
    _check_frozen("the size of a place", growth.blending.place_km, PLACE_KM)
    _check_frozen("the outer reach of a blend", growth.blending.outer_reach, OUTER_REACH)
    np.savez(
        folder / "growth.npz",
        return_periods=growth.return_periods,
        curves=growth.curves,
        supported_years=growth.supported_years,
        gauge_xyz=growth.gauge_xyz,
        gauge_curve=growth.gauge_curve,
        gauge_region=growth.gauge_region,
    )
    content = {
        "region_names": growth.region_names,
        "region_codes": growth.region_codes,
        "region_notes": growth.region_notes,
        "blend": growth.blend,
        "neighbours": growth.blending.neighbours,
        "polygons": [polygon.geometry.wkb_hex for polygon in growth.polygons],
    }
    write_json(content, folder / "growth.json")


def read_surfaces(folder: Path) -> Surfaces:
    """The index, from surfaces.json and surfaces.npz in the model's folder."""
    stored, arrays = read_json(folder / "surfaces.json"), read_arrays(folder / "surfaces.npz")
    return Surfaces(
        durations=stored["durations"],
        surfaces=[read_surface(surface, arrays) for surface in stored["surfaces"]],
        sources={name: _read_source(source, arrays) for name, source in stored["sources"]["items"]},
    )


def write_surfaces(surfaces: Surfaces, folder: Path) -> None:
    arrays = ArrayNames()
    content = {
        "kind": "surfaces",
        "durations": surfaces.durations,
        "surfaces": [stored_surface(surface, arrays) for surface in surfaces.surfaces],
        "sources": {
            "kind": "mapping",
            "items": [
                [name, _stored_source(source, arrays)] for name, source in surfaces.sources.items()
            ],
        },
    }
    write_json(content, folder / "surfaces.json")
    np.savez(folder / "surfaces.npz", **arrays.named)


def read_surface(stored: Stored, arrays: Arrays) -> Surface:
    return Surface(
        terms=[read_term(term) for term in stored["terms"]],
        field=_read_field(stored["field"], arrays),
        logarithmic=stored["logarithmic"],
        widening=stored["widening"],
        least=stored["least"],
        matched_deviate=MATCHED_DEVIATE,
    )


def stored_surface(surface: Surface, arrays: ArrayNames) -> Stored:
    _check_frozen("the deviate of a linear index", surface.matched_deviate, MATCHED_DEVIATE)
    return {
        "kind": "surface",
        "terms": [stored_term(term) for term in surface.terms],
        "field": _stored_field(surface.field, arrays),
        "logarithmic": surface.logarithmic,
        "widening": surface.widening,
        "least": surface.least,
    }


def read_term(stored: Stored) -> Term:
    return Term(
        name=stored["name"],
        transform=stored["transform"],
        low=stored["low"],
        high=stored["high"],
        floor=stored["floor"],
        ceiling=stored["ceiling"],
        centre=stored["centre"],
        scale=stored["scale"],
        slack=RANGE_SLACK,
    )


def stored_term(term: Term) -> Stored:
    _check_frozen("the slack of a predictor's range", term.slack, RANGE_SLACK)
    return {
        "kind": "term",
        "name": term.name,
        "transform": term.transform,
        "low": term.low,
        "high": term.high,
        "floor": term.floor,
        "ceiling": term.ceiling,
        "centre": term.centre,
        "scale": term.scale,
    }


def _read_field(stored: Stored, arrays: Arrays) -> KrigedField:
    variogram, patches = stored["variogram"], stored["patches"]
    return KrigedField(
        points=named_array(stored["points"], arrays),
        design=named_array(stored["design"], arrays),
        residuals=named_array(stored["residuals"], arrays),
        noise=named_array(stored["noise"], arrays),
        variogram=Variogram(
            variogram["model"],
            partial_sill=variogram["partial_sill"],
            range=variogram["range"],
            nugget=variogram["nugget"],
            smoothness=variogram["smoothness"],
        ),
        slopes=named_array(stored["slopes"], arrays),
        coefficients=named_array(stored["coefficients"], arrays),
        covariance=named_array(stored["covariance"], arrays),
        patches=Patches(
            cuts=named_array(patches["cuts"], arrays),
            children=named_array(patches["children"], arrays),
            members=named_array(patches["members"], arrays),
            starts=named_array(patches["starts"], arrays),
        ),
        variance_factors=None
        if stored["roughness"] is None
        else named_array(stored["roughness"], arrays),
    )


def _stored_field(field: KrigedField, arrays: ArrayNames) -> Stored:
    return {
        "kind": "field",
        "points": arrays.refer(field.points),
        "design": arrays.refer(field.design),
        "residuals": arrays.refer(field.residuals),
        "noise": arrays.refer(field.noise),
        "variogram": {
            "kind": "variogram",
            "model": field.variogram.model,
            "partial_sill": field.variogram.partial_sill,
            "range": field.variogram.range,
            "nugget": field.variogram.nugget,
            "smoothness": field.variogram.smoothness,
        },
        "slopes": arrays.refer(field.slopes),
        "coefficients": arrays.refer(field.coefficients),
        "covariance": arrays.refer(field.covariance),
        "patches": {
            "kind": "patches",
            "cuts": arrays.refer(field.patches.cuts),
            "children": arrays.refer(field.patches.children),
            "members": arrays.refer(field.patches.members),
            "starts": arrays.refer(field.patches.starts),
        },
        "roughness": arrays.refer(field.variance_factors),
    }


def _read_source(stored: Stored, arrays: Arrays) -> CovariateSource:
    if stored["kind"] == "surface":
        return read_surface(stored, arrays)
    if stored["kind"] == "raster":
        return RasterSampler(
            values=named_array(stored["values"], arrays),
            borrowed=named_array(stored["borrowed"], arrays),
            to_cell=stored["to_cell"],
            crs=stored["crs"],
            west=stored["west"],
            reach_km=stored["reach_km"],
        )
    shore = Shore(
        lon=named_array(stored["shore"]["lon"], arrays),
        lat=named_array(stored["shore"]["lat"], arrays),
        starts=named_array(stored["shore"]["starts"], arrays),
    )
    if stored["kind"] == "wind_path":
        return WindPath(
            shore=shore,
            wind_from=stored["wind_from"],
            fetch=stored["fetch"],
            limit_km=stored["limit_km"],
            middle_lon=stored["middle_lon"],
        )
    if stored["kind"] != "coast_distance":
        raise ValueError(f"a covariate is of the unknown kind '{stored['kind']}'")
    if stored["water"] is None:
        return CoastDistance(shore, water=None)
    return CoastDistance(
        shore, water=Area(shapely.from_wkb(named_array(stored["water"], arrays).tobytes()))
    )


def _stored_source(source: CovariateSource, arrays: ArrayNames) -> Stored:
    if isinstance(source, Surface):
        return stored_surface(source, arrays)
    if isinstance(source, RasterSampler):
        return {
            "kind": "raster",
            "values": arrays.refer(source.values),
            "borrowed": arrays.refer(source.borrowed),
            "to_cell": source.to_cell,
            "crs": source.crs,
            "west": source.west,
            "reach_km": source.reach_km,
        }
    shore = {
        "kind": "shore",
        "lon": arrays.refer(source.shore.lon),
        "lat": arrays.refer(source.shore.lat),
        "starts": arrays.refer(source.shore.starts),
    }
    if isinstance(source, WindPath):
        return {
            "kind": "wind_path",
            "shore": shore,
            "wind_from": source.wind_from,
            "fetch": source.fetch,
            "limit_km": source.limit_km,
            "middle_lon": source.middle_lon,
        }
    water = None if source.water is None else np.frombuffer(source.water.geometry.wkb, np.uint8)
    return {"kind": "coast_distance", "shore": shore, "water": arrays.refer(water)}
