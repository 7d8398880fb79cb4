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

from georfa.core.map_layers import MapLayers, Overlay
from georfa.durations.warming_rates import Rates
from georfa.model import format_1
from georfa.model.climate import Climate
from georfa.model.design import Design, Rules
from georfa.model.format_1 import read_surface, read_term, stored_surface, stored_term
from georfa.model.gauge_quantiles import GaugeQuantiles
from georfa.model.storage import (
    ArrayNames,
    Arrays,
    Stored,
    named_array,
    read_arrays,
    read_json,
    write_json,
)
from georfa.surface.kriged_field import KrigedField
from georfa.surface.likeness import Likeness, Trait
from georfa.surface.sampling import SharedStorms
from georfa.surface.surfaces import Borrowing, Surface, Surfaces
from georfa.surface.variogram import LocalStructure

REQUIRED_KEYS = format_1.REQUIRED_KEYS
read_basis, read_grid = format_1.read_basis, format_1.read_grid
read_coast, write_coast = format_1.read_coast, format_1.write_coast
stored_metadata = format_1.stored_metadata


def read_model(folder: Path) -> Design:
    """The model in an atlas folder."""
    design = format_1.read_model(folder)
    stored = read_json(folder / "model" / "additions.json")
    arrays = read_arrays(folder / "model" / "additions.npz")
    return replace(
        design,
        surfaces=design.surfaces and _read_surfaces(design.surfaces, stored["surfaces"], arrays),
        growth=replace(design.growth, links=named_array(stored["links"], arrays)),
        gauges=_read_gauges(stored["gauges"], arrays),
        cautions=tuple(stored["cautions"]),
        rules=_read_rules(design.rules, stored["rules"]),
    )


def write_model(design: Design, folder: Path) -> None:
    """Write a model into an atlas folder."""
    assert design.gauges is not None
    format_1.write_model(design, folder)
    arrays = ArrayNames()
    content = {
        "surfaces": design.surfaces and _stored_surfaces(design.surfaces, arrays),
        "links": arrays.refer(design.growth.links),
        "gauges": _stored_gauges(design.gauges, arrays),
        "cautions": design.cautions,
        "rules": _stored_rules(design.rules),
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


def _read_rules(rules: Rules, stored: Stored) -> Rules:
    return replace(
        rules,
        basis=tuple(stored["basis"]),
        doubts=tuple(stored["doubts"]),
        borrowed_durations=tuple(stored["borrowed_durations"]),
        ratio_span=stored["ratio_span"],
        climate=stored["climate"] and _read_climate(stored["climate"]),
    )


def _stored_rules(rules: Rules) -> Stored:
    return {
        "basis": rules.basis,
        "doubts": rules.doubts,
        "borrowed_durations": rules.borrowed_durations,
        "ratio_span": rules.ratio_span,
        "climate": rules.climate and _stored_climate(rules.climate),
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
        likeness=stored["likeness"] and _read_likeness(stored["likeness"], arrays),
        unplaced=stored["unplaced"] and [read_surface(each, arrays) for each in stored["unplaced"]],
        borrowings={
            each["duration"]: Borrowing(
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
        "likeness": surfaces.likeness and _stored_likeness(surfaces.likeness, arrays),
        "unplaced": surfaces.unplaced
        and [stored_surface(each, arrays) for each in surfaces.unplaced],
        "borrowings": [
            {
                "duration": minutes,
                "anchor": each.anchor,
                "power": each.power,
                "doubt": each.doubt,
                "low": each.low,
                "high": each.high,
            }
            for minutes, each in surfaces.borrowings.items()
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


def _read_likeness(stored: Stored, arrays: Arrays) -> Likeness:
    return Likeness(
        points=named_array(stored["points"], arrays),
        traits=[
            Trait(
                term=read_term(trait["term"]),
                effect=trait["effect"],
                relief_km=trait["relief_km"],
                at_gauges=named_array(trait["at_gauges"], arrays),
            )
            for trait in stored["traits"]
        ],
        neighbours=stored["neighbours"],
        outer_reach=stored["outer_reach"],
        deviations=stored["deviations"],
        most_error=stored["most_error"],
        noted_error=stored["noted_error"],
    )


def _stored_likeness(likeness: Likeness, arrays: ArrayNames) -> Stored:
    return {
        "points": arrays.refer(likeness.points),
        "traits": [
            {
                "term": stored_term(trait.term),
                "effect": trait.effect,
                "relief_km": trait.relief_km,
                "at_gauges": arrays.refer(trait.at_gauges),
            }
            for trait in likeness.traits
        ],
        "neighbours": likeness.neighbours,
        "outer_reach": likeness.outer_reach,
        "deviations": likeness.deviations,
        "most_error": likeness.most_error,
        "noted_error": likeness.noted_error,
    }
