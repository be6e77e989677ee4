"""A rarer storm, limits on flow, and the storage that they call for."""

import math
from dataclasses import dataclass

import numpy as np

from .errors import Invalid
from .hydraulics import GRAVITY, bore_area
from .rainfall import Rain, rational_flow
from .types import Floats, Values

ORIFICE_COEFFICIENT = 0.61
LONGEST_STORM = 72 * 60
"""In minutes."""


@dataclass(frozen=True)
class Storm:
    """A storm in which pipes may surcharge, but water has to stay `freeboard` below every manhole's ground.

    With no `duration_min` it is as long as it needs to be. `outfall_level` is a fixed water level at each
    outfall that has none of its own.
    """

    rain: Rain
    duration_min: float | None = None
    freeboard: float = 0.3
    outfall_level: float | None = None

    def __post_init__(self) -> None:
        if not (
            self.freeboard >= 0 and (self.duration_min is None or 1 <= self.duration_min <= LONGEST_STORM)
        ):
            raise Invalid(
                "storm", f"expected a freeboard of 0 or more, and a duration_min up to {LONGEST_STORM}"
            )


@dataclass(frozen=True)
class FlowLimit:
    """A cap on the flow that leaves the head of a branch. docs/storms.md describes each field."""

    branch: str
    flow_l_s: float
    storage: str = "tank"
    tank_rate: float | None = None
    max_depth: float = math.inf
    max_area: float = math.inf
    control: str = "constant"
    min_orifice_mm: float = 75.0

    def __post_init__(self) -> None:
        for holds, what in (
            (self.flow_l_s > 0, "a flow of more than 0"),
            (self.storage in ("tank", "pipes", "cheapest"), "storage of 'tank', 'pipes' or 'cheapest'"),
            (self.control in ("constant", "orifice"), "a control of 'constant' or 'orifice'"),
            (
                self.storage == "pipes" or (self.tank_rate is not None and self.tank_rate >= 0),
                "a tank_rate, the price of a tank's volume",
            ),
            (min(self.max_depth, self.max_area) > 0, "a max_depth and a max_area of more than 0"),
        ):
            if not holds:
                raise Invalid(f"flow limit on {self.branch!r}", f"expected {what}")

    @property
    def flow(self) -> float:
        """In m³/s."""
        return self.flow_l_s / 1000


@dataclass(frozen=True)
class Storage:
    """A flow control at a manhole, with its tank, whose floor is the manhole's.

    `volume_m3` and `depth_m` are the tank's, and are 0 if there is none. With no `orifice_mm` the control
    passes a constant flow. The rest is what the storm does; `pipe_volume_m3` is held in the pipes above.
    """

    manhole: str
    volume_m3: float
    cost: float = 0.0
    depth_m: float = 0.0
    orifice_mm: float | None = None
    pipe_volume_m3: float = 0.0
    top_water_level_m: float = 0.0
    peak_outflow_m3s: float = 0.0
    half_empty_s: float = 0.0

    @property
    def area_m2(self) -> float:
        """The tank's plan area."""
        return self.volume_m3 / self.depth_m if self.depth_m else 0.0


def orifice_flow(diameter: Values, depth: Values) -> Values:
    """The flow through a round hole at the foot of a wall: Q = 0.61 A sqrt(2 g (h - D/2)).

    >>> round(float(orifice_flow(0.1, 1.05)), 4)
    0.0212
    """
    return (
        ORIFICE_COEFFICIENT
        * bore_area(diameter)
        * np.sqrt(2 * GRAVITY * np.maximum(depth - diameter / 2, depth / 8))
    )


def excess_volumes(rain: Rain, area: float, outflow: float) -> tuple[Floats, Floats]:
    """Durations in minutes, and the rain's volume less `outflow` times each. A table is read to its end.

    The greatest is the hand sum for a tank.

    >>> minutes, volumes = excess_volumes(Rain(idf_a=1200, idf_b=10), 10_000, 0.02)
    >>> int(minutes[volumes.argmax()]), round(float(volumes.max()))  # 200 t/(t + 10) - 1.2 t
    (31, 114)
    """
    minutes = np.arange(1.0, max(min(max(rain.durations_min, default=LONGEST_STORM), LONGEST_STORM), 1) + 1)
    return minutes, (rational_flow(area, rain.intensities(np.asarray(minutes * 60))) - outflow) * minutes * 60
