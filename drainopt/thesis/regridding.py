"""A user's deck on another grid, as if ASSEMB had been given the same network and other settings."""

from dataclasses import replace
from typing import TypedDict

import numpy as np

from ..arrays.deck_records import DeckBranch
from ..assemb.answers import Answers, BranchAnswers
from ..assemb.build import build_deck
from ..cards.deck import Deck, parse_deck
from ..model.branch import Branch

GROUND_ROUNDING = 0.0012
"""A deck's levels are rounded to 1 mm, so a point this near a straight line is one that ASSEMB added."""

JUST_UPSTREAM = 0.02
"""ASSEMB ignores an obstruction that is exactly at a possible manhole, so each is moved up by this much."""


class GridChanges(TypedDict, total=False):
    """The settings that the studies vary, by their names in `Answers`."""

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
    """The deck with a possible manhole at every `step`."""
    answers = Answers(
        min_slope=deck.slope[0],
        min_cover=deck.cover[0],
        min_spacing=min_spacing,
        max_spacing=deck.spacing[1],
        step=step,
        branches=[_as_answers(*pair) for pair in zip(deck.branches, deck.scheme().branches, strict=True)],
    )
    assembled = build_deck(answers)

    branches = []
    for old, new in zip(deck.branches, assembled.branches, strict=True):
        # A deck that was punched by hand need not drain an even width, so its own areas are carried over.
        area = np.interp(new.chainage, old.chainage, old.area)
        zone_depth = np.interp(new.chainage, old.chainage, old.top_of_zone - old.bottom_of_zone)
        branches.append(replace(new, area=area, bottom_of_zone=new.top_of_zone - zone_depth))
    same_manholes = all(
        np.array_equal(old.chainage, new.chainage.round(1))
        for old, new in zip(deck.branches, branches, strict=True)
    )
    if same_manholes and min_spacing == deck.spacing[0]:
        return deck
    return replace(deck, branches=branches, spacing=assembled.spacing, problem_size=assembled.problem_size)


def _as_answers(cards: DeckBranch, branch: Branch) -> BranchAnswers:
    """What ASSEMB would have been told about a branch, apart from its area."""
    obstructions = []
    for obstruction in branch.obstructions:
        if obstruction.bottom is not None:
            obstructions.append((obstruction.stop - JUST_UPSTREAM, obstruction.bottom))
    ground = cards.ground.simplified(GROUND_ROUNDING)
    return BranchAnswers(branch.one_pipe, branch.length, 0.0, ground, obstructions, list(cards.upstream))


def notes_on_regridding(deck: Deck) -> list[str]:
    """What is kept of a deck in the studies, and what the deck cannot tell them."""
    least_spacing, greatest_spacing = deck.spacing
    notes = [
        f"{deck.source} keeps its ground, areas, sizes and limits, such as its greatest spacing of "
        f"{greatest_spacing:g} m, and every setting that this study does not state. Where the study states "
        "another manhole step or least spacing, the possible manholes are laid out afresh, as ASSEMB would."
    ]
    branches = deck.scheme().branches
    single = [branch.name for branch in branches if branch.one_pipe and branch.length >= 2 * least_spacing]
    if single and not all(branch.one_pipe for branch in branches):
        notes.append(
            "These branches have no possible manhole between their ends, so they stay single pipes on "
            f"every grid: {', '.join(single)}."
        )
    obstructed = [branch.name for branch in branches if branch.obstructions]
    if obstructed:
        notes.append(
            "A deck shows an obstruction only as a step down in its zone, so on another grid it is taken to "
            f"be at that step. These branches have one: {', '.join(obstructed)}."
        )
    return notes
