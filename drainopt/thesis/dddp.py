"""Discrete Differential Dynamic Programming for a fixed plan (§5.13)."""

from dataclasses import replace

import numpy as np

from legacy_formats.printer import NO_PRINTER

from ..arrays.deck_records import DeckBranch
from ..arrays.nip_pip import Network, StoredBranch
from ..arrays.states import State
from ..cards.deck import Deck
from ..isdp import manvar
from ..isdp.levels import lay_pipes
from ..isdp.result import design_1981
from ..isdp.stages import TIE, Search
from ..mod import chosen_pipes, design_at_least_gradient, run_mod, zone_sizes
from ..model.design import Design
from ..model.errors import InputError
from ..model.types import Floats

CORRIDOR_LEVELS = 3
"""The best level so far, one above it and one below it."""

NARROWING = 0.7
"""What the corridor's depth is multiplied by when a search gains nothing, as in §5.13's example."""


def dddp(deck: Deck, accuracy: float = 0.1, band: float | None = None) -> tuple[Design, int]:
    """Design a deck by DDDP. Returns the design, and the pairs of levels tried for each pipe.

    Plain dynamic programming tries every level of a fine grid at once. DDDP tries only three at each manhole,
    in a corridor that is `band` metres deep (by default, as deep as the deck's zone). The corridor is moved
    to follow the best design so far. Whenever that gains nothing it is narrowed, until it is under
    `accuracy`.

    Flows, sizes and the last stage are MOD's. DDDP cannot move manholes, so a deck's free manholes stay where
    MOD puts them. Raises `Infeasible` if there is no design.
    """
    if not accuracy >= 0.001:
        raise InputError(f"expected an accuracy of 0.001 m or more; found {accuracy}")
    if not band:
        zone_depths = [float((branch.top_of_zone - branch.bottom_of_zone).max()) for branch in deck.branches]
        band = max(accuracy, *zone_depths)

    network = Network(replace(deck, levels=CORRIDOR_LEVELS, branches=_fixed_plan(deck)))
    design_at_least_gradient(network)
    highest_levels = [branch.top_of_zone.copy() for branch in network.branches]
    best_levels = highest_levels
    best_cost = np.inf
    pairs_tried = 0
    while True:
        for branch, highest, best in zip(network.branches, highest_levels, best_levels, strict=True):
            # The corridor is centred on the best level, unless that would take its top too high.
            centred_top = best + band / 2
            branch.top_of_zone[:] = np.where(centred_top <= highest + 1e-9, centred_top, best)
            branch.bottom_of_zone[:] = branch.top_of_zone - band
        cost, trace = _search_corridors(network)
        pairs_tried += CORRIDOR_LEVELS**2
        best_levels = [_levels_on_path(branch, trace[branch.number]) for branch in network.branches]
        if cost > best_cost - TIE:
            band *= NARROWING
            if band < accuracy:
                break
        best_cost = cost

    scheme = deck.scheme()
    choices = [chosen_pipes(branch, trace) for branch in network.branches]
    laid = lay_pipes(network.branches, choices, scheme, NO_PRINTER)
    return design_1981(scheme, laid, "DDDP"), pairs_tried


def _levels_on_path(branch: StoredBranch, path: list[State]) -> Floats:
    """The level at each manhole, from the upstream end down."""
    levels = branch.levels
    return np.array([levels[state.position, state.level] for state in reversed(path)])


def _fixed_plan(deck: Deck) -> list[DeckBranch]:
    """The deck's branches with only the manholes that MOD chooses, each joined to the one before."""
    if all(len(branch.chainage) == 2 for branch in deck.branches):
        return list(deck.branches)
    design = run_mod(deck)
    branches = []
    for number, branch in enumerate(deck.branches, start=1):
        pipe_ends = [pipe.to_m for pipe in design.along[str(number)]]
        kept = branch.chainage.searchsorted([0, *pipe_ends])
        manhole_before = np.maximum(np.arange(len(kept)), 1)
        fixed = replace(
            branch,
            chainage=branch.chainage[kept],
            area=branch.area[kept],
            top_of_zone=branch.top_of_zone[kept],
            bottom_of_zone=branch.bottom_of_zone[kept],
            first_upstream=manhole_before,
            last_upstream=manhole_before,
        )
        branches.append(fixed)
    return branches


def _search_corridors(network: Network) -> tuple[float, manvar.Trace]:
    """The least cost within the corridors, and the states that give it.

    MOD's own COMB cannot join the branches here, as it takes the levels of all zones to be in step.
    """
    searches: dict[int, Search] = {}
    for branch in network.branches:
        sizes = zone_sizes(branch)
        arrival = np.where(sizes[0, :, None] >= 0, np.zeros(network.shape), np.inf)
        for feeder in branch.feeders:
            for zone, level in np.ndindex(network.shape):
                costs = _end_costs_that_fit(searches[feeder.number], sizes[0, zone], branch.levels[0, level])
                arrival[zone, level] += costs.min()
        searches[branch.number] = manvar.search_branch(branch, sizes, arrival)

    # Trace back from the outfalls. Each branch ends in its cheapest state that fits the branch below it.
    end_costs = {branch.number: searches[branch.number].cost[-1] for branch in network.outfalls}
    least_cost = sum(float(costs.min()) for costs in end_costs.values())
    trace: manvar.Trace = {}
    for branch in reversed(network.branches):
        search = searches[branch.number]
        end_zone, end_level = divmod(int(end_costs[branch.number].argmin()), CORRIDOR_LEVELS)
        path = search.path(State(len(search.cost) - 1, end_zone, end_level))
        trace[branch.number] = path
        first_size = search.grid.sizes[0, path[-1].zone]
        first_level = search.grid.levels[0, path[-1].level]
        for feeder in branch.feeders:
            end_costs[feeder.number] = _end_costs_that_fit(searches[feeder.number], first_size, first_level)
    return least_cost, trace


def _end_costs_that_fit(feeder: Search, size: int, level: float) -> Floats:
    """A feeder's end costs, where it arrives no larger and no lower. The others are infinite."""
    fits = (feeder.grid.sizes[-1, :, None] <= size) & (feeder.grid.levels[-1] >= level - 0.001)
    return np.where(fits, feeder.cost[-1], np.inf)
