"""Units as people read and write them. Inside, everything is SI."""

from collections.abc import Mapping
from typing import Any, NamedTuple

FOOT, INCH = 0.3048, 0.0254
ACRE = 43560 * FOOT**2

US_SIZES_IN = (12, 15, 18, 21, 24, 27, 30, 33, *range(36, 109, 6), 120, 132, 144)
"""The usual sizes of concrete pipe in the United States."""


class Unit(NamedTuple):
    """A unit, its size in the SI unit that it stands for, and the extra decimals that it needs."""

    name: str
    size: float = 1.0
    decimals: int = 0


class Units(NamedTuple):
    """A system of units: what stands for each SI unit.

    >>> US.show(1.2192, "m"), US.show(381, "mm"), SI.show(12.34, "l/s", ".1f")
    ('4 ft', '15 in', '12.3 l/s')
    """

    name: str
    instead_of: Mapping[str, Unit]

    def unit(self, si: str) -> Unit:
        """The unit that stands for `si`."""
        return self.instead_of.get(si) or Unit(si)

    def value(self, amount: Any, si: str) -> Any:
        """An amount of `si` in this system."""
        return amount / self.unit(si).size

    def show(self, amount: float, si: str, style: str = "g") -> str:
        """An amount of `si` as text, with its unit."""
        return f"{self.value(amount, si):{style}} {self.unit(si).name}"


SI = Units("si", {})
US = Units(
    "us",
    {
        "m": Unit("ft", FOOT),
        "mm": Unit("in", INCH * 1000),
        "m/s": Unit("ft/s", FOOT),
        "l/s": Unit("cfs", 1000 * FOOT**3, 1),
        "m²": Unit("acres", ACRE, 3),
        "m³": Unit("ft³", FOOT**3),
        "mm/h": Unit("in/h", INCH * 1000, 1),
    },
)
SYSTEMS = {system.name: system for system in (SI, US)}
