"""Round contour levels and colours, shared by the maps, the QGIS styles, the isopluvials and the
report.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from georfa.core.arrays import Floats

# Lightness falls steadily along both ramps, so they read in grey and with any colour vision.
RAINFALL_RAMP = (
    *("#fffbd6", "#e3f1b0", "#aadcae", "#6cc3ba"),
    *("#42a3c6", "#3a7bbf", "#4650a8", "#4c2a7d"),
)
UNCERTAINTY_RAMP = ("#fff7e6", "#fddfa5", "#fbb565", "#ee8244", "#c9503f", "#8c2a45")
# Okabe and Ito's colours, then three more that differ from them in lightness.
CATEGORIES = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"),
    *("#5e3c99", "#8c6d31", "#999999"),
)

_EVEN_STEPS = (1, 2, 2.5, 5, 10)
_LADDERS = (
    (1, 1.1, 1.2, 1.4, 1.6, 1.8, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9),
    (1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9),
    (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8),
    (1, 1.5, 2, 3, 4, 5, 7),
    (1, 2, 3, 5),
    (1, 2, 5),
    (1,),
)
# Past this ratio of wettest to driest, even steps would leave most of a map in one or two classes.
_WIDE_RANGE = 3.0
# The ratio that earns the whole ramp, and the place on it of a level surface.
_WHOLE_RAMP, _LEVEL_PLACE = 1.6, 0.3


def round_levels(low: float, high: float, most: int = 14) -> Floats:
    """Round class edges that enclose a range in at most `most` classes.

    Steps widen with the value in a wide range.

    >>> round_levels(63, 118, most=7).tolist()
    [60.0, 70.0, 80.0, 90.0, 100.0, 110.0, 120.0]
    >>> round_levels(45, 380, most=8).tolist()
    [40.0, 50.0, 70.0, 100.0, 150.0, 200.0, 300.0, 400.0]
    """
    if low > 0 and high / low > _WIDE_RANGE:
        powers = np.arange(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 1)
        for ladder in _LADDERS:
            levels = _enclosing(np.outer(10.0**powers, ladder).ravel(), low, high)
            if len(levels) <= most + 1:
                break
        return levels
    # No finer than a hundredth of the value: a level surface gets one class, not contours of
    # rounding error.
    least_step = max((high - low) / most, abs(high) / 100) or 1.0
    decade = 10.0 ** math.floor(math.log10(least_step))
    for step in (decade * factor for factor in (*_EVEN_STEPS, 20) if decade * factor >= least_step):
        multiples = np.arange(math.floor(low / step) - 1, math.ceil(high / step) + 2)
        levels = _enclosing(step * multiples, low, high)
        if len(levels) <= most + 1:
            break
    return levels


def raster_levels(raster: Any) -> Floats:
    """The class edges of one of our rasters, open in rasterio, from the range in its tags."""
    tags = raster.tags(1)
    return round_levels(float(tags.get("minimum", 0)), float(tags.get("maximum", 0)))


def _enclosing(candidates: NDArray[np.floating], low: float, high: float) -> Floats:
    levels = np.array([float(f"{level:.10g}") for level in candidates])
    first = int(np.searchsorted(levels, low, side="right")) - 1
    return levels[first : max(int(np.searchsorted(levels, high)), first + 1) + 1]


def ramp_colours(
    count: int, ramp: tuple[str, ...] = RAINFALL_RAMP, part: tuple[float, float] = (0, 1)
) -> list[str]:
    """`count` colours evenly along a part of a ramp.

    >>> ramp_colours(3, ("#000000", "#ff0000"))
    ['#000000', '#800000', '#ff0000']
    """
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp])
    places = (len(ramp) - 1) * (
        np.linspace(*part, count) if count > 1 else np.array([_LEVEL_PLACE])
    )
    channels = np.column_stack([np.interp(places, range(len(ramp)), each) for each in stops.T])
    return ["#" + bytes(colour).hex() for colour in channels.round().astype(np.uint8)]


def class_colours(levels: Floats, ramp: tuple[str, ...] = RAINFALL_RAMP) -> list[str]:
    """A colour for each class. A narrow range gets a narrow part of the ramp, and looks level.

    >>> greys = ("#000000", "#646464")
    >>> [class_colours(np.array(levels), greys) for levels in ([50, 100, 150], [126, 128, 130])]
    [['#000000', '#646464'], ['#1b1b1b', '#252525']]
    """
    spread = math.log(levels[-1] / levels[0]) if levels[0] > 0 else math.inf
    share = min(max(spread / math.log(_WHOLE_RAMP), 0.1), 1)
    start = (1 - share) * _LEVEL_PLACE
    return ramp_colours(len(levels) - 1, ramp, (start, start + share))


def category_colour(position: int) -> str:
    """Forty different colours before any repeats: the categories, then three tints of them."""
    tint, category = divmod(position, len(CATEGORIES))
    return ramp_colours(5, (CATEGORIES[category], "#ffffff"))[(0, 2, 1, 3)[tint % 4]]
