"""Maps of values on either side of no difference."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from georfa.core.arrays import Floats
from georfa.plots.maps import colour_classes
from georfa.plots.style import INK

DIVERGING_RAMP = ("#8c510a", "#d8b365", "#f1efe9", "#5ab4ac", "#01665e")


def percent_levels(percents: Floats, steps: Sequence[float]) -> Floats:
    """Class edges about 0, in the first of the `steps` (or else 20) that spans nearly all."""
    reach = np.nanquantile(np.abs(percents), 0.97)
    return next((step for step in steps if 5 * step >= reach), 20) * np.array(
        [-5.0, -3, -2, -1, 1, 2, 3, 5]
    )


def draw_points(ax: Axes, x: Floats, y: Floats, values: Floats, levels: Floats) -> None:
    """Dots in the colours of their classes, with those farthest from 0 on top."""
    order = np.argsort(np.abs(values))[: np.count_nonzero(~np.isnan(values))]
    size = float(np.clip(36 / len(order) ** 0.32, 1.9, 8)) ** 2
    rim: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.35 if len(order) < 1000 else 0.08}
    colours = colour_classes(levels, DIVERGING_RAMP)
    ax.scatter(x[order], y[order], size, values[order], zorder=5, **rim, **colours)
