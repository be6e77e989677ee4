"""Small inputs for the tests."""

from drainopt.assemb import punched
from drainopt.assemb.answers import Answers, BranchAnswers
from drainopt.cards.network import CardBranch, NetworkCards
from drainopt.model.ground import Ground


def line(length, top, foot):
    return Ground([0, length], [top, foot])


def deck_of(*branches, **settings):
    """Each branch is (ground, width, upstream)."""
    answers = [
        BranchAnswers(False, ground.length, width, ground, upstream=up) for ground, width, up in branches
    ]
    return punched(Answers(branches=answers, **settings))


def cards_of(*branches, sets=(), classes=()):
    """Each branch is (type, ground, width, offset, upstream)."""
    rows = [
        CardBranch(kind, g.length, width, offset, 0.0, 1, g, up) for kind, g, width, offset, up in branches
    ]
    return NetworkCards(classes, rows, sets)
