"""Dropping each partial design that another at its manhole makes needless.

Smaller, higher, slower and cheaper are each better: a small pipe can be followed by any size, a high one can
drop, and a longer time of flow brings a lighter design storm. Each node is thinned on its own, so the
result does not depend on which nodes are thinned together.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..model.ground import ranges
from ..model.types import Bools, Floats, Ints
from .partial_designs import PartialDesigns, firsts

LEVEL_CELL = 0.004
"""The height in metres of the top cell of the thinning grid. `LEVEL_SCALE` down, it is twice that."""

LEVEL_SCALE = 0.15
TIME_CELL = 0.008
"""The width of a cell, as a fraction of the time of flow."""

_BITS = 15
_GUARDS = sum(1 << (_BITS * field - 1) for field in range(1, 5))
"""A cell's four numbers share one integer, each under a spare bit, so one subtraction compares them all."""

_MOST_PAIRS = 2_000_000
_CROWD, _CELLS_A_ROW = 800, 300
"""Past so many candidates at a node, a table of cells removes most before any pairs are compared."""


class Thinning(NamedTuple):
    """How designs are cut down: exactly at a node with few candidates, and on a grid beyond that.

    Where drops are limited or priced, higher is not always better. Designs are then compared only within a
    `band` of levels, at the lines that the pipes are `aligned` by. No pipe is lowered by more than `depth`.
    """

    effort: float = 1.0
    exact_up_to: int = 0
    depth: float = np.inf
    band: float = 0.0
    aligned: tuple[str, ...] = ()

    def survivors(self, designs: PartialDesigns) -> Ints:
        """The rows to keep, sorted by node."""
        if designs.empty:
            return designs.node
        group = self._groups(designs)
        order = designs.cost.round(9).argsort(kind="stable")
        order = order[group[order].argsort(kind="stable")]
        starts = firsts(group[order])
        counts = np.diff(starts, append=len(order))
        group, few = np.arange(len(starts)).repeat(counts), (counts <= self.exact_up_to).repeat(counts)
        if not few.any():
            return order[self._on_grid(designs.take(order), group)]
        ranked = designs.take(order)
        kept = np.flatnonzero(few)[_undominated(ranked._replace(node=group).take(few))]
        if not few.all():
            kept = np.union1d(kept, np.flatnonzero(~few)[self._on_grid(ranked.take(~few), group[~few])])
        return order[kept]

    def _groups(self, designs: PartialDesigns) -> Ints:
        node = designs.node - designs.node.min()
        if not self.band:
            return np.asarray(node.astype(np.uint16) if node.max() < 2**16 else node)  # sorts faster
        # A level exactly on the edge of a band, where a pipe was lowered to, is a band of its own.
        lines = {"soffit": (designs.level, designs.inlets[:, 1]), "invert": tuple(designs.inlets.T[::2])}
        group = node
        for levels in (levels for line in self.aligned for levels in lines[line]):
            bands = (np.floor(levels / self.band + 1e-6) + np.ceil(levels / self.band - 1e-6)).astype(
                np.int64
            )
            bands -= bands.min()
            group = np.unique(group * (bands.max() + 1) + bands, return_inverse=True)[1]
        return np.asarray(group)

    def _on_grid(self, designs: PartialDesigns, group: Ints) -> Ints:
        """Those that no cheaper one of their group matches cell for cell, and its highest of each size."""
        size, starts = designs.size, firsts(designs.node)
        counts = np.diff(starts, append=len(size))

        def best(values: Floats) -> Floats:
            return np.maximum.reduceat(values, starts).repeat(counts)

        def cell_of(levels: Floats) -> Ints:
            depth = np.log1p((best(levels) - levels) / LEVEL_SCALE)
            return (depth * (LEVEL_SCALE * self.effort / LEVEL_CELL)).astype(np.int64)

        sooner = np.minimum(np.log(best(designs.time) / designs.time), 0.6) * (self.effort / TIME_CELL)
        axes = [size, sooner.astype(np.int64), cell_of(designs.level)]
        cell = axes[0] | axes[1] << _BITS | axes[2] << 2 * _BITS
        if designs.inlets.shape[1]:
            cell |= cell_of(designs.inlets[:, 0]) << 3 * _BITS
        kept = _unmatched_cells(group, cell, axes)

        sizes = int(size.max()) + 1
        slot, highest = group * sizes + size, np.full((int(group[-1]) + 1, sizes), -np.inf)
        np.maximum.at(highest.ravel(), slot, designs.level)
        high = np.flatnonzero(designs.level >= highest.take(slot) - 1e-9)
        high = high[np.unique(slot[high], return_index=True)[1]]
        smaller = np.maximum.accumulate(highest, axis=1).take(slot[high] - 1)
        return np.union1d(kept, high[(size[high] == 0) | (designs.level[high] > smaller + 1e-9)])


def _undominated(designs: PartialDesigns) -> Ints:
    """The rows that no other equals or beats on every count."""
    order = np.lexsort((-designs.time, -designs.level, designs.size, designs.cost.round(9), designs.node))
    _, size, level, time, _, _, inlets = designs.take(order)

    def matches(ours: Ints, theirs: Ints) -> Bools:
        beaten = (size[theirs] <= size[ours]) & (level[theirs] >= level[ours] - 1e-11)
        beaten &= time[theirs] >= time[ours] - 1e-9
        return np.asarray(beaten & (inlets[theirs, :1] >= inlets[ours, :1] - 1e-11).all(axis=1))

    return np.sort(order[_unmatched(designs.node[order], matches)])


def _unmatched_cells(group: Ints, cell: Ints, axes: list[Ints]) -> Ints:
    """The rows whose `cell` no earlier row of their group matches. `axes` are its first three numbers."""
    edges = np.append(firsts(group), len(group))
    crowded = np.diff(edges) > _CROWD
    if not crowded.any():
        return _unmatched(group, _matcher(cell))
    rows = np.arange(len(group))
    rival = rows.copy()
    for start, stop in zip(edges[:-1][crowded].tolist(), edges[1:][crowded].tolist(), strict=True):
        rival[start:stop] = start + _earliest_as_low([axis[start:stop] for axis in axes])
    rows = rows[(rival == rows) | ~_matcher(cell)(rows, rival)]
    return np.asarray(rows[_unmatched(group[rows], _matcher(cell[rows]))])


def _matcher(cell: Ints) -> Callable[[Ints, Ints], Bools]:
    """A test of pairs of rows: whether their cell is as low as ours in all four numbers."""
    guarded = cell | _GUARDS
    return lambda ours, theirs: (guarded[ours] - cell[theirs]) & _GUARDS == _GUARDS


def _earliest_as_low(axes: list[Ints]) -> Ints:
    """For each row, the first whose cell is as low on every axis; or itself, if the cells are too many."""
    axes, rows = [axis - axis.min() for axis in axes], np.arange(len(axes[0]), dtype=np.int32)
    shape = [int(axis.max()) + 1 for axis in axes]
    if math.prod(shape) > _CELLS_A_ROW * len(rows):
        return rows.astype(np.int64)
    earliest, place = np.full(shape, len(rows), np.int32), np.ravel_multi_index(axes, shape)
    np.minimum.at(earliest.ravel(), place, rows)
    np.minimum.accumulate(earliest, axis=2, out=earliest)
    for planes in (earliest, earliest.swapaxes(0, 1)):  # quicker than accumulate, on short axes
        for before, plane in pairwise(planes):
            np.minimum(before, plane, out=plane)
    return earliest.take(place).astype(np.int64)


def _unmatched(node: Ints, matches: Callable[[Ints, Ints], Bools]) -> Ints:
    """The rows that no earlier row of the same node `matches`.

    The first few rows of each node are tried on all after them, and then more of those that are left.
    """
    rows, kept, few = np.arange(len(node)), [], 1 if len(node) > 2000 else 4
    while len(rows):
        starts = firsts(node[rows])
        first = starts.repeat(np.diff(starts, append=len(rows)))
        place = np.arange(len(rows)) - first
        ours, theirs = ranges(first, np.minimum(place, few))
        alive = np.ones(len(rows), bool)
        alive[ours[matches(rows[ours], rows[theirs])]] = False
        kept.append(rows[alive & (place < few)])
        rows = rows[alive & (place >= few)]
        few = max(min(3 * few, _MOST_PAIRS // max(len(rows), 1)), 1)
    return np.sort(np.concatenate(kept))
