"""A design as an Excel workbook, with real numbers, and with text that stays text."""

import io
from collections.abc import Sequence
from typing import Any

import openpyxl
from openpyxl.styles import Alignment, Font

from ..inputs.results import DATA_SHEET, SCHEDULE_SHEET, seal
from ..model.design import Design
from .data import design_rows
from .quantities import depth_band_table, quantity_table
from .schedule import findings, manhole_table, money, pipe_table
from .storage import storage_table
from .table import Cell, Column, Table


def workbook(design: Design) -> bytes:
    """The schedules and quantities in the design's units, a summary, and the data that `check` reads."""
    book, pipes = openpyxl.Workbook(), pipe_table(design)
    book.remove(book.active)
    lines = [
        *([design.scheme.title] if design.scheme and design.scheme.title else []),
        f"Total cost: {money(design, design.cost)}",
        *findings(design),
        *(f"Breach: {breach.in_words(design.units)}" for breach in design.violations),
        *(f"Note: {note}" for note in design.notes),
    ]
    tables = {
        SCHEDULE_SHEET: pipes,
        "Manholes": manhole_table(design),
        "Quantities": quantity_table(design),
        "Depth bands": depth_band_table(design),
        **({"Storage": storage_table(design)} if design.storage else {}),
        "Summary": Table([Column("Summary")], [[" ".join(line.split("\n"))] for line in lines]),
    }
    for title, table in tables.items():
        _fill(book.create_sheet(title), [table.headings, *table.rows], table.columns)
    keys, rows = design_rows(design)
    heading: list[Cell] = ["For drainopt check, in SI units. Sum of the schedule:", seal(pipes.rows)]
    _fill(book.create_sheet(DATA_SHEET), [heading, keys, *rows], [Column(key) for key in keys])
    book.save(file := io.BytesIO())
    return file.getvalue()


def _fill(sheet: Any, rows: Sequence[Sequence[Cell]], columns: Sequence[Column]) -> None:
    for number, row in enumerate(rows, 1):
        for place, (value, column) in enumerate(zip(row, columns, strict=False), 1):
            cell = sheet.cell(number, place, value)
            if isinstance(value, str):
                cell.data_type, cell.quotePrefix = "s", value.startswith(("=", "+", "-", "@"))
            elif column.decimals is not None:
                cell.number_format = (
                    "#,##0" if column.is_money else "0"
                ) + f".{'0' * column.decimals}".rstrip(".")
    for cell in sheet[1]:
        cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
        texts = (row[cell.column - 1] for row in rows[1:] if len(row) >= cell.column)
        longest = max((len(text) for text in texts if isinstance(text, str)), default=0)
        sheet.column_dimensions[cell.column_letter].width = min(max(longest + 2, 12), 110)
    sheet.freeze_panes = "A2"
