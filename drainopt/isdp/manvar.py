"""What DPO and MOD do alike: their opening print, the search of a branch, and the trace back."""

from collections.abc import Callable, Iterator

import numpy as np

from legacy_formats.printer import Printer

from ..arrays.deck_records import DeckValues
from ..arrays.nip_pip import Network, StoredBranch
from ..arrays.states import State
from ..model.types import Floats, Ints
from .grid import Grid, Limits, PossiblePipes, possible_pipes
from .hydraulics import QUARTER_PI, slope_to_carry
from .stages import Search, dead_end, print_costs, search

Trace = dict[int, list[State]]
"""Each branch's chosen states, from its downstream end up, in the order traced."""


def print_deck(deck: DeckValues, printer: Printer) -> None:
    """Echo the head of the deck (DATA1)."""
    printer.write("I11,' VERTICAL ZONES',I6,' PIPE ZONES'", deck.levels, deck.zones)
    printer.write("5X,'PIPE DIAMETERS',21X,10F8.3", *deck.diameters)
    printer.write("5X,'PIPE ROUGHNESS=',F6.3,' MM.'", deck.roughness_mm)
    printer.write("5X,'TIME OF ENTRY',F6.1,' MINS'", deck.entry_min)
    printer.write("5X,'MIN AND MAX PIPE SLOPES',12X,2F8.3", *deck.slope)
    printer.write("5X,'MIN AND MAX COVER',18X,2F8.3", *deck.cover)
    printer.write("5X,'MIN AND MAX M/H SPACING',2F8.3", *deck.spacing)


def print_store(network: Network, printer: Printer) -> None:
    """Dump NIP, PIP and their addresses (GEOM, DATA2)."""
    if not printer.on:
        return
    integers, reals = network.data
    printer.write("'0'/10X,'DATA STORED IN ARRAYS NIP AND PIP AS FOLLOWS:'")
    printer.write("20I5", *integers.tolist())
    printer.write("10F10.3", *reals.tolist())
    printer.write("'0'/10X,'ADDRESSES STORED IN ARRAY IN(LO,4)'")
    printer.write("4I10", *(address for row in network.table for address in row))
    names = ",".join(f"5X,'{name}=',I4" for name in ("LN1", "LN2", "LN3", "LP1", "LP2", "LP3"))
    printer.write(f"'0'/{names}", *network.areas)


def park(branch: StoredBranch, costs: Floats, printer: Printer, spacing: str = "") -> None:
    """Leave a branch's end costs in PIP until the branch below it is reached, if they have to wait."""
    if at := branch.waiting_at:
        branch.waiting_costs[:] = costs
        printer.write(spacing + "5X,'D/S COSTS,LAST RUN,STORED IN PIP FROM',I6,' TO',I6", at[0], at[-1])
        print_costs(costs, printer)


def search_branch(branch: StoredBranch, sizes: Ints, arrival: Floats, shape: float = QUARTER_PI) -> Search:
    """Hand the kernel a branch, with the limits and tolerances of DPO's and MOD's NBRUN."""
    deck = branch.network.deck
    first = branch.first_upstream - 1
    last = np.maximum(branch.last_upstream - 1, first)  # the farthest manhole is always tried
    grid = Grid(branch.name, branch.chainage, branch.ground, branch.levels, sizes, first, last)
    diameter = np.array(deck.diameters)[np.maximum(sizes, 0)]
    limits = Limits(
        min_slope=deck.slope[0] - 0.00001,
        max_slope=deck.slope[1] + 0.00001,
        carrying=slope_to_carry(
            np.append(0.0, branch.flow)[:, None], diameter, deck.roughness_mm / 1000, shape
        ),
        min_cover=deck.cover[0],
        max_cover=deck.cover[1],
        cover_slack=0.01,
        near=0.01,
    )
    found = search(grid, limits, arrival)
    if not np.isfinite(found.cost[-1]).any():
        raise dead_end(found)
    return found


def surveys(found: Search) -> Iterator[tuple[int, PossiblePipes, list[tuple[float, ...]]]]:
    """Each position with its pipes, and the values of each one's diagnostic line."""
    for start in range(1, len(found.cost), 50):
        pipes = possible_pipes(found.grid, found.limits, start, min(start + 50, len(found.cost)))
        ground = pipes.survey
        form = (1 + ground.sags + 2 * ground.humps, ground.up + 2, ground.down, pipes.length, pipes.hump)
        columns = np.stack([np.reshape(column, pipes.up.shape) for column in form], axis=2).tolist()
        for row, n in enumerate(range(pipes.start, pipes.stop)):
            pairs = np.flatnonzero(pipes.real[row]).tolist()
            yield n, pipes, [(int(pipes.up[row, p]) + 1, n + 1, p + 1, *columns[row][p]) for p in pairs]


def keep_paths(branch: StoredBranch, found: Search) -> Floats:
    """Store each end state's path, and return the end costs (TRAIL).

    A state first adopts the way into a higher level or a smaller size, if that is no dearer.
    """
    costs: Floats = found.cost[-1].copy()
    ends = np.arange(found.cost.size - costs.size, found.cost.size).reshape(costs.shape)
    steps = np.arange(costs.shape[1])
    for zone, row in enumerate(costs):
        least = np.minimum.accumulate(row)
        ends[zone] = ends[zone, np.maximum.accumulate(steps * (least < np.append(np.inf, least[:-1])))]
        row[:] = least
        if zone:
            smaller = costs[zone - 1] <= row
            row[smaller], ends[zone, smaller] = costs[zone - 1, smaller], ends[zone - 1, smaller]
    branch.keep_paths(found.cost, found.source, ends)
    return costs


def trace_back(network: Network, outfall_costs: dict[int, Floats]) -> tuple[float, Trace]:
    """The least cost, and the states that give it, from the outfall up (TRACE)."""
    wanted = {number: divmod(int(costs.argmin()), costs.shape[1]) for number, costs in outfall_costs.items()}
    trace: Trace = {}
    for branch in reversed(network.branches):
        trace[branch.number] = path = branch.path(*wanted[branch.number])
        wanted |= dict.fromkeys(branch.upstream.tolist(), (path[-1].zone, path[-1].level))
    return sum(float(costs.min()) for costs in outfall_costs.values()), trace


def search_network(
    network: Network, search_one: Callable[[StoredBranch, Floats], Floats]
) -> tuple[float, Trace]:
    """Search every branch in turn and trace back. `search_one` is also given the last branch's end costs."""
    network.begin_search()
    outfalls = {branch.number for branch in network.outfalls}
    costs, outfall_costs = np.zeros(network.shape), {}
    for branch in network.branches:
        costs = search_one(branch, costs)
        if branch.number in outfalls:
            outfall_costs[branch.number] = costs
    return trace_back(network, outfall_costs)


def print_trace(cost: float, trace: Trace, printer: Printer, spacing: str, digits: int) -> None:
    """Print the trace back."""
    printer.write(spacing + "10X,'TRACE BACK OF CHEAPEST SOLUTION',5X,'COST=',F12.3", cost)
    line = f"10X,'RUN',I3,5X,'M/H',I{digits},5X,'U/S DIAM',I3,5X,'LEVEL',I3"
    for number, path in trace.items():
        for state in path:
            printer.write(line, number, *(index + 1 for index in state))
