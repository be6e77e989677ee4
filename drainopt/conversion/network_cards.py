"""A scheme as SORT's network cards and parameter cards."""

import numpy as np

from ..arrays.tape_records import MOST_CLASSES, MOST_SIZES
from ..cards.network import IN_SET, ONE_PIPE, CardBranch, CardClass, NetworkCards, Parameters, parse_cards
from ..cards.sets import check_sets
from ..crossvar import PLACING, finishing
from ..model.branch import Branch
from ..model.errors import InputError
from ..model.pipe_class import PipeClass
from ..model.scheme import Scheme
from ..sort import make_tape
from .losses import numbered


def cards_for(scheme: Scheme) -> NetworkCards:
    """The cards, as SORT will read them. MODEX lays cross-drains in the first class."""
    classes: list[PipeClass] = []
    for pipes in [
        *(members.pipes for members in scheme.cross_drains[:1]),
        *(b.pipes for b in scheme.branches),
    ]:
        classes += [pipes] * (pipes not in classes)
    if len(classes) > MOST_CLASSES or any(len(pipes.diameters) > MOST_SIZES for pipes in classes):
        raise InputError(f"they hold at most {MOST_CLASSES} pipe classes, of {MOST_SIZES} sizes each")
    order = numbered(scheme)
    number = {branch.name: n for n, branch in enumerate(order, 1)}
    branches = [
        CardBranch(
            classes.index(b.pipes) + 1 + (IN_SET if b.name in scheme.set_of else ONE_PIPE * b.one_pipe),
            b.length,
            b.drained_width,
            *_on_road(scheme, b),
            b.ground,
            [number[feeder.name] for feeder in scheme.feeders[b.name]],
        )
        for b in order
    ]
    sets = sorted([number[name] for name in members.branches] for members in scheme.cross_drains)
    cards = parse_cards(
        NetworkCards([_class(pipes) for pipes in classes], branches, sets).cards(), "the new cards"
    )
    check_sets(make_tape(cards, Parameters(step=1e9)))
    return cards


def parameters_for(scheme: Scheme) -> Parameters:
    """The first pass's parameters if the scheme has sets, and otherwise those for a final design."""
    rain, rules = scheme.rain, scheme.manholes
    step = scheme.cross_drains[0].step if scheme.cross_drains else rules.max_spacing
    grid = PLACING.zone_depth, min(step, rules.max_spacing), PLACING.levels, PLACING.zones
    every = max(round(step / grid[1]), 1)
    first = Parameters(
        rain.entry_min, rain.return_years, max(rules.min_spacing, 0.2), rules.max_spacing, *grid, every
    )
    return first if scheme.cross_drains else finishing(first)


def _class(pipes: PipeClass) -> CardClass:
    limits = np.max(pipes.roughness_mm), np.max(pipes.min_velocity), min(np.min(pipes.max_velocity), 1e4)
    return CardClass(pipes.min_cover, *limits, max(pipes.min_slope, 0.00002), pipes.diameters_mm)


def _on_road(scheme: Scheme, branch: Branch) -> tuple[float, float, float]:
    """A branch's offset, starting chainage and direction. A set's members end abreast."""
    members = scheme.set_of.get(branch.name)
    lead = scheme.by_name[members.branches[0]] if members else branch
    along = (
        len(lead.x) == 2 and lead.y[0] == lead.y[1] and abs(abs(lead.x[1] - lead.x[0]) - lead.length) < 0.01
    )
    direction = float(np.sign(lead.x[1] - lead.x[0])) if along else 1.0
    foot = lead.x[1] if along else lead.start_chainage + lead.length
    offset = (
        members.offsets[list(members.branches).index(branch.name)] if members else lead.y[0] if along else 0.0
    )
    return offset, foot - direction * branch.length, direction
