"""The quantities of a trench and of a manhole, for the thesis's Appendices A and B to price.

Both appendices give rates but no quantities, which Walters took from standard drawings that are not in the
thesis. So the dimensions here are assumed. They were chosen before any price was worked out from them.
"""

from typing import NamedTuple

import numpy as np

from .hydraulics import bore_area
from .types import Values

BASE_THICKNESS = 0.15
"""The concrete under a manhole, in metres."""

RING_DIAMETERS = (0.9, 1.05, 1.2, 1.5)
"""The manhole rings that Appendix A prices, in metres."""

LARGEST_PIPE_IN_RING = (0.3, 0.375, 0.525, 0.9)
"""The largest pipe that each ring is assumed to take. Appendix A's pipes, like its rings, stop there."""

RING_BEYOND_PIPE = 0.6
"""How much wider than its pipe a still larger ring is, in metres. It carries on from the last pair."""


class Allowances(NamedTuple):
    """The assumed room for working, in metres."""

    trench_room: float = 0.45
    """How much wider the trench is than the pipe."""
    bedding_depth: float = 0.1
    """The bedding under the pipe. It comes up to the middle of the pipe."""
    pit_room: float = 0.6
    """How much wider a manhole's square pit is than its rings."""


USUAL_ALLOWANCES = Allowances()


class Trench(NamedTuple):
    """A metre of trench. The width and depth are in metres, and the volumes in cubic metres."""

    width: Values
    depth: Values
    bedding: Values
    pipe: Values


class ManholePit(NamedTuple):
    """A manhole of rings in a square pit, in metres, square metres and cubic metres."""

    ring_diameter: Values
    side: Values
    depth: Values
    floor_area: Values
    benching: Values


def trench(diameter: Values, cover: Values, allowances: Allowances = USUAL_ALLOWANCES) -> Trench:
    """A metre of trench for a pipe of `diameter` with `cover` over its soffit.

    >>> [round(float(value), 4) for value in trench(0.15, 1.0)]
    [0.6, 1.25, 0.0962, 0.0177]
    """
    width = diameter + allowances.trench_room
    depth = cover + diameter + allowances.bedding_depth
    pipe = bore_area(diameter)
    bedding = width * (allowances.bedding_depth + diameter / 2) - pipe / 2
    return Trench(width, depth, bedding, pipe)


def manhole_pit(diameter: Values, cover: Values, allowances: Allowances = USUAL_ALLOWANCES) -> ManholePit:
    """The manhole from which a pipe of `diameter` leaves with `cover` over its soffit.

    >>> [round(float(value), 3) for value in manhole_pit(0.15, 1.0)]
    [0.9, 1.5, 1.3, 0.636, 0.048]
    """
    # A micrometre keeps a pipe of just the largest size in its own ring, whatever the rounding.
    ring_number = np.searchsorted(LARGEST_PIPE_IN_RING, diameter - 1e-6)
    listed_ring = np.take(RING_DIAMETERS, ring_number, mode="clip")
    ring_diameter = np.maximum(listed_ring, diameter + RING_BEYOND_PIPE)
    floor_area = bore_area(ring_diameter)
    return ManholePit(
        ring_diameter,
        side=ring_diameter + allowances.pit_room,
        depth=cover + diameter + BASE_THICKNESS,
        floor_area=floor_area,
        benching=floor_area * diameter / 2,
    )


def by_depth(rates: tuple[float, float, float], depth: Values) -> Values:
    """The rate for an excavation up to 1.5 m deep, up to 3 m deep, or deeper, as both appendices band it.

    >>> float(by_depth((1, 2, 3), 1.5)), float(by_depth((1, 2, 3), 1.6)), float(by_depth((1, 2, 3), 9))
    (1.0, 2.0, 3.0)
    """
    shallow, middle, deep = rates
    # A nanometre keeps a depth of just 1.5 m or 3 m in the shallower band, whatever the rounding.
    band = np.searchsorted((1.5, 3.0), depth - 1e-9)
    return np.array([shallow, middle, deep], float)[band]
