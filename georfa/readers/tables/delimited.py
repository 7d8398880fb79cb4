"""Find the table inside delimited text: its separator, header and footer."""

import csv
import io
import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georfa.core.headers import (
    HEADER_WORDS,
    SPELLINGS,
    SUMMARY_WORDS,
    forms,
    split_rate,
    unknown_unit,
)
from georfa.core.text import Notes
from georfa.errors import InputError
from georfa.readers.tables.dates import header_year, is_date
from georfa.readers.tables.numbers import is_number_or_gap

_SEPARATORS = ",;\t|"
_SEARCHED_LINES = 120
_FOOTER_LINES = 40
_LONG_BYTES = 200_000
# Before a row of numbers, these label that row and head no column.
_ROW_LABELS = SUMMARY_WORDS.union(*SPELLINGS["lat"], *SPELLINGS["lon"], *SPELLINGS["elevation"])
_SUMMARY_ROW = re.compile(
    r"(grand )?totals?|sum|summe|mean|average|avg|median|std|stdev|maximum|minimum", re.I
)
_REMARK = re.compile(
    r"#\s|\*|©|(sources?|notes?|quelle|generated|exported|downloaded|copyright)\b[^,;]*:", re.I
)
_UNIT_CELL = re.compile(
    r"[(\[]?(0\.1 ?mm|mm|cm|in|inch(es)?|m|ft|km[2²]?|m[3³]/s|l/s|cfs|min|mm/h"
    r"|deg(rees)?|°[NE]?|years?|days?|%|yyyy\S*)[)\]]?",
    re.I,
)


@dataclass
class Layout:
    headers: list[str]
    body: pd.DataFrame  # text, columns by position, indexed by line number
    separator: str
    titles: list[str]
    headerless: bool


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, without the empty ones at its end."""
    try:
        line = line.strip() if separator == " " else line
        cells = [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_header(
    lines: list[str], words: Collection[str], separators: str = _SEPARATORS
) -> tuple[bool, int, str]:
    """Whether any line has a known column name, and the number and separator of the line most like
    a header.
    """
    known_words = HEADER_WORDS | set(words)
    best: tuple[tuple[int, ...], int, str] = ((0, 0), 0, separators[0])
    for separator in separators:
        rows = [
            (number, split(line, separator))
            for number, line in enumerate(lines)
            if separator in line
        ]
        rows = [(number, cells) for number, cells in rows if cells]
        for place, (number, cells) in enumerate(rows[:_SEARCHED_LINES]):
            filled = [cell for cell in cells if cell]
            if len(filled) < 2:
                continue
            known = sum(
                bool(forms(cell) & known_words) for cell in set(filled) if not cell[0].isdigit()
            )
            if forms(filled[0]) & _ROW_LABELS and all(map(is_number_or_gap, filled[1:])):
                known = 0
            below = [len(other) <= len(cells) for _, other in rows[place + 1 : place + 21]]
            fits = 2 * sum(below) >= len(below) > 0
            score = (known > 0, fits, known, len(filled) if known else 0, -number)
            best = max(best, (score, number, separator))
    if (
        not best[0][0]
        and separators == _SEPARATORS
        and (spaced := find_header(lines, words, " "))[0]
    ):
        return spaced if not best[0][1] else (False, best[1], best[2])
    return bool(best[0][0]), best[1], best[2]


def first_lines(content: bytes, count: int = _SEARCHED_LINES + 40) -> list[str]:
    stream = io.BytesIO(content)
    return [
        line.decode(errors="replace").rstrip("\n")
        for _ in range(count)
        if (line := stream.readline())
    ]


def parse_delimited(content: bytes, name: str, words: Collection[str], notes: Notes) -> Layout:
    """Cut UTF-8 text into cells, leaving out title rows, blank rows and footers."""
    lines = first_lines(content)
    if not any(line.strip() for line in lines):
        raise InputError(f"{name} is empty. It needs a header row and rows of data.")
    if content[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        raise InputError(
            f"{name} is a web page or XML, not a table. Save or download it again as CSV."
        )
    named, start, separator = find_header(lines, words)
    if not named and separator not in lines[start]:
        separator = " " if _is_data(split(lines[start].expandtabs(), " ")) else separator
    headers = split(lines[start], separator)
    headerless = not named and _is_data(headers)
    titles = [line for line in lines[:start] if split(line, separator)]
    notes.add("Skipped {count} title row(s) above the header.", len(titles))
    if headerless:
        notes.add("{count} file(s) had no header, so the columns are named by number.")
        width = max(len(split(line, separator)) for line in lines[start:])
        headers, start = [f"column {number + 1}" for number in range(width)], start - 1
    for line in [] if headerless else lines[start + 1 : start + 3]:
        if (longer := _continued(headers, split(line, separator))) is None:
            break
        headers, start = longer, start + 1

    stream = io.BytesIO(content)
    for _ in range(start + 1):
        stream.readline()
    # The rows are addressed in place: a copy of a long file takes as long as a good part of its
    # parsing.
    span = stream.tell(), _footer_start(content, stream.tell(), separator, name, notes)
    if content.find(b"#", *span) >= 0:
        content, comments = re.subn(rb"(?m)^# .*$", b"", content[slice(*span)])
        span = 0, len(content)
        notes.add("Skipped {count} comment row(s).", comments)
    if not re.compile(rb"\S").search(content, *span):
        raise InputError(
            f"{name} has no rows of data below its header ({', '.join(headers)[:80]})."
        )
    width = max(
        len(headers),
        *(line.count(separator) + 1 for line in lines[max(start, 0) :] if separator != " "),
        1,
    )
    body = (
        _regular_cells(content, span, separator, len(headers))
        if span[1] - span[0] > _LONG_BYTES
        else None
    )
    body = (
        _cells(content[slice(*span)], separator, width, name, start + 2) if body is None else body
    )
    body.index = pd.RangeIndex(start + 2, start + 2 + len(body))
    return Layout(
        headers, _data_rows(body, headers, separator, name, notes), separator, titles, headerless
    )


def _is_data(cells: list[str]) -> bool:
    """Whether a row is a date or a year, and then numbers that are not all years or dates."""
    dated = [is_date(cell) or header_year(cell) is not None for cell in cells]
    rest = all(is_number_or_gap(cell) or re.fullmatch(r"\d\d?:\d\d.*", cell) for cell in cells[1:])
    return len(cells) > 1 and dated[0] and rest and not all(dated)


def _is_unit(cell: str) -> bool:
    bare = cell.strip("()[]")
    if _UNIT_CELL.fullmatch(cell) or split_rate(bare):
        return True
    return not is_number_or_gap(bare) and not bare[0].isdigit() and bool(unknown_unit(f"({bare})"))


def _continued(headers: list[str], below: list[str]) -> list[str] | None:
    """The headers with the row below them, if that holds their units or their second lines."""
    filled = [cell for cell in below if not re.fullmatch(r"[(\[]?-*[)\]]?", cell)]
    first = next((place for place, header in enumerate(headers) if header), 0)
    units = all(map(_is_unit, filled))
    second_line = not any(below[: first + 1]) and not any(map(is_number_or_gap, filled))
    if not below or not (units or second_line):
        return None
    joined = headers + [""] * (0 if units else len(below) - len(headers))
    for place, cell in enumerate(below[: len(joined)]):
        if cell in filled and _is_unit(cell):
            joined[place] += f" ({cell.strip('()[]')})"
        elif cell in filled:
            # A value and its codes may share a header, and only the codes have a second line.
            shared = joined[place] in joined[:place]
            joined[place] = cell if shared else f"{joined[place]} {cell}".strip()
    return joined


def _regular_cells(
    content: bytes, span: tuple[int, int], separator: str, columns: int
) -> pd.DataFrame | None:
    """What `_cells` gives, several times as fast, if every row has the same number of cells."""
    import pyarrow
    import pyarrow.csv

    quoted = content.find(b'"', *span) >= 0
    if separator == " " or (
        quoted and (content.find(b' "', *span) >= 0 or content.count(b'"', *span) % 2)
    ):
        return None
    first = first_lines(content[span[0] : content.find(b"\n", *span) + 1 or span[1]], 1)[0]
    names = [
        str(place)
        for place in range(max(columns, len(next(csv.reader([first], delimiter=separator), []))))
    ]
    types = dict.fromkeys(names, pyarrow.string())
    # The first column is usually a few ids, many times over. Dates are all different.
    if repeats := not is_date(next(iter(split(first, separator)), "")):
        types[names[0]] = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    # Each block makes a piece of every column, so a wide table needs long blocks.
    block = min(max(4 * 1024**2, 32 * 1024 * len(names)), 1024**3)
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.py_buffer(memoryview(content)[slice(*span)]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=block),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, newlines_in_values=quoted
            ),
            pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False),
        )
    except pyarrow.ArrowInvalid:
        return None
    if quoted and table.num_rows != content.count(b"\n", *span) + (
        not content.endswith(b"\n", *span)
    ):
        return None
    body = pd.DataFrame(
        {place: pd.arrays.ArrowExtensionArray(cells) for place, cells in enumerate(table.columns)}
    )
    if repeats:
        body[0] = table[0].to_pandas()
    return body


def _cells(text: bytes, separator: str, width: int, name: str, first_row: int) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            # A first row of the full width keeps the parser from taking its idea of the width from
            # the data.
            filler = (
                b'"" ' * width if separator == " " else separator.encode() * (width - 1)
            ) + b"\n"
            body = pd.read_csv(
                io.BytesIO(filler + text),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                names=range(width),
                dtype="category",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            ).iloc[1:]
    except pd.errors.ParserError as error:
        if found := re.search(r"in line (\d+), saw (\d+)", str(error)):
            if int(found[2]) <= width + 100:
                # Read wider: the extra cells may all be empty, and are refused later if they are
                # not.
                return _cells(text, separator, int(found[2]) + 2, name, first_row)
            raise _too_many_cells(name, int(found[1]) + first_row - 2) from None
        found = re.search(r"row (\d+)", str(error))
        where = f", row {int(found[1]) + first_row - 1}" if found else ""
        raise InputError(
            f'{name}{where}: a quotation mark (") is never closed. Remove or close it.'
        ) from None
    if b'"' in text:
        _check_quotes(body.set_axis(range(first_row, first_row + len(body))), separator, name)
    return body


def _check_quotes(body: pd.DataFrame, separator: str, name: str) -> None:
    """Refuse a cell that has swallowed whole rows."""
    for _, column in body.items():
        for cell in column.cat.categories.tolist():
            if "\n" in cell and cell.count(separator) >= body.shape[1] - 1:
                row = (column == cell).idxmax()
                raise InputError(
                    f'{name}, row {row}: a quotation mark (") runs on into the next rows. Close it.'
                )


def _too_many_cells(name: str, row: object) -> InputError:
    return InputError(
        f"{name}, row {row}: more cells than the header has columns. "
        "Quote any text or decimal comma that holds the separator, or name the extra column."
    )


def _cells_equal(column: pd.Series, text: str) -> np.ndarray:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return (column.str.strip() == text).to_numpy(dtype=bool)
    matches = np.array(
        [cell.strip() == text for cell in column.cat.categories.tolist()] + [text == ""]
    )
    return (
        matches[column.cat.codes.to_numpy()]
        if matches[:-1].any() or column.hasnans
        else np.zeros(len(column), bool)
    )


def _data_rows(
    body: pd.DataFrame, headers: list[str], separator: str, name: str, notes: Notes
) -> pd.DataFrame:
    """Without blank rows, and without the header where joined files repeat it."""
    for wanted in ([""] * body.shape[1], headers):
        rows = np.flatnonzero(_cells_equal(body[0], wanted[0]))
        for place, text in enumerate(wanted[1:], 1):
            rows = rows[_cells_equal(body[place].iloc[rows], text)] if len(rows) else rows
        if len(rows):
            body = body.drop(index=body.index[rows])
            notes.add(
                "Skipped {count} repeat(s) of the header row.",
                len(rows) if wanted is headers else 0,
            )
    if body.empty:
        raise InputError(f"{name} has no rows of data below its header.")
    for place in range(len(headers), body.shape[1]):
        if not (empty := _cells_equal(body[place], "")).all():
            raise _too_many_cells(name, body.index[empty.argmin()])
    if separator == " " and (short := _cells_equal(body[len(headers) - 1], "")).any():
        raise InputError(
            f"{name}, row {body.index[short.argmax()]}: fewer cells than the header has columns, "
            "and spaces do not show which is missing. "
            "Write NA in the gap, or separate the columns with commas."
        )
    return body.iloc[:, : len(headers)]


def _footer_start(content: bytes, body_start: int, separator: str, name: str, notes: Notes) -> int:
    """Where the totals and remarks below the data begin."""
    end = len(content)
    skipped = []
    for _ in range(_FOOTER_LINES):
        start = max(content.rfind(b"\n", body_start, max(end - 1, body_start)) + 1, body_start)
        line = content[start:end].decode(errors="replace").strip("\n")
        cells = [cell for cell in split(line, separator) if cell]
        if start == body_start or (cells and not _is_footer(cells, separator not in line)):
            break
        skipped += [line.strip(separator + " ")[:60]] if cells else []
        end = start
    notes.add(
        "Skipped {count} row(s) below the data as a footer, such as {example}.",
        len(skipped),
        example=f"'{skipped[-1]}' in {name}" if skipped else "",
        warning="rows_skipped",
    )
    return end


def _is_footer(cells: list[str], undivided: bool) -> bool:
    first = cells[0]
    if _SUMMARY_ROW.fullmatch(first.rstrip(":")) or _REMARK.match(first):
        return True
    if len(cells) == 1:
        return bool(
            re.fullmatch(r"[-=_`]{3,}", first)
            or re.search(r"[^\W\d]{3}" if undivided else r"\D\s.*\s", first)
        )
    # A sentence with commas in it.
    return (
        first.count(" ") >= 3
        and not any(re.match(r"[-+]?\d+[.,°]\s?\d", cell) for cell in cells)
        and len(cells) < 3
    )
