"""What an atlas's maps show beside its values."""

from dataclasses import dataclass
from typing import Literal, get_args

import shapely

BuiltIn = Literal["coast", "rivers", "borders", "towns"]
ALL_BUILT_IN: tuple[BuiltIn, ...] = get_args(BuiltIn)


@dataclass(frozen=True)
class Overlay:
    """One of the user's layers, in degrees. A feature with no name has ""."""

    title: str
    shapes: list[shapely.Geometry]
    names: list[str]


@dataclass(frozen=True)
class MapLayers:
    built_in: tuple[str, ...] = ALL_BUILT_IN
    overlays: tuple[Overlay, ...] = ()
