"""A user's deck on another grid, as if ASSEMB had been given the same network and other settings.

A deck does not hold the answers that made it, and it may have been edited by hand. So each branch is first
compared with what ASSEMB would punch for its ground. Whatever differs is the user's own, and is carried over.
"""

from dataclasses import replace
from typing import TypedDict

import numpy as np

from ..arrays.deck_records import DeckBranch
from ..assemb.answers import Answers, BranchAnswers
from ..assemb.build import build_deck, possible_manholes, upstream_manholes
from ..cards.deck import Deck, parse_deck
from ..model.types import Floats

GROUND_ROUNDING = 0.0012
"""A deck's levels are rounded to 1 mm, so a point this near a straight line is one that ASSEMB added."""

ZONE_ROUNDING = 0.003
"""A top of zone that is within this of ASSEMB's differs only by the rounding of the levels it comes from."""

CHAINAGE_ROUNDING = 0.11
"""A deck's chainages are rounded to 0.1 m."""


class GridChanges(TypedDict, total=False):
    """The settings that the studies vary, by their names in `Answers`. `min_spacing` goes with `step`."""

    step: float
    zone_depth: float
    levels: int
    zones: int
    min_spacing: float
    entry_min: float


def regridded(deck: Deck, changes: GridChanges) -> Deck:
    """`deck` with `changes`, and with its network and its other limits as they are."""
    if "step" in changes:
        deck = _with_new_manholes(deck, changes["step"], changes.get("min_spacing", deck.spacing[0]))
    branches = list(deck.branches)
    if "zone_depth" in changes:
        for index, branch in enumerate(branches):
            branches[index] = replace(branch, bottom_of_zone=branch.top_of_zone - changes["zone_depth"])
    deck = replace(
        deck,
        branches=branches,
        levels=changes.get("levels", deck.levels),
        zones=changes.get("zones", deck.zones),
        entry_min=changes.get("entry_min", deck.entry_min),
    )
    return parse_deck(deck.cards(), deck.source)


def _with_new_manholes(deck: Deck, step: float, min_spacing: float) -> Deck:
    """The deck with a possible manhole at every `step`, on each branch whose manholes are not fixed."""
    old_answers = _answers_behind(deck)
    new_answers = replace(old_answers, step=step, min_spacing=min_spacing, branches=[])
    are_fixed = [_has_fixed_manholes(deck, branch) for branch in deck.branches]
    for answers, is_fixed in zip(old_answers.branches, are_fixed, strict=True):
        # Without `positions`, ASSEMB lays out the possible manholes at its step.
        positions = answers.positions if is_fixed else None
        new_answers.branches.append(replace(answers, positions=positions))
    on_old_grid = build_deck(old_answers)
    on_new_grid = build_deck(new_answers)

    branches = []
    for index, own in enumerate(deck.branches):
        old = on_old_grid.branches[index]
        new = on_new_grid.branches[index]
        if are_fixed[index]:
            branches.append(own)
        elif np.array_equal(own.chainage, new.chainage.round(1)):
            # The positions are the same, but a new least spacing changes which of them a pipe may join.
            branches.append(replace(own, first_upstream=new.first_upstream, last_upstream=new.last_upstream))
        else:
            top = _top_of_zone(own, old.top_of_zone, new, least_slope=deck.slope[0])
            zone_depth = np.interp(new.chainage, own.chainage, own.top_of_zone - own.bottom_of_zone)
            area = np.interp(new.chainage, own.chainage, own.area)
            branches.append(replace(new, area=area, top_of_zone=top, bottom_of_zone=top - zone_depth))
    return replace(
        deck, branches=branches, spacing=on_new_grid.spacing, problem_size=on_new_grid.problem_size
    )


def _answers_behind(deck: Deck) -> Answers:
    """Answers that give the deck's ground and possible manholes, with no areas and no obstructions."""
    least_spacing, greatest_spacing = deck.spacing
    answers = Answers(
        min_slope=deck.slope[0],
        min_cover=deck.cover[0],
        min_spacing=least_spacing,
        max_spacing=greatest_spacing,
    )
    for branch in deck.branches:
        answers.branches.append(
            BranchAnswers(
                one_pipe=False,
                length=float(branch.chainage[-1]),
                width=0.0,
                ground=branch.ground.simplified(GROUND_ROUNDING),
                upstream=list(branch.upstream),
                positions=branch.chainage,
            )
        )
    return answers


def _has_fixed_manholes(deck: Deck, branch: DeckBranch) -> bool:
    """Whether a branch is a single pipe, or has possible manholes that were chosen by hand."""
    return len(branch.chainage) == 2 or _has_manholes_by_hand(deck, branch)


def _has_manholes_by_hand(deck: Deck, branch: DeckBranch) -> bool:
    """Whether ASSEMB would not punch these positions, or these pipes between them, at any step."""
    chainage = branch.chainage
    if len(chainage) == 2:
        return False
    # ASSEMB's first and last steps allow for the least spacing, so only those between show its step.
    inner_steps = np.diff(chainage)[1:-1]
    step = float(inner_steps.mean() if inner_steps.size else chainage[1])
    answers = Answers(min_spacing=deck.spacing[0], max_spacing=deck.spacing[1], step=step)
    with_free_manholes = BranchAnswers(
        one_pipe=False, length=float(chainage[-1]), width=0.0, ground=branch.ground
    )
    expected = possible_manholes(with_free_manholes, answers)
    if len(expected) != len(chainage) or np.abs(expected - chainage).max() > CHAINAGE_ROUNDING:
        return True
    # No pipe ends at the first position, so its entries do not matter.
    farthest, nearest = upstream_manholes(expected, answers)
    has_usual_farthest = np.array_equal(farthest[1:], branch.first_upstream[1:])
    has_usual_nearest = np.array_equal(nearest[1:], branch.last_upstream[1:])
    return not (has_usual_farthest and has_usual_nearest)


def _top_of_zone(own: DeckBranch, usual_top: Floats, new: DeckBranch, least_slope: float) -> Floats:
    """The top of the zone at the `new` positions.

    It is ASSEMB's, except where the user's own top differs from the `usual_top` that the ground alone would
    give. That happens below an obstruction, and wherever the zone was edited.
    """
    differs = np.abs(own.top_of_zone - usual_top) > ZONE_ROUNDING
    if not differs.any():
        return new.top_of_zone

    top = new.top_of_zone.copy()
    for index, chainage in enumerate(new.chainage.tolist()):
        # These are the user's positions on each side. They are one and the same if this is one of them.
        before = int(own.chainage.searchsorted(chainage + 0.05, "right")) - 1
        after = int(own.chainage.searchsorted(chainage - 0.05))
        if differs[before] and differs[after]:
            top[index] = np.interp(chainage, own.chainage, own.top_of_zone)
        elif differs[before]:
            # Past the last position that differs, the zone carries on down until it meets the usual one.
            carried_on = own.top_of_zone[before] - least_slope * (chainage - own.chainage[before])
            top[index] = min(top[index], carried_on)

    # The zone must fall at no less than the least gradient all the way.
    falls = least_slope * new.chainage
    return np.asarray(np.minimum.accumulate(top + falls) - falls)


def notes_on_regridding(deck: Deck) -> list[str]:
    """What is kept of a deck in the studies, and what the deck cannot tell them."""
    least_spacing, greatest_spacing = deck.spacing
    notes = [
        f"{deck.source} keeps its ground, areas, sizes and limits, such as its greatest spacing of "
        f"{greatest_spacing:g} m, and every setting that this study does not state. Where the study states "
        "another manhole step or least spacing, the possible manholes are laid out afresh, as ASSEMB would."
    ]

    single = []
    by_hand = []
    own_zones = []
    usual = build_deck(_answers_behind(deck))
    for number, (own, from_ground) in enumerate(zip(deck.branches, usual.branches, strict=True), start=1):
        # ASSEMB makes a single pipe of any branch that is too short for two, so that needs no note.
        if len(own.chainage) == 2 and own.chainage[-1] >= 2 * least_spacing:
            single.append(number)
        if _has_manholes_by_hand(deck, own):
            by_hand.append(number)
        if np.abs(own.top_of_zone - from_ground.top_of_zone).max() > ZONE_ROUNDING:
            own_zones.append(number)

    notes += _note_on_branches(
        single, "A branch with no possible manhole between its ends stays a single pipe on every grid."
    )
    notes += _note_on_branches(
        by_hand, "A branch whose possible manholes were chosen by hand keeps them on every grid."
    )
    notes += _note_on_branches(
        own_zones,
        "Where an obstruction or an edit has moved the top of the zone, it is kept on every grid. A "
        "deck does not say where an obstruction is, so the zone steps down where it does in your deck.",
    )
    return notes


def _note_on_branches(numbers: list[int], what: str) -> list[str]:
    """A note that says `what` of these branches. There is no note if there are none."""
    if not numbers:
        return []
    return [f"{what} The branches of that kind are: {', '.join(map(str, numbers))}."]
