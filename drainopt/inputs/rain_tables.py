"""Rainfall by duration and return period, in depths or intensities, as NOAA Atlas 14 and others give it."""

import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from legacy_formats.files import StrPath
from legacy_formats.free import parse_number

from ..model.errors import InputError
from ..model.types import Floats
from ..model.units import INCH, US, Units
from .numbers import with_points
from .sheets import Lines, Reading, plain, readings_of

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_MINUTES = {
    "min": 1.0,
    "minute": 1.0,
    "m": 1.0,
    "h": 60.0,
    "hr": 60.0,
    "hour": 60.0,
    "d": 1440.0,
    "day": 1440.0,
}
_DURATION = re.compile(rf"{_NUMBER}[- ]*(?:({'|'.join(_MINUTES)})s?)?\.?:?")
_PERIOD = re.compile(
    rf"'?(?:1 ?(?:/|:| in ) ?|(?:t|ari|rp)[ =]*)?{_NUMBER}[- ]*(?:years?|yrs?|y|a)?(?: ?\(.*\))?"
)
_CHANCE = re.compile(rf"{_NUMBER} ?%(?: aep)?")
_ROUNDING = 1.05
"""How far an intensity may rise with the duration through rounding alone."""


def read_rain(path: StrPath, years: float, units: Units) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The durations in minutes, and their intensities in mm/h, for one return period.

    A period between two columns is read on a straight line against its logarithm.
    """
    for reading in readings_of(path):
        for index in range(min(len(reading.lines), 60)):
            for lines in _tables_at(reading.lines, index):
                about = " ".join(
                    plain(cell).lower() for _, cells in reading.lines[: index + 1] for cell in cells
                )
                return _intensities(reading._replace(lines=lines), about, years, units)
    raise InputError(
        f"{path}: expected a header of return periods, and a row for each of two or more durations"
    )


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _period(cell: str) -> float | None:
    if chance := _CHANCE.fullmatch(cell := plain(cell).lower()):
        return 100 / _number(chance[1]) if _number(chance[1]) else None
    found = _PERIOD.fullmatch(cell)
    return _number(found[1]) if found else None


def _tables_at(lines: Lines, index: int) -> Iterator[Lines]:
    """The table whose header is at `index`, if there is one, with a row for each duration."""
    (number, header), rest = lines[index], lines[index + 1 :]
    if len(header) < 2 or _DURATION.fullmatch(plain(header[0]).lower()):
        return
    corner = header[0].lower()
    across = all(
        found and found[2] for found in (_DURATION.fullmatch(plain(cell).lower()) for cell in header[1:])
    )
    if across or (re.match(r"return|ari|aep|year", corner) and "dur" not in corner):
        body = [
            cells
            for _, cells in takewhile(lambda line: _period(line[1][0]) and len(line[1]) == len(header), rest)
        ]
        if len(body) and len(header) > 2:
            yield [(number, list(cells)) for cells in zip(header, *body, strict=True)]
    elif all(map(_period, header[1:])):
        rest = (
            rest[1:] if rest and not any(c.isdigit() for c in "".join(rest[0][1])) else rest
        )  # a row of units
        body_lines = list(takewhile(lambda line: plain(line[1][0])[:1].isdigit(), rest))
        if len(body_lines) > 1:
            yield [lines[index], *body_lines]


def _intensities(
    reading: Reading, about: str, years: float, units: Units
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    source, ((top, header), *body) = reading.source, reading.lines
    periods = np.array([_period(cell) or np.nan for cell in header[1:]])
    periods = 1 / periods if "aep" in header[0].lower() and periods.max() < 1 else periods
    stated = re.search(r"\b(min|hour|hr|h|day)", header[0].lower().replace("/h", ""))
    minutes, cells = [], []
    for number, row in body:
        if not (found := _DURATION.fullmatch(plain(row[0]).lower())) or len(row) != len(header):
            expected = f"a duration and {len(periods)} values"
            raise InputError(f"{source}, line {number}: expected {expected}, found {', '.join(row[:12])}")
        minutes.append(_number(found[1]) * _MINUTES[found[2] or (stated[1] if stated else "min")])
        cells += [(f"{source}, line {number}", plain(cell)) for cell in row[1:]]
    values = [parse_number(text) for text in with_points(cells, reading.mark, units is US)]
    for (place, cell), value in zip(cells, values, strict=True):
        if value is None or value < 0:
            raise InputError(f"{place}: expected a depth or an intensity, found {cell!r}")
    table, order = np.array(values, float).reshape(len(body), -1)[np.argsort(minutes)], periods.argsort()
    if len(set(periods.tolist())) < len(periods) or len(set(minutes)) < len(minutes) or min(minutes) <= 0:
        raise InputError(
            f"{source}, line {top}: expected each return period and each duration once, and none of 0"
        )
    if not periods.min() * (1 - 1e-9) <= years <= periods.max() * (1 + 1e-9):
        raise InputError(
            f"{source}: has return periods from {periods.min():g} to {periods.max():g} years, "
            f"and return_years is {years:g}"
        )
    amounts = np.array([np.interp(np.log(years), np.log(periods[order]), row[order]) for row in table])
    count = int(np.append(amounts > 0, False).argmin())  # long storms' intensities may be rounded to 0
    durations, amounts = np.sort(minutes)[:count], amounts[:count]
    rates = (
        amounts * (60 / durations if _is_depth(amounts, about, source) else 1) * _millimetres(about, units)
    )
    falling = np.maximum.accumulate(rates[::-1])[::-1]
    if count < 2 or (falling > _ROUNDING * rates).any():
        raise InputError(f"{source}: expected two or more intensities, which fall as storms lengthen")
    return tuple(durations.tolist()), tuple(falling.tolist())


def _is_depth(amounts: Floats, about: str, source: str) -> bool:
    """Depths rise with the duration, and intensities fall. The table's words have to agree."""
    rises = bool(len(amounts) and amounts[-1] > amounts[0])
    says_depth, says_intensity = "depth" in about, bool(re.search(r"intensit|(/| per )h", about))
    if says_depth != says_intensity and says_depth != rises:
        kind, trend = ("depths", "fall") if says_depth else ("intensities", "rise")
        raise InputError(f"{source}: says that it holds {kind}, but they {trend} as storms lengthen")
    return rises


def _millimetres(about: str, units: Units) -> float:
    """The size of the table's unit of depth: the one that it names, or else the scheme's."""
    if re.search(r"l/\(?s", about):
        raise InputError("expected rainfall in millimetres or inches; multiply l/s/ha by 0.36 for mm/h")
    if re.search(r"\bmm\b|millimet|_mm", about):
        return 1.0
    return 1000 * INCH if re.search(r"\binch|\bin ?(/|\))|_in\b", about) else units.unit("mm").size
