"""One way in for every table: delimited text, xlsx, Parquet or a DataFrame."""

import csv
import io
import re
import warnings
from collections.abc import Collection
from datetime import datetime, time
from pathlib import Path
from typing import Any

import pandas as pd

from georfa.core.text import Notes, as_text
from georfa.errors import InputError, name_some, suggest
from georfa.readers.files import as_utf8, check_size, read_bytes
from georfa.readers.tables.cells import ReadOptions, Table
from georfa.readers.tables.delimited import find_header, first_lines, parse_delimited
from georfa.readers.tables.names import squeeze

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def load(
    path: Path, options: ReadOptions, notes: Notes, words: Collection[str] = ()
) -> Table | bytes:
    """The table in a workbook or Parquet file, or the UTF-8 text of any other."""
    content = read_bytes(path)
    if content.startswith(b"PAR1"):
        return frame_table(_read_parquet(content, path), options, notes, str(path))
    if content.startswith(_OLD_EXCEL):
        raise InputError(
            f"{path} is an old or password-protected Excel file. Save it as xlsx or CSV."
        )
    if content.startswith(b"PK\x03\x04"):
        table = text_table(
            _sheet_text(content, path, options, words), str(path), options, notes, words
        )
        table.separator = ""
        return table
    return as_utf8(content, str(path), notes, options.encoding)


def text_table(
    content: bytes, name: str, options: ReadOptions, notes: Notes, words: Collection[str] = ()
) -> Table:
    layout = parse_delimited(content, name, _header_words(options, words), notes)
    return Table(name, layout.headers, layout.body, options, notes, layout.separator)


def _header_words(options: ReadOptions, words: Collection[str]) -> list[str]:
    return [squeeze(word) for word in [*words, *options.columns.values()]]


def frame_table(
    frame: pd.DataFrame, options: ReadOptions, notes: Notes, name: str = "The table"
) -> Table:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} must be a DataFrame or a path, not a {type(frame).__name__}.")
    if frame.empty:
        raise InputError(f"{name} has no rows of data.")
    body = pd.DataFrame(frame)
    if isinstance(body.index, pd.DatetimeIndex) and body.index.name is None:
        body = body.rename_axis("date")
    keep = any(level is not None and level not in body.columns for level in body.index.names)
    body = body.reset_index(drop=not keep, allow_duplicates=True)
    body.index = pd.RangeIndex(1, len(body) + 1)
    return Table(name, list(body.columns), body, options, notes, "")


def read_table(
    source: Path | str | pd.DataFrame,
    options: ReadOptions,
    notes: Notes,
    words: Collection[str] = (),
) -> Table:
    """Any table. `words` are further column names that mark its header row."""
    if not isinstance(source, Path | str):
        return frame_table(source, options, notes)
    content = load(Path(source), options, notes, words)
    return (
        content
        if isinstance(content, Table)
        else text_table(content, str(source), options, notes, words)
    )


def _read_parquet(content: bytes, path: Path) -> pd.DataFrame:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        layout = file.metadata
        stored = sum(
            layout.row_group(group).total_byte_size for group in range(layout.num_row_groups)
        )
        check_size(max(stored, 8 * layout.num_rows * layout.num_columns), path)
        return file.read().to_pandas(date_as_object=False)
    except (pyarrow.ArrowException, OSError):
        raise InputError(
            f"{path} is damaged or cut short: it cannot be read as Parquet. Get a fresh copy."
        ) from None


def _sheet_text(content: bytes, path: Path, options: ReadOptions, words: Collection[str]) -> bytes:
    """The one sheet of a workbook that holds a table, as CSV with the same row numbers."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            titles = [sheet.title for sheet in book.worksheets]
            sheets = {
                sheet.title: _as_csv(sheet)
                for sheet in book.worksheets
                if sheet.title == options.sheet
                or (options.sheet is None and sheet.sheet_state == "visible")
            }
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path} cannot be read as an xlsx workbook. Save it again as xlsx or CSV."
        ) from None
    if not sheets:
        raise InputError(
            f"{path} has no sheet '{options.sheet}'. {suggest(options.sheet or '', titles)}"
        )
    known = _header_words(options, words)
    tables = [
        title for title, text in sheets.items() if find_header(first_lines(text), known, ",")[0]
    ]
    if len(tables) > 1:
        mend = (
            f'Set sheet = "{tables[0]}"' if options.settable else "Save the one you mean on its own"
        )
        raise InputError(f"{path} has tables on several sheets ({name_some(tables)}). {mend}.")
    return sheets[tables[0]] if tables else max(sheets.values(), key=len)


def _as_csv(sheet: Any) -> bytes:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_cell_text(cell) for cell in row] for row in sheet.iter_rows()
    )
    return text.getvalue().encode()


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime | time):
        return str(pd.Timestamp(value).round("s") if isinstance(value, datetime) else value)
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    text = as_text(value)
    # A stored 1.234 must not pass for thousands beside numbers that were typed as text.
    if isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
        return text + "0"
    return " ".join(text.splitlines())
