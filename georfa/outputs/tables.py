"""Tables as CSV, xlsx and JSON, in which a user's text never becomes a formula."""

import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from georfa.core.text import escape
from georfa.errors import InputError
from georfa.outputs.files import whole_file

_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SHEET_ROWS = 1_048_575
_BLOCK_ROWS = 200_000


def _csv_cell(cell: object) -> str:
    text = escape(cell) if isinstance(cell, str) else str(cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _write_csv(frame: pd.DataFrame, stream: BinaryIO) -> None:
    # Arrow formats numbers ten times as fast as pandas, but its own CSV writer quotes all text or
    # none.
    import pyarrow
    import pyarrow.compute

    def cells(column: pd.Series) -> Any:
        if column.dtype.kind in "iuf":
            return pyarrow.array(column, from_pandas=True).cast(pyarrow.string()).fill_null("")
        codes, distinct = pd.factorize(
            column.map(str, na_action="ignore") if column.dtype == object else column
        )
        texts = pyarrow.array([*map(_csv_cell, distinct.tolist()), ""], pyarrow.string())
        return texts.take(np.where(codes < 0, len(distinct), codes))

    stream.write(",".join(map(_csv_cell, frame.columns)).encode() + b"\n")
    for start in range(0, len(frame) if frame.shape[1] else 0, _BLOCK_ROWS):
        columns = [cells(column) for _, column in frame.iloc[start : start + _BLOCK_ROWS].items()]
        lines = pyarrow.compute.binary_join_element_wise(*columns, ",")
        lines = lines.combine_chunks() if isinstance(lines, pyarrow.ChunkedArray) else lines
        block = pyarrow.compute.binary_join(
            pyarrow.ListArray.from_arrays([0, len(lines)], lines), "\n"
        )
        stream.write(block[0].as_buffer())
        stream.write(b"\n")


def _plain_rows(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Rows of Python values, with None for gaps and for the infinities that JSON and xlsx cannot
    hold.
    """
    for start in range(0, len(frame), _BLOCK_ROWS):
        columns = []
        for _, column in frame.iloc[start : start + _BLOCK_ROWS].items():
            known = (
                column.notna() & ~column.isin([np.inf, -np.inf])
                if column.dtype.kind == "f"
                else column.notna()
            )
            columns.append(column.astype(object).where(known, None).tolist())
        yield from zip(*columns, strict=True)


def _write_json(frame: pd.DataFrame, stream: BinaryIO) -> None:
    names = [str(name) for name in frame.columns]
    encode = json.JSONEncoder(
        ensure_ascii=False, default=lambda x: x.item() if hasattr(x, "item") else str(x)
    ).encode
    stream.write(b"[")
    for number, row in enumerate(_plain_rows(frame)):
        stream.write(
            ((",\n" if number else "\n") + encode(dict(zip(names, row, strict=True)))).encode()
        )
    stream.write(b"\n]\n")


def _write_xlsx(frame: pd.DataFrame, stream: BinaryIO) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    if len(frame) > _SHEET_ROWS:
        raise InputError(
            f"{len(frame):,} rows do not fit on an xlsx sheet ({_SHEET_ROWS:,}). Write a .csv file."
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("georfa")
    sheet.freeze_panes = "A2"

    def cell(value: object) -> object:
        if value is None or isinstance(value, int | float | np.number):
            return value
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", str(value)))
        text.data_type = "s"
        return text

    sheet.append([cell(str(name)) for name in frame.columns])
    for row in _plain_rows(frame):
        sheet.append([cell(value) for value in row])
    book.save(stream)


_WRITERS = {"csv": _write_csv, "json": _write_json, "xlsx": _write_xlsx}


def write_table(frame: pd.DataFrame, path: Path | str) -> None:
    """Write a table as .csv, .xlsx or .json. The file appears whole or not at all."""
    path = Path(path)
    writer = _WRITERS.get(path.suffix.lower().lstrip("."))
    if writer is None:
        raise InputError(f"{path}: a table's name must end in .csv, .xlsx or .json.")
    with whole_file(path) as stream:
        writer(frame, stream)


def table_text(frame: pd.DataFrame, format: str) -> str:
    """A table as "csv" or "json" text, ending in a newline."""
    if format not in ("csv", "json"):
        raise InputError(f"Unknown format '{format}'. Choose csv or json.")
    stream = io.BytesIO()
    _WRITERS[format](frame, stream)
    return stream.getvalue().decode()
