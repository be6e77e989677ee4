"""A greedy design of one drain, in plain numbers. It only ranks layouts: nothing of it is ever printed."""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...model.hydraulics import bore_area
from ...model.scheme import Branch
from ...search.runoff import RunoffTable
from ...search.slopes import Slopes
from .street_map import StreetMap

Water = tuple[int, float, int, int]
"""What arrives by a drain: its size in the class, its soffit, the time in seconds, and the area in m²."""

_LONGEST = 20_000
"""The longest time of flow that is told apart, in seconds."""

_PER_METRE, _SPARE_COVER = 100, 15.0
_REMEMBERED = 100_000
_SAG = 0.25
"""A change of slope has a manhole if the ground is this far off a straight line, in metres."""

FORESIGHTS = (300.0, 0.0, 100.0, 1000.0, 10_000.0)
"""How far on a pipe's depth may be counted, in metres. The first is the usual."""

QuickPipe = tuple[float, float, float, float, float, float, int]
"""A pipe's length; its first, mean and last ground; its two highest soffits; and its area."""


class QuickDesigner:
    """Takes for each pipe the size that costs least, counting its depth for a foresight of metres further on.

    A metre's breach of a limit on levels costs `strictness` times as much as a typical pipe.
    """

    def __init__(self, town: StreetMap, strictness: float = 10.0) -> None:
        rules, pipes = town.rules, town.pipes
        slopes = Slopes(rules.hydraulics, pipes, runoff := RunoffTable(rules.rain))
        self.source: Water = 0, math.inf, math.ceil(rules.rain.entry_min * 60), 0
        self._runoff = runoff.runoff(np.maximum(np.arange(2.0 * _LONGEST + 1), self.source[2]))[0].tolist()
        self._spacings = [_spacings(town, run) for run in town.branches]
        self.lay = lru_cache(_REMEMBERED)(self._lay)
        self._floors = [town.outfalls.get(foot) for foot in town.feet]
        self._deepest = min(pipes.max_cover, 30.0)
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
            limits = float(slopes.flattest[size]), float(slopes.steepest[size])
            law = float(needed[1] / flows[1] ** power), power, float(bore_area(diameter))
            self._sizes.append(
                (
                    size,
                    diameter,
                    *limits,
                    *law,
                    metre.tolist(),
                    manhole.tolist(),
                    float(deeper) / 200,
                )
            )
            if not size:
                self.typical_cost = float(rates[1][first])
        self._last, self._breach = len(covers) - 1, strictness * self.typical_cost

    def _lay(self, drain: int, foresight: float, water: Water) -> tuple[Water, float]:
        """What leaves a drain, and its cost. A manhole is moved only to keep more pipe at the least size."""
        even, *others = self._spacings[drain]
        merit, (size, level, time, area), cost = self._along(even, foresight, water)
        if others and water[0] == 0 and size == 1:
            tried = min(self._along(pipes, foresight, water) for pipes in others)
            if tried[0] < merit:
                merit, (size, level, time, area), cost = tried
        if (floor := self._floors[drain]) is not None and (below := floor - level + self._sizes[size][1]) > 0:
            cost += self._breach * (below + 0.3)
        return (size, level, time, area), cost

    def _along(self, pipes: list[QuickPipe], foresight: float, water: Water) -> tuple[float, Water, float]:
        """The cost with that of the last depth, what leaves the pipes, and the cost alone."""
        least, level, time, area = water
        total, last, runoff = 0.0, self._last, self._runoff
        for length, ground_up, ground_mean, ground_down, top, end, added in pipes:
            area += added
            time = time if time < _LONGEST else _LONGEST
            flow = area * runoff[time]
            top = level if level < top else top
            natural, best = (top - end) / length, math.inf
            for size, _, slope, steepest, scale, power, bore, metre, manhole, deeper in self._sizes[
                0 if self._may_narrow else least :
            ]:
                slope = slope if slope > natural else natural if natural < steepest else steepest
                if scale * flow**power > 12 * slope and size < len(self._sizes) - 1:
                    continue
                capacity, cost, start = (slope / scale) ** (1 / power), 0.0, top
                volume = length * bore
                if not (is_enough := area * runoff[time + min(int(volume / capacity), _LONGEST)] <= capacity):
                    for _ in range(3):
                        capacity = area * runoff[time + min(int(volume / capacity), _LONGEST)]
                    slope = scale * capacity**power
                if slope > steepest:
                    cost = self._breach * (slope - steepest) * length
                elif natural > steepest:
                    slope, start = steepest, end + steepest * length
                stop = start - slope * length
                up, mean = (
                    int((ground_up - start) * _PER_METRE),
                    int((ground_mean - (start + stop) / 2) * _PER_METRE),
                )
                cost += length * metre[mean if mean < last else last] + manhole[up if up < last else last]
                if (over := max(ground_up - start, ground_down - stop) - self._deepest) > 0:
                    cost += self._breach * (over + 0.3)
                if (merit := cost + foresight * deeper * (end - stop)) < best:
                    best, chosen = merit, (size, stop, volume / capacity, cost)
                if is_enough:
                    break
            least, level, passing, cost = chosen
            time, total = time + int(passing + 0.5), total + cost
        return total + best - cost, (least, level, time, area), total


def _finite(prices: np.ndarray) -> np.ndarray:
    """A forbidden price as a very high one."""
    known = np.isfinite(prices)
    return np.where(known, prices, 20 * prices[known].max(initial=1e3))


def _spacings(town: StreetMap, run: list[Branch]) -> list[list[QuickPipe]]:
    """A drain's pipes with the manholes evenly spaced, and then with the last one at other places."""
    rules, even = town.rules.manholes, [_places(town, branch) for branch in run]
    upper = [pipe for branch, at in zip(run[:-1], even, strict=False) for pipe in _pipes_on(town, branch, at)]
    *before, foot = even[-1]
    before = before[: max(len(before) - 1, 1)]
    low = max(before[-1] + rules.min_spacing, foot - rules.max_spacing)
    high = min(before[-1] + rules.max_spacing, foot - rules.min_spacing)
    moved = [p for p in np.arange(foot, 0, -max(rules.step, 10.0)).tolist() if 0 < low <= p <= high < foot]
    return [
        [*upper, *_pipes_on(town, run[-1], places)]
        for places in [even[-1], *([*before, place, foot] for place in moved)]
    ]


def _places(town: StreetMap, branch: Branch) -> list[float]:
    """Manholes at the changes of slope, and the fewest between."""
    rules, places = town.rules.manholes, [0.0]
    for stop in [*branch.ground.breaks(_SAG, max(rules.min_spacing, 1.0)), branch.length]:
        count = math.ceil((stop - places[-1]) / rules.max_spacing)
        places += np.linspace(places[-1], stop, count + 1)[1:].tolist()
    return places


def _pipes_on(town: StreetMap, branch: Branch, places: list[float]) -> list[QuickPipe]:
    ground, found = branch.ground, []
    for start, stop in pairwise(places):
        over = ground.between(start, stop)
        up, down = over.level[[0, -1]].tolist()
        room = town.pipes.min_cover + float(
            (np.interp(over.distance, [start, stop], [up, down]) - over.level).max()
        )
        area = round(branch.drained_width * (stop - start))
        found.append((stop - start, up, float(ground.mean(start, stop)), down, up - room, down - room, area))
    return found
