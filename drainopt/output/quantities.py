"""Quantities of new work, by size and by depth."""

import numpy as np

from ..model.design import Design
from ..model.types import Floats
from ..model.units import FOOT, US
from ..rules.measures import Measures
from .table import Cell, Column, Table


def _new_work(design: Design) -> tuple[Floats, Floats, Floats, Floats]:
    """The size in mm, length, mean depth to invert and cost of each pipe that is to be built."""
    m = Measures(design)
    columns = (m.diameter * 1000).round(3), m.length, m.mean_cover + m.diameter, m.of("cost")
    size, length, depth, cost = (column[~m.existing] for column in columns)
    return size, length, depth, cost


def quantity_table(design: Design) -> Table:
    """Quantities by diameter. Each pipe counts with its upstream manhole."""
    rows: list[tuple[Cell, ...]] = []
    if design.pipes:
        size, length, depth, cost = _new_work(design)
        for each in sorted(set(size.tolist())):
            own = size == each
            total = float(length[own].sum())
            rows.append(
                (each, int(own.sum()), total, float(depth[own] @ length[own]) / total, float(cost[own].sum()))
            )
    columns = [
        Column("Dia", "mm", 0),
        Column("Pipes", "", 0),
        Column("Length", "m", 1),
        Column("Mean depth", "m", 2),
    ]
    return Table([*columns, Column("Cost", design.currency, 1, is_money=True)], rows).in_units(design.units)


def depth_band_table(design: Design) -> Table:
    """The length of each size in each band of mean depth to invert: the rates' own bands, or round ones."""
    if not design.pipes:
        return Table([Column("Dia", "mm", 0)], [])
    size, length, depth, _ = _new_work(design)
    step, rates = 2 * FOOT if design.units is US else 0.5, design.scheme and design.scheme.costs.settings
    edges = np.array(
        [*(rates["depths"] if rates else ()), *step * np.arange(1, depth.max(initial=0) / step + 2)]
    )
    edges = edges[edges >= np.maximum.accumulate(edges)]
    band, shown = edges.searchsorted(depth - 1e-9), design.units.value(np.append(0, edges), "m")
    used, unit = sorted(set(band.tolist())), design.units.unit("m").name
    columns = [Column(f"{shown[n]:.3g} to {shown[n + 1]:.3g} {unit} deep", "m", 1) for n in used]
    rows = [
        (each, *(float(length[(size == each) & (band == n)].sum()) or None for n in used))
        for each in sorted(set(size.tolist()))
    ]
    return Table([Column("Dia", "mm", 0), *columns], rows).in_units(design.units)
