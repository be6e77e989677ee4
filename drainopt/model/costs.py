"""What pipes and manholes cost (chapter 4)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .types import Values
from .units import FOOT

THESIS_DIAMETERS = np.array([0.15, 0.225, 0.3, 0.375, 0.45, 0.525, 0.6])
THESIS_RATES = np.array(
    [
        [2.8, 5.7, 8.9, 12.3, 15.9, 19.7, 23.7],  # pounds a metre
        [4.1, 4.1, 4.1, 4.4, 4.7, 5.0, 5.3],  # pounds a metre, for each metre of mean cover
        [70.0, 70.0, 75.0, 80.0, 85.0, 90.0, 95.0],  # pounds a manhole, for each metre of cover
    ]
)
"""The coefficients of §4.3 at March 1977 prices, a column for each of `THESIS_DIAMETERS`."""

MANHOLE_BASE = 30.0
PRICED_SIZES = len(THESIS_DIAMETERS)


def element_cost(size: Values, length: Values, cover_up: Values, cover_down: Values, hump: Values) -> Values:
    """A pipe and its upstream manhole, in 1977 pounds (COSTIT, §4.3).

        C = (a + b Y_mean) L + 30 + c Y_up

    `hump` is the area between the ground and the chord that joins its ends. A kept fault: the price
    goes by `size`, the place in the list counted from 0, and not by the diameter.

    >>> round(float(element_cost(0, 60, 1.0, 1.2, 0.0)), 1)
    538.6
    """
    fixed, digging, shaft = THESIS_RATES.take(size, axis=1)
    mean_cover = (cover_up + cover_down) / 2.0 + hump / length
    return length * (fixed + digging * mean_cover) + MANHOLE_BASE + shaft * cover_up


@dataclass(frozen=True)
class Costs:
    """A cost model: three functions of NumPy arrays (or of plain numbers, which is slower), in metres.

    `pipe(diameter, length, mean_cover)` prices a pipe, `manhole(diameter, cover)` the manhole that it
    leaves, and `outfall(diameter, cover)` the one where a last pipe ends. Cover is to the soffit.
    An infinite price forbids a pipe. A manhole with a drop of more than `drop_above` costs `drop_price` more.
    """

    pipe: Callable[[Values, Values, Values], Values]
    manhole: Callable[[Values, Values], Values]
    outfall: Callable[[Values, Values], Values] | None = None
    name: str = "custom"
    currency: str = ""
    settings: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)
    """The keys of `&costs` that make a table of rates."""
    drop_price: float = 0.0
    drop_above: float = 0.6

    def element(self, diameter: Values, length: Values, mean_cover: Values, cover_up: Values) -> Values:
        """A pipe and its upstream manhole."""
        return _apply(self.pipe, diameter, length, mean_cover) + _apply(self.manhole, diameter, cover_up)

    def drop(self, height: Values) -> Values:
        """The extra for a manhole's greatest drop."""
        return self.drop_price * (height > self.drop_above + 1e-6)

    def ending(self, diameter: Values, cover: Values) -> Values:
        """An outfall."""
        return _apply(self.outfall, diameter, cover) if self.outfall else 0.0


def _apply(function: Callable[..., Values], *arguments: Values) -> Values:
    try:
        return function(*arguments)
    except (TypeError, ValueError):  # written for plain numbers
        return np.vectorize(function, otypes=[float])(*arguments)


# The table's first and last steps, carried on to 0 and 10 m. A falling line stops at zero.
_KNOTS = np.array([0.0, *THESIS_DIAMETERS, 10.0])
_LINES = np.column_stack(
    [
        THESIS_RATES[:, 0] - (THESIS_RATES[:, 1] - THESIS_RATES[:, 0]) * 2,
        THESIS_RATES,
        THESIS_RATES[:, -1] + (THESIS_RATES[:, -1] - THESIS_RATES[:, -2]) * (10.0 - 0.6) / 0.075,
    ]
)


def thesis_pipe(diameter: Values, length: Values, mean_cover: Values) -> Values:
    """(a + b Y) L from §4.3, by diameter: straight lines between its sizes, and on beyond them.

    >>> round(float(thesis_pipe(0.675, 1, 1.0)), 1)  # 27.7 + 5.6
    33.3
    """
    fixed = np.maximum(np.interp(diameter, _KNOTS, _LINES[0]), 0.0)
    return length * (fixed + np.interp(diameter, _KNOTS, _LINES[1]) * mean_cover)


def thesis_manhole(diameter: Values, cover: Values) -> Values:
    """30 + c Y from §4.3, by diameter.

    >>> float(thesis_manhole(0.3, 2.0))
    180.0
    """
    return MANHOLE_BASE + np.interp(diameter, _KNOTS, _LINES[2]) * cover


def meredith_pipe(diameter: Values, length: Values, mean_cover: Values) -> Values:
    """Meredith's dollars a foot, 10.98 D + 0.8 H - 5.98, with D and depth to invert H in feet (Table 4.1).

    The line falls below zero for the smallest pipes near the surface, and is held at zero there.

    >>> round(float(meredith_pipe(FOOT, FOOT, 4 * FOOT)), 2)
    9.0
    """
    rate = (10.98 * diameter + 0.8 * (mean_cover + diameter)) / FOOT - 5.98
    return np.maximum(rate, 0.0) * length / FOOT


def meredith_manhole(diameter: Values, cover: Values) -> Values:
    """Dollars a manhole, 250 + H² with H in feet: an assumption, since Table 4.1 prices only pipes.

    >>> round(float(meredith_manhole(FOOT, 4 * FOOT)), 2)
    275.0
    """
    return 250.0 + ((cover + diameter) / FOOT) ** 2


THESIS = Costs(thesis_pipe, thesis_manhole, name="thesis", currency="£")
MEREDITH = Costs(meredith_pipe, meredith_manhole, name="meredith", currency="$")
MODELS = {model.name: model for model in (THESIS, MEREDITH)}


class _Bands(NamedTuple):
    """Rates by diameter (rows) and depth to invert (columns). Anything off the table is infinite."""

    diameters: Values
    depths: Values
    rates: Values

    def rate(self, diameter: Values, cover: Values) -> Values:
        row = np.searchsorted(self.diameters, diameter - 1e-6)
        return self.rates[row, np.searchsorted(self.depths, cover + diameter - 1e-9)]

    def along(self, diameter: Values, length: Values, cover: Values) -> Values:
        return length * self.rate(diameter, cover)


def banded_rates(
    diameters_mm: Values, depths: Values, pipe_rates: Values, manhole_rates: Values, currency: str = ""
) -> Costs:
    """A user's own rates, a row for each diameter and a column for each band of depth to invert.

    `depths` are the bands' greatest depths. A pipe goes by its mean depth, and a diameter between two
    rows takes the larger's. One row of `manhole_rates` serves every diameter.

    >>> rates = banded_rates([150, 300], [1.5, 3], [[40, 55], [70, 90]], [900, 1400])
    >>> float(rates.element(0.3, 10, 1.0, 1.4))
    2100.0
    """

    def table(rates: Values) -> _Bands:
        rows = np.asarray(rates, float).reshape(-1, len(depths))
        full = np.broadcast_to(rows, (len(diameters_mm), len(depths)))
        padded = np.pad(full, (0, 1), constant_values=np.inf)
        return _Bands(np.asarray(diameters_mm) / 1000, np.asarray(depths, float), padded)

    keys = {
        "diameters_mm": diameters_mm,
        "depths": depths,
        "pipe_rates": pipe_rates,
        "manhole_rates": manhole_rates,
    }
    settings = keys | {"currency": currency or None}
    return Costs(table(pipe_rates).along, table(manhole_rates).rate, None, "rates", currency, settings)
