"""The cost model of the thesis's Appendix B, after D. M. Farrar's TRRL report SR 333 of 1977.

Farrar timed the laying of sewers on site. Each operation is priced from four basic rates, and the numbered
comments below follow the appendix's lists. The pipe is its drain of type A or D, which has one pipe in the
trench, in normal ground. The quantities are assumed in earthworks.py.

The scan has lost two factors. Here a manhole is dug at the trench's rate, and spoil costs just the printed
0.912 for each cubic metre.
"""

import numpy as np

from .earthworks import BASE_THICKNESS, by_depth, manhole_pit, trench
from .types import Values

PIPE_RATE = 40.0
"""C1, in pounds. Pipes, rings, slabs and fittings are priced as multiples of it."""

EXCAVATOR_RATE = 3.5
"""C2, in pounds an hour for a wheeled excavator."""

LABOUR_RATE = 1.6
"""C3, in pounds an hour."""

GRANULAR_RATE = 3.0
"""C4, in pounds for a cubic metre of granular bedding."""


def _work(excavator_hours: float, labour_hours: float) -> float:
    return excavator_hours * EXCAVATOR_RATE + labour_hours * LABOUR_RATE


# Pounds for each cubic metre.
_DIGGING = _work(0.097, 0.130)
_BACKFILLING = _work(0.135, 0.326)  # placing and compacting together
_SPOIL = 0.912

_RING_HEIGHT = 1.0
"""The appendix prices the placing of each ring, and gives no height for one. A metre is assumed."""


def farrar_pipe(diameter: Values, length: Values, mean_cover: Values) -> Values:
    """Pounds for a pipe in its trench, at its mean depth (§B2). All three arguments are in metres.

    >>> round(float(farrar_pipe(0.15, 1.0, 1.0)), 2)
    4.5
    """
    dug = trench(diameter, mean_cover)
    volume = dug.width * dug.depth
    displaced = dug.bedding + dug.pipe

    # (1) and (2): digging, and supporting the trench.
    excavation = _DIGGING * (volume + by_depth((0.0, 0.893, 5.03), dug.depth))
    # (3) and (4): supplying the pipe, and laying it, which takes much longer from 300 mm up.
    supply = PIPE_RATE * (0.025 + diameter**2)
    laying = np.where(diameter < 0.3 - 1e-6, _work(0.0455, 0.201), _work(0.217, 0.389))
    # (5) and (8): placing the bedding, and supplying it.
    bedding = _work(0.05, 0.321) + GRANULAR_RATE * dug.bedding
    # (6), (7) and (9): backfilling, and carting away the soil that the pipe and bedding displace.
    backfill = _BACKFILLING * (volume - displaced) + _SPOIL * displaced
    return length * (excavation + supply + laying + bedding + backfill)


def farrar_manhole(diameter: Values, cover: Values) -> Values:
    """Pounds for the manhole from which a pipe leaves (§B3). Both arguments are in metres.

    >>> round(float(farrar_manhole(0.15, 1.0)), 1)
    105.9
    """
    pit = manhole_pit(diameter, cover)
    volume = pit.side**2 * pit.depth
    displaced = pit.floor_area * pit.depth

    # (1) and (2): digging, and supporting the pit.
    excavation = _DIGGING * (volume + pit.side * by_depth((0.0, 1.79, 10.1), pit.depth))
    # (3), (5) and (9): placing the base and the benching, and supplying their concrete.
    concrete_volume = BASE_THICKNESS * pit.side**2 + pit.benching
    concrete = _work(0.105, 2.22) + _work(0.105, 6.67) + 3.67 * GRANULAR_RATE * concrete_volume
    # (4) and (10): placing the rings, and supplying them.
    rings = pit.depth * (_work(0.643, 1.0) / _RING_HEIGHT + 0.391 * PIPE_RATE * pit.ring_diameter**2)
    # (6) and (11): placing the road slab, and supplying it.
    slab = _work(0.157, 0.667) + PIPE_RATE * (1.04 * pit.ring_diameter - 0.68)
    # (7) and (8): backfilling, and carting away the spoil.
    backfill = _BACKFILLING * (volume - displaced) + _SPOIL * displaced
    # (12) and (13): supplying the frame, cover, step irons and bricks, and placing them.
    fittings = PIPE_RATE + _work(0.105, 5.33)
    return excavation + concrete + rings + slab + backfill + fittings
