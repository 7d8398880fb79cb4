"""Names on a map, each where it covers no other, or else left out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from georfa.core.arrays import Floats
from georfa.plots.style import plain

# Beside, above and below a point: where the name's centre lies, in its own half widths and heights.
_SIDES = ((1, 0), (-1, 0), (1, 0.9), (-1, 0.9), (1, -0.9), (-1, -0.9), (0, 1), (0, -1))
_PAPER = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.6, "linewidth": 0}


class Labels:
    """The room that is taken on some axes, whose limits are set. Lengths are in points."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        ax.apply_aspect()
        self.size = np.array(ax.bbox.size) * 72 / ax.figure.dpi
        self.corner, far = np.column_stack([ax.get_xlim(), ax.get_ylim()])
        self.scale = self.size / (far - self.corner)
        # A row a box: its centre, and half its width and height.
        self.taken = np.empty((0, 4))

    def _on_page(self, places: Floats) -> Floats:
        return (places - self.corner) * self.scale

    def is_clear(self, places: Floats, half: Sequence[float]) -> Any:
        """Whether a box about each place, in the map's own coordinates, would cover nothing."""
        gaps = np.abs(self._on_page(places)[:, None] - self.taken[:, :2])
        return np.all(np.any(gaps > self.taken[:, 2:] + half, axis=2), axis=1)

    def reserve(self, places: Floats, radius: float) -> None:
        """Keep names off these markers."""
        boxes = np.hstack([self._on_page(places), np.full(places.shape, radius)])
        self.taken = np.vstack([self.taken, boxes])

    def add(
        self,
        place: Floats,
        name: str,
        size: float,
        *,
        gap: float = 3,
        margin: float = 0,
        **style: Any,
    ) -> bool:
        """Write a name beside a place, if it fits with a `margin` above and below."""
        half = np.array([(0.34 if "weight" in style else 0.3) * size * len(name) + 1, 0.6 * size])
        offsets = np.array(_SIDES) * (half + gap)
        centres = self._on_page(place) + offsets
        fits = ((centres > half) & (centres < self.size - half)).all(axis=1)
        fits &= self.is_clear(place + offsets / self.scale, (half + np.array([0, margin])).tolist())
        if not fits.any():
            return False
        side = int(fits.argmax())
        across = _SIDES[side][0]
        self.taken = np.vstack([self.taken, [*centres[side], *half]])
        x, y = place + (across * gap, offsets[side, 1]) / self.scale
        text = self.ax.text(x, y, plain(name), fontsize=size, bbox=_PAPER, zorder=6.5, **style)
        text.set(ha=("center", "left", "right")[across], va="center_baseline", in_layout=False)
        return True
