"""Shapes in degrees as paths on a map."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from georfa.core.arrays import Floats
from georfa.core.grid import Grid
from georfa.core.polygons import Area


def in_view(geometry: shapely.Geometry | None, view: Grid) -> shapely.Geometry | None:
    """The part of a geometry in degrees that is in view, projected and simplified."""
    if geometry is None:
        return None
    west, south, east, north = view.lonlat_bounds()
    pad = 0.05 * (north - south)
    pieces = [
        shapely.clip_by_rect(
            geometry, west - pad + turn, south - pad, east + pad + turn, north + pad
        )
        for turn in ((0,) if east - west >= 360 else (-360, 0, 360))
    ]
    parts = shapely.get_parts(shapely.get_parts(pieces))
    # The quick clip can leave a line of no length at the edge.
    seen = shapely.geometrycollections(shapely.segmentize(parts[shapely.length(parts) > 0], 0.25))
    flat = shapely.transform(seen, lambda xy: np.column_stack(view.from_lonlat(xy[:, 0], xy[:, 1])))
    if flat.is_empty or not np.isfinite(shapely.get_coordinates(flat)).all():
        return None
    return simplified(flat, view)


def simplified(geometry: shapely.Geometry, view: Grid) -> shapely.Geometry:
    """A projected geometry with no more detail than a page can show."""
    return shapely.simplify(geometry, view.cell_width / 3000, preserve_topology=False)


def all_lines(geometry: Any) -> NDArray[Any]:
    """Every line and ring of a geometry."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    kinds = shapely.get_type_id(parts)
    return np.concatenate([shapely.get_rings(parts[kinds == 3]), parts[np.isin(kinds, (1, 2))]])


def geometry_path(geometry: Any) -> Path | None:
    """One path of a whole geometry, wound so that holes stay empty.

    None where there is nothing to draw.
    """
    lines = all_lines(shapely.orient_polygons(geometry))
    vertices, owner = shapely.get_coordinates(lines, return_index=True)
    codes = np.where(np.diff(owner, prepend=-1) > 0, Path.MOVETO, Path.LINETO)
    return Path(vertices, codes) if len(owner) else None


def draw_path(ax: Axes, path: Path | None, zorder: float, **style: Any) -> None:
    if path is not None:
        # add_patch would walk every vertex to update limits that are already set.
        ax.add_artist(PathPatch(path, zorder=zorder, in_layout=False, **style))


def land_side(shore: shapely.Geometry, view: Grid, gauges: Floats) -> shapely.Geometry | None:
    """The gauges' side of a shore, and what lies an even number of crossings from it.

    None where the lines do not divide the view into land and water: one ends in it, or gauges stand
    on both sides.
    """
    frame = shapely.box(*view.bounds)
    inside = Area(frame)
    centre = np.array(frame.centroid.coords[0])
    areas = []
    for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(all_lines(shore)))):
        points = shapely.get_coordinates(line)
        is_tiny = np.ptp(points, axis=0).max() < view.cell_width / 700
        if is_tiny or not (line.is_closed or line.intersects(frame)):
            continue
        if not line.is_closed:
            ends = points[[-1, 0]]
            if inside.holds(ends[:, 0], ends[:, 1], edge=False).any():
                return None
            # Closed by an arc far outside the view.
            start, end = np.arctan2(ends[:, 1] - centre[1], ends[:, 0] - centre[0])
            angles = np.linspace(start, end, 16)
            radius = frame.length + np.abs(points - centre).max()
            arc = centre + 2 * radius * np.column_stack([np.cos(angles), np.sin(angles)])
            points = np.vstack([points, arc])
        if len(points) > 3:
            areas.append(shapely.Polygon(points))
    if not areas or not len(gauges):
        return None
    # The repair by line work keeps what is enclosed an odd number of times.
    repaired = shapely.make_valid(shapely.MultiPolygon(areas), method="linework")
    odd = shapely.get_parts(shapely.get_parts(repaired))
    side = shapely.intersection(shapely.multipolygons(odd[shapely.get_type_id(odd) == 3]), frame)
    inside = Area(side).holds(gauges[:, 0], gauges[:, 1], edge=False).mean()
    if inside > 0.75:
        return side
    return shapely.difference(frame, side) if inside < 0.25 else None
