"""What pipes and manholes cost (chapter 4)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from .errors import Invalid
from .farrar import farrar_manhole, farrar_pipe
from .frozen import frozen, read_only
from .keys import PRICES, Key, Number, Numbers, Rising, Text, refuse_if_wrong, settle
from .pipe_class import DIAMETERS
from .types import Floats, Ints, Values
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


@overload
def element_cost(
    size: int | Ints, length: Values, cover_up: Floats, cover_down: Values, hump: Values
) -> Floats: ...
@overload
def element_cost(size: int, length: float, cover_up: float, cover_down: float, hump: float) -> float: ...
def element_cost(
    size: int | Ints, length: Values, cover_up: Values, cover_down: Values, hump: Values
) -> Values:
    """A pipe and its upstream manhole, in 1977 pounds (COSTIT, §4.3).

        C = (a + b Y_mean) L + 30 + c Y_up

    `hump` is the area between the ground and the chord that joins its ends. A kept fault: the price
    goes by `size`, the place in the list counted from 0, and not by the diameter.

    >>> round(float(element_cost(0, 60, 1.0, 1.2, 0.0)), 1)
    538.6
    """
    fixed, digging, shaft = THESIS_RATES.take(size, axis=1)
    mean_cover = (cover_up + cover_down) / 2.0 + hump / length
    cost: Values = length * (fixed + digging * mean_cover) + MANHOLE_BASE + shaft * cover_up
    return cost


@dataclass(frozen=True)
class Costs:
    """A cost model: three functions of NumPy arrays (or of plain numbers, which is slower), in metres.

    `pipe(diameter, length, mean_cover)` prices a pipe, `manhole(diameter, cover)` the manhole that it
    leaves, and `outfall(diameter, cover)` the one where a last pipe ends. Cover is to the soffit.
    An infinite price forbids a pipe. A manhole with a drop of more than `drop_above` costs `drop_price` more.
    """

    pipe: Callable[[Floats, Floats, Floats], Values]
    manhole: Callable[[Floats, Floats], Values]
    outfall: Callable[[Floats, Floats], Values] | None = None
    name: str = "custom"
    currency: Annotated[str, Text("shown before your amounts")] = ""
    settings: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)
    """The keys of `&costs` that make a table of rates."""
    drop_price: Annotated[
        float, Number(*PRICES, "", "more for a manhole whose drop is over `drop_above`, under any model")
    ] = 0.0
    drop_above: Annotated[float, Number(0, 100, "m", "the greatest drop that is free", in_us=2 * FOOT)] = 0.6
    factor: Annotated[
        float, Number(1e-6, 1e9, "", "multiplies the model's prices, but not `drop_price` or a tank's rate")
    ] = 1.0

    def __post_init__(self) -> None:
        settle(self, "costs")

    def element(self, diameter: Values, length: Values, mean_cover: Values, cover_up: Values) -> Values:
        """A pipe and its upstream manhole."""
        price = applied(self.pipe, diameter, length, mean_cover) + applied(self.manhole, diameter, cover_up)
        return price if self.factor == 1 else self.factor * price

    def drop(self, height: Values) -> Values:
        """The extra for a manhole's greatest drop."""
        return np.where(height > self.drop_above + 1e-6, float(self.drop_price), 0.0)[()]

    def ending(self, diameter: Values, cover: Values) -> Values:
        """An outfall."""
        return self.factor * applied(self.outfall, diameter, cover) if self.outfall else 0.0


def applied(function: Callable[..., Values], *arguments: Values) -> Values:
    """A user's function of arrays, or of plain numbers."""
    try:
        return function(*arguments)
    except (TypeError, ValueError):  # written for plain numbers
        return np.asarray(np.vectorize(function, otypes=[float])(*arguments), float)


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
    fixed: Values = np.maximum(np.interp(diameter, _KNOTS, _LINES[0]), 0.0)
    digging: Values = np.interp(diameter, _KNOTS, _LINES[1])
    return length * (fixed + digging * mean_cover)


def thesis_manhole(diameter: Values, cover: Values) -> Values:
    """30 + c Y from §4.3, by diameter.

    >>> float(thesis_manhole(0.3, 2.0))
    180.0
    """
    shaft: Values = np.interp(diameter, _KNOTS, _LINES[2])
    return MANHOLE_BASE + shaft * cover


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


def wilson_pipe(diameter: Values, length: Values, mean_cover: Values) -> Values:
    """Wilson's 0.73 D + 0.243 H - 0.088, with the diameter D and the cover H in feet (Table 4.1).

    The table names no unit of price or length. Pounds a foot are assumed, as the source is a Liverpool
    thesis of 1973 that works in feet. The line is held at zero for the smallest pipes near the surface.

    >>> round(float(wilson_pipe(FOOT, FOOT, 4 * FOOT)), 3)
    1.614
    """
    rate = (0.73 * diameter + 0.243 * mean_cover) / FOOT - 0.088
    return np.maximum(rate, 0.0) * length / FOOT


WILSON_MANHOLE_SHARE = 0.4
"""Wilson's price for a middling pipe, of 300 mm under 1.5 m of cover, is this share of §4.3's."""


def wilson_manhole(diameter: Values, cover: Values) -> Values:
    """§4.3's manhole at Wilson's level of prices. It is an assumption, since Table 4.1 prices only pipes.

    Manholes need some price, or a search would put one wherever it saved a little digging.

    >>> round(float(wilson_manhole(0.3, 2.0)), 1)
    72.0
    """
    return WILSON_MANHOLE_SHARE * thesis_manhole(diameter, cover)


THESIS = Costs(thesis_pipe, thesis_manhole, name="thesis", currency="£")
MEREDITH = Costs(meredith_pipe, meredith_manhole, name="meredith", currency="$")
FARRAR = Costs(farrar_pipe, farrar_manhole, name="farrar", currency="£")
WILSON = Costs(wilson_pipe, wilson_manhole, name="wilson", currency="£")
MODELS = {model.name: model for model in (THESIS, MEREDITH, FARRAR, WILSON)}


RATE_KEYS: Mapping[str, Key] = {
    "diameters_mm": Rising(*DIAMETERS, "mm", "the rows of your rates; a size between two takes the larger's"),
    "depths": Rising(0.1, 1e4, "m", "the greatest depth to invert of each band", math.inf),
    "pipe_rates": Numbers(
        *PRICES, "per m", "a row of bands for each diameter; a pipe goes by its mean depth", math.inf
    ),
    "manhole_rates": Numbers(*PRICES, "", "the same, or one row for all; by the outgoing pipe", math.inf),
}
"""The arguments of `banded_rates`, as keys of `&costs`."""


class _Rates(NamedTuple):
    """Rates by diameter (rows) and depth to invert (columns). Anything off the table is infinite."""

    diameters: Floats
    depths: Floats
    pipe_rates: Floats
    manhole_rates: Floats

    def pipe(self, diameter: Values, length: Values, cover: Values) -> Values:
        return length * self._rate(self.pipe_rates, diameter, cover)

    def manhole(self, diameter: Values, cover: Values) -> Values:
        return self._rate(self.manhole_rates, diameter, cover)

    def _rate(self, rates: Floats, diameter: Values, cover: Values) -> Values:
        row = np.searchsorted(self.diameters, diameter - 1e-6)
        return rates[row, np.searchsorted(self.depths, cover + diameter - 1e-9)]


def banded_rates(
    diameters_mm: ArrayLike,
    depths: ArrayLike,
    pipe_rates: ArrayLike,
    manhole_rates: ArrayLike,
    currency: str = "",
) -> Costs:
    """A user's own rates, a row for each diameter and a column for each band of depth to invert.

    `depths` are the bands' greatest depths. A pipe goes by its mean depth, and a diameter between two
    rows takes the larger's. One row of `manhole_rates` serves every diameter.

    >>> rates = banded_rates([150, 300], [1.5, 3], [[40, 55], [70, 90]], [900, 1400])
    >>> float(rates.element(0.3, 10, 1.0, 1.4))
    2100.0
    """
    given = dict(zip(RATE_KEYS, map(frozen, (diameters_mm, depths, pipe_rates, manhole_rates)), strict=True))
    for name, key in RATE_KEYS.items():
        refuse_if_wrong("costs", name, key, given[name])
        if isinstance(key, Rising) and not (np.diff(given[name], prepend=0) > 0).all():
            raise Invalid("costs", f"expected {name} that rise")
    sizes, bands = len(given["diameters_mm"]), len(given["depths"])

    def table(name: str) -> Floats:
        rates = np.asarray(given[name], float)
        if not rates.size or rates.size not in (bands, sizes * bands):
            expected = f"{sizes * bands} {name}: {bands} depth bands for each of {sizes} diameters"
            raise Invalid("costs", f"expected {expected}; found {rates.size}")
        full = np.broadcast_to(rates.reshape(-1, bands), (sizes, bands))
        return read_only(np.pad(full, (0, 1), constant_values=np.inf))

    diameters = read_only(np.asarray(diameters_mm, float) / 1000)
    rates = _Rates(diameters, read_only(given["depths"]), table("pipe_rates"), table("manhole_rates"))
    return Costs(rates.pipe, rates.manhole, None, "rates", currency, given | {"currency": currency or None})


def model_of(costs: Costs) -> str | None:
    """The `&costs model` that has these prices, or None if any of the functions is a user's own."""
    functions = costs.pipe, costs.manhole, costs.outfall
    table = getattr(costs.pipe, "__self__", None)
    if isinstance(table, _Rates) and costs.settings and functions == (table.pipe, table.manhole, None):
        return "rates"
    return next((name for name, m in MODELS.items() if functions == (m.pipe, m.manhole, m.outfall)), None)


def price_basis(costs: Costs) -> str:
    """Whose prices these are, to follow "Prices are"."""
    known = {
        "thesis": "the thesis's, in pounds of March 1977",
        "meredith": "Meredith's of 1971, in US dollars",
        "farrar": "after Farrar (1977), in pounds, with assumed sizes of trench and manhole",
        "wilson": "Wilson's of 1973, in pounds, with an assumed price for manholes",
    }
    model = model_of(costs) or ""
    basis = known.get(model, "your own")
    if costs.factor != 1:
        basis += f", times {costs.factor:g}"
    if model in MODELS and costs.currency != MODELS[model].currency:
        basis += f", shown as {costs.currency}"
    return basis
