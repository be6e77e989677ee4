"""Reading a design back from its JSON or CSV, which may have been edited by hand."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from legacy_formats.files import StrPath, is_one_line, read_text
from legacy_formats.free import parse_number

from ..model.design import (
    FORMAT,
    OPTIONAL,
    PIPE_KEYS,
    STORAGE_KEYS,
    Crossing,
    Design,
    Manhole,
    Pipe,
    Violation,
    changed,
)
from ..model.errors import InputError
from ..model.storms import Storage
from ..model.units import SI
from .sheets import Reading, is_workbook, readings_of
from .tables import Layout, Row, parse_table, table_in

SCHEDULE_SHEET, DATA_SHEET = "Pipes", "Data"
_NAMES = ("branch", "up", "down")
_NEEDED = ("from_m", "to_m", "diameter_m", "soffit_up_m", "soffit_down_m")
_DERIVED = ("flow_m3s", "capacity_m3s", "velocity_ms", "cost", "area_m2", "time_s")
_TEXT = (*_NAMES, "shape", "existing")
_TABLE = Layout(
    dict.fromkeys([*_NAMES, *_NEEDED, *PIPE_KEYS, *OPTIONAL, *STORAGE_KEYS], ()), 8, _TEXT, headed=True
)


def read_design(path: StrPath) -> Design:
    """Read a result file, `.csv`, `.xlsx` or JSON. The design has no scheme until it is passed to `check`."""
    if is_workbook(path):
        return _from_rows(table_in(_unedited(readings_of(path)), _TABLE, SI), str(path))
    text, source = read_text(path), str(path)
    return (
        _from_rows(parse_table(text, source, _TABLE), source)
        if Path(path).suffix.lower() == ".csv"
        else parse_json(text, source)
    )


def seal(rows: Iterable[Sequence[object]]) -> float:
    """A sum of a schedule's numbers, which shows whether it has been edited."""
    cells = ((place, parse_number(str(cell))) for row in rows for place, cell in enumerate(row))
    return math.fsum(value * (1 + place / 7) for place, value in cells if value is not None)


def _unedited(sheets: list[Reading]) -> list[Reading]:
    """A workbook's sheets, refused if its schedule says something that its data does not."""
    named = {sheet.source.rpartition(", sheet ")[2]: sheet for sheet in sheets}
    if {SCHEDULE_SHEET, DATA_SHEET} <= named.keys() and named[DATA_SHEET].lines:
        was = parse_number(named[DATA_SHEET].lines[0][1][-1])
        now = seal(cells for _, cells in named[SCHEDULE_SHEET].lines[1:])
        if was is not None and not math.isclose(was, now, rel_tol=1e-13, abs_tol=1e-4):
            raise InputError(
                f"{named[SCHEDULE_SHEET].source}: has been edited, but only the sheet {DATA_SHEET} "
                "is checked; make the change there, and delete the schedule"
            )
    return sheets


def parse_json(text: str, source: str) -> Design:
    """A design from the text of its JSON."""
    try:
        data = json.loads(text, object_pairs_hook=_no_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: expected JSON: {error.msg}"
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not a result: {error}") from None
    result = _Record(data, source)
    if result.number("format", FORMAT) != FORMAT:
        raise InputError(
            f"{source}: expected format {FORMAT}, found {data['format']:g}; a later drainopt wrote it"
        )
    manholes = [
        Manhole(
            m.text("name"),
            m.number("ground_m", 0.0),
            m.optional("x_m"),
            m.optional("y_m"),
            m.optional("peak_level_m"),
        )
        for m in result.records("manholes")
    ]
    violations = [
        Violation(v.text("rule"), v.branch(), v.number("chainage_m"), v.text("message"))
        for v in result.records("violations")
    ]
    crossings = [Crossing(c.text("branch"), c.number("chainage_m")) for c in result.records("cross_drains")]
    notes = tuple(map(str, result.items("notes")))
    design = _design(result.records("pipes"), manholes, source)
    return Design(
        design.manholes,
        design.pipes,
        tuple(violations),
        str(data.get("method", "")),
        notes,
        tuple(crossings),
        storage=tuple(map(_storage, result.records("storage"))),
    )


def _from_rows(rows: list[Row], source: str) -> Design:
    records = []
    for row in rows:
        cells = {
            key: (cell.removeprefix("'") if not is_workbook(source) else cell)
            if key in _TEXT
            else row.number(key)
            for key, cell in row.cells.items()
        }
        records.append(_Record(cells, row.where))
    stores = (
        _Record(
            {"manhole": r.text("up")}
            | {key: r.data[column] for column, key in STORAGE_KEYS.items() if column in r.data},
            r.where,
        )
        for r in records
        if "tank_volume_m3" in r.data
    )
    return replace(_design(records, [], source), storage=tuple(map(_storage, stores)))


def _storage(record: "_Record") -> Storage:
    given = {
        f.name: record.optional(f.name) for f in fields(Storage)[2:] if record.data.get(f.name) is not None
    }
    store = Storage(record.text("manhole"), record.number("volume_m3"), **given)  # type: ignore[arg-type]
    if min(store.volume_m3, store.depth_m, store.orifice_mm or 0) < 0:
        raise InputError(f"{record.where}: expected a volume, a depth and an orifice that are not negative")
    return store


def _design(records: list["_Record"], manholes: list[Manhole], source: str) -> Design:
    if not records:
        raise InputError(f"{source}: expected a result with a list of pipes, found none")
    pipes = []
    for record in records:
        start, stop, diameter, z_up, z_down = (record.number(key) for key in _NEEDED)
        for key, soffit in (("invert_up_m", z_up), ("invert_down_m", z_down)):
            if abs(record.number(key, soffit - diameter) - (soffit - diameter)) > 0.002:
                raise InputError(
                    f"{record.where}: {key} is not the soffit less the diameter; mend it, or clear it"
                )
        geometry = start, stop, record.number("length_m", stop - start), diameter, z_up, z_down
        derived = (record.number(key, 0.0) for key in _DERIVED)
        pipe = Pipe(record.branch(), record.text("up"), record.text("down"), *geometry, *derived)  # type: ignore[arg-type]
        shape = record.text("shape") if "shape" in record.data else pipe.shape
        more = {key: record.optional(key) for key in ("depth_ratio", "flow_velocity_ms")}
        is_old = str(record.data.get("existing")).lower() in ("true", "1")
        pipes.append(
            changed(
                pipe, barrels=max(int(record.number("barrels", 1)), 1), shape=shape, existing=is_old, **more
            )
        )
    named = {manhole.name for manhole in manholes}
    others = dict.fromkeys(name for pipe in pipes for name in (pipe.up, pipe.down) if name not in named)
    return Design((*manholes, *(Manhole(name, 0.0) for name in others)), tuple(pipes))


def _no_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in items]
    if len(set(keys)) < len(keys):
        raise ValueError(f"the key {max(keys, key=keys.count)!r} is given twice in one object")
    return dict(items)


class _Record:
    """A JSON object whose values are taken by kind."""

    def __init__(self, data: Any, where: str) -> None:
        if not isinstance(data, dict):
            raise InputError(f"{where}: expected an object in braces, found {str(data)[:40]}")
        self.data, self.where = data, where

    def _wrong(self, key: str, expected: str) -> InputError:
        found = repr(self.data[key])[:40] if key in self.data else "nothing"
        return InputError(f"{self.where}, {key}: expected {expected}, found {found}")

    def number(self, key: str, default: float | None = None) -> float:
        value = self.data.get(key, default)
        if isinstance(value, bool) or not isinstance(value, int | float) or not math.fabs(value) < 1e15:
            raise self._wrong(key, "a number")
        return float(value)

    def optional(self, key: str) -> float | None:
        return None if self.data.get(key) is None else self.number(key)

    def text(self, key: str) -> str:
        if not isinstance(value := self.data.get(key), str) or not is_one_line(value):
            raise self._wrong(key, "text in quotes")
        return value

    def branch(self) -> str | None:
        return None if self.data.get("branch") is None else self.text("branch")

    def items(self, key: str) -> list[Any]:
        if not isinstance(items := self.data.get(key, []), list):
            raise self._wrong(key, "a list")
        return items

    def records(self, key: str) -> list["_Record"]:
        return [_Record(item, f"{self.where}, {key}[{index}]") for index, item in enumerate(self.items(key))]
