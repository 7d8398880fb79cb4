"""The sheets of an xlsx, xls, xlsb or ods workbook, as CSV text with the same row numbers."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from georfa.core.text import as_text
from georfa.errors import InputError, suggest
from georfa.readers.files import check_size

EVERY_SHEET = "*"
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BYTES_A_CELL = 32

_Cells = Sequence[Sequence[Any]]
# Whether each sheet is visible, and what reads it.
_Sheets = dict[str, tuple[bool, Callable[[], _Cells]]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(content: bytes, path: Path, wanted: str | None) -> dict[str, bytes]:
    """The sheet of this name, or else every one that is not hidden."""
    import python_calamine as calamine

    try:
        try:
            reader = _by_openpyxl if _inspect_xlsx(content, path) else _by_calamine
            sheets = reader(content)
        except calamine.PasswordError:
            raise InputError(
                f"{path} is locked with a password. Save a copy without one."
            ) from None
        except calamine.CalamineError:
            # Excel opens a workbook that lists a sheet which it lacks, and so does openpyxl.
            sheets = _by_openpyxl(content)
        chosen = {
            name: _as_csv(rows())
            for name, (visible, rows) in sheets.items()
            if name == wanted or (visible and wanted in (None, EVERY_SHEET))
        }
    except InputError:
        raise
    except Exception:  # The libraries pass on whatever their zip and XML parsers raise.
        raise InputError(
            f"{path} cannot be read as a workbook. Save it again as xlsx or CSV."
        ) from None
    if not chosen:
        raise InputError(f"{path} has no sheet '{wanted}'. {suggest(wanted or '', sheets)}")
    return chosen


def _by_calamine(content: bytes) -> _Sheets:
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(name: str) -> _Cells:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {
        sheet.name: (sheet.visible == calamine.SheetVisibleEnum.Visible, partial(rows, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    }


def _by_openpyxl(content: bytes) -> _Sheets:
    """Slower, but it gives what calamine does not: the zeros of a 7 shown as 007, and #DIV/0!."""
    import openpyxl

    def shown(cell: Any) -> Any:
        padded = isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or "")
        return str(cell.value).zfill(len(cell.number_format)) if padded else cell.value

    def rows(sheet: Any) -> _Cells:
        sheet.reset_dimensions()  # the size that a sheet declares is often wrong
        with warnings.catch_warnings(action="ignore"):
            return [list(map(shown, row)) for row in sheet.iter_rows()]

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {
        sheet.title: (sheet.sheet_state == "visible", partial(rows, sheet))
        for sheet in book.worksheets
    }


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


def _as_csv(rows: _Cells) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return text.getvalue().encode()


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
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
