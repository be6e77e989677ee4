"""The network that a study runs on, as the decks and cards that each of the 1981 programs needs.

A stand-in is kept as network cards, so that one description serves all five programs. The user's own
network may be cards or a deck.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Unpack

from legacy_formats.printer import NO_PRINTER

from ..arrays.ke_ga import Store
from ..assemb import punched
from ..assemb.answers import Answers, BranchAnswers
from ..cards.deck import Deck
from ..cards.network import IN_SET, ONE_PIPE, CardBranch, CardClass, NetworkCards, Parameters, parse_cards
from ..mod import run_mod
from ..model.design import Design
from ..model.errors import Infeasible, InputError
from ..model.scheme import Scheme
from ..modex.punch import fixed_cards
from ..sort import run_sort
from .regridding import GridChanges, notes_on_regridding, regridded

GRIDS = {
    "estate": Answers(zone_depth=0.7, levels=6, zones=3),
    "run840": Answers(zone_depth=1.0, levels=11, zones=3),
    "network2": Answers(zone_depth=0.5, levels=5, zones=3, step=30, max_spacing=120),
    "network3": Answers(zone_depth=2.0, levels=21, zones=3, step=30, max_spacing=120),
}
"""The grid that the thesis ran each network on. Network 3's is the one that §8.4.2's searches used."""

TITLES = {
    "estate": "the estate",
    "run840": "the 840 m run",
    "network2": "Network 2",
    "network3": "Network 3",
    "network4": "Network 4",
    "network5": "Network 5",
}
"""The thesis's networks, by the names of their examples."""


@dataclass(frozen=True)
class StudyNetwork:
    """What stands for one of the thesis's networks: a stand-in, or the user's own deck or cards."""

    name: str
    given: Deck | NetworkCards
    is_own: bool = False

    @property
    def origin(self) -> str:
        """Where it comes from, for a caption."""
        return self.given.source if self.is_own else "reconstruction"

    @property
    def label(self) -> str:
        """The example's name or the user's file, for a cell of a table."""
        return self.given.source if self.is_own else self.name

    @property
    def title(self) -> str:
        """The network in words that fit into a sentence."""
        return self.given.source if self.is_own else f"the reconstruction of {TITLES[self.name]}"

    @property
    def source_of_regridded_decks(self) -> str:
        """The `source` of each deck that is made from the user's own, by which it can be traced to that."""
        return f"{self.given.source} as {self.name}"

    @property
    def cards(self) -> NetworkCards:
        """Its cards. The catalogue gives no deck to a study that asks for them."""
        assert isinstance(self.given, NetworkCards)
        return self.given

    @cached_property
    def with_base_cross_drains(self) -> NetworkCards:
        """Its cards, with each set of drains joined by its base cross-drain alone."""
        return with_cross_drains(self.cards)

    def deck(self, cross_drains: Sequence[float] = (), **changes: Unpack[GridChanges]) -> Deck:
        """A deck for MOD or DPO, with `changes` to the grid, and `cross_drains` so far above the base.

        Whatever is not changed is the thesis's setting for this network, or that of the user's own deck.
        """
        if isinstance(self.given, Deck):
            return regridded(replace(self.given, source=self.source_of_regridded_decks), changes)
        fixed = with_cross_drains(self.given, cross_drains) if cross_drains else self.with_base_cross_drains
        return manvar_deck(fixed, replace(GRIDS[self.name], **changes))

    def scheme(self) -> Scheme:
        """The network for today's search. Cards take SORT's default rain and spacings."""
        if isinstance(self.given, Deck):
            return self.given.scheme()
        return run_sort(self.given, Parameters()).scheme()

    def notes_on_decks(self) -> list[str]:
        """What the user should know about the decks that are made from their own network."""
        if isinstance(self.given, Deck):
            return notes_on_regridding(self.given)
        grid = GRIDS[self.name]
        notes = [
            f"Cards hold no spacings or greatest cover, so the decks made from {self.given.source} have "
            f"manholes at most {grid.max_spacing:g} m apart, and at most {grid.max_cover:g} m of cover. "
            "A deck holds no velocity limits, so MOD and DPO do not keep those of the cards."
        ]
        pipes = only_pipe_class(self.given)
        if pipes and round(pipes.min_slope, 3) != pipes.min_slope:
            punched_slope = self.deck().slope[0]
            notes.append(f"A deck holds the least gradient to three decimals, here as {punched_slope:g}.")
        return notes


def with_cross_drains(cards: NetworkCards, distances: Sequence[float] = ()) -> NetworkCards:
    """The network with fixed cross-drains at each set's base, and at whole metres above the first set's."""
    if not cards.sets:
        return cards
    # With a possible cross-drain at every metre, MODEX's own routine can cut the drains at any of them.
    every_metre = Parameters(min_spacing=1, step=1, every=1, levels=1, zones=1)
    tape = run_sort(cards, every_metre)
    store = Store(tape, tape.branches, tape.sets)
    first_set = store.sets[0]
    base = first_set.positions
    are_different = len(set(distances)) == len(distances)
    are_whole_metres = all(distance == int(distance) for distance in distances)
    are_on_the_road = all(0 < distance < base for distance in distances)
    if not (are_different and are_whole_metres and are_on_the_road):
        raise InputError(
            f"expected different whole metres from 1 to {base - 1} above the base; found {list(distances)}"
        )

    positions = {one_set.members[0].number: [one_set.positions] for one_set in store.sets}
    positions[first_set.members[0].number] = sorted(base - int(distance) for distance in (0, *distances))
    fixed = fixed_cards(store, positions, NO_PRINTER)

    # The new cards have a ground level at every metre. Those that SORT added lie on straight lines, to far
    # better than 0.00001 m, and are taken out again. The rest are rounded as MODEX would punch them.
    branches = [replace(branch, ground=branch.ground.simplified(1e-5)) for branch in fixed.branches]
    as_punched = parse_cards(replace(fixed, branches=branches).cards(), cards.source)
    return replace(as_punched, classes=cards.classes)


def levels_for(zone_depth: float, spacing: float) -> int:
    """The number of levels that lie `spacing` apart, from the top of a zone to its bottom.

    >>> levels_for(1.5, 0.15)
    11
    """
    return round(zone_depth / spacing) + 1


def manvar_deck(cards: NetworkCards, grid: Answers) -> Deck:
    """ASSEMB's deck for `cards` on `grid`. If the cards define a pipe class, the deck takes its limits.

    A deck cannot hold a cross-drain set, so cards that have one go through `with_cross_drains` first.
    """
    branches = []
    for branch in cards.branches:
        one_pipe = ONE_PIPE < branch.kind < IN_SET
        upstream = list(branch.upstream)
        branches.append(
            BranchAnswers(one_pipe, branch.length, branch.width, branch.ground, upstream=upstream)
        )
    answers = replace(grid, branches=branches)

    pipes = only_pipe_class(cards)
    if pipes:
        answers.min_cover = pipes.cover
        answers.roughness_mm = pipes.roughness_mm
        answers.min_slope = pipes.min_slope
        answers.diameters = [size / 1000 for size in pipes.diameters_mm]
    return punched(answers)


def only_pipe_class(cards: NetworkCards) -> CardClass | None:
    """The class that every branch has, or None for the default. A deck cannot hold two that differ."""
    if not cards.classes:
        return None
    numbers = {branch.kind % 10 for branch in cards.branches}
    if cards.sets:
        numbers.add(1)  # MODEX lays every cross-drain in class 1
    first, *others = (cards.classes[number - 1] for number in sorted(numbers))
    if any(other != first for other in others):
        raise InputError(
            f"{cards.source}: its branches are of {len(numbers)} different pipe classes, and a deck for MOD "
            "or DPO holds only one"
        )
    return first


def road_length(cards: NetworkCards) -> float:
    """The length of the first set's carrier drain."""
    return cards.branches[cards.sets[0][0] - 1].length


def road_chainage_of_outlet(branch: CardBranch) -> float:
    """The road's chainage at a branch's downstream end. A carrier's base cross-drain is there."""
    return branch.start + branch.direction * branch.length


def distances_above_bases(cards: NetworkCards, design: Design) -> list[list[float]]:
    """For each set, how far above its base cross-drain CROSSVAR placed the others, nearest first."""
    distances = []
    for carrier_number, *_ in cards.sets:
        carrier = cards.branches[carrier_number - 1]
        above_base = []
        for crossing in design.cross_drains:
            if crossing.branch == str(carrier_number):
                from_head = (crossing.chainage_m - carrier.start) / carrier.direction
                above_base.append(round(carrier.length - from_head, 3))
        distances.append(sorted(above_base))
    return distances


def cross_drain_cost(
    cards: NetworkCards,
    *,
    step: float = 30.0,
    zone_depth: float = 2.0,
    levels: int = 21,
    spacing: tuple[float, float] = (30.0, 120.0),
    entry_min: float = 2.0,
) -> Callable[..., float]:
    """MANVAR's cost of `cards` as a function of cross-drain positions, for the two searches.

    Its arguments are metres above the base of the first set, taken to the nearest metre. The cost is
    infinite where MOD finds no design. The cards may have one pipe class.
    """
    if len(cards.classes) > 1 or not cards.sets:
        raise InputError(
            "expected cards with a cross-drain set, and one pipe class, which is all that a deck holds"
        )
    grid = Answers(zone_depth=zone_depth, levels=levels, zones=3, step=step, entry_min=entry_min)
    grid.min_spacing, grid.max_spacing = spacing

    @cache
    def cost(*distances: float) -> float:
        try:
            fixed = with_cross_drains(cards, [round(distance) for distance in distances])
            return run_mod(manvar_deck(fixed, grid)).cost
        except Infeasible:
            return math.inf

    return cost
