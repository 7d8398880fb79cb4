"""The table of design values that opens the report."""

from typing import Any

import numpy as np

from georfa.core.periods import duration_words, period_text
from georfa.core.text import three_figures
from georfa.outputs.content import AtlasContent
from georfa.outputs.report.layout import OPEN_ROWS, ReportRow, ReportTable, design_table
from georfa.outputs.report.viewer import LookUp


def overview(content: AtlasContent, look_up: LookUp) -> ReportTable:
    """A few gauges each with its bounds; otherwise how the values vary from place to place."""
    atlas, unit = content.atlas, content.atlas.unit.replace("m3", "m³")
    estimate, lower, upper = (look_up.design(kind) for kind in ("estimate", "lower", "upper"))
    durations = [duration_words(atlas.label(minutes)) for minutes in atlas.durations]
    if look_up.gauges is not None and content.has_few_gauges:
        ids = look_up.gauges["station"]
        first, names = (
            "Duration",
            [
                name if len(ids) == 1 else f"{name} at {station}"
                for station in ids
                for name in durations
            ],
        )
        values = np.concatenate(np.stack([estimate, lower, upper], axis=2).transpose(3, 0, 1, 2))
        recorded = ~np.isnan(values).all(axis=(1, 2))
        names, values = np.array(names)[recorded].tolist(), values[recorded]
        title, note = f"Design values ({unit})", "Estimates with their 90% bounds."
    elif look_up.gauges is not None and len(look_up.gauges) <= 2 * OPEN_ROWS:
        leading = atlas.durations.index(content.duration)
        first, names = "Gauge", list(look_up.gauges["station"])
        values = np.stack([estimate[leading].T, lower[leading].T, upper[leading].T], axis=2)
        title, note = (
            f"{content.subject().capitalize()} at the gauges ({unit})",
            "Estimates with their 90% bounds.",
        )
    else:
        return _spread(content, estimate, "area" if look_up.grid else "gauges")
    header = [first, *(f"{period_text(period)}-year" for period in atlas.return_periods)]
    return design_table(title, note, header, zip(names, values, strict=True))


def _spread(content: AtlasContent, estimates: Any, over: str) -> ReportTable:
    """Plain rows with names, so that nobody takes them for an estimate over its bounds."""
    atlas, rows = content.atlas, []
    levels = np.nanquantile(estimates, [0.5, 0.05, 0.95], axis=2)
    for position, minutes in enumerate(atlas.durations):
        kinds = ["Typical", "Drier", "Wetter"] if minutes == content.duration else ["Typical"]
        rows += [
            ReportRow([duration_words(atlas.label(minutes)), kind, *map(three_figures, values)])
            for kind, values in zip(kinds, levels[:, position], strict=False)
        ]
    header = [
        "Duration",
        "Place",
        *(f"{period_text(period)}-year" for period in atlas.return_periods),
    ]
    return ReportTable(
        f"How the design values vary over the {over} ({atlas.unit.replace('m3', 'm³')})",
        f"Typical is the median; a twentieth of the {over} lies below the drier place, and as much "
        "above the wetter. These are no bounds: for design, look up the place below.",
        header,
        [False, False, *[True] * len(atlas.return_periods)],
        rows,
        open_rows=len(rows),
    )
