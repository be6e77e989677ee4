"""The first stage of MANVAR: possible manholes, their areas and their zones (§7.7, §7.12.1)."""

from collections.abc import Iterable

import numpy as np

from ..arrays.deck_records import DeckBranch
from ..cards.deck import Deck
from ..isdp.survey import with_manholes
from ..model.types import Floats, Ints
from .answers import MAX_SLOPE, Answers, BranchAnswers


def build_deck(answers: Answers) -> Deck:
    """The deck for a set of answers, before its values are rounded by punching."""
    branches: list[DeckBranch] = []
    for branch in answers.branches:
        feeders = [branches[number - 1] for number in branch.upstream]
        chainage = possible_manholes(branch, answers) if branch.positions is None else branch.positions
        ground = with_manholes(branch.ground, chainage, near=0.01)
        ceiling = ground.level[ground.distance.searchsorted(chainage)] - answers.min_cover
        start = min([ceiling[0], *(feeder.top_of_zone[-1] for feeder in feeders)])
        top = top_of_zone(branch, chainage, ceiling, start, answers.min_slope)
        area = sum(feeder.area[-1] for feeder in feeders) + chainage * branch.width + branch.area
        reach = upstream_manholes(chainage, answers)
        branches.append(
            DeckBranch(chainage, area, top, top - answers.zone_depth, *reach, ground, branch.upstream)
        )
    problem_size = (
        1 + sum(len(branch.chainage) - 1 for branch in branches),
        1 + sum(len(branch.ground.level) - 1 for branch in branches),
        1 + len(branches) + int(sum(branch.length for branch in answers.branches) / 50),
    )
    return Deck(
        answers.levels,
        answers.zones,
        answers.diameters,
        answers.roughness_mm,
        answers.entry_min,
        (answers.min_slope, MAX_SLOPE),
        (answers.min_cover, answers.max_cover),
        (answers.min_spacing, answers.max_spacing),
        answers.diagnostics,
        branches,
        problem_size,
    )


def possible_manholes(branch: BranchAnswers, answers: Answers) -> Floats:
    """The two ends, and a position every step from the head that leaves room for a pipe at each end."""
    first = max(answers.min_spacing, answers.step)
    if branch.one_pipe or branch.length < 2 * answers.min_spacing or branch.length < first + 0.1:
        return np.array([0.0, branch.length])
    more = int((branch.length - first - answers.min_spacing + 0.1) / answers.step)
    return np.append(np.cumsum([0.0, first, *[answers.step] * more]), branch.length)


def upstream_manholes(chainage: Floats, answers: Answers) -> tuple[Ints, Ints]:
    """The farthest and nearest positions, from 1, that the spacing limits let a pipe come from."""
    if len(chainage) == 2:
        return np.ones(2, np.int64), np.ones(2, np.int64)

    def count_beyond(gap: float, beyond: np.ufunc) -> Ints:
        """How many positions lie past `gap`; the one on the edge is tried by the Fortran's own sum."""
        edge = np.minimum(chainage.searchsorted(chainage - gap - 1e-6), len(chainage) - 1)
        return np.asarray(edge + beyond(chainage - chainage[edge], gap))

    farthest = 1 + count_beyond(answers.max_spacing + 0.1, np.greater)
    return farthest, np.maximum(count_beyond(answers.min_spacing - 0.1, np.greater_equal), 1)


def top_of_zone(
    branch: BranchAnswers, chainage: Floats, ceiling: Floats, start: float, fall: float
) -> Floats:
    """The highest soffit at each position, lowered at the head if the branch would be too steep.

    Kept faults: an obstruction lowers the zone only after it; only the first obstruction, and the first
    surveyed point, between two positions count; one at a position is missed; and the least cover is left
    out under surveyed points.
    """
    limit = ceiling.copy()
    for points in (branch.obstructions, zip(branch.ground.distance, branch.ground.level, strict=True)):
        for n, (x, z) in _counted(points, chainage).items():
            limit[n] = min(limit[n], z - fall * (chainage[n] - x))
    falls = (fall * np.diff(chainage)).tolist()
    while True:
        top = [min(start, limit[0])]
        for drop, highest in zip(falls, limit[1:].tolist(), strict=True):
            top.append(min(top[-1] - drop, highest))
        if (start - top[-1]) / branch.length < MAX_SLOPE - 0.00001:
            return np.array(top)
        start = top[-1] + (MAX_SLOPE - 0.00002) * branch.length


def _counted(points: Iterable[tuple[float, float]], chainage: Floats) -> dict[int, tuple[float, float]]:
    """The first (distance, level) strictly inside each step, by the position that ends the step."""
    inside = [(x, z) for x, z in points if x < chainage[-1] and x not in chainage]
    return {int(chainage.searchsorted(x)): (x, z) for x, z in reversed(inside)}


def missed_obstructions(answers: Answers) -> list[str]:
    """A note for each obstruction that leaves no mark on the deck, through the faults of `top_of_zone`."""
    return [
        f"the obstruction at {x:g} m on branch {number} is ignored, as in 1981: it is at a possible manhole, "
        "or is not the first between two"
        for number, branch in enumerate(answers.branches, 1)
        for x, z in branch.obstructions
        if (x, z) not in _counted(branch.obstructions, possible_manholes(branch, answers)).values()
    ]
