"""A greedy design of one drain, in plain numbers. It only ranks layouts: nothing of it is ever printed."""

import math
from itertools import pairwise

import numpy as np

from ...model.hydraulics import bore_area
from ...model.scheme import Branch
from ...search.runoff import RunoffTable
from ...search.slopes import Slopes
from .street_map import StreetMap

Water = tuple[int, float, int, int]
"""What arrives by a drain: its size in the class, its soffit, the time in ticks, and the area in m²."""

_TICK, _MOST_TICKS = 4, 20_000
_PER_METRE, _SPARE_COVER = 100, 15.0
_SAG = 0.25
"""A change of slope has a manhole if the ground is this far off a straight line, in metres."""


class QuickDesigner:
    """Takes for each pipe the size that costs least, counting its depth for `foresight` metres further on.

    A metre's breach of a limit on levels costs `strictness` times as much as a typical pipe.
    """

    def __init__(self, town: StreetMap, foresight: float, strictness: float = 10.0) -> None:
        rules, pipes = town.rules, town.pipes
        slopes = Slopes(rules.hydraulics, pipes, runoff := RunoffTable(rules.rain))
        self.source: Water = 0, math.inf, math.ceil(rules.rain.entry_min * 60 / _TICK), 0
        self._runoff = runoff.runoff(np.maximum(np.arange(_MOST_TICKS), self.source[2]) * float(_TICK))[
            0
        ].tolist()
        self._pipes = [[pipe for branch in run for pipe in _pipes_on(town, branch)] for run in town.branches]
        self._floors = [town.outfalls.get(foot) for foot in town.feet]
        self._cover, self._deepest = pipes.min_cover, min(pipes.max_cover, 30.0)
        self._may_narrow = pipes.may_narrow
        covers = np.arange(0, self._deepest + _SPARE_COVER, 1 / _PER_METRE)
        self._sizes = []
        for size, diameter in enumerate(pipes.diameters.tolist()):
            flows = bore_area(diameter) * np.array([0.8, 2.0])
            needed = slopes.for_flow(np.full(2, size), flows)[0]
            power = max(math.log(max(needed[1], 1e-9) / max(needed[0], 1e-9)) / math.log(2.5), 1.5)
            rates = [
                _finite(rules.costs.element(diameter + 0 * covers, length + 0 * covers, covers, covers))
                for length in (0.0001, 100.0)
            ]
            manhole, metre = rates[0], (rates[1] - rates[0]) / 100
            first = int(pipes.min_cover * _PER_METRE)
            deeper = rates[1][first + 2 * _PER_METRE] - rates[1][first]
            speed = float(rules.hydraulics.velocity(pipes.bore(size), 0.01)) * 10 * _TICK
            limits = float(slopes.flattest[size]), float(slopes.steepest[size])
            law = float(needed[1] / flows[1] ** power), power, speed
            self._sizes.append(
                (
                    size,
                    diameter,
                    *limits,
                    *law,
                    metre.tolist(),
                    manhole.tolist(),
                    float(deeper) * foresight / 200,
                )
            )
            if not size:
                self.typical_cost = float(rates[1][first])
        self._last, self._breach = len(covers) - 1, strictness * self.typical_cost

    def lay(self, drain: int, water: Water) -> tuple[Water, float]:
        """What leaves a drain, and its cost."""
        least, level, ticks, area = water
        total, last, runoff = 0.0, self._last, self._runoff
        for length, ground_up, ground_mean, ground_down, top, end, added in self._pipes[drain]:
            area += added
            flow = area * runoff[min(ticks + int(length / 6), _MOST_TICKS - 1)]
            top = level if level < top else top
            natural, best = (top - end) / length, math.inf
            for size, diameter, slope, steepest, scale, power, speed, metre, manhole, deeper in self._sizes[
                0 if self._may_narrow else least :
            ]:
                needed = scale * flow**power
                is_enough = needed <= slope or needed <= natural <= steepest
                if needed > 4 * slope and needed > 4 * natural and size < len(self._sizes) - 1:
                    continue
                cost, start = 0.0, top
                slope = needed if needed > slope else slope
                if slope > steepest:
                    cost = self._breach * (slope - steepest) * length
                elif natural > steepest:
                    slope, start = steepest, end + steepest * length
                elif natural > slope:
                    slope = natural
                stop = start - slope * length
                up, mean = (
                    int((ground_up - start) * _PER_METRE),
                    int((ground_mean - (start + stop) / 2) * _PER_METRE),
                )
                cost += length * metre[mean if mean < last else last] + manhole[up if up < last else last]
                if (over := max(ground_up - start, ground_down - stop) - self._deepest) > 0:
                    cost += self._breach * (over + 0.3)
                if (merit := cost + deeper * (end - stop)) < best:
                    best, chosen = merit, (size, stop, speed * slope**0.5, cost, diameter)
                if is_enough:
                    break
            least, level, speed, cost, diameter = chosen
            ticks, total = ticks + int(length / speed + 0.5), total + cost
        if (floor := self._floors[drain]) is not None and level - diameter < floor:
            total += self._breach * (floor - level + diameter + 0.3)
        return (least, level, ticks, area), total


def _finite(prices: np.ndarray) -> np.ndarray:
    """A forbidden price as a very high one."""
    known = np.isfinite(prices)
    return np.where(known, prices, 20 * prices[known].max(initial=1e3))


def _pipes_on(town: StreetMap, branch: Branch) -> list[tuple[float, float, float, float, float, float, int]]:
    """Each pipe's length; its first, mean and last ground; its two highest soffits; and its area."""
    rules, ground, places, found = town.rules.manholes, branch.ground, [0.0], []
    for stop in [*ground.breaks(_SAG, max(rules.min_spacing, 1.0)), branch.length]:
        places += np.linspace(places[-1], stop, math.ceil((stop - places[-1]) / rules.max_spacing) + 1)[
            1:
        ].tolist()
    for start, stop in pairwise(places):
        over = ground.between(start, stop)
        up, down = over.level[[0, -1]].tolist()
        room = town.pipes.min_cover + float(
            (np.interp(over.distance, [start, stop], [up, down]) - over.level).max()
        )
        area = round(branch.drained_width * (stop - start))
        found.append((stop - start, up, float(ground.mean(start, stop)), down, up - room, down - room, area))
    return found
