"""CSV files as spreadsheets save them: any separator, decimal commas, a title, or no header at all."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from legacy_formats.errors import did_you_mean, digit_hint
from legacy_formats.files import StrPath, read_text
from legacy_formats.free import parse_number

from ..model.errors import InputError

_UNIT = re.compile(r"_(m|m2|sq_m|m_?aod|m_?od|metres|meters)$")
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", ""}
_COMMA_DECIMAL = re.compile(r"[+-]?[0-9]*,[0-9]+([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


class Layout(NamedTuple):
    """A kind of table: its columns with other names for them, in the order of a file with no header.

    The first `needed` must be there. A `strict` table refuses columns that it does not know, and a
    `headed` one a file with no header.
    """

    columns: Mapping[str, Sequence[str]]
    needed: int
    text: Sequence[str] = ()
    strict: bool = False
    headed: bool = False

    def name_for(self, heading: str) -> str | None:
        """The column that a heading stands for."""
        plain = re.sub(r"[\W_]+", "_", heading.lower().replace("²", "2")).strip("_")
        forms = {plain, _UNIT.sub("", plain)}
        return next((name for name, others in self.columns.items() if forms & {name, *others}), None)


class Row(NamedTuple):
    """A row's cells that are not empty, with numbers written with points."""

    cells: dict[str, str]
    where: str

    def number(self, column: str) -> float:
        """A cell that has to hold a number."""
        cell = self.cells.get(column, "")
        if (value := parse_number(cell)) is None:
            found = f"{cell!r}{digit_hint(cell)}" if cell else "an empty cell"
            raise InputError(f"{self.where}, column {column}: expected a plain number, found {found}")
        return value


Lines = list[tuple[int, list[str]]]


def read_table(path: StrPath, layout: Layout) -> list[Row]:
    """The rows of a CSV file."""
    return parse_table(read_text(path), str(path), layout)


def parse_table(text: str, source: str, layout: Layout) -> list[Row]:
    """The rows of CSV text."""
    readings = {mark: _split(text, mark, source) for mark in ";\t, "}
    for mark, lines in readings.items():
        for index, (number, cells) in enumerate(lines[:50]):
            names = [layout.name_for(cell) for cell in cells]
            if set(list(layout.columns)[: layout.needed]) <= set(names):
                _vet_header(cells, names, layout, f"{source}, line {number}")
                return _rows(
                    [line for line in lines[index + 1 :] if line[1] != cells], names, mark, source, layout
                )
    mark = next((m for m, lines in readings.items() if lines and len(lines[-1][1]) >= layout.needed), ",")
    lines = readings[mark]
    while lines and len(lines[0][1]) == 1 and not re.match(r"[-+.]?\d", lines[0][1][0]):
        lines = lines[1:]  # a title
    order = list(layout.columns)
    if (
        layout.headed
        or not lines
        or not any(parse_number(cell.replace(",", ".")) is not None for cell in lines[0][1])
    ):
        found = f"line {lines[0][0]} has {', '.join(lines[0][1][:8])}" if lines else "it has no rows"
        raise InputError(f"{source}: expected columns named {', '.join(order[: layout.needed])}; {found}")
    return _rows(lines, order, mark, source, layout)


def _split(text: str, mark: str, source: str) -> Lines:
    reader, lines = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True), []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].lower().startswith("sep="):
                lines.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: is not CSV: {error}") from None
    return lines


def _vet_header(cells: list[str], names: list[str | None], layout: Layout, where: str) -> None:
    for cell, name in zip(cells, names, strict=True):
        if name is None and layout.strict and cell.lower() not in _REMARKS:
            raise InputError(f"{where}: there is no column {cell!r}; {did_you_mean(cell, layout.columns)}")
        if name is not None and names.count(name) > 1:
            raise InputError(f"{where}: two columns stand for {name}; keep one")


def _rows(lines: Lines, names: Sequence[str | None], mark: str, source: str, layout: Layout) -> list[Row]:
    rows = []
    for number, cells in lines:
        where = f"{source}, line {number}"
        if len(cells) > len(names):
            raise InputError(
                f"{where}: expected at most {len(names)} cells, found {len(cells)}; name the columns in a "
                "header, and use semicolons between cells if commas mark decimals"
            )
        rows.append(
            Row({name: cell for name, cell in zip(names, cells, strict=False) if name and cell}, where)
        )
    if not rows:
        raise InputError(f"{source}: has a header and no rows")
    numbers = [
        (row, name, cell) for row in rows for name, cell in row.cells.items() if name not in layout.text
    ]
    commas = [item for item in numbers if _COMMA_DECIMAL.fullmatch(item[2])]
    mixed = any("." in cell for *_, cell in numbers)
    if commas and (mixed or (mark != ";" and all(_THOUSANDS.fullmatch(cell) for *_, cell in commas))):
        row, name, cell = commas[0]
        raise InputError(
            f"{row.where}, column {name}: the comma in {cell!r} may mark decimals or thousands; "
            "write every number with a decimal point and no thousands mark"
        )
    for row, name, cell in commas:
        row.cells[name] = cell.replace(",", ".")
    return rows
