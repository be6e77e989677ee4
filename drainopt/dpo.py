"""DPO: the forerunner of MOD, which repeats its search until the flows settle (§7.9.2, Appendix C).

A Rational flow depends on the time of flow, and so on the pipes that the search has yet to choose. DPO
guesses a velocity, searches under the flows that result, takes the velocities of the pipes that it chose,
and searches again. Each such search is an iteration.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from legacy_formats.printer import NO_PRINTER, Printer

from .arrays.nip_pip import Network, StoredBranch
from .arrays.states import State
from .cards.deck import Deck
from .cards.deck_scheme import scheme_of_deck
from .isdp import manvar
from .isdp.hydraulics import VELOCITY_CONSTANT, full_bore
from .isdp.result import design_1981
from .isdp.stages import NO_COST, Search, print_costs
from .isdp.survey import survey
from .model.costs import PRICED_SIZES, element_cost
from .model.design import Design, Laid, along
from .model.errors import Infeasible, InputError
from .model.rainfall import bilham_holland, rational_flow
from .model.scheme import Scheme
from .model.types import Floats
from .rules.measures import SLACK_1981

FIRST_VELOCITY = 1.5
"""The listing's guess, in m/s, for every pipe before the first search."""

SETTLED = 0.01
"""The listing stops when no flow has moved by more than this share of itself."""

CAPACITY_CONSTANT = 6.927
"""Stands in DPO's test of capacity where the other programs have 8.818 × 0.7854."""

MOST_ITERATIONS = 100
"""The original had no limit. §7.9.2 reports about five, so a run that reaches this will never settle."""

_END_OF_PIT = 4000  # the listing prints the addresses of the times, which counted back from here
_STEP_LINE = "10X,2I5,3F9.3,F12.3,2F10.4"

PerStep = dict[int, Floats]
"""A value for each step between possible manholes, by branch."""


@dataclass
class Iteration:
    """One search: its trace, and its pipes under the flows that their own velocities give."""

    trace: manvar.Trace
    flows: PerStep
    laid: list[Laid]
    has_settled: bool

    @property
    def cost(self) -> float:
        """The cost of its pipes."""
        return sum(link.pipe.cost for link in self.laid)

    @property
    def carries_its_flows(self) -> bool:
        """Whether every pipe is large enough, within the programs' own tolerance."""
        pipes = (link.pipe for link in self.laid)
        return all(pipe.flow_m3s <= pipe.capacity_m3s * (1 + SLACK_1981.flow) for pipe in pipes)


class _ListingLine(NamedTuple):
    """A line of the listing, with the (zone, level, upstream manhole) at which NBRUN's loops print it."""

    place: tuple[int, int, int]
    layout: str
    values: tuple[float, ...]


def run_dpo(deck: Deck, printer: Printer = NO_PRINTER) -> Design:
    """Design a deck as DPO did, and return its last trace back. `printer` takes the listing.

    If designs take turns for ever, the result is the cheapest that carries its own flows, with a note.
    Raises `Infeasible` if there is no design.
    """
    manvar.print_deck(deck, printer)
    if deck.zones > len(deck.diameters):
        raise InputError(
            f"{deck.source}, card 1, columns 7-12: DPO counts pipe zones from the smallest size, so expected "
            f"at most {len(deck.diameters)}; found {deck.zones}"
        )
    return design_network(load(deck), printer)


def load(deck: Deck) -> Network:
    """A deck in NIP and PIP, at DPO's addresses."""
    return Network(deck, spare=1)


def design_network(network: Network, printer: Printer = NO_PRINTER) -> Design:
    """Design the network that NIP and PIP hold."""
    scheme = scheme_of_deck(network.stored_deck())
    manvar.print_store(network, printer)
    guess_flows(network, printer)
    *earlier, last = iterate(network, scheme, printer)
    if last.has_settled:
        return design_1981(scheme, last.laid, "DPO")
    traces = [iteration.trace for iteration in earlier]
    cycle_start = traces.index(last.trace) if last.trace in traces else 0
    return _break_cycle(network, scheme, earlier[cycle_start:])


def guess_flows(network: Network, printer: Printer = NO_PRINTER) -> None:
    """Store the flows that the first search uses, which take every pipe to run at the same velocity."""
    guessed = {branch.number: np.full(len(branch.flow), FIRST_VELOCITY) for branch in network.branches}
    update_flows(network, guessed, printer)


def iterate(network: Network, scheme: Scheme, printer: Printer = NO_PRINTER) -> list[Iteration]:
    """Search, starting from the stored flows, until they settle or a design comes round a second time."""
    iterations: list[Iteration] = []
    while True:
        latest = _search_once(network, scheme, printer)
        is_repeat = any(earlier.trace == latest.trace for earlier in iterations)
        iterations.append(latest)
        if latest.has_settled or is_repeat or len(iterations) > MOST_ITERATIONS:
            return iterations


def _break_cycle(network: Network, scheme: Scheme, cycle: list[Iteration]) -> Design:
    """A design that carries its own flows, where the original would have gone round `cycle` for ever."""
    note = f"the flows do not settle: {len(cycle)} designs take turns, in a cycle. "
    adequate = [iteration for iteration in cycle if iteration.carries_its_flows]
    if adequate:
        note += "This is the cheapest of them that carries its own flows"
    else:
        note += "None carries its own flows, so this one was searched for the largest of them"
    while not adequate:
        for branch in network.branches:
            branch.flow[:] = np.max([iteration.flows[branch.number] for iteration in cycle], axis=0)
        latest = _search_once(network, scheme, NO_PRINTER)
        cycle.append(latest)
        if latest.carries_its_flows:
            adequate.append(latest)
    cheapest = min(adequate, key=lambda iteration: iteration.cost)
    return design_1981(scheme, cheapest.laid, "DPO", [note])


def _search_once(network: Network, scheme: Scheme, printer: Printer) -> Iteration:
    """Search under the stored flows, and then store the flows that result."""
    cost, trace = manvar.search_network(network, partial(_search_branch, printer=printer))
    velocities = {branch.number: pipe_velocities(branch, trace[branch.number]) for branch in network.branches}
    manvar.print_trace(cost, trace, printer, "'0'/", digits=3)
    printer.write("'0'//5X,'NEW FULL FLOW PIPE VELOCITIES'//")
    print_costs(np.concatenate(list(velocities.values())), printer)

    has_settled, times = update_flows(network, velocities, printer)
    laid = []
    for branch in network.branches:
        laid += _pipes_on_path(branch, scheme, trace[branch.number], times[branch.number])
    flows = {branch.number: branch.flow.copy() for branch in network.branches}
    return Iteration(trace, flows, laid, has_settled)


def update_flows(network: Network, velocities: PerStep, printer: Printer) -> tuple[bool, PerStep]:
    """Store the Rational flow of every step. Returns whether none moved by 1%, and the times (FLOWS)."""
    has_settled = True
    times: PerStep = {}
    for branch in network.branches:
        time_up = network.deck.entry_min * 60
        for feeder in branch.upstream.tolist():
            printer.write("I15,F9.3", _END_OF_PIT - feeder, times[feeder][-1])
            time_up = max(time_up, times[feeder][-1])
        printer.write("I15,F9.3", branch.number, time_up)

        lengths = np.diff(branch.chainage)
        step_velocities = velocities[branch.number]
        step_times = np.append(time_up, lengths / step_velocities).cumsum()[1:]
        intensities = np.array([bilham_holland(time / 60) for time in step_times.tolist()])
        flows = rational_flow(branch.area[1:], intensities)
        if not (np.abs(flows - branch.flow) <= SETTLED * flows).all():
            has_settled = False

        if printer.on:
            rows = zip(lengths, step_velocities, step_times, branch.area[1:], branch.flow, flows, strict=True)
            for step, row in enumerate(rows):
                printer.write(_STEP_LINE, step + 2, branch.first_step + step, *row)
            printer.write(_STEP_LINE, branch.number, _END_OF_PIT - branch.number, step_times[-1])
        times[branch.number] = step_times
        branch.flow[:] = flows
    return has_settled, times


def arrival_costs(branch: StoredBranch, previous_costs: Floats) -> Floats:
    """The sum of the feeders' end costs (COMB). Those of the branch just before are `previous_costs`.

    A kept fault: each state passes to the state of the same number, even where the zones differ in level.
    """
    costs = np.zeros(branch.network.shape)
    for feeder in branch.feeders:
        costs += feeder.waiting_costs if feeder.waiting_at else previous_costs
    return costs


def pipe_velocities(branch: StoredBranch, path: list[State]) -> Floats:
    """Each chosen pipe's full-bore velocity, at every step that it spans."""
    velocities = np.empty(len(branch.flow))
    levels = branch.levels
    for down, up in pairwise(path):
        velocity, _ = _velocity_and_capacity(branch, levels, up, down)
        velocities[up.position : down.position] = velocity
    return velocities


def _velocity_and_capacity(
    branch: StoredBranch, levels: Floats, up: State, down: State
) -> tuple[float, float]:
    deck = branch.network.deck
    fall = levels[up.position, up.level] - levels[down.position, down.level]
    slope = fall / (branch.chainage[down.position] - branch.chainage[up.position])
    return full_bore(slope, deck.diameters[down.zone], deck.roughness_mm / 1000)


def _pipes_on_path(branch: StoredBranch, scheme: Scheme, path: list[State], times: Floats) -> list[Laid]:
    """The pipes of a traced path, from the upstream end down, at the levels of the grid."""
    laid = []
    levels = branch.levels
    ground = branch.ground.level
    for up, down in pairwise(reversed(path)):
        start = branch.chainage[up.position]
        stop = branch.chainage[down.position]
        soffit_up = levels[up.position, up.level]
        soffit_down = levels[down.position, down.level]

        over = survey(branch.ground, np.array([start]), np.array([stop]), near=0.01)
        cover_up = ground[over.up] - soffit_up
        cover_down = ground[over.down] - soffit_down
        (cost,) = element_cost(down.zone, stop - start, cover_up, cover_down, over.hump)

        last_step = down.position - 1
        velocity, capacity = _velocity_and_capacity(branch, levels, up, down)
        diameter = branch.network.deck.diameters[down.zone]
        hydraulics = branch.flow[last_step], capacity, velocity
        area = branch.area[down.position]
        values = (diameter, soffit_up, soffit_down, *hydraulics, cost, area, times[last_step])
        laid.append(along(scheme.by_name[branch.name], start, stop, *values))
    return laid


def _search_branch(branch: StoredBranch, previous_costs: Floats, printer: Printer) -> Floats:
    """Run COMB, NBRUN and TRAIL on one branch, and return its end costs."""
    network = branch.network
    deck = network.deck
    if branch.number > 1:
        manvar.park(network.branch(branch.number - 1), previous_costs, printer)
    arrival = arrival_costs(branch, previous_costs)
    heading = "5X,'U/S COSTS FOR RUN',I6,' (NO. OF U/S PIPES=',I4,')'"
    printer.write(heading, branch.number, len(branch.upstream))
    print_costs(arrival, printer)

    # At every position, DPO's pipe zones are the first sizes in the deck's list.
    sizes = np.tile(np.arange(deck.zones), (len(branch.chainage), 1))
    try:
        found = manvar.search_branch(branch, sizes, arrival, CAPACITY_CONSTANT / VELOCITY_CONSTANT)
    except Infeasible as stop:
        if deck.zones < min(len(deck.diameters), PRICED_SIZES):
            stop.advice += (
                f". DPO tries only the {deck.zones} smallest sizes, one for each pipe zone; "
                "the number of pipe zones is in columns 7-12 of the deck's first card"
            )
        raise
    costs = manvar.keep_paths(branch, found)
    if printer.on:
        _print_search(found, deck.diagnostics, printer)
        if deck.diagnostics:
            _print_paths(branch, costs, printer)
    return costs


def _print_search(found: Search, diagnostics: int, printer: Printer) -> None:
    """The ground over each pipe and, at diagnostics level 2, each improvement to each state."""
    for position, pipes, surveys in manvar.surveys(found):
        # NBRUN surveys the ground over a pipe when it first tries that pipe, for the first zone and level.
        lines = []
        for values in surveys:
            upstream_position = int(values[0]) - 1
            layout = "'0GROUND FROM M/H',I4,'TO M/H',5I4,2F9.3"
            lines.append(_ListingLine((0, 0, upstream_position), layout, values))

        if diagnostics == 2:
            for zone, level in np.ndindex(found.cost.shape[1:]):
                for source, cost in found.improvements(pipes, State(position, zone, level)):
                    flat_source = int(np.ravel_multi_index(source, found.cost.shape))
                    counted_from_1 = [index + 1 for index in (position, zone, level, *source, flat_source)]
                    layout = "10X,'D/S',3I5,10X,'U/S',4I5,F15.3"
                    place = zone, level, source.position
                    lines.append(_ListingLine(place, layout, (*counted_from_1, cost)))

        for line in sorted(lines, key=lambda line: line.place):
            printer.write(line.layout, *line.values)


def _print_paths(branch: StoredBranch, costs: Floats, printer: Printer) -> None:
    heading = "'0',10X,'J= ',I3,5X,'M= ',I3,10X,'M/H   U/S D   LEVEL',5X,'COST=',F12.3"
    for zone, level in np.ndindex(costs.shape):
        path = branch.path(zone, level)
        printer.write(heading, zone + 1, level + 1, float(costs[zone, level]) if path else NO_COST)
        # The stored word 0, for a state that cannot be reached, prints as manhole 1, zone 1 and level 0.
        for state in path or [State(0, 0, -1)]:
            printer.write("32X,3I8", *(index + 1 for index in state))
