"""georfa storm."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from georfa.cli import options
from georfa.cli.printing import say
from georfa.errors import InputError


class StormFormat(StrEnum):
    csv = "csv"
    swmm = "swmm"


def storm(
    folder: options.AtlasFolder,
    return_period: Annotated[float, typer.Option(help="In years.")],
    lon: options.Lon = None,
    lat: options.Lat = None,
    station: Annotated[
        str | None, typer.Option(metavar="ID", help="A gauge, in place of --lon and --lat.")
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option(help="The storm's length, such as 6h. Default: the atlas's longest."),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(help="The length of a block. Default: the atlas's shortest duration."),
    ] = None,
    peak: Annotated[
        float, typer.Option(help="How far through the storm the largest block falls, from 0 to 1.")
    ] = 0.5,
    crs: options.Crs = None,
    covariate: options.Covariate = None,
    unit: Annotated[str | None, typer.Option(help="mm or in.")] = None,
    partial_duration: options.PartialDuration = False,
    uplift_percent: options.UpliftPercent = None,
    format: Annotated[
        StormFormat | None, typer.Option(help="Default: swmm if --out ends in .dat, else csv.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write to a file in place of standard output."),
    ] = None,
) -> None:
    """Write an alternating-block design storm, as CSV or for SWMM."""
    from georfa.atlas import Atlas
    from georfa.durations.storm import swmm_time_series
    from georfa.model.stored import atlas_basis
    from georfa.outputs.tables import table_text, write_table

    atlas = Atlas.open(folder)
    blocks = atlas.design_storm(
        lon,
        lat,
        return_period=return_period,
        station=station,
        duration=duration,
        step=step,
        peak=peak,
        crs=crs,
        covariates=options.parse_pairs(covariate, "--covariate"),
        unit=unit,
        partial_duration=partial_duration,
        uplift_percent=options.parse_uplift(uplift_percent),
    )
    if format == StormFormat.swmm or (format is None and out and out.suffix.lower() == ".dat"):
        if out and out.suffix.lower() in (".xlsx", ".json"):
            raise InputError(
                f"A SWMM time series is plain text, so {out.name} would mislead. "
                "End the name in .dat."
            )
        first = blocks.iloc[0]
        text = swmm_time_series(
            blocks,
            unit=first["unit"],
            comments=[
                atlas.title,
                first["basis"],
                *atlas_basis(atlas).sentences(partial_duration=partial_duration),
            ],
        )
        if out:
            out.write_text(text, encoding="utf-8")
        else:
            say(text.rstrip("\n"))
    elif out:
        write_table(blocks, out)
    else:
        say(table_text(blocks, "csv").rstrip("\n"))
    if out:
        say(
            f"Wrote {len(blocks):,} blocks, "
            f"{blocks['depth'].sum():.4g} {blocks['unit'].iloc[0]} in all, to {out}",
            error=True,
        )
