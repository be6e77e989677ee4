"""The scheme that a deck stands for: its network, and its own limits as rules."""

import math

import numpy as np

from ..arrays.deck_records import DeckBranch, DeckValues
from ..model.branch import Branch, Obstruction
from ..model.keys import past_ranges
from ..model.pipe_class import CARRIER, Manholes
from ..model.rainfall import Rain
from ..model.scheme import Scheme
from .tree import greatest_step, receivers


def scheme_of_deck(deck: DeckValues) -> Scheme:
    """The deck's network and its own limits. A deck holds no velocity limits."""
    pipes = past_ranges(
        CARRIER,
        name="deck",
        diameters_mm=[round(diameter * 1000, 6) for diameter in deck.diameters],
        roughness_mm=deck.roughness_mm,
        min_cover=deck.cover[0],
        max_cover=deck.cover[1],
        min_slope=deck.slope[0],
        max_slope=deck.slope[1],
        min_velocity=0.0,
        max_velocity=math.inf,
    )
    receiver = receivers([branch.upstream for branch in deck.branches])
    branches = []
    for number, branch in enumerate(deck.branches, start=1):
        # A deck's areas are running totals, which include all that drains in from upstream.
        area_from_upstream = sum(deck.branches[feeder - 1].area[-1] for feeder in branch.upstream)
        area_at_head = float(branch.area[0] - area_from_upstream)
        width = float((branch.area[-1] - branch.area[0]) / branch.chainage[-1])
        branches.append(
            Branch(
                str(number),
                branch.ground,
                receiver.get(number),
                width=max(width, 0.0),
                area=max(area_at_head, 0.0),
                pipes=pipes,
                one_pipe=len(branch.chainage) == 2,
                obstructions=_obstructions(deck, branch),
            )
        )
    least_spacing, greatest_spacing = deck.spacing
    manholes = past_ranges(Manholes(), min_spacing=least_spacing, max_spacing=max(greatest_spacing, 0.001))
    rain = Rain(deck.entry_min, partial_area=False)
    return Scheme(branches, rain, manholes, ground_tolerance=greatest_step(branches))


def _obstructions(deck: DeckValues, branch: DeckBranch) -> list[Obstruction]:
    """A deck shows an obstruction only as a step down in the zone that the ground does not explain."""
    chainage, top, ground = branch.chainage, branch.top_of_zone, branch.ground
    least_slope, least_cover = deck.slope[0], deck.cover[0]

    # Refer every level to the branch's upstream end, along a line at the least gradient. The top of the
    # zone is then the lower of its value one position before and the least-cover levels in between.
    least_cover_levels = ground.level - least_cover + least_slope * ground.distance
    first_points = np.minimum(ground.distance.searchsorted(chainage[:-1], "right"), len(ground.level) - 1)
    lowest_in_step = np.minimum.reduceat(least_cover_levels, first_points)
    top_before = top[:-1] + least_slope * chainage[:-1]
    expected_top = np.minimum(top_before, lowest_in_step) - least_slope * chainage[1:]

    # The levels and the gradient are punched to three decimals.
    rounding = 0.003 + 0.0005 * np.diff(chainage)
    obstructions = []
    for position in 1 + np.flatnonzero(top[1:] < expected_top - rounding):
        at = float(chainage[position])
        obstructions.append(Obstruction(at, at, bottom=float(top[position]), name="step in the zone"))
    return obstructions
