"""georfa estimate."""

import gc
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from georfa.cli import options
from georfa.cli.printing import say
from georfa.core.text import counted
from georfa.errors import InputError, warn

if TYPE_CHECKING:
    import pandas as pd

    from georfa.atlas import Atlas


_MOST_WARNINGS = 12


class TableFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def estimate(
    folder: options.AtlasFolder,
    lon: options.Lon = None,
    lat: options.Lat = None,
    points: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Many places: site, lon, lat.")
    ] = None,
    station: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", help="A gauge, for the values from its own record. Repeat for more."
        ),
    ] = None,
    crs: options.Crs = None,
    duration: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Such as 30min,6h. Default: those mapped."),
    ] = None,
    return_period: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Years, such as 25,500. Default: those mapped."),
    ] = None,
    value: Annotated[
        float | None,
        typer.Option("--depth", "--flow", help="Ask the reverse: the return period of this value."),
    ] = None,
    covariate: options.Covariate = None,
    region: Annotated[
        str | None, typer.Option(help="The region of a catchment that has no coordinates.")
    ] = None,
    unit: options.UnitName = None,
    intensity: Annotated[
        bool, typer.Option("--intensity", help="Depth an hour in place of depth.")
    ] = False,
    partial_duration: options.PartialDuration = False,
    uplift_percent: options.UpliftPercent = None,
    format: Annotated[
        TableFormat | None, typer.Option(help="Default: table for one place, csv for many.")
    ] = None,
    wide: Annotated[
        bool, typer.Option("--wide", help="A column for each return period in csv, json and xlsx.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a .csv, .json or .xlsx file.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw one place's IDF curves, as .png or .pdf."),
    ] = None,
) -> None:
    """Give design rainfall or flow at any place, with 90% bounds."""
    # Loading the libraries is most of this command's time, and leaves no garbage to search for.
    gc.disable()
    from georfa.atlas import Atlas

    gc.freeze()
    gc.enable()

    if value is not None and (return_period or wide or plot):
        raise InputError(
            "--depth gives a return period, so it does not go with --return-period, "
            "--wide or --plot."
        )
    if out and points and out.resolve() == points.resolve():
        raise InputError(f"--out would overwrite the points file {points}. Choose another name.")
    if out and format and out.suffix.lower() != f".{format}":
        raise InputError(
            f"The ending of --out decides its format, and {out.name} is not {format}. "
            "Leave out --format."
        )
    atlas = Atlas.open(folder)
    durations = options.split_commas(duration)
    request: dict[str, Any] = {
        "points": points,
        "station": station[0] if station and len(station) == 1 else station or None,
        "crs": crs,
        "covariates": options.parse_pairs(covariate, "--covariate"),
        "region": region,
        "unit": unit,
        "intensity": intensity,
        "partial_duration": partial_duration,
        "uplift_percent": options.parse_uplift(uplift_percent),
    }
    if value is None:
        periods = [
            options.parse_number(item, "--return-period")
            for item in options.split_commas(return_period) or []
        ]
        frame = atlas.estimate(
            lon, lat, durations=durations, return_periods=periods or None, **request
        )
    elif durations and len(durations) > 1:
        raise InputError("--depth is of one duration. Give just that one.")
    else:
        frame = atlas.return_period(
            value, lon, lat, duration=durations[0] if durations else None, **request
        )
    if plot:
        _draw(atlas, frame, plot)
    if (
        out is None
        and (format or (TableFormat.csv if points else TableFormat.table)) == TableFormat.table
    ):
        from georfa.cli.estimate_text import describe

        placed = lon is not None or points or covariate or region
        at_gauges = bool(station) or (atlas.design.has_one_gauge and not placed)
        say(describe(atlas, frame, partial_duration=partial_duration, at_gauges=at_gauges))
    else:
        _write(frame, out, format or TableFormat.csv, wide)
        _warn_of_rows(frame)


def _write(frame: "pd.DataFrame", out: Path | None, format: TableFormat, wide: bool) -> None:
    from georfa.model.estimates import widen
    from georfa.outputs.tables import table_text, write_table

    table = widen(frame) if wide else frame
    if out is None:
        sys.stdout.buffer.write(table_text(table, format.value).encode())
    else:
        write_table(table, out)
        say(f"Wrote {len(table):,} rows to {out}", error=True)


def _warn_of_rows(frame: "pd.DataFrame") -> None:
    counts: dict[str, int] = {}
    for texts, count in frame["warning"].value_counts().items():
        for text in filter(None, texts.split("; ")):
            counts[text] = counts.get(text, 0) + count
    commonest = sorted(counts, key=lambda text: -counts[text])
    for text in commonest[:_MOST_WARNINGS]:
        warn(f"{text} ({counts[text]:,} of {len(frame):,} rows).")
    if rarer := commonest[_MOST_WARNINGS:]:
        warn(f"The warning column has {counted(len(rarer), 'other warning')}.")


def _draw(atlas: "Atlas", frame: "pd.DataFrame", path: Path) -> None:
    from matplotlib.figure import Figure

    from georfa.plots import plot_idf

    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot writes .png, .pdf or .svg, not {path.name}.")
    if frame.duplicated(["duration_min", "return_period"]).any():
        raise InputError("--plot draws one place. Give --lon and --lat, or one --station.")
    figure = Figure(figsize=(8, 6), layout="constrained")
    plot_idf(frame, ax=figure.add_subplot())
    figure.savefig(path, dpi=150)
    say(f"Drew {path}", error=True)
