"""A titled piece of a report or a study, which can become text, data or part of a web page."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from .table import Table


class Series(NamedTuple):
    """A line of a chart. A value of None is a gap.

    It is drawn as "points" alone, as a "line" alone, or as "both". Series of one `colour` number share a
    colour, which suits a pair that is told apart by `is_dashed`.
    """

    label: str
    x: Sequence[float | str]
    y: Sequence[float | None]
    style: Literal["points", "line", "both"] = "both"
    colour: int | None = None
    is_dashed: bool = False


class Contours(NamedTuple):
    """Lines of equal `value` between scattered points. Without `levels`, round values are chosen."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    value: Sequence[float]
    levels: Sequence[float] = ()
    is_dashed: bool = False


class Chart(NamedTuple):
    """A chart of lines, points and contours."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    subtitle: str = ""
    has_log_x: bool = False
    contours: Sequence[Contours] = ()


class Band(NamedTuple):
    """The range of some figures, and a mark to set against it."""

    title: str
    measure: str
    figures: Sequence[float]
    mark: float | None


@dataclass(frozen=True)
class Section:
    """Paragraphs, then tables by caption, charts, and closing lines."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    charts: Sequence[Chart] = ()
    closing: Sequence[str] = ()
    bands: Sequence[Band] = ()

    def text(self) -> str:
        """The section for a terminal, without its charts."""
        tables = [
            f"{caption}\n{table.text()}" if caption else table.text()
            for caption, table in self.tables.items()
        ]
        closing = "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in self.closing)
        parts = [
            f"{self.title}\n{'=' * len(self.title)}",
            *(textwrap.fill(p, 100) for p in self.paragraphs),
            *tables,
            closing,
        ]
        return "\n\n".join(filter(None, parts)) + "\n"

    def data(self) -> dict[str, Any]:
        """The section as plain data, with unrounded numbers."""
        tables = [
            {"caption": caption, "rows": [dict(zip(table.headings, row, strict=True)) for row in table.rows]}
            for caption, table in self.tables.items()
        ]
        return {"title": self.title, "notes": list(self.paragraphs), "tables": tables}
