"""What a user should know about a deck that ASSEMB accepts without a word."""

from ..cards.deck import Deck
from ..isdp.result import oddities
from .answers import Answers
from .build import missed_obstructions


def notes_on(answers: Answers, deck: Deck) -> list[str]:
    """Likely slips in `answers`, and whatever of them `deck` has lost."""
    notes = [*oddities(deck.scheme()), *missed_obstructions(answers)]
    if answers.min_slope != deck.slope[0]:
        notes.append(f"the deck holds the least gradient to three decimals, as {deck.slope[0]:g}")
    return notes
