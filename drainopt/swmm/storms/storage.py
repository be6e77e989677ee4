"""Sizing the storage and the control for one flow limit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ...model.design import Design
from ...model.errors import Infeasible
from ...model.storms import FlowLimit, Storage, orifice_flow
from ...output.schedule import lowest_invert
from .fixed_manholes import Demands
from .routing import Routed
from .volumes import held_in, held_in_pipes, pipes_above

SPARE = 0.015
"""How far under its highest allowed level the water is aimed to stop, in metres."""

_LEAST_DEPTH, _LEAST_TANK = 0.15, 1.5


@dataclass
class Reservoir:
    """What is so far known of one limit: the `volume` to hold, and the highest level that the water may have.

    `throttle` corrects the orifice formula to what the engine finds.
    """

    limit: FlowLimit
    manhole: str
    volume: float
    highest: float
    throttle: float = 1.0

    def top(self, design: Design) -> float:
        """The level that the water is aimed to stop at. `max_depth` binds only where a tank is needed."""
        free = self._top_within(design, math.inf)
        if self.limit.storage == "pipes" or self.limit.max_depth == math.inf:
            return free
        if held_in_pipes(design, self.manhole, free) >= self.volume:
            return free
        return self._top_within(design, self.limit.max_depth)

    def _top_within(self, design: Design, depth: float) -> float:
        if self.limit.control == "orifice":  # at any greater depth, the smallest orifice passes too much
            least = self.limit.min_orifice_mm / 1000
            depth = min(
                depth, (self.limit.flow * self.throttle / orifice_flow(least, 1 + least / 2)) ** 2 + least / 2
            )
        return min(self.highest, lowest_invert(design, self.manhole) + depth) - SPARE

    def tank_volume(self, design: Design) -> float:
        """What the pipes leave for a tank to hold."""
        return max(self.volume - held_in_pipes(design, self.manhole, self.top(design)), 0.0)

    def sized(self, design: Design) -> Storage:
        """The tank and the control for a design's pipes."""
        depth = max(self.top(design) - lowest_invert(design, self.manhole), 0.01)
        orifice = None
        if self.limit.control == "orifice":
            diameter = 0.1
            for _ in range(8):
                diameter *= math.sqrt(self.limit.flow * self.throttle / orifice_flow(diameter, depth))
            orifice = max(round(1000 * diameter, 1), self.limit.min_orifice_mm)
        area = (
            0.0
            if self.limit.storage == "pipes"
            else min(self.tank_volume(design) / depth, self.limit.max_area)
        )
        if not area:
            return Storage(self.manhole, 0.0, orifice_mm=orifice)
        return Storage(self.manhole, max(area, _LEAST_TANK) * (depth + SPARE), 0.0, depth + SPARE, orifice)

    def learn(self, design: Design, store: Storage, routed: Routed) -> bool:
        """Correct the volume and the orifice by a run. Returns whether both were already close."""
        level, floor, top = routed.level[self.manhole], lowest_invert(design, self.manhole), self.top(design)
        spilt = sum(
            routed.flooded[name]
            for name in {self.manhole, *(pipe.up for pipe in pipes_above(design, self.manhole))}
        )
        held = store.area_m2 * (level - floor) + held_in_pipes(design, self.manhole, level)
        too_high = level > top + 0.8 * SPARE
        self.volume = max(held + spilt, (1.01 * self.volume) * too_high)
        is_close = not too_high and (level > top - 0.03 * (top - floor) or not store.volume_m3)
        if store.orifice_mm and level > floor + store.orifice_mm / 1000:
            self.throttle = float(orifice_flow(store.orifice_mm / 1000, level - floor)) / max(
                routed.released[self.manhole], 1e-9
            )
        return is_close

    def ways_to_hold(self, design: Design, demands: Demands) -> Iterator[Demands]:
        """`demands` as they are, with a deeper tank, and with oversized pipes of each size."""
        yield demands
        if self.limit.storage != "pipes":
            out, needed = (
                design.leaving[self.manhole],
                max(self.tank_volume(design) / self.limit.max_area * 1.02, _LEAST_DEPTH),
            )
            if self.highest - SPARE - needed < out.invert_up_m:
                yield replace(
                    demands,
                    ceilings=demands.ceilings
                    | {self.manhole: self.highest - SPARE - needed + out.diameter_m},
                )
        if self.limit.storage != "tank":
            pipes = design.class_of(design.leaving[self.manhole])
            sizes = {
                size
                for pipe in pipes_above(design, self.manhole)
                for own in [design.class_of(pipe) or pipes]
                if own
                for size in own.diameters.tolist()
            }
            for size in sorted(sizes)[-8:]:
                for sunk in (False, True):
                    yield from self._oversized(design, demands, size, sunk)

    def _oversized(self, design: Design, demands: Demands, size: float, sunk: bool) -> Iterator[Demands]:
        """The lowest pipes at `size`, and perhaps `sunk` under the water, until they hold the volume.

        Beside a tank, a half and a quarter of those pipes are tried too.
        """
        top, chosen = self.highest - SPARE, dict[str, float]()
        held = held_in_pipes(design, self.manhole, self._top_within(design, math.inf))
        wanted = 1.01 * (self.volume - held)
        for pipe in sorted(pipes_above(design, self.manhole), key=lambda pipe: pipe.soffit_down_m):
            own = design.class_of(pipe)
            fitting = (
                [d for d in own.diameters.tolist() if pipe.diameter_m < d <= size]
                if own and not pipe.existing
                else []
            )
            now, level = held_in(pipe, pipe.diameter_m, top), math.inf if sunk else top
            if wanted > 0 and fitting and held_in(pipe, fitting[-1], level) > 1.1 * now + 0.01:
                chosen[pipe.up] = next(
                    (d for d in fitting if held_in(pipe, d, level) - now >= wanted), fitting[-1]
                )
                wanted -= held_in(pipe, chosen[pipe.up], level) - now
        shares = (1, 2, 4) if self.limit.storage == "cheapest" else (1,)
        for count in {len(chosen) // share for share in shares} - {0}:
            some = dict(list(chosen.items())[:count])
            ceilings = dict.fromkeys(some if sunk else (), top)
            if not sunk or any(design.leaving[name].soffit_up_m > top for name in some):
                yield replace(
                    demands, diameters=demands.diameters | some, ceilings=demands.ceilings | ceilings
                )

    def cheapest_way(
        self, design: Design, demands: Demands, lay: Callable[[Demands], Design]
    ) -> tuple[Design, Demands]:
        """The pipes, and what was asked of them, that hold the volume for least."""
        found = []
        for way in self.ways_to_hold(design, demands):
            try:
                laid = design if way is demands else lay(way)
            except Infeasible:
                continue
            depth, tank = self.top(laid) - lowest_invert(laid, self.manhole), self.tank_volume(laid)
            room = 0.0 if self.limit.storage == "pipes" else self.limit.max_area * max(depth, 1e-9)
            short = max(tank - room, 0.0) + (tank > 0 and depth < _LEAST_DEPTH - 2 * SPARE)
            found.append(
                (
                    short,
                    sum(pipe.cost for pipe in laid.pipes) + (self.limit.tank_rate or 0.0) * tank,
                    laid,
                    way,
                )
            )
        short, _, laid, way = min(found, key=lambda item: item[:2])
        if short > 0.03 * self.volume or self.top(laid) - lowest_invert(laid, self.manhole) < 0.05:
            raise self.impossible(laid)
        return laid, way

    def impossible(self, design: Design) -> Infeasible:
        """Why the limit cannot be met, and what to relax."""
        assert design.scheme
        limit, show, ways = self.limit, design.units.show, ["a higher limit"]
        depth = self.top(design) - lowest_invert(design, self.manhole)
        if limit.storage == "pipes":
            ways += ["larger sizes in &pipes", "storage = 'cheapest', with a tank_rate"]
        if limit.storage != "pipes" and limit.max_area < math.inf:
            area = design.units.value(1.1 * self.tank_volume(design) / max(depth, 0.05), "m²")
            ways += [f"max_area = {area:.3g}", *["a greater max_depth"] * (limit.max_depth < math.inf)]
        if limit.storage == "tank":
            ways += ["storage = 'cheapest', which may also oversize the pipes"]
        if limit.control == "orifice":
            ways += ["a smaller least orifice", "control = 'constant'"]
        advice = f"about {show(self.volume, 'm³', ',.0f')} cannot be held here; try {'; or '.join(ways)}"
        return Infeasible(limit.branch, 0.0, "flow_limit", advice, design.scheme.units)
