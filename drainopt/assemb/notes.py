"""What a user should know about a deck that ASSEMB accepts without a word."""

import numpy as np

from ..cards.deck import Deck
from ..isdp.result import oddities
from .answers import Answers
from .build import missed_obstructions

STEEPEST_LIKELY_GROUND = 0.5
"""Few embankments are steeper than 1 in 2, so steeper ground usually means that a level was mistyped."""


def notes_on(answers: Answers, deck: Deck) -> list[str]:
    """Likely slips in `answers`, and whatever of them `deck` has lost."""
    notes = [*oddities(deck.scheme()), *missed_obstructions(answers)]
    if answers.min_slope != deck.slope[0]:
        notes.append(f"the deck holds the least gradient to three decimals, as {deck.slope[0]:g}")
    return notes


def steep_ground(answers: Answers) -> list[str]:
    """A note for each branch whose ground is so steep that a level is probably mistyped."""
    notes = []
    for number, branch in enumerate(answers.branches, start=1):
        distance, level = branch.ground.distance, branch.ground.level
        too_steep = np.flatnonzero(np.abs(np.diff(level)) > STEEPEST_LIKELY_GROUND * np.diff(distance))
        if too_steep.size:
            point = too_steep[0]
            notes.append(
                f"the ground on branch {number} is steeper than 1 in 2, from a level of {level[point]:g} at "
                f"{distance[point]:g} m to {level[point + 1]:g} at {distance[point + 1]:g} m; check those "
                "levels"
            )
    return notes
