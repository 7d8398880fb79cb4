"""georfa download."""

from pathlib import Path
from typing import Annotated

import typer

from georfa.cli.printing import say

GHCN_URL = "https://www.ncei.noaa.gov/pub/data/ghcn/daily"


def ghcn(
    bbox: Annotated[
        tuple[float, float, float, float],
        typer.Option(metavar="W S E N", help="The area, in degrees."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for study.toml and its data.")
    ],
    min_years: Annotated[
        int, typer.Option(metavar="N", help="The years that a gauge's record must span.")
    ] = 20,
    max_gauges: Annotated[
        int, typer.Option(metavar="N", help="Stop before downloading more gauges than this.")
    ] = 3000,
    cache: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where NOAA's files are kept. Default: ghcn, in --out."),
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Download again what the cache already has.")
    ] = False,
    base_url: Annotated[
        str, typer.Option(metavar="URL", help="NOAA's GHCN-Daily folder, or a mirror.")
    ] = GHCN_URL,
) -> None:
    """Daily rainfall from NOAA's worldwide GHCN-Daily archive.

    If it is interrupted, run it again to resume.
    """
    from georfa.core.progress import show_progress
    from georfa.download import download_ghcn

    with show_progress():
        done = download_ghcn(
            bbox,
            out,
            base_url=base_url,
            min_years=min_years,
            max_gauges=max_gauges,
            cache=cache,
            refresh=refresh,
        )
    say("\n".join([*done.summary, f"Next: georfa run {done.study}"]))
