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
from georfa.errors import GeorfaError, Notice, basis
from georfa.growth.field import Blending, GrowthField
from georfa.model.adjustments import Adjustments
from georfa.model.coverage import Coverage
from georfa.model.gauge_quantiles import GaugeQuantiles, means_and_errors, quantile_array
from georfa.model.quantile_model import QuantileModel
from georfa.model.storage import (
    ArrayNames,
    Arrays,
    Keys,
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
UNCLASSIFIED = "unclassified"
"""The code of a sentence that was stored with none."""

_GRID = Keys("crs", "left", "top", "cell_width", "cell_height", "width", "height")
_DURATIONS = Keys("fitted_durations", "durations", "labels", "ratio_durations", "ratios")
_ADJUSTMENTS = Keys(
    "season", "return_periods", "interval_factors", "index_profile", "index_smoother"
)
_COVERAGE = Keys("stations", "reach_km", "far_km")
_GROWTH = Keys("region_names", "region_codes", "blend")
_CURVES = Keys(
    "return_periods", "curves", "supported_years", "gauge_xyz", "gauge_curve", "gauge_region"
)
_SURFACE = Keys("logarithmic", "widening", "least")
_TERM = Keys("name", "transform", "low", "high", "floor", "ceiling", "centre", "scale")
_FIELD = Keys("points", "design", "residuals", "noise", "slopes", "coefficients", "covariance")
_VARIANCE_FACTORS = Keys(roughness="variance_factors")
_VARIOGRAM = Keys("model", "partial_sill", "range", "nugget", "smoothness")
_PATCHES = Keys("cuts", "children", "members", "starts")
_RASTER = Keys("values", "borrowed", "to_cell", "crs", "west", "reach_km")
_SHORE = Keys("lon", "lat", "starts")
_WIND_PATH = Keys("wind_from", "fetch", "limit_km", "middle_lon")


def read_model(folder: Path) -> QuantileModel:
    """The model in an atlas folder, but for its notices."""
    folder = folder / "model"
    stored = read_json(folder / "design.json")
    return QuantileModel(
        surfaces=read_surfaces(folder) if stored["has_index"] else None,
        growth=_read_growth(folder),
        coverage=stored["coverage"] and _read_coverage(stored["coverage"]),
        adjustments=_read_adjustments(stored["rules"]),
    )


def read_notices(
    folder: Path, model: QuantileModel, metadata: Stored, added: Sequence[Notice] = ()
) -> tuple[Notice, ...]:
    """The atlas's sentences word for word, with those that a later format has `added`.

    Each bears on every duration. A sentence of "basis" in atlas.json is known by its place.
    """
    adjustments, notices = model.adjustments, []
    if adjustments.season:
        notices.append(("season", f"{adjustments.season} only", "basis"))
    if factors := sorted(set(adjustments.interval_factors) - {1}):
        applied = f"interval factor {', '.join(f'{each:g}' for each in factors)} applied"
        notices.append(("interval_factor", applied, "basis"))
    if adjustments.ratios and adjustments.has_fixed_days:
        too_small = (
            "every depth is too small, usually by a factor of 1.11 to 1.16: "
            "depth ratios were applied to fixed days with no interval factor"
        )
        notices.append(("ratios_of_fixed_days", too_small, "warning"))
    notes = pd.Series(
        model.growth.region_names, read_json(folder / "model" / "growth.json")["region_notes"]
    )
    ratios = Notice("depth_ratios", "shorter durations from depth ratios", "", "basis", "atlas")
    periods, *others, shapes = metadata["basis"]
    return (
        *(Notice(code, short, "", level, "atlas") for code, short, level in notices),  # type: ignore[arg-type]
        *(
            Notice(UNCLASSIFIED, note, scope="region", regions=tuple(names))
            for note, names in notes.groupby(level=0)
            if note
        ),
        *added,
        *([ratios] if adjustments.ratios else []),
        basis("return_periods", "", periods),
        *(basis(UNCLASSIFIED, "", sentence) for sentence in others),
        basis("shape_convention", "", shapes, scope="run"),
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
    return Grid(**_GRID.read(stored))


def stored_metadata(
    *,
    title: str,
    seed: int,
    adjustments: Adjustments,
    settings: Stored,
    inputs: dict[str, str],
    grid: Grid | None,
    basis: list[str],
    methods: dict[str, str],
    finest_step_min: int | None,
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
        "grid": grid and _GRID.write(grid) | {"resolution_km": grid.resolution_km},
        "basis": basis,
        "methods": methods,
        "finest_step_min": finest_step_min,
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
        **_DURATIONS.read(stored),
        **_ADJUSTMENTS.read(stored),
        slope_margin=SLOPE_MARGIN,
        repairs_whole_curves=True,
    )


def _stored_adjustments(adjustments: Adjustments) -> Stored:
    _check_frozen("the margin of a slope", adjustments.slope_margin, SLOPE_MARGIN)
    quantity = {"unit": _UNITS[adjustments.quantity.variable], "tail": adjustments.quantity.tail}
    return quantity | _DURATIONS.write(adjustments) | _ADJUSTMENTS.write(adjustments)


def _read_coverage(stored: Stored) -> Coverage:
    return Coverage(
        **_COVERAGE.read(stored),
        lon=np.array(stored["lon"]),
        lat=np.array(stored["lat"]),
        boundary=None if stored["boundary"] is None else shapely.from_wkb(stored["boundary"]),
        tolerance_km=BOUNDARY_TOLERANCE_KM,
    )


def _stored_coverage(coverage: Coverage) -> Stored:
    _check_frozen("the tolerance of a boundary", coverage.tolerance_km, BOUNDARY_TOLERANCE_KM)
    return _COVERAGE.write(coverage) | {
        "lon": coverage.lon.tolist(),
        "lat": coverage.lat.tolist(),
        "boundary": None if coverage.boundary is None else coverage.boundary.wkb_hex,
    }


def _read_growth(folder: Path) -> GrowthField:
    stored, arrays = read_json(folder / "growth.json"), read_arrays(folder / "growth.npz")
    return GrowthField(
        **_GROWTH.read(stored),
        **_CURVES.read(dict(arrays)),
        covariances=np.zeros_like(arrays["curves"][:, 0]),
        blending=Blending(stored["neighbours"], place_km=PLACE_KM, outer_reach=OUTER_REACH),
        polygons=[Area(shapely.from_wkb(text)) for text in stored["polygons"]],
    )


def _write_growth(growth: GrowthField, folder: Path) -> None:
    _check_frozen("the size of a place", growth.blending.place_km, PLACE_KM)
    _check_frozen("the outer reach of a blend", growth.blending.outer_reach, OUTER_REACH)
    np.savez(folder / "growth.npz", **_CURVES.write(growth))
    content = _GROWTH.write(growth) | {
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
    own = stored["field"]
    field = KrigedField(
        **_FIELD.read(own, arrays),
        **_VARIANCE_FACTORS.read(own, arrays),
        variogram=Variogram(**_VARIOGRAM.read(own["variogram"])),
        patches=Patches(**_PATCHES.read(own["patches"], arrays)),
    )
    terms = [read_term(term) for term in stored["terms"]]
    return Surface(terms, field, **_SURFACE.read(stored), matched_deviate=MATCHED_DEVIATE)


def stored_surface(surface: Surface, arrays: ArrayNames) -> Stored:
    _check_frozen("the deviate of a linear index", surface.matched_deviate, MATCHED_DEVIATE)
    field = {
        "kind": "field",
        **_FIELD.write(surface.field, arrays),
        "variogram": {"kind": "variogram", **_VARIOGRAM.write(surface.field.variogram)},
        "patches": {"kind": "patches", **_PATCHES.write(surface.field.patches, arrays)},
        **_VARIANCE_FACTORS.write(surface.field, arrays),
    }
    terms = [stored_term(term) for term in surface.terms]
    return {"kind": "surface", "terms": terms, "field": field, **_SURFACE.write(surface)}


def read_term(stored: Stored) -> Term:
    return Term(**_TERM.read(stored), slack=RANGE_SLACK)


def stored_term(term: Term) -> Stored:
    _check_frozen("the slack of a predictor's range", term.slack, RANGE_SLACK)
    return {"kind": "term", **_TERM.write(term)}


def _read_source(stored: Stored, arrays: Arrays) -> CovariateSource:
    if stored["kind"] == "surface":
        return read_surface(stored, arrays)
    if stored["kind"] == "raster":
        return RasterSampler(**_RASTER.read(stored, arrays))
    shore = Shore(**_SHORE.read(stored["shore"], arrays))
    if stored["kind"] == "wind_path":
        return WindPath(shore=shore, **_WIND_PATH.read(stored))
    if stored["kind"] != "coast_distance":
        raise ValueError(f"a covariate is of the unknown kind '{stored['kind']}'")
    if stored["water"] is None:
        return CoastDistance(shore, water=None)
    water = named_array(stored["water"], arrays).tobytes()
    return CoastDistance(shore, water=Area(shapely.from_wkb(water)))


def _stored_source(source: CovariateSource, arrays: ArrayNames) -> Stored:
    if isinstance(source, Surface):
        return stored_surface(source, arrays)
    if isinstance(source, RasterSampler):
        return {"kind": "raster", **_RASTER.write(source, arrays)}
    shore = {"kind": "shore", **_SHORE.write(source.shore, arrays)}
    if isinstance(source, WindPath):
        return {"kind": "wind_path", "shore": shore, **_WIND_PATH.write(source)}
    water = None if source.water is None else np.frombuffer(source.water.geometry.wkb, np.uint8)
    return {"kind": "coast_distance", "shore": shore, "water": arrays.refer(water)}
