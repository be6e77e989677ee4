"""MOD: manholes, sizes and gradients for a deck, in one pass (§7.13, Appendix E).

MANVAR has four stages (§7.11.2). ASSEMB does the first, which lays out the possible manholes. MOD loads
that deck into NIP and PIP, and does the other three: a minimum-gradient design that gives the flows, a
search on a grid of levels that chooses the manholes and sizes, and a last pass that lays true gradients.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from legacy_formats.printer import NO_PRINTER, Printer

from .arrays.nip_pip import Network, StoredBranch
from .cards.deck import Deck
from .cards.deck_scheme import scheme_of_deck
from .isdp import manvar
from .isdp.hydraulics import full_bore
from .isdp.levels import Chosen, lay_pipes
from .isdp.result import design_1981
from .isdp.stages import Search, print_costs
from .model.design import Design
from .model.errors import Infeasible
from .model.rainfall import bilham_holland, rational_flow
from .model.types import Floats, Ints

_FLOW_HEADING = (
    "'1'///5X,'BRANCH D/S M/H    DIAM   SLOPE  LENGTH    AREA VELOCITY   TIME RAINFALL CAPACITY      FLOW'"
)
_FLOW_ROW = "7X,I3,5X,I3,4X,F8.3,F8.4,F8.1,F8.0,F8.3,F8.1,F8.3,2F10.4"

OnSearch = Callable[[Search], None]
"""A function that is shown each branch's search when it ends."""


def run_mod(deck: Deck, printer: Printer = NO_PRINTER) -> Design:
    """Design a deck as MOD did. `printer` takes the listing. Raises `Infeasible` if there is no design."""
    manvar.print_deck(deck, printer)
    return design_network(Network(deck), printer)


def design_network(network: Network, printer: Printer = NO_PRINTER) -> Design:
    """Design the network that NIP and PIP hold."""
    diagnostics = printer if network.deck.diagnostics else NO_PRINTER
    scheme = scheme_of_deck(network.stored_deck())
    manvar.print_store(network, diagnostics)

    design_at_least_gradient(network, diagnostics)
    trace = search_network(network, printer)
    choices = [chosen_pipes(branch, trace) for branch in network.branches]
    laid = lay_pipes(network.branches, choices, scheme, printer)
    return design_1981(scheme, laid, "MOD")


def design_at_least_gradient(network: Network, printer: Printer = NO_PRINTER) -> None:
    """Size a pipe along the top of the zone for every step, and store its flow and its size (MGRAD).

    The search designs for those flows, and tries no size larger than these.
    """
    printer.write(_FLOW_HEADING)
    end_times: dict[int, float] = {}
    for branch in network.branches:
        feeders = branch.feeders
        time = max([network.deck.entry_min * 60, *(end_times[feeder.number] for feeder in feeders)])
        branch.largest_size[0] = max((int(feeder.largest_size[-1]) for feeder in feeders), default=1)
        end_times[branch.number] = _size_steps(branch, time, printer)


def _size_steps(branch: StoredBranch, time: float, printer: Printer) -> float:
    """Size each step of a branch, given the time of flow at its upstream end. Returns that at the other."""
    deck = branch.network.deck
    size = int(branch.largest_size[0])
    lengths = np.diff(branch.chainage)
    slopes = -np.diff(branch.top_of_zone) / lengths
    steps = zip(lengths.tolist(), slopes.tolist(), branch.area[1:].tolist(), strict=True)
    for position, (length, slope, area) in enumerate(steps, start=1):
        # Start from the size of the step before, and go up until the pipe carries its own Rational flow.
        while True:
            diameter = deck.diameters[size - 1]
            velocity, capacity = full_bore(slope, diameter, deck.roughness_mm / 1000)
            time_down = time + length / max(velocity, 1e-9)
            intensity = bilham_holland(time_down / 60)
            flow = rational_flow(area, intensity)
            if flow < capacity:
                break
            size += 1
            if size > len(deck.diameters):
                advice = (
                    f"{flow * 1000:.0f} l/s is too much for {diameter * 1000:g} mm "
                    f"at 1 in {1 / slope:.0f}; add a larger size, or raise the least gradient"
                )
                raise Infeasible(branch.name, branch.chainage[position], "no pipe is large enough", advice)
        branch.flow[position - 1] = flow
        branch.largest_size[position] = size
        time = time_down
        row = diameter, slope, length, area, velocity, time, intensity, capacity, flow
        printer.write(_FLOW_ROW, branch.number, position + 1, *row)
    return time


def search_network(
    network: Network, printer: Printer = NO_PRINTER, on_search: OnSearch | None = None
) -> manvar.Trace:
    """Search every branch under the stored flows, and trace back the cheapest design (§7.6.4)."""
    search_one = partial(_search_branch, printer=printer, on_search=on_search)
    cost, trace = manvar.search_network(network, search_one)
    manvar.print_trace(cost, trace, printer, "'1'///", digits=4)
    return trace


def chosen_pipes(branch: StoredBranch, trace: manvar.Trace) -> list[Chosen]:
    """The pipes that a trace chose on a branch, from its upstream end down."""
    sizes = zone_sizes(branch)
    # The trace runs upstream, and its last state is the first manhole, at which no pipe ends.
    pipe_ends = reversed(trace[branch.number][:-1])
    chosen = []
    for position, zone, _ in pipe_ends:
        size = max(int(sizes[position, zone]), 0)
        chosen.append(Chosen(float(branch.chainage[position]), size, float(branch.area[position])))
    return chosen


def zone_sizes(branch: StoredBranch) -> Ints:
    """The size for each position and pipe zone, counted from 0. It is negative where there is none.

    The last zone is the size that the minimum-gradient design needs, and the others count down from it.
    """
    zones = branch.network.deck.zones
    return np.asarray(branch.largest_size[:, None] - zones + np.arange(zones))


def _search_branch(
    branch: StoredBranch, previous_costs: Floats, printer: Printer, on_search: OnSearch | None
) -> Floats:
    """Run COMB, NBRUN and TRAIL on one branch, and return its end costs."""
    network = branch.network
    if branch.number > 1:
        manvar.park(network.branch(branch.number - 1), previous_costs, printer, "'0'//")
    arrival = arrival_costs(branch)
    heading = "'0'//5X,'U/S COSTS FOR RUN',I6,' (NO. OF U/S PIPES=',I6,')'"
    printer.write(heading, branch.number, len(branch.upstream))
    print_costs(arrival, printer)

    found = manvar.search_branch(branch, zone_sizes(branch), arrival)
    if on_search:
        on_search(found)
    if printer.on and network.deck.diagnostics:
        for *_, lines in manvar.surveys(found):
            for line in lines:
                printer.write("10X,'GROUND FROM M/H',I4,'TO M/H',5I4,2F9.3", *line)
    return manvar.keep_paths(branch, found)


def arrival_costs(branch: StoredBranch) -> Floats:
    """The cost of everything above a branch, for each state at its upstream end (COMB).

    A feeder's zone may lie higher than this branch's, and its sizes may be smaller. So its costs are
    shifted by that many levels and sizes before they are added, and its paths are shifted with them.
    """
    zones, levels = branch.network.shape
    costs = np.zeros((zones, levels))
    if not branch.feeders:
        # Where nothing arrives the largest size is the first in the list, so only the last zone exists.
        costs[:-1] = np.inf
    for feeder in branch.feeders:
        levels_lower = np.count_nonzero(feeder.levels[-1, 1:] >= branch.top_of_zone[0] - 0.001)
        sizes_larger = branch.largest_size[0] - feeder.largest_size[-1]
        shifted = np.ix_(
            np.minimum(np.arange(zones) + sizes_larger, zones - 1),
            np.minimum(np.arange(levels) + levels_lower, levels - 1),
        )
        costs += feeder.waiting_costs[shifted]
        feeder.path_index[:] = feeder.path_index[shifted]
    return costs
