"""The sheets of an xlsx, xls, xlsb or ods workbook, as CSV text with the same row numbers."""

import csv
import io
import re
import warnings
import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from georfa.core.text import as_text
from georfa.errors import InputError, suggest
from georfa.readers.files import check_size

EVERY_SHEET = "*"
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BYTES_A_CELL = 32


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(content: bytes, path: Path, wanted: str | None) -> dict[str, bytes]:
    """The sheet of this name, or else every one that is not hidden."""
    import python_calamine as calamine

    every = wanted in (None, EVERY_SHEET)
    try:
        incomplete = _inspect_xlsx(content, path)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        listed = [
            sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        sheets: dict[str, list[list[Any]]] = {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in listed
            if sheet.name == wanted
            or (every and sheet.visible == calamine.SheetVisibleEnum.Visible)
        }
        if incomplete:
            _restore_cells(content, sheets)
    except InputError:
        raise
    except calamine.PasswordError:
        raise InputError(f"{path} is locked with a password. Save a copy without one.") from None
    except Exception:  # The libraries pass on whatever their zip and XML parsers raise.
        raise InputError(
            f"{path} cannot be read as a workbook. Save it again as xlsx or CSV."
        ) from None
    if not sheets:
        names = [sheet.name for sheet in listed]
        raise InputError(f"{path} has no sheet '{wanted}'. {suggest(wanted or '', names)}")
    return {name: _as_csv(rows) for name, rows in sheets.items()}


def _inspect_xlsx(content: bytes, path: Path) -> bool:
    """Whether any cell shows leading zeros or an error. A sheet too large to lay out is refused."""
    if not content.startswith(_ZIP):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names, errors = archive.namelist(), False
        for name in names:
            if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                # One stray cell far to the right and down makes the whole rectangle count.
                sheet = archive.read(name)
                errors = errors or b' t="e"' in sheet
                far = re.findall(rb'<c r="([A-Z]{3})(\d+)"[^>]*[^/]>', sheet)
                if far and (last := re.search(rb'r="(\d+)"', sheet[sheet.rfind(b"<row ") :])):
                    letters = max(column for column, _ in far)
                    width = sum((code - 64) * 26**at for at, code in enumerate(letters[::-1]))
                    check_size(_BYTES_A_CELL * width * int(last[1]), path)
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in names else b""
        return errors or bool(re.search(rb'formatCode="00+"', styles))


def _restore_cells(content: bytes, sheets: dict[str, list[list[Any]]]) -> None:
    """Put back what calamine does not give: the zeros of a 7 shown as 007, and #DIV/0!."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for name, rows in sheets.items():
            book[name].reset_dimensions()  # the size that a sheet declares is often wrong
            for cell in (cell for row in book[name].iter_rows() for cell in row):
                if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
                    shown = str(cell.value).zfill(len(cell.number_format))
                    rows[cell.row - 1][cell.column - 1] = shown
                elif cell.data_type == "e":
                    rows[cell.row - 1][cell.column - 1] = cell.value


def _as_csv(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return text.getvalue().encode()


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime):
        return str(pd.Timestamp(value).round("s"))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    text = as_text(value)
    # A stored 1.234 must not pass for thousands beside numbers that were typed as text.
    if isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
        return text + "0"
    return " ".join(text.splitlines())
