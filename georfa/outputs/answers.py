"""Estimates and storms as files, each kind with as much of its basis as it can hold."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from georfa.errors import InputError
from georfa.model.calculation import Calculation
from georfa.model.queries import Places
from georfa.model.stored import StoredAtlas
from georfa.model.storms import DesignStorms
from georfa.outputs.calculations import calculation_table, write_calculation_workbook
from georfa.outputs.dss import write_dss
from georfa.outputs.files import whole_file
from georfa.outputs.frequency_csv import layout_text
from georfa.outputs.small_print import small_print
from georfa.outputs.swmm import swmm_time_series
from georfa.outputs.tables import write_table

_TABLES = (".csv", ".json", ".xlsx")


def spare_inputs(out: Path, inputs: Iterable[object]) -> None:
    """Refuse to write over a file of the question."""
    for source in inputs:
        if isinstance(source, str | Path) and Path(source).resolve() == out.resolve():
            raise InputError(f"out would overwrite the input {source}. Choose another name.")


def check_estimate_output(
    out: str | Path | None, format: str | None, *, inputs: Iterable[object]
) -> None:
    """Refuse a file that cannot be written, before the work is done."""
    if format not in (None, "noaa"):
        raise InputError(f"format can only be \"noaa\", not '{format}': the ending of out decides.")
    if out is None:
        return
    spare_inputs(Path(out), inputs)
    endings = (".csv",) if format else (*_TABLES, ".pdf")
    if Path(out).suffix.lower() not in endings:
        raise InputError(
            f"{out}: the name must end in {'' if format else 'one of '}{', '.join(endings)}."
        )


def write_estimates(
    atlas: StoredAtlas,
    places: Places,
    table: pd.DataFrame,
    equations: pd.DataFrame | None,
    calculations: list[Calculation],
    out: Path,
    format: str | None,
    partial_duration: bool,
    *,
    explain: bool,
) -> None:
    """Write a site sheet, NOAA's layout, or a table: of any equations, or of the calculations."""
    if out.suffix.lower() == ".pdf":
        from georfa.outputs.site_sheet import write_site_sheets

        write_site_sheets(
            atlas, places, table, equations, calculations, out, partial_duration, explain=explain
        )
    elif format == "noaa":
        _write_text(layout_text(atlas, table, partial_duration), out)
    elif explain and out.suffix.lower() == ".xlsx":
        about = small_print(atlas, table, partial_duration)
        write_calculation_workbook(places, calculations, out, about)
    elif explain:
        write_table(calculation_table(places, calculations), out)
    else:
        write_answer(atlas, table if equations is None else equations, out, partial_duration)


def write_answer(
    atlas: StoredAtlas, table: pd.DataFrame, out: Path, partial_duration: bool
) -> None:
    """Write a table. A workbook gets the small print on a second sheet."""
    is_workbook = out.suffix.lower() == ".xlsx"
    write_table(
        table, out, about=small_print(atlas, table, partial_duration) if is_workbook else ()
    )


def write_storms(
    atlas: StoredAtlas,
    storms: DesignStorms,
    out: Path,
    format: str | None,
    partial_duration: bool,
    *,
    inputs: Iterable[object],
) -> None:
    """Write storms in a format, or in that of the name's ending."""
    spare_inputs(out, inputs)
    ending = out.suffix.lower()
    format = format or {".dat": "swmm", ".dss": "dss"}.get(ending, "csv")
    if format == "swmm" and ending in (".xlsx", ".json", ".dss"):
        raise InputError(
            f"A SWMM time series is plain text, so {out.name} would mislead. End the name in .dat."
        )
    if format == "swmm":
        _write_text(swmm_text(atlas, storms.joined(), partial_duration), out)
    elif format == "dss" and ending == ".dss":
        notes = [small_print(atlas, table, partial_duration) for table in storms.tables]
        write_dss(out, storms, notes)
    elif format == "csv" and ending in _TABLES:
        write_answer(atlas, storms.joined(), out, partial_duration)
    else:
        raise InputError(
            f"{out}: a storm's name must end in .csv, .xlsx or .json; in .dat for the format swmm; "
            "or in .dss for the format dss."
        )


def swmm_text(atlas: StoredAtlas, storm: pd.DataFrame, partial_duration: bool) -> str:
    comments = small_print(atlas, storm, partial_duration)
    return swmm_time_series(storm, unit=storm["unit"].iloc[0], comments=comments)


def _write_text(text: str, out: Path) -> None:
    with whole_file(out) as stream:
        stream.write(text.encode())
