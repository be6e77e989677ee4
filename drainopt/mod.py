"""MOD: manholes, sizes and gradients for a deck, in one pass (§7.13, Appendix E).

ASSEMB does the first of MANVAR's four stages (§7.11.2). `run_mod` loads it and does the other three.
"""

from functools import partial

import numpy as np

from legacy_formats.printer import NO_PRINTER, Printer

from .arrays.nip_pip import Network, StoredBranch
from .cards.deck import Deck
from .isdp import manvar
from .isdp.hydraulics import full_bore
from .isdp.levels import Chosen, lay_pipes
from .isdp.result import design_1981
from .isdp.stages import print_costs
from .model.design import Design
from .model.errors import Infeasible
from .model.rainfall import bilham_holland, rational_flow
from .model.types import Floats

_FLOW_HEADING = (
    "'1'///5X,'BRANCH D/S M/H    DIAM   SLOPE  LENGTH    AREA VELOCITY   TIME RAINFALL CAPACITY      FLOW'"
)
_FLOW_ROW = "7X,I3,5X,I3,4X,F8.3,F8.4,F8.1,F8.0,F8.3,F8.1,F8.3,2F10.4"


def run_mod(deck: Deck, printer: Printer = NO_PRINTER) -> Design:
    """Design a deck as MOD did. `printer` takes the listing."""
    diagnostics = printer if deck.diagnostics else NO_PRINTER
    scheme = deck.scheme()
    manvar.print_deck(deck, printer)

    network = Network(deck)
    manvar.print_store(network, diagnostics)
    design_at_least_gradient(network, diagnostics)
    choices = choose_manholes_and_sizes(network, printer)
    return design_1981(scheme, lay_pipes(scheme, choices, printer), "MOD")


def design_at_least_gradient(network: Network, printer: Printer) -> None:
    """Size a pipe along the top of the zone for every step: its flow and size bound the search (MGRAD)."""
    deck = network.deck
    printer.write(_FLOW_HEADING)
    times: dict[int, float] = {}
    for branch in network.branches:
        time = max([deck.entry_min * 60, *(times[feeder.number] for feeder in branch.feeders)])
        size = branch.largest_size[0] = max(
            (int(feeder.largest_size[-1]) for feeder in branch.feeders), default=1
        )
        lengths = np.diff(branch.chainage)
        slopes = -np.diff(branch.top_of_zone) / lengths
        steps = zip(lengths.tolist(), slopes.tolist(), branch.area[1:].tolist(), strict=True)
        for n, (length, slope, area) in enumerate(steps, 1):
            while True:
                diameter = deck.diameters[size - 1]
                velocity, capacity = full_bore(slope, diameter, deck.roughness_mm / 1000)
                arrival = time + length / max(velocity, 1e-9)
                rain = bilham_holland(arrival / 60)
                flow = rational_flow(area, rain)
                if flow < capacity:
                    break
                if (size := size + 1) > len(deck.diameters):
                    advice = (
                        f"{flow * 1000:.0f} l/s is too much for {diameter * 1000:g} mm "
                        f"at 1 in {1 / slope:.0f}; add a larger size, or raise the least gradient"
                    )
                    raise Infeasible(branch.name, branch.chainage[n], "no pipe is large enough", advice)
            branch.flow[n - 1], branch.largest_size[n], time = flow, size, arrival
            printer.write(
                _FLOW_ROW,
                branch.number,
                n + 1,
                diameter,
                slope,
                length,
                area,
                velocity,
                time,
                rain,
                capacity,
                flow,
            )
        times[branch.number] = time


def choose_manholes_and_sizes(network: Network, printer: Printer) -> list[list[Chosen]]:
    """Search the whole network, and return each branch's pipes from its head down (§7.6.4)."""
    cost, trace = manvar.search_network(network, partial(_search, printer=printer))
    manvar.print_trace(cost, trace, printer, "'1'///", digits=4)
    zones = network.deck.zones
    return [
        [
            Chosen(
                float(branch.chainage[n]),
                max(int(branch.largest_size[n]) - zones + zone, 0),
                float(branch.area[n]),
            )
            for n, zone, _ in trace[branch.number][-2::-1]
        ]
        for branch in network.branches
    ]


def _search(branch: StoredBranch, last_costs: Floats, printer: Printer) -> Floats:
    network = branch.network
    if branch.number > 1:
        manvar.park(network.branch(branch.number - 1), last_costs, printer, "'0'//")
    arrival = arrival_costs(branch)
    heading = "'0'//5X,'U/S COSTS FOR RUN',I6,' (NO. OF U/S PIPES=',I6,')'"
    printer.write(heading, branch.number, len(branch.upstream))
    print_costs(arrival, printer)
    zones = network.deck.zones
    found = manvar.search_branch(branch, branch.largest_size[:, None] - zones + np.arange(zones), arrival)
    if printer.on and network.deck.diagnostics:
        for *_, lines in manvar.surveys(found):
            for line in lines:
                printer.write("10X,'GROUND FROM M/H',I4,'TO M/H',5I4,2F9.3", *line)
    return manvar.keep_paths(branch, found)


def arrival_costs(branch: StoredBranch) -> Floats:
    """The cost of everything above a branch, for each state at its head (COMB).

    Each feeder's states are shifted onto this branch's zone, and its paths are shifted with them.
    """
    zones, levels = branch.network.shape
    costs = np.zeros((zones, levels))
    if not branch.feeders:
        costs[:-1] = np.inf  # at a head of the network only the last zone is a real size
    for feeder in branch.feeders:
        lower = np.count_nonzero(feeder.levels[-1, 1:] >= branch.top_of_zone[0] - 0.001)
        larger = branch.largest_size[0] - feeder.largest_size[-1]
        shifted = np.ix_(
            np.minimum(np.arange(zones) + larger, zones - 1),
            np.minimum(np.arange(levels) + lower, levels - 1),
        )
        costs += feeder.waiting_costs[shifted]
        feeder.path_index[:] = feeder.path_index[shifted]
    return costs
