"""MODEX: MOD extended to pipe classes and cross-drains (§8.15, Appendix G)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from legacy_formats.printer import NO_PRINTER, Printer

from ..arrays.ke_ga import Store
from ..cards.network import IN_SET, NetworkCards
from ..cards.sets import check_sets
from ..cards.tape import Tape
from ..isdp.levels import Chosen, lay_pipes
from ..isdp.result import design_1981, oddities
from ..isdp.stages import Search
from ..model.design import Crossing, Design
from ..model.types import Progress, no_progress
from .branch import design_branch
from .cross_drains import SetSearch, stages
from .punch import fixed_cards
from .trace import trace_back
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
    store, scheme = Store(tape, tape.branches, tape.sets), tape.scheme()
    _print_library(tape, printer)
    try:
        searches = _search(store, printer, progress)
        trace = trace_back(store, searches, printer)
    except ModexError as error:
        printer.write("40X,'***ERROR NUMBER',I5,'  **********',I6", error.number, error.value)
        raise
    if tape.sets:
        crossings = [
            Crossing(one.members[0].name, one.road_chainage(position))
            for one in store.sets
            for position in trace.cross_drains[one.members[0].number][:-1]
        ]
        return Placement(
            trace.cost, crossings, fixed_cards(store, trace.cross_drains, printer), oddities(scheme)
        )
    choices = []
    for branch in store.branches:
        area = sum(store.end(number).inflow.area for number in branch.upstream)
        chosen = []
        for (up, _), (down, size) in pairwise(trace.manholes[branch.number]):
            area = sum(branch.area[up + 1 : down + 1].tolist(), area)
            chosen.append(Chosen(float(branch.chainage[down]), size, area))
        choices.append(chosen)
    return design_1981(scheme, lay_pipes(scheme, choices, printer), "MODEX")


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
                progress(done := done + 1, total)
            store.hand_on(branch.number, search.base)
        elif branch.kind < IN_SET:
            searches[branch.number] = design_branch(branch, printer if store.tape.diagnostics else NO_PRINTER)
            progress(done := done + 1, total)
    return searches


def _print_library(tape: Tape, printer: Printer) -> None:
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
