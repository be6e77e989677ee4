"""The search over a set's cross-drain positions (XDSET, §8.8)."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from legacy_formats.printer import NO_PRINTER, Printer

from ..arrays.ke_ga import End, Inflow, Store, StoredSet
from ..arrays.states import State
from ..arrays.tape_records import TapeBranch
from ..cards.network import ONE_PIPE
from ..isdp.stages import Search
from ..model.ground import Ground
from ..model.types import Floats, Ints
from .branch import design_branch, print_end
from .zones import Site, bridge, combine, meet, size_for, zone_levels, zone_sizes

NEAREST = 5
"""How many positions upstream are tried for the next cross-drain, the head of the set included.

The limit is deliberate. The listing's comment states it, and §8.18.2 gives the reason: it saves work.
"""


class Arrival(NamedTuple):
    """The carrier below a cross-drain. `source` holds each state's stage, zone and level, flat."""

    end: End
    source: Ints


class _Stage(NamedTuple):
    """For the trace: the carrier's end, each of its states' heads, and the end below the cross-drain."""

    carrier: End
    heads: Ints
    joined: End


def stages(one: StoredSet) -> list[tuple[int, int]]:
    """The (upstream, downstream) positions to try, in order. Position 0 is the head of the set."""
    return [(up, down) for down in range(1, one.positions + 1) for up in range(max(down - NEAREST, 0), down)]


class SetSearch:
    """The cheapest way into each state of the carrier, at each cross-drain position."""

    def __init__(self, store: Store, one: StoredSet) -> None:
        self.tape, self.set = store.tape, one
        self.heads: list[End] = []
        for member in one.members:
            feeders = member.feeder_ends()
            inflow = meet(self.tape, feeders, member.pipes, float(member.ground.level[0]), Site(member.name))
            self.heads.append(combine(self.tape, feeders, member.pipes, inflow))
        self.arrivals: dict[int, Arrival] = {}
        self._latest: dict[int, list[Search]] = {}
        self._stages: dict[tuple[int, int], _Stage] = {}

    @property
    def base(self) -> End:
        """What the carrier hands on below the base cross-drain."""
        return self.arrivals[self.set.positions].end

    def try_stage(self, up: int, down: int, printer: Printer) -> None:
        """Design the stretch from `up` to `down`, and keep whatever it makes cheaper at `down`."""
        printer.write("'0',5X,'UPSTREAM CROSSDRAIN=',I6,'  DOWNSTREAM CROSSDRAIN=',I6", up, down)
        arrival = self._design_stage(up, down, printer if self.tape.diagnostics > 1 else NO_PRINTER)
        tried = up - max(down - NEAREST, 0)
        self.arrivals[down] = self._cheaper(self.arrivals[down], arrival, tried) if tried else arrival
        if self.tape.diagnostics and up == down - 1:
            printer.write("'0'/5X,'OPTIMAL SOLUTION DOWN TO CROSS DRAIN',I6", down)
            print_end(self.arrivals[down].end, printer)

    def trace(self, zone: int, level: int) -> tuple[list[int], State]:
        """The chosen positions from the base up, and the state at the head of the carrier."""
        tape, state, positions = self.tape, State(self.set.positions, zone, level), []
        while state.position:
            positions.append(state.position)
            up, rest = divmod(
                int(self.arrivals[state.position].source[state.zone, state.level]), tape.zones * tape.levels
            )
            carrier, heads, joined = self._stages[up, state.position]
            zone, level = divmod(rest, tape.levels)
            diameter = joined.pipes.diameters[zone_sizes(tape, joined)[zone]]
            entry = bridge(tape, carrier, zone_levels(tape, joined.inflow.level)[level], diameter)
            state = State(up, *divmod(int(heads[entry or (0, 0)]), tape.levels))
        return positions, state

    def _subnetwork(self, up: int, down: int) -> tuple[Store, list[Site]]:
        """The members between two positions, then the cross-drain's sections, farthest first (SETUP)."""
        count = len(self.set.members)
        above = self.heads if up == 0 else [self.arrivals[up].end]
        branches, sites = [], []
        for i, member in enumerate(self.set.members):
            first, dummy = self.set.manhole(i, up), [2 * count + 1 + i] if i < len(above) else []
            branches.append(member.part(first, self.set.manhole(i, down), dummy))
            sites.append(Site(member.name, float(member.chainage[first - 1])))
        for side in range(count - 1, 0, -1):
            outer, inner = branches[side], branches[side - 1]
            x = np.array([0.0, abs(outer.offset[-1] - inner.offset[-1])])
            ground = Ground(x, [outer.ground.level[-1], inner.ground.level[-1]])
            upstream = [side + 1] if side == count - 1 else [side + 1, len(branches)]
            branches.append(TapeBranch(ONE_PIPE + 1, upstream, 0 * x, 0 * x, x, 0 * x, ground))
            sites.append(
                Site(f"{sites[side].branch} (its cross-drain)", sites[side].chainage + outer.chainage[-1])
            )
        store = Store(self.tape, branches, dummies=1 + len(above))
        for number, end in enumerate(above, 2 * count + 1):
            store.hand_on(number, end)
        return store, sites

    def _design_stage(self, up: int, down: int, diagnostics: Printer) -> Arrival:
        """The costs below the cross-drain at `down`, if the one before it is at `up` (SUBNET)."""
        tape, (store, sites) = self.tape, self._subnetwork(up, down)
        shorter = self._latest.pop(up, [])
        searches = [
            design_branch(branch, diagnostics, site, before)
            for branch, site, before in zip_longest(store.branches, sites, shorter)
        ]
        if down - up < NEAREST:
            self._latest[up] = searches[: len(self.set.members)]
        carrier = store.branch(1)
        ends = [store.end(1), store.end(len(store.branches))]
        foot = Site(sites[0].branch, sites[0].chainage + carrier.chainage[-1])
        inflow = meet(tape, ends, carrier.pipes, float(carrier.ground.level[-1]), foot)
        end = combine(tape, ends, carrier.pipes, inflow)
        self._stages[up, down] = _Stage(ends[0], searches[0].heads(), end)
        return Arrival(end, up * end.costs.size + np.arange(end.costs.size).reshape(end.costs.shape))

    def _cheaper(self, old: Arrival, new: Arrival, tried: int) -> Arrival:
        """Keep the mean time, highest level and largest diameter, and on that zone the cheaper costs."""
        was, now = old.end.inflow, new.end.inflow
        time = (was.time * tried + now.time) / (tried + 1)
        inflow = Inflow(time, was.area, max(was.level, now.level), max(was.diameter, now.diameter))
        old_costs, old_source = self._moved(old, inflow)
        new_costs, new_source = self._moved(new, inflow)
        better = new_costs < old_costs
        end = End(old.end.pipes, inflow, np.where(better, new_costs, old_costs))
        return Arrival(end, np.where(better, new_source, old_source))

    def _moved(self, arrival: Arrival, onto: Inflow) -> tuple[Floats, Ints]:
        tape, (pipes, inflow, costs) = self.tape, arrival.end
        higher = max(int((onto.level - inflow.level + tape.level_step - 0.01) / tape.level_step), 0)
        larger = size_for(pipes, onto.diameter) - size_for(pipes, inflow.diameter)
        levels = np.arange(tape.levels) - higher
        cells = np.ix_(np.minimum(np.arange(tape.zones) + larger, tape.zones - 1), np.maximum(levels, 0))
        return np.where(levels >= 0, costs[cells], np.inf), arrival.source[cells]
