"""The cells of a table, from CSV with any separator, a Markdown table, or a workbook."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from legacy_formats.files import StrPath, read_bytes, read_text

from ..model.errors import InputError

Lines = list[tuple[int, list[str]]]
"""Each line that has anything in it: its number and its cells."""

_FENCE = re.compile(r"^[ \t]*(```|~~~).*$", re.MULTILINE)
_RULED = re.compile(r":?-+:?")
_MOST_CELLS = 5_000_000


class Reading(NamedTuple):
    """One way to split a file: by a separator `mark`, or as a sheet of a workbook, whose mark is empty."""

    source: str
    mark: str
    lines: Lines


def is_workbook(path: StrPath) -> bool:
    """Whether a file's name is a workbook's."""
    return Path(path).suffix.lower() in (".xlsx", ".xlsm")


def readings_of(path: StrPath) -> list[Reading]:
    """Each sheet of a workbook, or each way to split a text file."""
    return list(_sheets(path)) if is_workbook(path) else readings_in(read_text(path), str(path))


def readings_in(text: str, source: str) -> list[Reading]:
    """Each way to split some text, without any Markdown fence around it."""
    text = _FENCE.sub("", text)
    marks = [*";\t", *(mark for mark in "|，" if mark in text), *", "]
    return [Reading(source, mark, _split(text, mark, source)) for mark in marks]


def plain(cell: str) -> str:
    """A cell with full-width digits, superscripts and a typeset minus as ASCII."""
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split(text: str, mark: str, source: str) -> Lines:
    reader, lines = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True), []
    try:
        for row in reader:
            cells = _trimmed(row[1:] if mark == "|" and row[:1] == [""] else row)
            is_ruled = mark == "|" and all(map(_RULED.fullmatch, cells))
            if cells and not cells[0].lower().startswith("sep=") and not is_ruled:
                lines.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: is not CSV: {error}") from None
    return lines


def _sheets(path: StrPath) -> Iterator[Reading]:
    import openpyxl

    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            books = [
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved)
                for saved in (True, False)
            ]
            sheets = [
                (sheet.title, _cells(sheet), _cells(books[1][sheet.title])) for sheet in books[0].worksheets
            ]
    except Exception as error:  # a damaged workbook can raise almost anything
        raise InputError(f"{path}: cannot be read as a workbook: {error}") from None
    for title, values, formulas in sheets:
        rows = [list(zip(*pair, strict=False)) for pair in zip(values, formulas, strict=False)]
        # Formulas that no spreadsheet has worked out stay as they were typed, and are refused as numbers.
        worked_out = any(value not in (None, typed) for row in rows for value, typed in row)
        texts = [_trimmed([_text(cell[not worked_out]) for cell in row]) for row in rows]
        lines = [(number, cells) for number, cells in enumerate(texts, 1) if cells]
        yield Reading(f"{path}, sheet {title}", "", lines)


def _cells(sheet: Any) -> list[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs record them wrongly
    rows, count = [], 0
    for row in sheet.iter_rows(values_only=True):
        if (count := count + len(row) + 1) > _MOST_CELLS:
            raise ValueError(f"sheet {sheet.title} has more than {_MOST_CELLS:,} cells")
        rows.append(row)
    return rows


def _text(value: object) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
