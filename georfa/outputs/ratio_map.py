"""The map of a comparison."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from georfa.core.grid import Grid
from georfa.model.stored import StoredAtlas, atlas_coast, atlas_map_layers
from georfa.outputs.content import AtlasContent
from georfa.outputs.pages import map_notes, map_page
from georfa.outputs.pictures import render, warn_of_font
from georfa.plots.basemap import Basemap
from georfa.plots.grid_values import GridValues
from georfa.plots.maps import (
    DIVERGING_RAMP,
    bar_axes,
    colour_bar,
    colour_classes,
    draw_points,
    percent_levels,
)


def draw_ratios(
    atlas: StoredAtlas, rows: pd.DataFrame, grid: Grid | None, subject: str, other: str
) -> bytes:
    """A PNG of the ratios at points, or in the cells of a `grid` that the rows' index counts."""
    content, percents = AtlasContent(atlas), 100 * (rows["ratio"].clip(upper=10).to_numpy() - 1)
    levels = percent_levels(percents, (0.2, 1, 2, 5, 10))
    field = None
    if grid is not None:
        values = np.full(grid.cells, np.nan)
        values[rows.index] = percents
        field = GridValues.of(values.reshape(grid.height, grid.width), grid)
        basemap = content.basemap_for(field)
    else:
        basemap = Basemap.around(rows, coast=atlas_coast(atlas), layers=atlas_map_layers(atlas))

    def draw(ax: Axes) -> None:
        basemap.draw(ax)
        if field is None:
            x, y = basemap.view.from_lonlat(rows["lon"], rows["lat"])
            draw_points(ax, x, y, percents, levels)
        else:
            left, bottom, right, top = field.grid.bounds
            ax.imshow(
                field.values,
                extent=(left, right, bottom, top),
                aspect=basemap.stretch,
                interpolation="nearest",
                origin="upper",
                zorder=2,
                **colour_classes(levels, DIVERGING_RAMP),
            )
        colour_bar(bar := bar_axes(ax), levels, DIVERGING_RAMP, "Ratio", extend="both")
        bar.set_yticks(levels, [f"{1 + level / 100:g}" for level in levels])
        basemap.draw_footer(ax, basemap.draw_gauges(ax) if field else [])

    notes = map_notes(content, basemap, grid.resolution_km if grid else None)
    quotient = f"{other} over {atlas.path.resolve().name} ({atlas.title})"
    picture = render(map_page(basemap, draw, f"Ratio of the {subject}", quotient, notes), ["png"])
    if picture.lacks_letters:
        warn_of_font()
    return picture.files["png"]
