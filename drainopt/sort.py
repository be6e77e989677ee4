"""SORT: from network cards and parameter cards to the tape that MODEX reads (§8.14.2, Appendix F)."""

import numpy as np

from legacy_formats.printer import NO_PRINTER, Printer

from .arrays.states import refuse_if_too_large
from .arrays.tape_records import MOST_SIZES, TapeBranch, TapeClass, TapeSet
from .cards.network import IN_SET, ONE_PIPE, CardBranch, CardClass, NetworkCards, Parameters
from .cards.sets import check_sets
from .cards.tape import Tape
from .isdp.survey import with_manholes
from .model.errors import InputError
from .model.types import Floats

DEFAULT_CLASS = TapeClass(
    1.0, 0.00015, 0.7, 6.0, 0.004, tuple(0.075 + n * 0.075 for n in range(1, MOST_SIZES + 1))
)
MOST_POSITIONS = 2_000_000
"""Possible manholes on a tape."""


def run_sort(cards: NetworkCards, parameters: Parameters, printer: Printer = NO_PRINTER) -> Tape:
    """Make the tape. `printer` takes the listing, which is the tape's records."""
    check_sets(tape := make_tape(cards, parameters))
    for record in tape.records() if printer.on else ():
        printer.write("10I12" if record.integers else "10F12.3", *record.values)
    return tape


def make_tape(cards: NetworkCards, parameters: Parameters) -> Tape:
    """The tape, even if it has sets that MODEX cannot design."""
    p, source = parameters, cards.source
    free = [branch.length / p.step for branch in cards.branches if not ONE_PIPE < branch.kind < IN_SET]
    if sum(free) > MOST_POSITIONS:
        raise InputError(
            f"{source}: a manhole step of {p.step:g} m gives {sum(free):,.0f} possible manholes, "
            f"past the limit of {MOST_POSITIONS:,}; use a longer step"
        )
    longest = int(max(free, default=0)) + 2
    refuse_if_too_large(source, longest, min(int(p.max_spacing / p.step), longest), p.zones, p.levels)
    branches = [_branch(branch, p) for branch in cards.branches]
    sets = [
        TapeSet(members, [cross_drain_positions(len(branches[n - 1].chainage), p.every) for n in members])
        for members in cards.sets
    ]
    return Tape(
        [_pipe_class(pipes) for pipes in cards.classes] or [DEFAULT_CLASS],
        60.0 * p.entry_min,
        p.return_years,
        (p.min_spacing, p.max_spacing),
        p.levels,
        p.zones,
        p.diagnostics,
        p.zone_depth,
        branches,
        sets,
        source,
    )


def possible_manholes(branch: CardBranch, p: Parameters) -> Floats:
    """The two ends, and a position every step back from the foot that leaves room for a pipe at each end."""
    length = branch.length
    if ONE_PIPE < branch.kind < IN_SET or length < 2 * p.min_spacing - 0.1 or length < p.step + 0.1:
        return np.array([0.0, length])
    last = max(p.min_spacing, p.step)
    more = int((length - last - p.min_spacing + 0.1) / p.step)
    return np.append(np.cumsum([length, -last, *[-p.step] * more]), 0.0)[::-1]


def cross_drain_positions(manholes: int, every: int) -> list[int]:
    """Every so many manholes back from the base cross-drain, counted from 1.

    >>> cross_drain_positions(11, 3)
    [5, 8, 11]
    """
    count = max((manholes - 1) // every, 1)
    return list(range(manholes - (count - 1) * every, manholes + 1, every))


def _pipe_class(pipes: CardClass) -> TapeClass:
    limits = pipes.cover, pipes.roughness_mm / 1000, pipes.min_velocity, pipes.max_velocity, pipes.min_slope
    return TapeClass(*limits, tuple(size / 1000 for size in pipes.diameters_mm))


def _branch(branch: CardBranch, parameters: Parameters) -> TapeBranch:
    chainage = possible_manholes(branch, parameters)
    return TapeBranch(
        branch.kind,
        branch.upstream,
        np.full(len(chainage), branch.offset),
        branch.start + branch.direction * chainage,
        chainage,
        branch.width * np.diff(chainage, prepend=0.0),
        with_manholes(branch.ground, chainage, near=0.001),
    )
