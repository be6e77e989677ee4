"""MODEX: MOD extended to pipe classes and cross-drains (§8.15, Appendix G)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from legacy_formats.printer import NO_PRINTER, Printer

from ..arrays.ke_ga import Store, StoredBranch
from ..arrays.tape_records import TapeValues
from ..cards.network import IN_SET, NetworkCards
from ..cards.sets import check_sets
from ..cards.tape import Tape
from ..cards.tape_scheme import scheme_of_tape
from ..isdp.levels import Chosen, lay_pipes
from ..isdp.result import design_1981, oddities
from ..isdp.stages import Search
from ..model.design import Crossing, Design
from ..model.types import Progress, no_progress
from .branch import design_branch
from .cross_drains import SetSearch, stages
from .punch import fixed_cards
from .trace import Trace, trace_back
from .zones import ModexError


@dataclass(frozen=True)
class Placement:
    """What MODEX gives for a network with sets: the cross-drains above each base, and the new cards."""

    cost: float
    cross_drains: Sequence[Crossing]
    cards: NetworkCards
    notes: Sequence[str] = ()


def run_modex(
    tape: Tape, printer: Printer = NO_PRINTER, progress: Progress = no_progress
) -> Design | Placement:
    """Place the cross-drains of a tape with sets, or design a tape without. `printer` takes the listing."""
    check_sets(tape)
    return design_store(Store(tape, tape.branches, tape.sets), printer, progress)


def design_store(
    store: Store, printer: Printer = NO_PRINTER, progress: Progress = no_progress
) -> Design | Placement:
    """Do MODEX's work on the network that KE and GA hold."""
    scheme = scheme_of_tape(store.stored_tape())
    _print_library(store.tape, printer)
    try:
        searches = _search(store, printer, progress)
        trace = trace_back(store, searches, printer)
    except ModexError as error:
        printer.write("40X,'***ERROR NUMBER',I5,'  **********',I6", error.number, error.value)
        raise
    if store.sets:
        cards = fixed_cards(store, trace.cross_drains, printer)
        return Placement(trace.cost, _cross_drains_above_bases(store, trace), cards, oddities(scheme))
    choices = [_chosen_pipes(branch, trace) for branch in store.branches]
    laid = lay_pipes(store.branches, choices, scheme, printer)
    return design_1981(scheme, laid, "MODEX")


def _cross_drains_above_bases(store: Store, trace: Trace) -> list[Crossing]:
    crossings = []
    for one_set in store.sets:
        carrier = one_set.members[0]
        *above_base, _ = trace.cross_drains[carrier.number]
        for position in above_base:
            crossings.append(Crossing(carrier.name, one_set.road_chainage(position)))
    return crossings


def _chosen_pipes(branch: StoredBranch, trace: Trace) -> list[Chosen]:
    """The pipes that a trace chose on a branch, from its upstream end down."""
    area = sum(end.inflow.area for end in branch.feeder_ends())
    chosen = []
    for (up, _), (down, size) in pairwise(trace.manholes[branch.number]):
        # GA holds the area that each step adds. They are added one at a time, in the Fortran's order.
        area = sum(branch.area[up + 1 : down + 1].tolist(), area)
        chosen.append(Chosen(float(branch.chainage[down]), size, area))
    return chosen


def base_cards(tape: Tape) -> NetworkCards:
    """The cards that MODEX would punch if each set had its base cross-drain alone."""
    store = Store(tape, tape.branches, tape.sets)
    return fixed_cards(store, {one.members[0].number: [one.positions] for one in store.sets}, NO_PRINTER)


def _search(store: Store, printer: Printer, progress: Progress) -> dict[int, Search | SetSearch]:
    """Search each branch in turn, or the set that it carries."""
    sets = {one.members[0].number: one for one in store.sets}
    total = sum(len(stages(one)) for one in sets.values()) + sum(b.kind < IN_SET for b in store.branches)
    searches: dict[int, Search | SetSearch] = {}
    done = 0
    for branch in store.branches:
        if branch.number in sets:
            searches[branch.number] = search = SetSearch(store, sets[branch.number])
            for stage in stages(sets[branch.number]):
                search.try_stage(*stage, printer)
                done += 1
                progress(done, total)
            store.hand_on(branch.number, search.base)
        elif branch.kind < IN_SET:
            searches[branch.number] = design_branch(branch, printer if store.tape.diagnostics else NO_PRINTER)
            done += 1
            progress(done, total)
    return searches


def _print_library(tape: TapeValues, printer: Printer) -> None:
    printer.write("50X,'PIPE LIBRARY'/50X,'************'")
    printer.write("10X,'TYPE',15X,'COVER',11X,'ROUGHNESS',12X,'MIN.VEL.',12X,'MAX.VEL.',11X,'MIN.GRAD.'")
    printer.write("30X,'(M)',15X,'(M)',2(15X,'(M/S)')")
    for number, row in enumerate(tape.library, 1):
        printer.write("I14,F20.3,F20.6,2F20.3,F20.4", number, *row[:5])
    printer.write("'0',10X,'TYPE',50X,'DIAMETERS'")
    for number, row in enumerate(tape.library, 1):
        printer.write("I14,15F7.3", number, *row[5:])
    printer.write(
        "'0'/10X,'TIME OF ENTRY(MINS)',F11.3,5X,'RETURN PERIOD(YRS)',F12.3",
        tape.entry_s / 60,
        tape.return_years,
    )
    printer.write("10X,'MIN.MANHOLE SPACING(M)',F8.3,5X,'MAX.MANHOLE SPACING(M)',F8.3", *tape.spacing)
    grid = "I16,' VERTICAL ZONES',I16,' PIPE ZONES ZONE DEPTH(M)',F8.3/'1'"
    printer.write(grid, tape.levels, tape.zones, tape.zone_depth)
