"""MODEX's trace back, from the outfall up (TRACE, TRAIL)."""

from dataclasses import dataclass, field

import numpy as np

from legacy_formats.printer import Printer

from ..arrays.ke_ga import Store, StoredBranch
from ..arrays.states import State
from ..isdp.stages import NO_COST, Search, dead_end
from ..model.errors import Infeasible
from .cross_drains import SetSearch
from .zones import bridge, first_cheapest, zone_levels, zone_sizes

Head = tuple[float, float]
"""The level and diameter at the head of a branch, which its feeders have to fit."""


@dataclass
class Trace:
    """By branch number: the (position, size) of each manhole, and each carrier's cross-drain positions."""

    cost: float = 0.0
    manholes: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    cross_drains: dict[int, list[int]] = field(default_factory=dict)


def trace_back(store: Store, searches: dict[int, Search | SetSearch], printer: Printer) -> Trace:
    """Follow the cheapest design up the network. Side members of sets, and their feeders, are passed by."""
    tape, trace = store.tape, Trace()
    feeders = {number for branch in store.branches for number in branch.upstream.tolist()}
    below: dict[int, Head] = {}
    for number, found in reversed(searches.items()):
        branch = store.branch(number)
        if number not in feeders:
            entry = _outfall(branch, trace, printer)
        elif number in below:
            entry = bridge(tape, store.end(number), *below[number])
        else:
            continue
        if entry is None:
            raise _nothing_feasible(store, searches)
        if isinstance(found, SetSearch):
            head = _up_the_set(found, entry, trace, printer)
        else:
            head = _up_the_branch(branch, found, entry, trace, printer)
        printer.write("' BRANCH',I6,5X,'UPSTREAM LEVEL=',F9.3,5X,'UPSTREAM DIAMETER=',F8.3", number, *head)
        below |= dict.fromkeys(branch.upstream.tolist(), head)
    return trace


def _outfall(branch: StoredBranch, trace: Trace, printer: Printer) -> tuple[int, int] | None:
    tape, end = branch.store.tape, branch.store.end(branch.number)
    entry = first_cheapest(end.costs, ties_win=True)
    cost, state = (end.costs[entry], entry[0] * tape.levels + entry[1] + 1) if entry else (NO_COST, 0)
    printer.write("'0'/' CHEAPEST SOLUTION COSTS',F12.3,5X,'END STATE=',I6", cost, state)
    if entry:
        trace.cost += float(cost)
        level, size = zone_levels(tape, end.inflow.level)[entry[1]], zone_sizes(tape, end)[entry[0]]
        printer.write("' OUTFALL LEVEL=',F12.3,'  OUTFALL DIAMETER=',F12.3", level, end.pipes.diameters[size])
    return entry


def _up_the_branch(
    branch: StoredBranch, found: Search, entry: tuple[int, int], trace: Trace, printer: Printer
) -> Head:
    line = "' MANHOLE',I6,' DIAM NO.',I6,' LEVEL NO.',I6,' DIAMETER',F8.3,' LEVEL',F9.3"
    manholes = []
    for n, zone, step in found.path(State(len(found.cost) - 1, *entry)):
        manholes.append((n, int(found.grid.sizes[n, zone])))
        level, diameter = float(found.grid.levels[n, step]), branch.pipes.diameters[manholes[-1][1]]
        if not branch.store.tape.sets:
            printer.write(line, n + 1, zone + 1, step + 1, diameter, level)
    trace.manholes[branch.number] = manholes[::-1]
    return level, diameter


def _up_the_set(found: SetSearch, entry: tuple[int, int], trace: Trace, printer: Printer) -> Head:
    positions, state = found.trace(*entry)
    for position in positions[1:]:
        printer.write("' NEW CROSSDRAIN AT CHAINAGE',F16.3", found.set.road_chainage(position))
    trace.cross_drains[found.set.members[0].number] = positions[::-1]
    head = found.heads[0]
    size = zone_sizes(found.tape, head)[state.zone]
    return float(zone_levels(found.tape, head.inflow.level)[state.level]), head.pipes.diameters[max(size, 0)]


def _nothing_feasible(store: Store, searches: dict[int, Search | SetSearch]) -> Infeasible:
    """The reason, from the first branch whose foot cannot be reached."""
    number = next((n for n in searches if not np.isfinite(store.end(n).costs).any()), max(searches))
    if isinstance(found := searches[number], Search):
        return dead_end(found)
    advice = (
        "no stretch between cross-drains fits the zone; deepen it, add levels, or shorten the manhole step"
    )
    return Infeasible(str(number), store.branch(number).chainage[-1], "nothing feasible", advice)
