"""How the report sets out a table, as text ready to show."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats
from georfa.core.periods import duration_words
from georfa.core.text import three_figures
from georfa.outputs.content import AtlasContent

OPEN_ROWS, _MOST_ROWS = 20, 500

# Each column: its heading, and a format for its numbers or a function for its text.
ColumnStyles = Mapping[str, tuple[str, str | Callable[[Any], str]]]


@dataclass
class ReportRow:
    cells: list[str | tuple[str, str]]
    flagged: bool = False


@dataclass
class ReportTable:
    title: str
    note: str
    header: list[str]
    numeric: list[bool]
    rows: list[ReportRow]
    is_design: bool = False
    open_rows: int = OPEN_ROWS


def p_value_text(chance: float) -> str:
    return f"{chance:.3f}" if chance >= 0.0005 else "< 0.001"


def make_table(
    title: str,
    note: str,
    frame: pd.DataFrame,
    columns: ColumnStyles,
    *,
    source: str = "",
    flagged: Any = None,
    open_rows: int = OPEN_ROWS,
) -> list[ReportTable]:
    """A table of those columns that hold anything; none if there are no rows."""
    kept = {
        name: spec for name, spec in columns.items() if name in frame and frame[name].notna().any()
    }
    if not kept:
        return []

    def text(value: Any, style: str | Callable[[Any], str]) -> str:
        if pd.isna(value):
            return ""
        return format(value, style).replace("-", "−") if isinstance(style, str) else style(value)

    flags = np.zeros(len(frame), dtype=bool) if flagged is None else np.asarray(flagged)
    rows = [
        ReportRow(
            [text(value, style) for value, (_, style) in zip(values, kept.values(), strict=True)],
            bool(flag),
        )
        for values, flag in zip(
            frame[list(kept)][:_MOST_ROWS].itertuples(index=False), flags, strict=False
        )
    ]
    if len(frame) > OPEN_ROWS and source:
        note = f"{note} All {len(frame):,} rows are in tables/{source}.csv."
    numeric = [isinstance(style, str) or style is p_value_text for _, style in kept.values()]
    return [
        ReportTable(
            title,
            note,
            [heading for heading, _ in kept.values()],
            numeric,
            rows,
            open_rows=open_rows,
        )
    ]


def design_table(
    title: str, note: str, header: list[str], rows: Iterable[tuple[str, Floats]]
) -> ReportTable:
    """Estimates over their bounds. A row has a name, and cells of estimate, lower and upper."""
    shown = [
        ReportRow(
            [
                name,
                *(
                    (three_figures(middle), f"{three_figures(low)}–{three_figures(high)}")
                    for middle, low, high in cells
                ),
            ]
        )
        for name, cells in rows
    ]
    return ReportTable(
        title, note, header, [False] * len(header), shown, is_design=True, open_rows=len(shown)
    )


def of_duration(content: AtlasContent) -> str:
    several = len(content.atlas.model.adjustments.fitted_durations) > 1
    return f"For {content.subject(content.fitted_duration)}. " if several else ""


def duration_column(content: AtlasContent, frame: pd.DataFrame) -> ColumnStyles:
    if "duration_min" not in frame or frame["duration_min"].nunique() < 2:
        return {}
    return {
        "duration_min": (
            "Duration",
            lambda minutes: duration_words(content.atlas.label(int(minutes))),
        )
    }
