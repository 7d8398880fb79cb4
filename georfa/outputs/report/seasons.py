"""The report's section on when the extremes come, and the largest storms on record."""

import calendar

import numpy as np
import pandas as pd

from georfa.core.periods import duration_words, years_text
from georfa.core.text import counted, listed, three_figures
from georfa.model.stored import why_undated
from georfa.outputs.content import AtlasContent
from georfa.outputs.report.layout import ColumnStyles, ReportTable, make_table

_GAUGES_NAMED, _RAREST_YEARS = 8, 1000


def describe_seasons(content: AtlasContent) -> list[str]:
    if content.dated.empty:
        return [f"This atlas has no seasons, because {why_undated(content.atlas)}"]
    months, minutes = content.dated["date"].dt.month, content.dated["duration_min"].iloc[0]
    shares = months.value_counts(normalize=True)
    # Named one by one, as the commonest months may belong to two seasons.
    usual = shares[shares.cumsum() - shares < 0.5]
    gauges = content.table("seasonality").query(f"duration_min == {minutes}")["seasons"]
    kinds = {1: "one season", 2: "two seasons", 0: "no season beyond chance"}
    found = [
        f"{words} at {counted(int((gauges == count).sum()), 'gauge')}"
        for count, words in kinds.items()
        if (gauges == count).any()
    ]
    kind = "lowest" if content.quantity.is_lower_tail else "greatest"
    subject = f"{duration_words(content.atlas.label(minutes))} {content.quantity.variable.value}"
    return [
        f"In {usual.sum():.0%} of the gauge-years, the {kind} {subject} came in "
        f"{listed([calendar.month_name[month] for month in sorted(usual.index)])}.",
        f"The dates show {listed(found)}: see tables/seasonality.csv.",
        "Only part of each year was counted, which is itself a season."
        if content.atlas.model.adjustments.season
        else "",
    ]


def storm_tables(content: AtlasContent) -> list[ReportTable]:
    if not len(rows := content.table("largest_storms")):
        return []
    model = content.atlas.model
    regions = dict(zip(model.growth.region_names, model.growth.supported_years, strict=True))
    stations = content.table("stations").drop_duplicates("station").set_index("station")
    supported = rows["station"].map(stations["region"]).map(regions)
    named = stations["name"].dropna() if "name" in stations else {}
    names = [named.get(station, station) for station in rows["station"]]
    told = [
        f"{name}, {three_figures(depth)} mm{_years(period, most)}"
        for name, depth, period, most in zip(
            names, rows["depth"], rows["return_period"], supported, strict=True
        )
    ]
    storms = (
        rows.assign(told=told)
        .groupby("storm")
        .agg(date=("date", "first"), gauges=("station", "nunique"), told=("told", _hardest_hit))
    )
    columns: ColumnStyles = {
        "date": (
            "Date",
            lambda date: f"{date.day}\xa0{calendar.month_abbr[date.month]}\xa0{date.year}",
        ),
        "gauges": ("Gauges", ","),
        "told": ("Depth, and its return period there", str),
    }
    note = (
        f"By their rarest {content.subject(rows['duration_min'].iloc[0])}. A gauge counts where "
        "the storm gave its largest of the year. Each storm is itself in the fit, and among many "
        "gauges some rare values are expected. tables/largest_storms.csv has every gauge, with "
        "bounds."
    )
    return make_table("The largest storms on record", note, storms, columns)


def _years(period: float, supported: float) -> str:
    if np.isnan(period):
        return ""
    # Beyond that the figure would be the curve's tail alone.
    if period > (most := min(supported, _RAREST_YEARS)):
        return f" (over {most // 10 * 10:,.0f} years)"
    return " (under 2 years)" if period < 2 else f" ({years_text(period)} years)"


def _hardest_hit(told: pd.Series) -> str:
    rest = len(told) - _GAUGES_NAMED
    return "; ".join(told.head(_GAUGES_NAMED)) + (f"; and {rest:,} more" if rest > 0 else "")
