"""Simulated annealing of a layout at the quick design's prices. A step redesigns only what it changes."""

import math
import random
from collections.abc import Iterator

from .layouts import Step, steps_from
from .quick_design import QuickDesigner, Water
from .street_map import Drainage, StreetMap

_STAGES = 50


class PricedLayout:
    """A layout that can be changed by a step, and changed back."""

    def __init__(self, town: StreetMap, designer: QuickDesigner, layout: Drainage) -> None:
        self.town, self._designer = town, designer
        self.drains, self.way_out = list(layout.drains), list(layout.way_out)
        self._alone = [designer.lay(drain, designer.source) for drain in range(len(town.heads))]
        for drain in range(len(town.heads)):
            if town.streets[drain // 2].optional:
                self._alone[drain] = designer.source, 0.0
        self._arriving: list[list[int]] = [[] for _ in town.exits]
        for drain, foot in enumerate(town.feet):
            self._arriving[foot].append(drain)
        self._laid = [self._alone[drain] for drain in self.drains]
        self._before: list[tuple[int, int, tuple[Water, float]]] = []
        self._old_way = -1, -1
        order = list(town.outfalls)
        for corner in order:
            order += (town.heads[d] for d in self._arriving[corner] if self.way_out[town.heads[d]] == d)
        for corner in reversed(order[len(town.outfalls) :]):
            self._laid[self.way_out[corner] // 2] = self._leaving(corner)
        self.cost = math.fsum(cost for _, cost in self._laid)

    @property
    def layout(self) -> Drainage:
        """As it now stands."""
        return Drainage(tuple(self.drains), tuple(self.way_out))

    def _leaving(self, corner: int) -> tuple[Water, float]:
        size, level, ticks, area = self._designer.source
        for drain in self._arriving[corner]:
            if self.drains[street := drain >> 1] == drain:
                its_size, its_level, its_ticks, its_area = self._laid[street][0]
                size = its_size if its_size > size else size
                level = its_level if its_level < level else level
                ticks = its_ticks if its_ticks > ticks else ticks
                area += its_area
        if level == math.inf:
            return self._alone[self.way_out[corner]]
        return self._designer.lay(self.way_out[corner], (size, level, ticks, area))

    def take(self, step: Step) -> float:
        """Make a step, and return what it adds to the cost."""
        drains, way_out, laid, feet = self.drains, self.way_out, self._laid, self.town.feet
        starts = (
            self.town.heads[step.drains[0]],
            feet[way_out[step.corner] if step.corner >= 0 else step.drains[0]],
        )
        self._before = before = [(drain >> 1, drains[drain >> 1], laid[drain >> 1]) for drain in step.drains]
        self._old_way, rise = (step.corner, way_out[step.corner]), 0.0
        for drain in step.drains:
            rise += self._alone[drain][1] - laid[drain >> 1][1]
            drains[drain >> 1], laid[drain >> 1] = drain, self._alone[drain]
        if step.corner >= 0:
            way_out[step.corner] = step.drains[0]
        first, second, (corner, other) = [], [], starts
        while (drain := way_out[corner]) >= 0:
            first.append(corner)
            corner = feet[drain]
        on_first = set(first)
        while other not in on_first and (drain := way_out[other]) >= 0:
            second.append(other)
            other = feet[drain]
        stale = {*starts, feet[step.drains[0]]}
        for corner in second + first:
            if corner in stale:
                new, old = self._leaving(corner), laid[street := way_out[corner] >> 1]
                before.append((street, drains[street], old))
                laid[street], rise = new, rise + new[1] - old[1]
                if new[0] != old[0]:
                    stale.add(feet[way_out[corner]])
        return rise

    def undo(self) -> None:
        """Take back the last step."""
        for street, drain, laid in reversed(self._before):
            self.drains[street], self._laid[street] = drain, laid
        self.way_out[self._old_way[0]] = self._old_way[1]

    def steps(self) -> list[tuple[float, Step]]:
        """Every step from here with its rise in cost, the least first."""
        found = []
        for street in range(len(self.drains)):
            for step in list(steps_from(self.town, self.drains, self.way_out, street)):
                found.append((self.take(step), step))
                self.undo()
        return sorted(found)


def anneal(
    priced: PricedLayout, count: int, hot: float, cold: float, dice: random.Random
) -> Iterator[Drainage]:
    """The best layout so far, after each stage of about `count` steps in all. Temperatures are in money."""
    best, least, streets = priced.layout, priced.cost, len(priced.drains)
    for stage in range(_STAGES):
        heat, left = hot * (cold / hot) ** (stage / (_STAGES - 1)), count / _STAGES
        while left > 0:
            steps = list(steps_from(priced.town, priced.drains, priced.way_out, int(dice.random() * streets)))
            left -= 1 if steps else 0.05
            if steps:
                rise = priced.take(steps[int(dice.random() * len(steps))])
                if rise > -heat * math.log(1 - dice.random()):
                    priced.undo()
                    continue
                priced.cost += rise
                if priced.cost < least - 1e-6:
                    best, least = priced.layout, priced.cost
        yield best
