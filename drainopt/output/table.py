"""A table, as aligned text or as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..model.units import Units

Cell = str | float | None
FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "'")


class Column(NamedTuple):
    """A heading with its unit. A column without `decimals` is text."""

    name: str
    unit: str = ""
    decimals: int | None = None
    is_money: bool = False

    @property
    def si_unit(self) -> str:
        """The unit alone, from such as "up, m"."""
        return self.unit.rpartition(", ")[2]

    def in_units(self, units: Units) -> "Column":
        """The column, whose unit is SI, in `units`."""
        unit = units.unit(self.si_unit)
        decimals = None if self.decimals is None else self.decimals + unit.decimals
        return self._replace(unit=self.unit.removesuffix(self.si_unit) + unit.name, decimals=decimals)

    def show(self, cell: Cell, grouped: bool = False) -> str:
        """A cell as it is printed. If `grouped`, money gets thousands separators."""
        if cell is None or isinstance(cell, str):
            return cell or ""
        if self.decimals is None:
            return f"{cell:g}"
        return f"{round(cell, self.decimals) + 0.0:{',' * (grouped and self.is_money)}.{self.decimals}f}"


class Table(NamedTuple):
    """Columns and rows."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]

    def in_units(self, units: Units) -> "Table":
        """The table, which is in SI, in `units`."""
        if not units.instead_of:
            return self
        rows = [
            [
                units.value(cell, column.si_unit) if isinstance(cell, int | float) else cell
                for column, cell in zip(self.columns, row, strict=True)
            ]
            for row in self.rows
        ]
        return Table([column.in_units(units) for column in self.columns], rows)

    def with_column(self, place: int, column: Column, cells: Sequence[Cell]) -> "Table":
        """The table with one more column."""
        rows = [(*row[:place], cell, *row[place:]) for row, cell in zip(self.rows, cells, strict=True)]
        return Table([*self.columns[:place], column, *self.columns[place:]], rows)

    def shown(self, grouped: bool = False) -> list[list[str]]:
        """The rows as they are printed."""
        return [
            [column.show(cell, grouped) for column, cell in zip(self.columns, row, strict=True)]
            for row in self.rows
        ]

    def text(self) -> str:
        """The table in aligned columns, with units under the headings."""
        units = [[column.unit for column in self.columns]] if any(c.unit for c in self.columns) else []
        lines = [[column.name for column in self.columns], *units, *self.shown()]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        aligns = ["<" if column.decimals is None else ">" for column in self.columns]
        return "\n".join(
            "  ".join(
                f"{cell:{align}{width}}" for cell, align, width in zip(line, aligns, widths, strict=True)
            ).rstrip()
            for line in lines
        )

    @property
    def headings(self) -> list[str]:
        """Each column's name with its unit."""
        return [f"{c.name} ({c.unit})" if c.unit else c.name for c in self.columns]


def as_csv(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    r"""CSV that a spreadsheet opens safely.

    Text is quoted, and gets a leading apostrophe if it could be taken for a formula. A byte-order mark
    is added where the text is not ASCII, since Excel needs it to read UTF-8.

    >>> as_csv(["name", "level"], [["=A1", -1.5]])
    'name,level\n"\'=A1",-1.5\n'
    """

    def safe(cell: Cell) -> Cell:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_MARKS) else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(safe, headings))
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
        map(safe, row) for row in rows
    )
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()
