"""The partial designs at a manhole that no other beats on size, level, time and cost (§5.11.4).

Smaller, higher, slower and cheaper are each better: a small pipe can be followed by any size, a high
one can drop, and a longer time of flow brings a lighter design storm.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..model.ground import ranges
from ..model.types import Floats, Ints, Values

LEVEL_CELL = 0.005
"""The height in metres of the top cell of the thinning grid. `LEVEL_SCALE` down, it is twice that."""

LEVEL_SCALE = 0.15
TIME_CELL = 0.01
"""The width of a cell, as a fraction of the time of flow."""


class PartialDesigns(NamedTuple):
    """Partial designs, sorted by `node`. `size` ranks the diameter, and `ref` is a row of the history."""

    node: Ints
    size: Ints
    level: Floats
    time: Floats
    cost: Floats
    ref: Ints

    def take(self, rows: Values) -> "PartialDesigns":
        """Some of the designs."""
        return PartialDesigns._make(column[rows] for column in self)

    def at(self, node: int) -> "PartialDesigns":
        """The designs at one node."""
        return self.take(slice(*self.node.searchsorted([node, node + 1])))

    def moved_to(self, node: int) -> "PartialDesigns":
        """The same designs, at another node."""
        return self._replace(node=np.full_like(self.node, node))

    @property
    def empty(self) -> bool:
        """Whether there are none."""
        return not len(self.node)


def source(time: float, node: int = 0) -> PartialDesigns:
    """The design of nothing, at a head of the network."""
    return PartialDesigns(
        np.array([node]), np.array([0]), np.array([1e6]), np.array([time]), np.array([0.0]), np.array([-1])
    )


def joined(design_sets: Sequence[PartialDesigns]) -> PartialDesigns:
    """Sets of designs, one after another."""
    return PartialDesigns._make(np.concatenate(columns) for columns in zip(*design_sets, strict=True))


def pairs(one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """Every (i, j) for which `one[i] == other[j]`, where `other` is sorted."""
    first = other.searchsorted(one)
    return ranges(first, other.searchsorted(one, "right") - first)


class Thinning(NamedTuple):
    """How partial designs are cut down: exactly while they have few candidates, and on a grid beyond that."""

    effort: float = 1.0
    exact_up_to: int = 200

    def survivors(self, designs: PartialDesigns) -> Ints:
        """The rows to keep, sorted by node."""
        if len(designs.node) <= self.exact_up_to:
            return undominated(designs)
        return self._on_grid(designs)

    def _on_grid(self, designs: PartialDesigns) -> Ints:
        """The cheapest in each cell unless a better cell has one as cheap, and the highest of each size."""
        node, size = designs.node - designs.node.min(), designs.size - designs.size.min()
        nodes, sizes = int(node.max()) + 1, int(size.max()) + 1
        group = node * sizes + size
        highest, slowest = np.full(nodes * sizes, -np.inf), np.zeros(nodes)
        np.maximum.at(highest, group, designs.level)
        np.maximum.at(slowest, node, designs.time)
        depth = highest.reshape(nodes, sizes).max(axis=1)[node] - designs.level
        lower = (np.log1p(depth / LEVEL_SCALE) * (LEVEL_SCALE * self.effort / LEVEL_CELL)).astype(np.int64)
        sooner = (np.minimum(np.log(slowest[node] / designs.time), 0.6) * (self.effort / TIME_CELL)).astype(
            np.int64
        )

        # Each axis has a spare first cell, so that every cell has a better neighbour.
        shape = (int(sooner.max()) + 2, sizes + 1, nodes, int(lower.max()) + 2)
        cell = (((sooner + 1) * shape[1] + size + 1) * nodes + node) * shape[3] + lower + 1
        least = np.full(shape, np.inf)
        rows = _cheapest(cell, designs.cost, least.ravel())
        np.fmin.accumulate(least, axis=3, out=least)
        for planes in (least[1:], least[:, 1:].swapaxes(0, 1)):  # quicker than accumulate, on short axes
            for before, plane in pairwise(planes):
                np.minimum(before, plane, out=plane)
        better = least.take(cell[rows] - np.array([[least[0].size], [least[0, 0].size], [1]])).min(axis=0)
        rows = rows[designs.cost[rows] < better]

        high = np.flatnonzero(designs.level >= highest[group] - 1e-9)
        high = high[_cheapest(group[high], designs.cost[high], np.full(nodes * sizes, np.inf))]
        ceiling = np.maximum.accumulate(highest.reshape(nodes, sizes), axis=1).ravel()
        high = high[(size[high] == 0) | (designs.level[high] > ceiling[group[high] - 1] + 1e-9)]
        rows = np.union1d(rows, high)
        return rows[np.argsort(node[rows], kind="stable")]


def _cheapest(cell: Ints, cost: Floats, least: Floats) -> Ints:
    """One cheapest row for each cell. `least` is left holding each cell's cost."""
    np.minimum.at(least, cell, cost)
    rows = np.flatnonzero(cost == least[cell])
    return rows[np.unique(cell[rows], return_index=True)[1]]


def undominated(designs: PartialDesigns) -> Ints:
    """The rows that no other at the same node equals or beats on all four counts, sorted by node."""
    order = np.lexsort((-designs.time, -designs.level, designs.size, designs.cost.round(9), designs.node))
    kept = np.empty(0, np.int64)
    for start in range(0, len(order), 256):
        batch = order[start : start + 256]
        rivals = np.concatenate([kept[designs.node[kept] == designs.node[batch[0]]], batch])
        us, them = designs.take(batch[:, None]), designs.take(rivals)
        beaten = (them.node == us.node) & (them.size <= us.size) & (them.level >= us.level - 1e-11)
        beaten &= (them.time >= us.time - 1e-9) & np.tri(
            len(batch), len(rivals), len(rivals) - len(batch) - 1, bool
        )
        kept = np.concatenate([kept, batch[~beaten.any(axis=1)]])
    return kept
