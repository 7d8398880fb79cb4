"""The layers of a gridded output: their names, units and provenance."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from georfa.core.periods import MINUTES_PER_DAY, duration_words, period_text
from georfa.core.text import as_sentence, printable
from georfa.core.units import MILLIMETRES, Quantity, Unit
from georfa.frequency.assessment import region_verdicts
from georfa.model.stored import StoredAtlas

DESIGN_KINDS = ("estimate", "lower", "upper")


@dataclass(frozen=True)
class Layer:
    """One band.

    `kind` names a field of the design values, and `position` its place in that field.
    """

    kind: str
    position: tuple[int, ...] = ()
    unit: Unit = MILLIMETRES
    duration_min: int = 0
    label: str = ""
    return_period: float = 0.0
    warming: float | None = None
    """The level of global warming, where one was asked for."""
    uplift_percent: float = 0.0

    @property
    def scenario(self) -> str:
        """The part of a file's name that tells it from the atlas's own values."""
        warming = "" if self.warming is None else f"_warming{self.warming:g}"
        return f"{warming}_uplift{self.uplift_percent:.4g}" if self.uplift_percent else warming

    @property
    def name(self) -> str:
        if self.kind in DESIGN_KINDS:
            suffix = self.scenario + ("" if self.kind == "estimate" else f"_{self.kind}")
            return f"{self.unit.measure}_{self.label}_T{period_text(self.return_period)}{suffix}"
        return {
            "index": f"index_{self.label}",
            "index_se": f"index_{self.label}_se",
            "region": "regions",
        }[self.kind]

    @property
    def description(self) -> str:
        if self.kind == "region":
            return "Region code"
        rainfall = f"{duration_words(self.label)} rainfall {self.unit.measure}"
        design = f"{period_text(self.return_period)}-year {rainfall}"
        design += "" if self.warming is None else f" at {self.warming:g} °C of global warming"
        design += f", uplifted by {self.uplift_percent:.4g}%" if self.uplift_percent else ""
        return {
            "estimate": design,
            "lower": f"Lower 90% bound of the {design}",
            "upper": f"Upper 90% bound of the {design}",
            "index": f"Index (mean annual extreme) {rainfall}",
            "index_se": f"Standard error of the index {rainfall}",
        }[self.kind]

    @property
    def scale(self) -> float:
        """What turns the atlas's millimetres into this layer's unit."""
        if self.kind == "region":
            return 1.0
        return float(self.unit.scale(self.duration_min))

    def tags(self) -> dict[str, str]:
        tags = {"layer": self.kind, "description": self.description}
        if self.kind != "region":
            tags |= {
                "units": self.unit.name,
                "duration": self.label,
                "duration_min": str(self.duration_min),
            }
        if self.kind in DESIGN_KINDS:
            tags["return_period"] = period_text(self.return_period)
        if self.uplift_percent:
            tags["uplift_percent"] = f"{self.uplift_percent:g}"
        return tags


def nearest(choices: Any, wanted: float) -> Any:
    """The duration or return period nearest to another, by ratio."""
    return min(choices, key=lambda choice: abs(np.log(choice / wanted)))


def list_layers(
    atlas: StoredAtlas,
    durations: Sequence[int],
    return_periods: Sequence[float],
    unit: Unit = MILLIMETRES,
) -> list[Layer]:
    """Every layer for these durations and return periods: design values with their bounds, index,
    regions.
    """
    layers = []
    for row, minutes in enumerate(durations):
        label = atlas.label(minutes)
        for column, period in enumerate(return_periods):
            layers += [
                Layer(kind, (row, column), unit, minutes, label, float(period))
                for kind in DESIGN_KINDS
            ]
        layers += [Layer(kind, (row,), unit, minutes, label) for kind in ("index", "index_se")]
    return [*layers, Layer("region")]


def provenance(atlas: StoredAtlas) -> dict[str, str]:
    """What every output file says of where it came from and what its numbers rest on."""
    metadata = atlas.metadata
    tags = {
        "title": atlas.title,
        "software": f"georfa {metadata['georfa_version']}",
        "seed": metadata["seed"],
        "inputs": json.dumps(metadata["inputs"], ensure_ascii=False),
    }
    tags |= {f"basis_{number}": sentence for number, sentence in enumerate(metadata["basis"], 1)}
    if (climate := atlas.model.adjustments.climate) is not None:
        tags["warming_c"] = f"{climate.level:g}"
    caveats = map(as_sentence, atlas.model.map_caveats)
    tags |= {f"warning_{number}": sentence for number, sentence in enumerate(caveats, 1)}
    return {key: printable(value) for key, value in tags.items()}


def region_labels(atlas: StoredAtlas) -> dict[int, str]:
    """The name of each region code, with a word on those that are not homogeneous."""
    regions = atlas.table("regions")
    names = regions.groupby("code")["region"].first()
    return {
        int(code): f"{names[code]} ({verdict})" if verdict.is_doubtful else str(names[code])
        for code, verdict in region_verdicts(regions, "code").items()
    }


def leading_duration(durations: Iterable[int]) -> int:
    """The one that a report leads with."""
    return nearest(durations, MINUTES_PER_DAY)


def leading_period(periods: Iterable[float], quantity: Quantity) -> float:
    """The return period that a report leads with."""
    return nearest(periods, 10 if quantity.is_lower_tail else 100)
