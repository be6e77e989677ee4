"""The prices of Appendix A, which are from Spon's Architects' and Builders' Price Book, at March 1977.

The numbered comments follow the appendix's lists. The quantities are assumed in model/earthworks.py.
"""

from ..model.earthworks import RING_DIAMETERS, USUAL_ALLOWANCES, Allowances, by_depth, manhole_pit, trench
from .printed import PRINTED

_RATES = PRINTED["spon"]
SPON_DIAMETERS: list[float] = [size / 1000 for size in _RATES["diameters_mm"]]

STEP_IRON_SPACING = 0.3
"""The appendix prices each step iron. This spacing, in metres, is assumed."""


def spon_pipe(diameter: float, cover: float, allowances: Allowances = USUAL_ALLOWANCES) -> float:
    """Pounds for a metre of pipe, in one of `SPON_DIAMETERS` (§A2)."""
    size = SPON_DIAMETERS.index(diameter)
    dug = trench(diameter, cover, allowances)

    # (1) and (8): supplying the pipe, and laying it.
    pipe = _RATES["supply"][size] + _RATES["laying"][size]
    # (2) to (4): digging, backfilling and removing the surplus, which have one rate between them.
    digging = _RATES["digging"] * dug.width * dug.depth
    # (5): supporting the two walls. In this one table, a depth of just 1.5 m or 3 m is in the deeper band.
    support = by_depth(_RATES["support"], dug.depth + 1e-6) * 2 * dug.depth
    # (6) and (7): smoothing the bottom, and bedding.
    bottom = _RATES["smoothing"] * dug.width + _RATES["bedding"] * dug.bedding
    return float(pipe + digging + support + bottom)


def spon_manhole(diameter: float, cover: float, allowances: Allowances = USUAL_ALLOWANCES) -> float:
    """Pounds for the manhole from which such a pipe leaves (§A3). It has no tapered ring."""
    pit = manhole_pit(diameter, cover, allowances)
    ring = RING_DIAMETERS.index(round(float(pit.ring_diameter), 3))
    plan_area = pit.side**2

    # (1) and (2): digging the pit, and supporting its four walls.
    digging = by_depth(_RATES["manhole_digging"], pit.depth) * plan_area * pit.depth
    support = by_depth(_RATES["support"], pit.depth) * 4 * pit.side * pit.depth
    # (3), (4) and (6): smoothing the bottom, the concrete base, and the benching.
    bottom = (_RATES["manhole_smoothing"] + _RATES["base"]) * plan_area + _RATES["benching"] * pit.benching
    # (5) and (11): the rings and the step irons.
    shaft = (_RATES["ring"][ring] + _RATES["step_iron"] / STEP_IRON_SPACING) * pit.depth
    # (7) and (8): backfilling round the rings, and removing the soil that they displace.
    backfill = _RATES["backfill"] * (plan_area - pit.floor_area) * pit.depth
    surplus = _RATES["surplus"] * pit.floor_area * pit.depth
    # (9) and (10): the slab, and the cover with its frame and brickwork.
    top = _RATES["slab"][ring] + _RATES["cover"]
    return float(digging + support + bottom + shaft + backfill + surplus + top)
