"""georfa compare: what a rerun changed, or how official values stand to an atlas's."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from georfa.cli import options
from georfa.cli.printing import aligned, say, say_items

if TYPE_CHECKING:
    import pandas as pd

    from georfa.atlas import Atlas

_MOST_ROWS = 24


def compare(
    folder: options.AtlasFolder,
    other: Annotated[
        Path,
        typer.Argument(metavar="OTHER", help="Another atlas, or a raster or a table of values."),
    ],
    duration: Annotated[
        str | None, typer.Option(help="That of the values, or the only one to compare: such as 1h.")
    ] = None,
    return_period: Annotated[
        float | None,
        typer.Option(
            metavar="YEARS", help="That of the values, or the only one to compare, in years."
        ),
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="Of a raster or a table that does not state it.")
    ] = None,
    crs: options.Crs = None,
    partial_duration: options.PartialDuration = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the map of the ratio and the tables here."),
    ] = None,
) -> None:
    """Set an atlas beside another, or beside official values.

    Every ratio is OTHER over ATLAS.
    """
    from georfa.atlas import Atlas
    from georfa.core.parallel import use_workers

    atlas = Atlas.open(folder)
    with use_workers():
        result = atlas.compare(
            other,
            duration=duration,
            return_period=return_period,
            unit=unit,
            crs=crs,
            partial_duration=partial_duration,
            out=out,
        )
    say(f"From {folder} (the atlas) to {other} (the other)\n")
    for section, sentences in result.summary.items():
        say_items(section.capitalize(), sentences)
    ratios = result.tables["ratios"]
    if not (ratios[["least", "largest"]].round(5) == 1).all(axis=None):
        say(f"\n{_table(atlas, ratios)}")
    if out is None:
        say("\nAdd --out DIR for the map of the ratio and the full tables.")
    else:
        and_map = " and ratio.png" if (out / "ratio.png").exists() else ""
        say(f"\nWrote the tables{and_map} to {out}")


def _table(atlas: "Atlas", ratios: "pd.DataFrame") -> str:
    where = ratios["where"].iloc[0]
    rows = shown = ratios[ratios["where"] == where]
    if len(rows) > _MOST_ROWS:
        shown = rows[rows["return_period"].isin([2, 10, 100])]
        shown = shown if len(shown) else rows
    lines = [["Duration", "Years", "Least", "Median", "Largest", "Within 10%", "Inside bounds"]]
    lines += [
        [
            atlas.label(row.duration_min),
            f"{row.return_period:g}",
            *(f"{ratio:.3f}" for ratio in (row.least, row.median, row.largest)),
            *(f"{share:.1%}" for share in (row.within_10_percent, row.inside_bounds)),
        ]
        for row in shown.itertuples()
    ]
    some = "" if len(shown) == len(rows) else ", for some of the return periods"
    return f"The other over the atlas, at the {where}{some}\n{aligned(lines)}"
