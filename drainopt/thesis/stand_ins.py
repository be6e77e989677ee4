"""Networks that keep every fact in the text, in place of those whose figures are lost.

Each is made from its seed, and seed 0 is the example of the same name. docs/thesis.md lists the facts that
are kept, and the ranges from which the rest is drawn.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from random import Random
from typing import NamedTuple

import numpy as np

from ..api.examples import FOLDER
from ..cards.network import IN_SET, ONE_PIPE, CardBranch, NetworkCards, read_cards
from ..layout.multicon.sources import Layout, read_layout
from ..mod import run_mod
from ..model.design import Design
from ..model.errors import Infeasible
from ..model.ground import Ground
from ..search.optimise import conventional
from .networks import GRIDS, manvar_deck
from .printed import PRINTED

ROAD_LENGTH = 2000.0
RUN_LENGTH = 840.0

# The types of branch on the cards, all in pipe class 1.
_FREE_MANHOLES = 1
_SINGLE_PIPE = ONE_PIPE + 1
_MEMBER_OF_SET = IN_SET + 1

_OUTFALL_GROUND = 100.0  # any datum would do


@cache
def stand_in(name: str, seed: int) -> NetworkCards:
    """The cards of one stand-in for one of the thesis's networks, such as "network3"."""
    if seed == 0:
        return read_cards(FOLDER / f"{name}.cards")
    return _MAKERS[name](Random(f"{name} {seed}"))


def _random_slope(random: Random, flattest: float, steepest: float) -> float:
    """A slope that is evenly spread in its logarithm, so that 1 in 400 is as likely as 1 in 100."""
    return math.exp(random.uniform(math.log(flattest), math.log(steepest)))


def _ground(lengths: Sequence[float], slopes: Sequence[float], last_level: float) -> Ground:
    """Straight slopes one after another, which end at `last_level`."""
    falls = np.multiply(lengths, slopes)
    heights_above_end = np.append(falls[::-1].cumsum()[::-1], 0)
    return Ground(np.cumsum([0, *lengths]), (last_level + heights_above_end).round(3))


def _branch(
    kind: int, ground: Ground, width: float, upstream: Sequence[int] = (), offset: float = 0, start: float = 0
) -> CardBranch:
    return CardBranch(kind, ground.length, round(width, 2), offset, start, 1, ground, upstream)


def _tree(
    random: Random, count: int, kind: int, ground_to: Callable[[float], Ground], widths: tuple[float, float]
) -> NetworkCards:
    """A random tree of `count` branches. `ground_to` draws the ground of one that ends at a given level."""
    # The tree grows upstream from its outfall. A new branch drains into one of the four latest that have
    # fewer than two feeders, which gives long paths as well as junctions.
    grounds = [ground_to(_OUTFALL_GROUND)]
    receivers = [-1]
    while len(grounds) < count:
        have_room = [index for index in range(len(grounds)) if receivers.count(index) < 2]
        receiver = random.choice(have_room[-4:])
        receivers.append(receiver)
        grounds.append(ground_to(float(grounds[receiver].level[0])))

    # The cards number the branches the other way, so that each follows those that feed it.
    branches = []
    for index in reversed(range(count)):
        upstream = sorted(count - feeder for feeder in range(count) if receivers[feeder] == index)
        branches.append(_branch(kind, grounds[index], random.uniform(*widths), upstream))
    return NetworkCards((), branches)


def _estate(random: Random) -> NetworkCards:
    def ground_to(level: float) -> Ground:
        length = random.randint(25, 70)
        return _ground([length], [_random_slope(random, 1 / 400, 1 / 60)], level)

    return _tree(random, random.randint(15, 30), _SINGLE_PIPE, ground_to, widths=(10, 25))


def _network2(random: Random) -> NetworkCards:
    def ground_to(level: float) -> Ground:
        lengths = [30 * random.randint(2, 5) for _ in range(2)]
        slopes = [_random_slope(random, 1 / 900, 1 / 80) for _ in range(2)]
        return _ground(lengths, slopes, level)

    return _tree(random, random.randint(3, 7), _FREE_MANHOLES, ground_to, widths=(6, 16))


def _network5(random: Random) -> NetworkCards:
    """The example's plan, with all its falls and all its widths made larger or smaller."""
    fall_factor = random.uniform(0.6, 1.5)
    width_factor = random.uniform(0.7, 1.25)
    example = stand_in("network5", 0)
    branches = []
    for branch in example.branches:
        levels = _OUTFALL_GROUND + fall_factor * (branch.ground.level - _OUTFALL_GROUND)
        ground = Ground(branch.ground.distance, levels.round(3))
        branches.append(replace(branch, ground=ground, width=round(branch.width * width_factor, 2)))
    return replace(example, branches=branches)


class Road(NamedTuple):
    """What the text leaves unknown of a 2 km road with three drains.

    The slope changes at the two `breaks`. `width` is what each outer drain takes, and `gap` is the distance
    between drains.
    """

    first_slope: float
    second_slope: float
    third_slope: float
    width: float
    carrier_length: float
    breaks: tuple[int, int]
    gap: float

    @classmethod
    def drawn(cls, random: Random, carrier_lengths: tuple[float, float] = (60, 500)) -> "Road":
        """One at random."""
        first, second, third = (_random_slope(random, 1 / 600, 1 / 100) for _ in range(3))
        first_break = 50 * random.randint(8, 18)
        second_break = 50 * random.randint(22, 32)
        width = random.uniform(8, 15)
        carrier_length = random.uniform(*carrier_lengths)
        gap = random.randint(11, 18)
        return cls(first, second, third, width, carrier_length, (first_break, second_break), gap)

    @property
    def slopes(self) -> tuple[float, float, float]:
        """The three slopes, from the upstream end."""
        return self.first_slope, self.second_slope, self.third_slope

    def cards(self, carriers: int = 2) -> NetworkCards:
        """The middle drain takes half the width of each outer one, and lies 0.25 m higher."""
        lengths = np.diff([0, *self.breaks, ROAD_LENGTH]).tolist()
        base_level = 105.0
        outer_ground = _ground(lengths, self.slopes, base_level)
        middle_ground = _ground(lengths, self.slopes, base_level + 0.25)
        branches = [
            _branch(_MEMBER_OF_SET, outer_ground, self.width),
            _branch(_MEMBER_OF_SET, middle_ground, self.width / 2, offset=self.gap),
            _branch(_MEMBER_OF_SET, outer_ground, self.width, offset=2 * self.gap),
        ]

        # The carrier drains run on from the first drain's base, one after another, at 1 in 200.
        length = round(self.carrier_length / carriers)
        slope = 0.005
        feeder = 1
        for index in range(carriers):
            ground = _ground([length], [slope], base_level - slope * length * (index + 1))
            branches.append(_branch(_FREE_MANHOLES, ground, 0, [feeder], start=ROAD_LENGTH + index * length))
            feeder = len(branches)
        return NetworkCards((), branches, [[1, 2, 3]])


class GroundOf840(NamedTuple):
    """What the text leaves unknown of the 840 m example: where its slope changes, and the three slopes."""

    breaks: tuple[int, int]
    slopes: tuple[float, ...]

    @classmethod
    def drawn(cls, random: Random) -> "GroundOf840":
        """One at random, of those that keep the clues and have a middle slope of at least 100 m."""
        while True:
            first, second = sorted(10 * random.randint(8, 76) for _ in range(2))
            slope_ranges = (0, 0.02), (-0.002, 0.008), (-0.002, 0.012)
            ground = cls((first, second), tuple(random.uniform(*limits) for limits in slope_ranges))
            if second - first >= 100 and ground.designs():
                return ground

    def cards(self) -> NetworkCards:
        """It drains 20 m² for each metre, as Figure 7.16's caption says."""
        ground = _ground(np.diff([0, *self.breaks, RUN_LENGTH]).tolist(), self.slopes, _OUTFALL_GROUND)
        return NetworkCards((), [_branch(_FREE_MANHOLES, ground, 20)])

    def designs(self) -> tuple[Design, Design] | None:
        """The optimal and the conventional design, if they keep the clues of §7.14.5."""
        clues = PRINTED["example"]
        usual_last_size, best_last_size = clues["last_pipe_mm"]
        deck = manvar_deck(self.cards(), GRIDS["run840"])
        try:
            best = run_mod(deck)
            if best.violations or len(best.pipes) - 1 != clues["intermediate_manholes"]:
                return None
            if _size_at(best, RUN_LENGTH) != best_last_size:
                return None
            usual = conventional(deck.scheme())
        except Infeasible:
            return None
        if _size_at(usual, RUN_LENGTH) != usual_last_size:
            return None

        # The text has the size reduced "in the central region". That is taken to mean at four or more of ten
        # points along the middle slope.
        points = np.linspace(*self.breaks, 12)[1:-1]
        reduced = 0
        for chainage in points:
            sizes = [_size_at(usual, chainage), _size_at(best, chainage)]
            if sizes == clues["middle_pipe_mm"]:
                reduced += 1
        return (best, usual) if reduced >= 4 else None


def _size_at(design: Design, chainage: float) -> int:
    """The diameter in millimetres at a point on a design of one branch."""
    pipe = next(pipe for pipe in design.pipes if pipe.to_m >= chainage)
    return round(pipe.diameter_m * 1000)


def sources(seed: int) -> Layout:
    """The example for MULTICON, or four of its sources with other flows, each moved toward the outfall."""
    layout = read_layout(FOLDER / "sources.nml")
    if seed == 0:
        return layout
    random = Random(f"sources {seed}")
    outfall_x, outfall_y = layout.outfall
    moved = []
    for source in random.choice(list(itertools.combinations(layout.sources, 4))):
        share_of_way = random.uniform(0, 0.3)
        scale = random.uniform(0.6, 1.4)
        x = float(source.x + share_of_way * (outfall_x - source.x))
        y = float(source.y + share_of_way * (outfall_y - source.y))
        moved.append(
            replace(source, x=x, y=y, inflow_l_s=source.inflow_l_s * scale, area=source.area * scale)
        )
    return replace(layout, sources=moved, step=40)


_MAKERS: dict[str, Callable[[Random], NetworkCards]] = {
    "estate": _estate,
    "run840": lambda random: GroundOf840.drawn(random).cards(),
    "network2": _network2,
    "network3": lambda random: Road.drawn(random).cards(),
    "network4": lambda random: Road.drawn(random, carrier_lengths=(30, 150)).cards(carriers=1),
    "network5": _network5,
}
