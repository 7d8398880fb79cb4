"""Pages: a map or a chart laid out with its heading and notes."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from georfa.core.periods import period_text
from georfa.core.scales import RAINFALL_RAMP, round_levels
from georfa.core.text import printable
from georfa.model.stored import StoredAtlas
from georfa.outputs.content import AtlasContent
from georfa.outputs.files import drafts
from georfa.outputs.layers import crs_name
from georfa.outputs.pictures import render, warn_of_font
from georfa.outputs.small_print import map_lines
from georfa.outputs.tiles import GridJob, GridRun, Tally
from georfa.plots.basemap import Basemap
from georfa.plots.grid_values import MAP_CELLS_ACROSS, GridValues
from georfa.plots.maps import colour_bar, draw_contours, surface_map
from georfa.plots.style import INK, MUTED, NORMAL, SMALL, chart, plain, points_offset, unit_text

CHART_SIZE = (5.0, 3.9)
# In inches.
_PAGE_WIDTH, _MAP_SIDE, _SIDE, _HEAD, _NOTE_LINE = 8.3, 6.75, 0.62, 0.82, 0.125


def blank_page(width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), facecolor="white")
    figure.set_layout_engine("none")
    return figure


def _page(
    width: float, body: float, heading: str, subheading: str, notes: Sequence[str]
) -> tuple[Figure, float]:
    """A figure with its heading and small print, and the height in inches at which its
    body starts.
    """
    lines = textwrap.wrap(printable(" ".join(notes)), int((width - _SIDE - 0.25) * 21.5))
    foot = 0.2 + _NOTE_LINE * len(lines)
    height = foot + body + _HEAD
    figure = blank_page(width, height)
    inches = figure.dpi_scale_trans
    size = min(14.0, 112 * (width - _SIDE - 0.2) / max(len(heading), 1))
    figure.text(
        _SIDE, height - 0.42, plain(heading), size=size, weight="bold", color=INK, transform=inches
    )
    shown = textwrap.shorten(printable(subheading), int((width - _SIDE) * 13.5), placeholder=" …")
    figure.text(
        _SIDE, height - 0.66, plain(shown), size=NORMAL + 0.5, color=MUTED, transform=inches
    )
    small_print = "\n".join(plain(line) for line in lines)
    figure.text(
        _SIDE,
        0.16,
        small_print,
        size=6.3,
        color=MUTED,
        va="bottom",
        linespacing=1.35,
        transform=inches,
    )
    return figure, foot


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def map_notes(
    content: AtlasContent, basemap: Basemap, resolution_km: float | None, minutes: int | None = None
) -> list[str]:
    """The small print of a map: the notices of any duration that it shows, and what drew it."""
    cells = f", {resolution_km:.3g} km cells" if resolution_km else ""
    credit = (
        f"{crs_name(basemap.view)}{cells}. {basemap.credit}"
        f"Made with georfa {content.atlas.metadata['georfa_version']}."
    )
    warnings, basis = map_lines(content.atlas.model, [minutes]) if minutes else ([], [])
    return [*(f"Warning: {text}" for text in warnings), *basis, credit]


def map_page(
    basemap: Basemap,
    draw: Callable[[Axes], object],
    heading: str,
    subheading: str,
    notes: list[str],
) -> Figure:
    """One map on a page that fits its shape."""
    width = min(_MAP_SIDE, 1.15 * _MAP_SIDE / basemap.shape)
    below = 0.85
    figure, foot = _page(
        width + _PAGE_WIDTH - _MAP_SIDE, width * basemap.shape + below, heading, subheading, notes
    )
    ax = axes_at(figure, _SIDE, foot + below, width, width * basemap.shape)
    draw(ax)
    ax.set_title("", loc="left", y=1.0)
    return figure


def isopluvial_page(
    content: AtlasContent,
    field: GridValues,
    basemap: Basemap,
    resolution_km: float,
    minutes: int,
    **options: Any,
) -> Figure:
    notes = map_notes(content, basemap, resolution_km, minutes)
    heading = f"{field.description} ({unit_text(field.unit)})"
    return map_page(
        basemap,
        lambda ax: surface_map(ax, field, basemap, **options),
        heading,
        content.atlas.title,
        notes,
    )


def panel_page(content: AtlasContent, minutes: int) -> Figure:
    """Every return period of one duration on one scale. Of more than nine, nine are shown."""
    assert content.grid is not None
    every = content.atlas.return_periods
    periods = [every[round(place)] for place in np.linspace(0, len(every) - 1, min(len(every), 9))]
    fields = [
        GridValues.read(content.raster(content.layer("estimate", minutes, period)), 400)
        for period in periods
    ]
    levels = round_levels(
        min(field.low for field in fields), max(field.high for field in fields), most=16
    )
    basemap = content.basemap
    # The scale takes the place after the last map where there is one to spare.
    columns = 2 if len(periods) <= 4 else 3
    if len(periods) in (7, 8) and basemap.shape > 1.05:
        columns = 4
    rows = math.ceil(len(periods) / columns)
    page_width, gap, title = 10.0, 0.12, 0.3
    width = (page_width - _SIDE - 0.4 - gap * (columns - 1)) / columns
    height = width * basemap.shape
    spare = (rows * columns - len(periods)) * (width + gap) > 4.5 and height > 1.3
    below = 0.15 if spare else 1.05
    heading = f"{content.subject(minutes)} depth (mm) by return period"
    notes = map_notes(content, basemap, content.grid.resolution_km, minutes)
    figure, foot = _page(
        page_width, rows * (height + title) + below, heading, content.atlas.title, notes
    )
    for position, (period, field) in enumerate(zip(periods, fields, strict=True)):
        row, column = divmod(position, columns)
        left, bottom = (
            _SIDE + column * (width + gap),
            foot + below + (rows - 1 - row) * (height + title),
        )
        ax = axes_at(figure, left, bottom, width, height)
        labels = basemap.draw(ax, labels=False, towns=0 if position else 3)
        draw_contours(labels, field, basemap, levels, RAINFALL_RAMP, small=True)
        if len(basemap.gauges) <= 300:
            basemap.draw_gauges(ax, scale=0.5)
        ax.set_title(
            f"{period_text(period)}-year", loc="left", fontsize=NORMAL, color=INK, y=1.0, pad=4
        )
    left, bottom = (
        (left + width + 0.4, bottom + height / 2 + 0.2) if spare else (_SIDE, foot + 0.72)
    )
    bar = axes_at(figure, left, bottom, min(page_width - left - 0.6, 6.5), 0.16)
    colour_bar(bar, levels, RAINFALL_RAMP, "Depth (mm)", orientation="horizontal")
    basemap.draw_scale_bar(ax, bar.transAxes + points_offset(ax, 0, -34), share=0.4)
    return figure


def chart_page(draw: Callable[[Axes], object]) -> Figure:
    figure = Figure(figsize=CHART_SIZE, facecolor="white", layout="constrained")
    draw(figure.add_subplot())
    return figure


def charts_page(
    panels: Sequence[tuple[str, Callable[[Axes], object]]], x_label: str, y_label: str
) -> Figure:
    """Small charts of one kind under their titles, with one legend."""
    columns = {1: 1, 2: 2, 4: 2, 7: 4, 8: 4, 11: 4, 12: 4}.get(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    width, height, left, foot = (10 - 0.3) / columns, 2.75 if columns > 2 else 3.3, 0.3, 0.55
    figure = blank_page(10, rows * height + foot)
    entries: dict[str, Any] = {}
    for position, (title, draw) in enumerate(panels):
        row, column = divmod(position, columns)
        ax = axes_at(
            figure,
            left + column * width + 0.42,
            foot + (rows - 1 - row) * height + 0.25,
            width - 0.55,
            height - 0.72,
        )
        draw(chart(ax, "", "", ""))
        ax.set_title(title, loc="left", fontsize=SMALL + 0.5, color=INK, y=1.0, pad=4)
        entries |= {
            label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
    inches: dict[str, Any] = {
        "transform": figure.dpi_scale_trans,
        "size": NORMAL,
        "color": INK,
        "ha": "center",
        "va": "center",
    }
    figure.text(5.2, foot - 0.1, x_label, **inches)
    figure.text(0.17, foot + rows * height / 2, y_label, rotation=90, **inches)
    legend = figure.legend(
        list(entries.values()),
        list(entries),
        loc="lower center",
        ncols=4,
        frameon=False,
        fontsize=SMALL,
    )
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set(sizes=[14], alpha=0.9)  # type: ignore[union-attr]
    return figure


def export_maps(
    atlas: StoredAtlas, job: GridJob, folder: Path, format: str
) -> tuple[list[Path], Tally]:
    """An isopluvial map of each design layer of a job, on cells no finer than a page shows."""
    grid = job.grid.coarsened(math.ceil(max(job.grid.width, job.grid.height) / MAP_CELLS_ACROSS))
    layers = [layer for layer in job.layers if layer.kind == "estimate"]
    values = np.full((len(layers), grid.height, grid.width), np.nan, dtype=np.float32)
    tiles = GridRun(replace(job, grid=grid, layers=layers))
    for result in tiles:
        values[(slice(None), *result.tile.slices)] = result.spread()
    fields = [
        GridValues.of(each, grid, layer.description, layer.unit.name)
        for layer, each in zip(layers, values, strict=True)
    ]
    content = AtlasContent(atlas)
    basemap = content.basemap_for(fields[0])
    names = [f"{layer.name}.{format}" for layer in layers]
    lacks_letters = False
    with drafts(folder) as scratch:
        for layer, field, name in zip(layers, fields, names, strict=True):
            page = isopluvial_page(content, field, basemap, grid.resolution_km, layer.duration_min)
            picture = render(page, [format])
            (scratch / name).write_bytes(picture.files[format])
            lacks_letters |= picture.lacks_letters
    if lacks_letters:
        warn_of_font()
    return [folder / name for name in names], tiles.tally
