"""Indeterminate Stage Dynamic Programming along one branch (NBRUN, §7.6).

A *state* is a possible manhole, a pipe size and a level. Its cost is the least for which everything
upstream can be built so that a pipe of that size arrives at that level.

A pipe's cost is a term in its upstream level plus a term in its downstream level, and the upstream
levels that it may start from form one interval. So a running minimum over upstream levels serves all
downstream levels at once.

The Fortran tries candidates by manhole, then size, then level, and keeps the first unless a later one
is cheaper by `TIE`. The first candidate within two ties of the least is that scan's answer whenever it
is also within one, which is nearly always. Any other state is settled by the scan itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from legacy_formats.printer import Printer

from ..arrays.states import State
from ..model.costs import MANHOLE_BASE, PRICED_SIZES, THESIS_RATES, element_cost
from ..model.errors import Infeasible
from ..model.types import Floats, Ints
from .grid import Grid, Limits, PossiblePipes, possible_pipes

TIE = 0.001
NO_COST = 999999.9
"""What the listings print for a state that cannot be reached. Here its cost is infinite."""

_CHUNK = 100_000  # array elements in hand at once, which keeps the work in the processor's cache

# glibc hands freed arrays back to the system, and faults their pages in again, until it has once freed a
# block larger than they are. This untouched block costs nothing, and saves a third of a fine search.
np.empty(30 * _CHUNK)


class Candidate(NamedTuple):
    """A way into a state: the state that the pipe leaves, and the cost on arrival."""

    source: State
    cost: float


@dataclass
class Search:
    """The cost of every state of a branch, and the state before it as a flat index (PIT and NIT)."""

    grid: Grid
    limits: Limits
    cost: Floats
    source: Ints

    def state(self, index: int) -> State:
        """The state at a flat index."""
        _, zones, levels = self.cost.shape
        return State(index // (zones * levels), index // levels % zones, index % levels)

    def path(self, end: State) -> list[State]:
        """The states from `end` up to the head of the branch."""
        states = [end]
        while states[-1].position:
            states.append(self.state(int(self.source[states[-1]])))
        return states

    def heads(self) -> Ints:
        """For each zone and level at the foot, the flat state at the head that its path starts from."""
        states: Ints = self.source[-1].copy()
        while (inner := states >= states.size).any():
            states[inner] = self.source.take(states[inner])
        return states

    def improvements(self, pipes: PossiblePipes, state: State) -> Iterator[Candidate]:
        """The 1981 scan: each candidate for `state` that beats those before it. The last is the choice."""
        n, zone, level = state
        row, size = n - pipes.start, self.grid.sizes[n, zone]
        up, levels = pipes.up[row], np.arange(self.cost.shape[2])
        costs = (
            self.cost[up]
            + element_cost(
                min(size, PRICED_SIZES - 1),
                pipes.length[row, :, None],
                pipes.ground_up[row, :, None] - self.grid.levels[up],
                pipes.ground_down[row, :, None] - self.grid.levels[n, level],
                pipes.hump[row, :, None],
            )[:, None, :]
        )
        first, last = pipes.first[row, :, zone, level, None], pipes.last[row, :, zone, level, None]
        allowed = (self.grid.sizes[up] <= size)[:, :, None] & ((first <= levels) & (levels <= last))[:, None]
        flat = np.where(allowed, costs, np.inf).ravel()
        for index in savings(flat, ties_win=True):
            pair, *rest = self.state(index)
            yield Candidate(State(int(up[pair]), *rest), float(flat[index]))


def savings(costs: Floats, ties_win: bool) -> Iterator[int]:
    """Each index that a scan moves on to: for a saving over `TIE`, or of exactly `TIE` if `ties_win`."""
    best = np.inf
    for index in np.flatnonzero((costs <= np.minimum.accumulate(costs)) & (costs < np.inf)).tolist():
        if costs[index] < best - TIE or (ties_win and costs[index] == best - TIE):
            best = costs[index]
            yield index


def search(grid: Grid, limits: Limits, arrival: Floats, shorter: Search | None = None) -> Search:
    """Cost every state of a branch, given the costs of arrival at its head by zone and level.

    `shorter` is a search of the first positions of the same branch, which this one carries on.
    """
    positions, zones = grid.sizes.shape
    shape = (positions, zones, grid.levels.shape[1])
    result = Search(grid, limits, np.full(shape, np.inf), np.zeros(shape, np.int64))
    result.cost[0] = arrival
    done = len(shorter.cost) if shorter else 1
    if shorter:
        result.cost[:done], result.source[:done] = shorter.cost, shorter.source
    up_to_size = np.full(shape, np.inf)
    np.minimum.accumulate(result.cost[:done], axis=1, out=up_to_size[:done])
    rows = max(_CHUNK // (grid.most_starts * shape[1] * shape[2]), 1)
    for start in range(done, positions, rows):
        _Sweep(result, up_to_size, possible_pipes(grid, limits, start, min(start + rows, positions))).run()
    unpriced = (grid.sizes >= PRICED_SIZES) & np.isfinite(result.cost).any(axis=2)
    if unpriced[1:].any():
        raise no_price(grid.name, grid.chainage[1 + unpriced[1:].any(axis=1).argmax()])
    return result


def no_price(branch: str, chainage: float) -> Infeasible:
    """The stop that COSTIT makes for an eighth size."""
    advice = (
        f"the flow calls for a size past the {PRICED_SIZES}th, and 1981 priced no more; list fewer "
        "small sizes, raise the least gradient, or use `drainopt design`, which prices any size"
    )
    return Infeasible(branch, chainage, "no price", advice)


def dead_end(found: Search) -> Infeasible:
    """Why no state at the foot of a branch can be reached."""
    grid = found.grid
    reached = np.flatnonzero(np.isfinite(found.cost).any(axis=(1, 2)))
    if not reached.size:
        advice = "no state of the branches above fits this one's zone; deepen the zone or add pipe zones"
        return Infeasible(grid.name, 0.0, "nothing feasible", advice)
    last = int(reached[-1])
    onward = (grid.first <= last) & (last <= grid.last)
    if not onward[last + 1 :].any():
        advice = "no later position is within the spacing limits; shorten the manhole step or widen them"
        return Infeasible(grid.name, grid.chainage[last], "manhole spacing", advice)
    advice = (
        "no pipe from here keeps the gradient, flow and cover limits within the zone; "
        "deepen the zone, add levels or pipe zones, or relax the limits"
    )
    return Infeasible(grid.name, grid.chainage[last], "nothing feasible", advice)


def print_costs(costs: Floats, printer: Printer) -> None:
    """Print a cost for each zone and level."""
    if printer.on:
        printer.write("10F12.3", *np.where(costs < np.inf, costs, NO_COST).ravel().tolist())


class _Sweep:
    """The search over a few positions. Arrays run by position, upstream manhole, zone and level."""

    def __init__(self, result: Search, up_to_size: Floats, pipes: PossiblePipes) -> None:
        self.result, self.up_to_size, self.pipes = result, up_to_size, pipes
        grid, here = result.grid, slice(pipes.start, pipes.stop)
        _, zones, levels = result.cost.shape
        sizes = grid.sizes[here, None, :]
        self.price = np.minimum(np.maximum(grid.sizes[here], 0), PRICED_SIZES - 1)
        fixed, digging, shaft = THESIS_RATES[:, self.price[:, None, :]]
        length, hump = pipes.length[..., None], pipes.hump[..., None]
        cover_up = pipes.ground_up[..., None] - grid.levels[pipes.up]
        cover_down = pipes.ground_down[..., None] - grid.levels[here, None, :]
        self.upper_term = (digging * length / 2 + shaft)[..., None] * cover_up[:, :, None, :]
        self.lower_term = (digging * length / 2)[..., None] * cover_down[:, :, None, :]
        self.lower_term += (fixed * length + digging * hump + MANHOLE_BASE)[..., None]
        closed = pipes.first > pipes.last
        np.putmask(self.lower_term, closed, np.inf)
        self.row = pipes.up[..., None] * zones + np.minimum(sizes - grid.sizes[pipes.up, :1], zones - 1)
        self.origin = np.arange(0, closed.size, levels).reshape(*self.row.shape, 1)
        self.ends = self.origin + np.maximum(pipes.last, 0)
        self.steps = np.arange(levels, dtype=pipes.last.dtype)
        self.clipped = np.flatnonzero((pipes.first > 0) & ~closed)

    def run(self) -> None:
        """Settle the positions in blocks, each of which draws only on positions before it."""
        nearest, start = self.pipes.up.max(axis=1).tolist(), self.pipes.start
        first = 0
        for row in range(1, len(nearest) + 1):
            if row == len(nearest) or nearest[row] >= start + first:
                block, done = slice(first, row), slice(start + first, start + row)
                self._choose(block, *self._totals(block))
                np.minimum.accumulate(self.result.cost[done], axis=1, out=self.up_to_size[done])
                first = row

    def _totals(self, block: slice) -> tuple[Floats, Floats]:
        """The cost of leaving from each upstream level, and of arriving from each upstream manhole."""
        leaving = self.up_to_size.reshape(-1, self.up_to_size.shape[2]).take(self.row[block], axis=0)
        leaving += self.upper_term[block]
        offset = block.start * leaving[0].size
        ends = self.ends[block] - offset
        least = np.fmin.accumulate(leaving, axis=3).take(ends)
        low, high = (
            self.clipped.searchsorted((offset, offset + leaving.size)) if self.clipped.size else (0, 0)
        )
        if low < high:  # intervals that do not start at the top level
            cells = self.clipped[low:high]
            bounds = np.empty((high - low, 2), np.int64)
            bounds[:, 1] = ends.take(cells - offset) + 1
            bounds[:, 0] = bounds[:, 1] - 1 - self.pipes.last.take(cells) + self.pipes.first.take(cells)
            least.put(cells - offset, np.fmin.reduceat(np.append(leaving, np.inf), bounds.ravel())[::2])
        least += self.lower_term[block]
        return leaving, least

    def _choose(self, block: slice, leaving: Floats, arriving: Floats) -> None:
        """Find each state's first candidate near the least, and price it as COSTIT does."""
        result, pipes = self.result, self.pipes
        _, zones, levels = result.cost.shape
        least = arriving.min(axis=1)
        pairs = (arriving < least[:, None] + 2.1 * TIE).argmax(axis=1)
        (feasible,) = (least.ravel() < np.inf).nonzero()
        batch = max(4 * _CHUNK // levels, 1)
        for cells in (feasible[i : i + batch] for i in range(0, len(feasible), batch)):
            row, zone, level = np.unravel_index(cells, least.shape)
            lowest, pair = least.take(cells), pairs.take(cells)
            row = row + block.start
            link = row * pipes.up.shape[1] + pair
            line = link * zones + zone
            options = leaving.reshape(-1, levels).take(line - block.start * leaving[0, ..., 0].size, axis=0)
            cell = line * levels + level
            bar = (lowest + 2.1 * TIE - self.lower_term.take(cell))[:, None]
            near = (options < bar) & (self.steps <= pipes.last.take(cell)[:, None])
            if self.clipped.size:
                near &= self.steps >= pipes.first.take(cell)[:, None]
            level_up, up, n = near.argmax(axis=1), pipes.up.take(link), row + pipes.start
            before = result.cost[up, :, level_up]
            zone_up = (before + self.upper_term.take(cell - level + level_up)[:, None] < bar).argmax(axis=1)
            source = (up * zones + zone_up) * levels + level_up
            cost = result.cost.take(source) + element_cost(
                self.price.take(row * zones + zone),
                pipes.length.take(link),
                pipes.ground_up.take(link) - result.grid.levels.take(up * levels + level_up),
                pipes.ground_down.take(link) - result.grid.levels.take(n * levels + level),
                pipes.hump.take(link),
            )
            states = cells + (pipes.start + block.start) * zones * levels
            result.cost.put(states, cost)
            result.source.put(states, source)
            doubtful = cost > lowest + 0.9 * TIE
            if np.count_nonzero(near) != len(cells):
                doubtful |= near.sum(axis=1) != 1
            for index in states[doubtful].tolist():
                state = result.state(index)
                *_, choice = result.improvements(pipes, state)
                result.cost[state] = choice.cost
                result.source[state] = np.ravel_multi_index(choice.source, result.cost.shape)
