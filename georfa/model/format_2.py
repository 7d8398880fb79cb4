"""Format 2 of an atlas folder: all of format 1, and model/additions.json with its arrays.

The additions are the gauges' shared storms and local structure, their likeness, the link between
the errors of index and growth, the gauges' own quantiles, the cautions and caveats, the durations
that borrow from others, the bounds of depth ratios, kriged catchments and the climate. Every
setting that they need is stored. The answers recorded in tests/data/format_2 hold their formulas.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from georfa.climate.scaling import Climate, Rates
from georfa.core.map_layers import MapLayers, Overlay
from georfa.model import format_1
from georfa.model.format_1 import read_surface, read_term, stored_surface, stored_term
from georfa.model.gauge_quantiles import GaugeQuantiles
from georfa.model.quantile_model import Adjustments, QuantileModel
from georfa.model.storage import (
    ArrayNames,
    Arrays,
    Stored,
    named_array,
    read_arrays,
    read_json,
    write_json,
)
from georfa.surface.extrapolation import ComparedCovariate, Extrapolation
from georfa.surface.kriged_field import KrigedField
from georfa.surface.sampling import SharedStorms
from georfa.surface.surfaces import Derivation, Surface, Surfaces
from georfa.surface.variogram import LocalStructure

REQUIRED_KEYS = format_1.REQUIRED_KEYS
read_basis, read_grid = format_1.read_basis, format_1.read_grid
read_coast, write_coast = format_1.read_coast, format_1.write_coast
stored_metadata = format_1.stored_metadata


def read_model(folder: Path) -> QuantileModel:
    """The model in an atlas folder."""
    model = format_1.read_model(folder)
    stored = read_json(folder / "model" / "additions.json")
    arrays = read_arrays(folder / "model" / "additions.npz")
    return replace(
        model,
        surfaces=model.surfaces and _read_surfaces(model.surfaces, stored["surfaces"], arrays),
        growth=replace(model.growth, covariances=named_array(stored["links"], arrays)),
        gauges=_read_gauges(stored["gauges"], arrays),
        cautions=tuple(stored["cautions"]),
        adjustments=_read_adjustments(model.adjustments, stored["rules"]),
    )


def write_model(model: QuantileModel, folder: Path) -> None:
    """Write a model into an atlas folder."""
    assert model.gauges is not None
    format_1.write_model(model, folder)
    arrays = ArrayNames()
    content = {
        "surfaces": model.surfaces and _stored_surfaces(model.surfaces, arrays),
        "links": arrays.refer(model.growth.covariances),
        "gauges": _stored_gauges(model.gauges, arrays),
        "cautions": model.cautions,
        "rules": _stored_adjustments(model.adjustments),
    }
    write_json(content, folder / "model" / "additions.json")
    np.savez(folder / "model" / "additions.npz", **arrays.named)


def read_map_layers(folder: Path) -> MapLayers:
    """What the maps show, from model/map_layers.json."""
    stored = read_json(folder / "model" / "map_layers.json")
    overlays = (
        Overlay(each["title"], list(shapely.from_wkb(each["shapes"])), each["names"])
        for each in stored["overlays"]
    )
    return MapLayers(tuple(stored["built_in"]), tuple(overlays))


def write_map_layers(layers: MapLayers, folder: Path) -> None:
    overlays = [
        {
            "title": each.title,
            "shapes": [shape.wkb_hex for shape in each.shapes],
            "names": each.names,
        }
        for each in layers.overlays
    ]
    content = {"built_in": layers.built_in, "overlays": overlays}
    write_json(content, folder / "model" / "map_layers.json")


def _read_adjustments(adjustments: Adjustments, stored: Stored) -> Adjustments:
    return replace(
        adjustments,
        basis=tuple(stored["basis"]),
        doubts=tuple(stored["doubts"]),
        derived_durations=tuple(stored["borrowed_durations"]),
        ratio_span=stored["ratio_span"],
        climate=stored["climate"] and _read_climate(stored["climate"]),
    )


def _stored_adjustments(adjustments: Adjustments) -> Stored:
    return {
        "basis": adjustments.basis,
        "doubts": adjustments.doubts,
        "borrowed_durations": adjustments.derived_durations,
        "ratio_span": adjustments.ratio_span,
        "climate": adjustments.climate and _stored_climate(adjustments.climate),
    }


def _read_climate(stored: Stored) -> Climate:
    rates = Rates(stored["minutes"], stored["rates"], stored["errors"])
    return Climate(stored["records"], stored["fitted"], stored["fitted"], rates)


def _stored_climate(climate: Climate) -> Stored:
    return {
        "records": climate.records,
        "fitted": climate.fitted,
        "minutes": climate.rates.minutes,
        "rates": climate.rates.rates,
        "errors": climate.rates.errors,
    }


def _read_gauges(stored: Stored, arrays: Arrays) -> GaugeQuantiles:
    return GaugeQuantiles(
        stations=stored["stations"],
        return_periods=named_array(stored["return_periods"], arrays),
        values=named_array(stored["values"], arrays),
        means=named_array(stored["means"], arrays),
        log_errors=named_array(stored["log_errors"], arrays),
        least_growth=stored["least_growth"],
        nearby_km=stored["nearby_km"],
        nearby_count=stored["nearby_count"],
    )


def _stored_gauges(gauges: GaugeQuantiles, arrays: ArrayNames) -> Stored:
    return {
        "stations": gauges.stations,
        "return_periods": arrays.refer(gauges.return_periods),
        "values": arrays.refer(gauges.values),
        "means": arrays.refer(gauges.means),
        "log_errors": arrays.refer(gauges.log_errors),
        "least_growth": gauges.least_growth,
        "nearby_km": gauges.nearby_km,
        "nearby_count": gauges.nearby_count,
    }


def _read_surfaces(surfaces: Surfaces, stored: Stored, arrays: Arrays) -> Surfaces:
    return replace(
        surfaces,
        surfaces=[
            _read_field(surface, field, arrays)
            for surface, field in zip(surfaces.surfaces, stored["fields"], strict=True)
        ],
        sources={
            name: _read_field(source, stored["sources"][name], arrays)
            if isinstance(source, Surface)
            else source
            for name, source in surfaces.sources.items()
        },
        extrapolation=stored["likeness"] and _read_extrapolation(stored["likeness"], arrays),
        unplaced=stored["unplaced"] and [read_surface(each, arrays) for each in stored["unplaced"]],
        derivations={
            each["duration"]: Derivation(
                each["anchor"], each["power"], each["doubt"], each["low"], each["high"]
            )
            for each in stored["borrowings"]
        },
    )


def _stored_surfaces(surfaces: Surfaces, arrays: ArrayNames) -> Stored:
    return {
        "fields": [_stored_field(surface.field, arrays) for surface in surfaces.surfaces],
        "sources": {
            name: _stored_field(source.field, arrays)
            for name, source in surfaces.sources.items()
            if isinstance(source, Surface)
        },
        "likeness": surfaces.extrapolation
        and _stored_extrapolation(surfaces.extrapolation, arrays),
        "unplaced": surfaces.unplaced
        and [stored_surface(each, arrays) for each in surfaces.unplaced],
        "borrowings": [
            {
                "duration": minutes,
                "anchor": each.base,
                "power": each.power,
                "doubt": each.power_error,
                "low": each.low,
                "high": each.high,
            }
            for minutes, each in surfaces.derivations.items()
        ],
    }


def _read_field(surface: Surface, stored: Stored, arrays: Arrays) -> Surface:
    local, storms, shared = stored["local"], stored["storms"], stored["shared_variance"]
    field = replace(
        surface.field,
        shared_variance=shared and named_array(shared, arrays),
        local=local and LocalStructure(share=local["share"], reach_km=local["reach_km"]),
        storms=storms
        and SharedStorms(
            loadings=named_array(storms["loadings"], arrays),
            peak=storms["peak"],
            range_km=np.inf if storms["range_km"] is None else storms["range_km"],
            power=storms["power"],
        ),
    )
    return replace(surface, field=field)


def _stored_field(field: KrigedField, arrays: ArrayNames) -> Stored:
    local, storms = field.local, field.storms
    return {
        "shared_variance": arrays.refer(field.shared_variance),
        "local": local and {"share": local.share, "reach_km": local.reach_km},
        "storms": storms
        and {
            "loadings": arrays.refer(storms.loadings),
            "peak": storms.peak,
            "range_km": None if np.isinf(storms.range_km) else storms.range_km,
            "power": storms.power,
        },
    }


def _read_extrapolation(stored: Stored, arrays: Arrays) -> Extrapolation:
    return Extrapolation(
        points=named_array(stored["points"], arrays),
        covariates=[
            ComparedCovariate(
                term=read_term(covariate["term"]),
                effect=covariate["effect"],
                relief_km=covariate["relief_km"],
                at_gauges=named_array(covariate["at_gauges"], arrays),
            )
            for covariate in stored["traits"]
        ],
        neighbours=stored["neighbours"],
        outer_reach=stored["outer_reach"],
        deviations=stored["deviations"],
        most_error=stored["most_error"],
        noted_error=stored["noted_error"],
    )


def _stored_extrapolation(extrapolation: Extrapolation, arrays: ArrayNames) -> Stored:
    return {
        "points": arrays.refer(extrapolation.points),
        "traits": [
            {
                "term": stored_term(covariate.term),
                "effect": covariate.effect,
                "relief_km": covariate.relief_km,
                "at_gauges": arrays.refer(covariate.at_gauges),
            }
            for covariate in extrapolation.covariates
        ],
        "neighbours": extrapolation.neighbours,
        "outer_reach": extrapolation.outer_reach,
        "deviations": extrapolation.deviations,
        "most_error": extrapolation.most_error,
        "noted_error": extrapolation.noted_error,
    }
