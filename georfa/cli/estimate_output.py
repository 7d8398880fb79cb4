"""Where the answer of georfa estimate goes: the screen, a file or a plot."""

import sys
from functools import partial
from pathlib import Path

import pandas as pd

from georfa.atlas import Atlas
from georfa.cli.estimate_text import describe
from georfa.cli.printing import FOR_EXCEL, say
from georfa.core.text import counted
from georfa.errors import InputError, warn
from georfa.model.estimates import widen
from georfa.outputs.answers import write_answer
from georfa.outputs.frequency_csv import layout_text
from georfa.outputs.tables import excel_would_garble, table_text

_MOST_WARNINGS = 12


def show(
    atlas: Atlas,
    frame: pd.DataFrame,
    out: Path | None,
    format: str,
    *,
    wide: bool,
    partial_duration: bool,
    at_gauges: bool,
) -> None:
    """Print or write a table. A site sheet, or a file in NOAA's layout, is written already."""
    if out is None and format == "table":
        say(describe(atlas, frame, partial_duration=partial_duration, at_gauges=at_gauges))
        return
    table = widen(frame) if wide else frame
    if out is None:
        is_noaa = format == "noaa"
        text = layout_text(atlas, table, partial_duration) if is_noaa else table_text(table, format)
        sys.stdout.buffer.write(text.encode())
    elif format == "noaa" or out.suffix.lower() == ".pdf":
        say(f"Wrote {out}", error=True)
    else:
        write_answer(atlas, table, out, partial_duration)
        say(f"Wrote {len(table):,} rows to {out}", error=True)
        if excel_would_garble(table, out.suffix):
            say(FOR_EXCEL, error=True)
    _warn_of_rows(frame)


def _warn_of_rows(frame: pd.DataFrame) -> None:
    counts: dict[str, int] = {}
    for texts, count in frame["warning"].value_counts().items():
        for text in filter(None, texts.split("; ")):
            counts[text] = counts.get(text, 0) + count
    commonest = sorted(counts, key=lambda text: -counts[text])
    for text in commonest[:_MOST_WARNINGS]:
        warn(f"{text} ({counts[text]:,} of {len(frame):,} rows).")
    if rarer := commonest[_MOST_WARNINGS:]:
        warn(f"The warning column has {counted(len(rarer), 'other warning')}.")


def draw_curves(frame: pd.DataFrame, path: Path) -> None:
    from georfa.cli.drawing import draw_chart
    from georfa.plots import plot_idf

    if frame.duplicated(["duration_min", "return_period"]).any():
        raise InputError("--plot draws one place. Give --lon and --lat, or one --station.")
    draw_chart(partial(plot_idf, frame), path)
