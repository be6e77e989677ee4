"""Discrete Differential Dynamic Programming for a fixed plan (§5.13)."""

from dataclasses import replace

import numpy as np

from legacy_formats.printer import NO_PRINTER

from ..arrays.deck_records import DeckBranch
from ..arrays.nip_pip import Network
from ..arrays.states import State
from ..cards.deck import Deck
from ..isdp import manvar
from ..isdp.levels import Chosen, lay_pipes
from ..isdp.result import design_1981
from ..isdp.stages import TIE, Search
from ..mod import design_at_least_gradient, run_mod
from ..model.design import Design
from ..model.errors import InputError
from ..model.types import Floats

NARROWING = 0.7


def dddp(deck: Deck, accuracy: float = 0.1, band: float | None = None) -> tuple[Design, int]:
    """Design a deck by DDDP. Returns the design, and the pairs of levels tried for each pipe.

    A corridor of three levels, `band` deep (by default the deck's zone), follows the best design so far,
    and narrows until it is under `accuracy`. Flows, sizes and the last stage are MOD's. DDDP cannot move
    manholes, so a deck's free manholes stay where MOD puts them.
    """
    if not accuracy >= 0.001:
        raise InputError(f"expected an accuracy of 0.001 m or more; found {accuracy}")
    network = Network(replace(deck, levels=3, branches=_fixed_plan(deck)))
    design_at_least_gradient(network, NO_PRINTER)
    ceilings = [branch.top_of_zone.copy() for branch in network.branches]
    trial, best, tried = ceilings, np.inf, 0
    band = band or max(accuracy, *(float((b.top_of_zone - b.bottom_of_zone).max()) for b in deck.branches))
    while True:
        for branch, ceiling, levels in zip(network.branches, ceilings, trial, strict=True):
            branch.top_of_zone[:] = np.where(levels + band / 2 <= ceiling + 1e-9, levels + band / 2, levels)
            branch.bottom_of_zone[:] = branch.top_of_zone - band
        cost, paths = _search(network)
        trial = [
            np.array([b.levels[n, level] for n, _, level in path])
            for b, path in zip(network.branches, paths, strict=True)
        ]
        tried += 3 * 3
        if cost > best - TIE and (band := band * NARROWING) < accuracy:
            break
        best = cost
    choices = [
        [
            Chosen(float(b.chainage[n]), int(b.largest_size[n]) - deck.zones + zone, float(b.area[n]))
            for n, zone, _ in path[1:]
        ]
        for b, path in zip(network.branches, paths, strict=True)
    ]
    scheme = deck.scheme()
    return design_1981(scheme, lay_pipes(network.branches, choices, scheme, NO_PRINTER), "DDDP"), tried


def _fixed_plan(deck: Deck) -> list[DeckBranch]:
    """The deck's branches with only the manholes that MOD chooses, each joined to the one before."""
    if all(len(branch.chainage) == 2 for branch in deck.branches):
        return list(deck.branches)
    design, branches = run_mod(deck), []
    for number, b in enumerate(deck.branches, 1):
        kept = b.chainage.searchsorted([0, *(pipe.to_m for pipe in design.along[str(number)])])
        before = np.maximum(np.arange(len(kept)), 1)
        zone = b.top_of_zone[kept], b.bottom_of_zone[kept]
        branches.append(
            DeckBranch(b.chainage[kept], b.area[kept], *zone, before, before, b.ground, b.upstream)
        )
    return branches


def _search(network: Network) -> tuple[float, list[list[State]]]:
    """The least cost within the corridors, and each branch's states from its head down."""
    zones, found = network.deck.zones, dict[int, Search]()
    for branch in network.branches:
        sizes = branch.largest_size[:, None] - zones + np.arange(zones)
        arrival = np.where(sizes[0, :, None] >= 0, np.zeros(network.shape), np.inf)
        for feeder, (zone, level) in (
            (f, state) for f in branch.feeders for state in np.ndindex(network.shape)
        ):
            arrival[zone, level] += _fitting(
                found[feeder.number], sizes[0, zone], branch.levels[0, level]
            ).min()
        found[branch.number] = manvar.search_branch(branch, sizes, arrival)
    ends = {branch.number: found[branch.number].cost[-1] for branch in network.outfalls}
    cost, paths = sum(float(costs.min()) for costs in ends.values()), []
    for branch in reversed(network.branches):
        search = found[branch.number]
        paths.append(
            search.path(State(len(search.cost) - 1, *divmod(int(ends[branch.number].argmin()), 3)))[::-1]
        )
        _, zone, level = paths[-1][0]
        for feeder in branch.feeders:
            ends[feeder.number] = _fitting(
                found[feeder.number], search.grid.sizes[0, zone], search.grid.levels[0, level]
            )
    return cost, paths[::-1]


def _fitting(feeder: Search, size: int, level: float) -> Floats:
    """A feeder's end costs, where it arrives no larger and no lower."""
    fits = (feeder.grid.sizes[-1, :, None] <= size) & (feeder.grid.levels[-1] >= level - 0.001)
    return np.where(fits, feeder.cost[-1], np.inf)
