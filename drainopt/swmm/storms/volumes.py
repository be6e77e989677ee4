"""How much water stands above a control at a given level."""

import numpy as np

from ...model.design import Design, Pipe
from ...model.hydraulics import bore_area
from ...model.part_full import wetted
from ...model.storms import Storage, orifice_flow
from ...output.schedule import lowest_invert

MANHOLE_AREA = 1.167
"""The plan area in m² that the engine gives a manhole."""

_ALONG = (np.arange(8) + 0.5) / 8


def pipes_above(design: Design, manhole: str) -> list[Pipe]:
    """The pipes that drain to a manhole through no other control, nearest first."""
    controls, pipes = {store.manhole for store in design.storage}, list(design.entering[manhole])
    for pipe in pipes:
        pipes += [] if pipe.up in controls else design.entering[pipe.up]
    return pipes


def held_in(pipe: Pipe, diameter: float, level: float) -> float:
    """What a pipe of `diameter`, at this one's soffits, holds under still water."""
    depth = level - (pipe.soffit_up_m + (pipe.soffit_down_m - pipe.soffit_up_m) * _ALONG - diameter)
    return float(wetted(np.clip(depth / diameter, 1e-9, 1))[0].mean() * bore_area(diameter) * pipe.length_m)


def held_in_pipes(design: Design, manhole: str, level: float) -> float:
    """What the pipes above a control hold under still water."""
    return sum(
        held_in(pipe, pipe.diameter_m, level)
        for pipe in pipes_above(design, manhole)
        if pipe.invert_down_m < level
    )


def half_empty_time(design: Design, store: Storage, top: float) -> float:
    """The seconds that half of the stored water takes to leave, with no more coming in."""
    floor = lowest_invert(design, store.manhole)
    levels = np.linspace(floor, max(top, floor + 0.001), 25)
    volumes = np.array([held_in_pipes(design, store.manhole, level) for level in levels])
    volumes = volumes + (levels - floor) * max(store.area_m2, MANHOLE_AREA)
    if not store.orifice_mm:
        return float(volumes[-1] / 2 / design.limit_at(store.manhole).flow)
    depths = np.interp(volumes[-1] * (0.5 + _ALONG / 2), volumes, levels) - floor
    return float((volumes[-1] / 2 / orifice_flow(store.orifice_mm / 1000, depths)).mean())
