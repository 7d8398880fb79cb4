"""georfa init."""

from pathlib import Path
from typing import Annotated, Any

import typer

from georfa.cli.options import column_roles, with_series_options
from georfa.cli.printing import say, say_items
from georfa.errors import InputError, collect_warnings, warn_again


@with_series_options
def init(
    stations: Annotated[
        Path,
        typer.Argument(
            metavar="STATIONS", help="The stations file; or the series, if there is none."
        ),
    ],
    series: Annotated[
        list[Path] | None,
        typer.Argument(metavar="SERIES", help="Series files, a folder or a pattern."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="STUDY.toml", help="The study file to write.")
    ] = Path("study.toml"),
    force: Annotated[
        bool, typer.Option("--force", help="Replace the study file if it exists.")
    ] = False,
    crs: Annotated[
        str | None, typer.Option(help="Of the stations' x and y, such as EPSG:32631.")
    ] = None,
    station_columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=HEADER", help="Name a column of STATIONS, such as station=code."
        ),
    ] = None,
    *,
    series_keys: dict[str, Any],
) -> None:
    """Write a commented study file from your gauges and series."""
    from georfa.core.progress import show_progress
    from georfa.outputs.files import whole_file
    from georfa.outputs.study_file import study_text
    from georfa.readers.records import load_records
    from georfa.readers.settings import StationsSettings, series_settings

    if out.exists() and not force:
        raise InputError(f"{out} exists. Add --force to replace it, or choose another --out.")
    paths = series or [stations]
    settings = series_settings(paths, **series_keys)
    stated = {"crs": crs, "columns": column_roles(station_columns), "encoding": settings.encoding}
    station_keys: dict[str, Any] = {key: value for key, value in stated.items() if value}
    with show_progress(), collect_warnings() as warnings:
        records = load_records(
            StationsSettings(path=stations, **station_keys) if series else None, settings, names=()
        )
    if out.resolve() in {file.resolve() for file in records.files}:
        raise InputError(f"{out} is one of the input files. Choose another --out.")
    labels = list(records.labels.values())
    keys: dict[str, Any] = settings.model_dump(include=set(series_keys))
    keys |= {"duration": labels if len(labels) > 1 else labels[0], "min_years": settings.min_years}
    kind = "rainfall"
    if records.quantity.is_flow:
        kind = "low flow" if records.quantity.is_lower_tail else "high flow"
    text = study_text(
        out,
        title=f"{' to '.join(dict.fromkeys([labels[0], labels[-1]]))} {kind}",
        stations=stations if series else None,
        series=paths if len(paths) > 1 else paths[0],
        stations_keys=station_keys,
        series_keys=keys,
        attributes=[
            name for name in records.stations.select_dtypes("number") if name not in ("lon", "lat")
        ],
        remarks=[*records.summary, *(f"Check: {warning}" for warning in warnings)],
        mapped=not records.quantity.is_flow and "lon" in records.stations,
    )
    with whole_file(out) as stream:
        stream.write(text.encode())
    warn_again(warnings)
    say_items("Read", records.summary)
    say(f"Wrote {out}. Look it over, then: georfa run {out}")
