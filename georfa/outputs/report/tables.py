"""The tables of the report's sections, in the order of the run."""

import json
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from georfa.core.periods import duration_words, period_text
from georfa.core.text import three_figures
from georfa.outputs.content import AtlasContent
from georfa.outputs.report.climate import climate_tables
from georfa.outputs.report.layout import (
    OPEN_ROWS,
    ColumnStyles,
    ReportRow,
    ReportTable,
    design_table,
    duration_column,
    make_table,
    of_duration,
    p_value_text,
)
from georfa.outputs.report.seasons import storm_tables
from georfa.outputs.report.viewer import LookUp
from georfa.series.screening import TESTS

METHOD_NAMES = {
    "georfa": "This atlas",
    "regression": "Regression alone",
    "pykrige": "Regression kriging (PyKrige)",
}

_GAUGE: ColumnStyles = {"station": ("Gauge", str), "name": ("Name", str)}
_DURATIONS: ColumnStyles = {"durations": ("Durations", str)}


def _words(text: object) -> str:
    return str(text).replace("_", " ").capitalize()


def _sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def of_section(content: AtlasContent, section: str) -> list[ReportTable]:
    makers = {
        "data": _data,
        "seasons": storm_tables,
        "screening": _screening,
        "regions": _regions,
        "fit": _fit,
        "validation": _validation,
        "climate": climate_tables,
    }
    return makers[section](content) if section in makers else []


def _data(content: AtlasContent) -> list[ReportTable]:
    tables = []
    if len(quality := content.table("quality")):
        counts = quality.groupby(["flag", "action"]).agg(
            values=("station", "size"), gauges=("station", "nunique")
        )
        columns: ColumnStyles = {
            "flag": ("Finding", _words),
            "action": ("Action", _words),
            "values": ("Cases", ","),
            "gauges": ("Gauges", ","),
        }
        tables += make_table(
            "Quality control", "Each case is in tables/quality.csv.", counts.reset_index(), columns
        )
    stations = content.leading("stations")
    left_out = stations[~stations["station"].isin(content.gauges["station"])]
    if "used_for" in left_out:
        left_out = left_out[left_out["used_for"].isna()]
    if len(left_out) and "reason" in left_out:
        # Short records differ only in their count of years.
        reasons = left_out["reason"].fillna("no reason given")
        reasons = reasons.str.replace(r"^\d+ years?, (fewer than \d+)$", r"\1 years", regex=True)
        counts = reasons.value_counts().reset_index()
        columns = {
            "reason": ("Reason", _sentence_case),
            "count": ("Gauges", ","),
        }
        tables += make_table(
            "Gauges left out", "They are named in tables/stations.csv.", counts, columns
        )
    return tables


def _screening(content: AtlasContent) -> list[ReportTable]:
    tests: ColumnStyles = {
        "test": ("Test", lambda name: "-".join(str(name).title().split("_"))),
        "tested": ("Gauges", ",.0f"),
        "rejected": ("Rejected at 5%", ",.0f"),
        "rejected_fdr": ("After false-discovery control", ",.0f"),
        "verdict": ("Verdict", _words),
    }
    note = f"{of_duration(content)}Chance alone rejects about 5% of gauges."
    tables = make_table("Tests of each series", note, content.leading("screening_network"), tests)
    tables += _flagged_records(content)
    if len(moran := content.leading("moran")):
        names = {"l_cv": "L-CV", "l_skewness": "L-skewness"}
        columns: ColumnStyles = {
            "variable": ("Variable", lambda name: names.get(name, _words(name))),
            "n": ("Gauges", ",.0f"),
            "moran_i": ("Moran's I", ".2f"),
            "p_value": ("p", p_value_text),
        }
        note = f"{of_duration(content)}A small p means that neighbouring gauges are alike."
        tables += make_table(
            "Spatial pattern", note, moran[moran["year"].isna() & moran["moran_i"].notna()], columns
        )
    return tables


def _named(content: AtlasContent, rows: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """A row a gauge, with its name, its `durations` in words, and other `columns` aggregated."""

    def durations(minutes: pd.Series) -> str:
        return ", ".join(duration_words(content.atlas.label(int(each))) for each in minutes)

    gauges = rows.groupby("station", sort=False).agg(
        durations=("duration_min", durations), **columns
    )
    if len(content.atlas.model.adjustments.fitted_durations) == 1:
        gauges = gauges.drop(columns="durations")
    names = (
        content.table("stations").reindex(columns=["station", "name"]).drop_duplicates("station")
    )
    return gauges.reset_index().merge(names, how="left", on="station")


def _flagged_records(content: AtlasContent) -> list[ReportTable]:
    tests = content.table("screening")
    if not len(tests) or not len(rows := tests.dropna(subset="flags")):
        return []

    def findings(flags: pd.Series) -> str:
        return ", ".join(dict.fromkeys(TESTS[test] for cell in flags for test in cell.split(", ")))

    gauges = _named(
        content,
        rows.assign(year=rows["pettitt_year"].where(rows["flags"].str.contains("pettitt"))),
        finding=("flags", findings),
        year=("year", "first"),
    )
    columns: ColumnStyles = {
        **_GAUGE,
        "finding": ("Finding", _sentence_case),
        "year": ("Shift after", ".0f"),
        **_DURATIONS,
    }
    note = "They were kept. A shift may mark a gauge that was moved, so check its history."
    return make_table(
        "Gauges with a trend, a shift or dependence", note, gauges, columns, open_rows=8
    )


def _discordant(content: AtlasContent) -> list[ReportTable]:
    stations = content.table("stations")
    if "discordant" not in stations or not len(rows := stations[stations["discordant"].eq(True)]):
        return []
    gauges = _named(content, rows, region=("region", "first"), most=("discordancy", "max"))
    columns: ColumnStyles = {
        **_GAUGE,
        "region": ("Region", str),
        "most": ("Discordancy", ".1f"),
        **_DURATIONS,
    }
    note = (
        "Their L-moments are unlike their region's. One great storm can do that, and so can an "
        "error. Chance alone flags some."
    )
    gauges = gauges.sort_values("most", ascending=False)
    return make_table("Discordant gauges", note, gauges, columns, open_rows=8)


def _regions(content: AtlasContent) -> list[ReportTable]:
    if len(content.gauges) == 1:
        return []
    regions = content.leading("regions")
    regions = regions.assign(homogeneity=regions["region"].map(content.verdicts))
    tested = "h1" in regions and regions["h1"].notna().any()
    if tested and len(regions) > OPEN_ROWS:
        regions = regions.sort_values("h1", ascending=False)
    columns: ColumnStyles = {
        "region": ("Region", str),
        "n_stations": ("Gauges", ",.0f"),
        "n_discordant": ("Discordant", ".0f"),
        **{
            name: (label, ".3f")
            for name, label in (("t", "L-CV"), ("t3", "L-skewness"), ("t4", "L-kurtosis"))
        },
        **{name: (name.upper(), ".2f") for name in ("h1", "h2", "h3")},
        "homogeneity": (
            "Homogeneity" + (", at the worst duration" if of_duration(content) else ""),
            _words,
        ),
    }
    note = of_duration(content) + (
        "A region is homogeneous with H1 below 1, and heterogeneous from 2 up." if tested else ""
    )
    note += " The least homogeneous come first." if tested and len(regions) > OPEN_ROWS else ""
    flagged = [content.verdicts[name].is_doubtful for name in regions["region"]]
    tables = make_table("Regions", note, regions, columns, source="regions", flagged=flagged)
    return tables + _discordant(content)


def _fit(content: AtlasContent) -> list[ReportTable]:
    regions, growth = content.leading("regions"), content.leading("growth")
    factors = growth.pivot_table("growth", "region", "return_period")
    factors = factors[[period for period in factors if period in content.atlas.return_periods][:10]]
    names = {period: f"T{period_text(period)}" for period in factors}
    frame = regions.join(factors.rename(columns=names), on="region")
    columns: ColumnStyles = {
        "region": ("Region", str),
        "distribution": ("Distribution", lambda name: str(name).upper()),
        **{name: (f"Z {name[2:].upper()}", ".2f") for name in frame if str(name).startswith("z_")},
        **{name: (f"{period_text(period)}-year", ".2f") for period, name in names.items()},
    }
    note = of_duration(content)
    if frame.filter(regex="^z_").notna().any(axis=None):
        note += "A distribution fits where its Z is between −1.64 and 1.64."
    tables = make_table("Distributions and growth factors", note, frame, columns, source="regions")
    # With no predictor, an equation is only the network's mean.
    if not content.terms:
        return tables
    columns = {
        "term": ("Term", str),
        "coefficient": ("Coefficient", ".4g"),
        "standard_error": ("Standard error", ".3g"),
        "p_value": ("p", p_value_text),
    }
    tables += make_table(
        "Regression of the index",
        of_duration(content),
        content.leading("index_coefficients"),
        columns,
    )
    if len(models := content.table("index_models")) > 1:
        columns = {
            **duration_column(content, models),
            "equation": ("Equation", str),
            "r_squared": ("R²", ".2f"),
            "range_km": ("Range (km)", ",.0f"),
        }
        tables += make_table("Index models", "", models, columns)
    return tables


def _validation(content: AtlasContent) -> list[ReportTable]:
    scores: ColumnStyles = {
        "n": ("Gauges", ",.0f"),
        "rmse_log": ("RMSE of logs", ".3f"),
        "median_relative_error": ("Median error", ".1%"),
        "nse": ("Nash-Sutcliffe", ".2f"),
        "relative_bias": ("Bias", "+.1%"),
        "coverage": ("Within 90% bounds", ".0%"),
    }
    which: ColumnStyles = {
        "scheme": ("Held out", _words),
        "method": ("Method", lambda name: METHOD_NAMES.get(name, _words(name))),
    }
    note = f"{of_duration(content)}The errors include the sampling error of each gauge's own mean."
    tables = make_table(
        "The index at held-out gauges", note, content.leading("validation"), {**which, **scores}
    )
    if by_duration := duration_column(content, every := content.table("validation")):
        ours = every[(every["method"] == "georfa") & (every["scheme"] == "leave_one_out")]
        tables += make_table(
            "This atlas by duration",
            "Leaving out one gauge at a time.",
            ours,
            {**by_duration, **scores},
        )
    columns: ColumnStyles = {
        **which,
        "return_period": ("Return period", "g"),
        "station_years": ("Years", ",.0f"),
        "exceedance_rate": ("Not reached" if content.quantity.is_lower_tail else "Exceeded", ".1%"),
        "expected_rate": ("Expected", ".1%"),
        "pinball_loss": ("Pinball loss", ".4g"),
    }
    note = f"{of_duration(content)}The share of years beyond the estimate made without their gauge."
    return tables + make_table(
        "Design values at held-out gauges", note, content.leading("quantile_validation"), columns
    )


def records(content: AtlasContent) -> list[ReportTable]:
    """What it takes to repeat the run."""
    metadata = content.atlas.metadata
    settings = pd.DataFrame(_flattened(metadata["settings"]), columns=["key", "value"])
    tables = make_table(
        "Settings",
        "Defaults included. All are in atlas.json.",
        settings,
        {"key": ("Key", str), "value": ("Value", str)},
        open_rows=0,
    )
    inputs = pd.DataFrame(
        [(_file_name(path), checksum) for path, checksum in metadata["inputs"].items()],
        columns=["file", "sha256"],
    )
    columns: ColumnStyles = {"file": ("File", str), "sha256": ("SHA-256", str)}
    return make_table("Input files", "", inputs, columns, open_rows=0) + tables


def _file_name(path: str) -> str:
    """A client has no use for the folders of the analyst's computer."""
    return PureWindowsPath(path).name


def _flattened(settings: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    paths = (
        "path",
        "raster",
        "distance_to",
        "sea_fetch",
        "boundary",
        "template",
        "curves",
        "polygons",
        "layers",
        "temperature",
    )
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif key == "series" and value:
            yield from _flattened(dict(enumerate(value, 1)), "series.")
        elif key in paths and value:
            yield (
                prefix + key,
                ", ".join(
                    _file_name(str(each))
                    for each in (value if isinstance(value, list) else [value])
                ),
            )
        elif value not in (None, [], ""):
            yield prefix + key, json.dumps(value, ensure_ascii=False)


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
