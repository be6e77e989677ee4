"""Rainfall and the Rational method (§5.11.2)."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from . import validate
from .errors import InputError
from .types import Floats, Values

HOLLAND_ABOVE = 33.0
"""The intensity, mm/h, above which Holland's formula takes over from Bilham's."""


def bilham(minutes: Values, years: float) -> Values:
    """Bilham's mean intensity in mm/h (§5.11.2, equation C).

        I = 60/t ((202.26 N t)^0.28169 - 2.54)

    >>> round(bilham(30, 1), 2)
    18.18
    """
    return 60.0 / minutes * ((years * minutes * 202.26) ** 0.28169 - 2.54)


def _holland_step(rate: Values, minutes: Values, years: float, log: Callable[[Values], Values]) -> Values:
    """Newton's correction to `rate` in Holland's equation."""
    depth = (rate * minutes / 1524.0 + 0.1) ** 3.55
    residual = log(15240.0 / years / rate / minutes * depth) - 1.0 + 0.0314 * rate
    return residual / (-1.0 / rate + 3.55 / (rate + 152.4 / minutes) + 0.0314)


def bilham_holland(minutes: float, years: float = 1.0) -> float:
    """Mean intensity in mm/h of a storm of t minutes that comes once in N years (RAIN, §5.11.2).

    Above 33 mm/h Bilham's value starts a search for the root of Holland's equation D:

        ln(15240/(N I t) (I t/1524 + 0.1)^3.55) = 1 - 0.0314 I

    >>> round(bilham_holland(2), 2)
    69.35
    """
    rate: float = bilham(minutes, years)
    if rate <= HOLLAND_ABOVE:
        return max(rate, 0.0)
    for _ in range(10):
        step = _holland_step(rate, minutes, years, math.log)
        rate -= step
        if rate <= 0:
            break
        if abs(step) <= 0.01:
            return float(rate)
    raise InputError(
        f"Holland's formula has no answer for {minutes:g} min once in {years:g} years; "
        "check the time of entry and the return period"
    )


def idf_formula(minutes: Values, a: float, b: float, c: float) -> Values:
    """The usual fitted curve of mean intensity: i = a / (t + b)^c.

    >>> idf_formula(8, 900, 8, 0.75)
    112.5
    """
    return a / (minutes + b) ** c


def rational_flow(area: Values, intensity: Values) -> Values:
    """The flow in m³/s from `area` impermeable m² under `intensity` mm/h: Q = A I / 3.6e6.

    >>> rational_flow(1000, 36)
    0.01
    """
    return area * intensity / 3.6e6


@dataclass(frozen=True)
class Rain:
    """The design rainfall: Bilham-Holland, a table, or `idf_formula`, times a climate allowance.

    A table is read on straight lines between logarithms, and holds its end values beyond its ends.

    >>> round(Rain(durations_min=(5, 20), intensities_mm_h=(80, 20), climate_percent=10).intensity(600), 6)
    44.0
    """

    entry_min: float = 2.0
    return_years: float = 1.0
    durations_min: tuple[float, ...] = ()
    intensities_mm_h: tuple[float, ...] = ()
    climate_percent: float = 0.0
    _: KW_ONLY
    idf_a: float | None = None
    idf_b: float = 0.0
    idf_c: float = 1.0
    method: str = "rational"

    def __post_init__(self) -> None:
        validate.rain(self)

    def intensity(self, seconds: float) -> float:
        """Mean intensity in mm/h of the storm that lasts `seconds`."""
        if self.durations_min or self.idf_a:
            return float(self.intensities(np.array([seconds]))[0])
        return bilham_holland(seconds / 60.0, self.return_years) * (1 + self.climate_percent / 100)

    def intensities(self, seconds: Floats) -> Floats:
        """`intensity` for many durations at once."""
        minutes = seconds / 60.0
        if self.idf_a:
            rate = idf_formula(minutes, self.idf_a, self.idf_b, self.idf_c)
        elif self.durations_min:
            rate = np.exp(
                np.interp(np.log(minutes), np.log(self.durations_min), np.log(self.intensities_mm_h))
            )
        else:
            rate = np.maximum(bilham(minutes, self.return_years), 0.0)
            heavy = np.flatnonzero(rate > HOLLAND_ABOVE)
            for _ in range(10):
                step = _holland_step(rate[heavy], minutes[heavy], self.return_years, np.log)
                rate[heavy] -= step
                heavy = heavy[np.abs(step) > 0.01]
        return np.asarray(rate * (1 + self.climate_percent / 100))
