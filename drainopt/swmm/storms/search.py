"""The cheapest design found that keeps the ordinary rules, passes the storm, and keeps its flow limits.

Designs for rains between the ordinary one and the storm are tried by bisection. Those that just fail are
then mended pipe by pipe, and the cheapest that passes is taken.
"""

import copy
from dataclasses import replace
from functools import partial

import numpy as np

from ...model.design import Design, Pipe
from ...model.errors import Infeasible
from ...model.rainfall import Rain
from ...model.scheme import Scheme
from ...model.types import Progress
from ...rules.check import check
from ...search.optimise import METHOD, cheapest
from ..storm_length import hand_sum
from .fixed_manholes import Demands, relaid
from .hydrographs import own_flows, settled
from .routing import Routed, checked, route, shortfalls, with_storm
from .storage import SPARE, Reservoir
from .volumes import pipes_above

OBVIOUS = "a Rational design for the storm"
_HALVINGS, _MOST_REPAIRS, _MOST_SIZINGS = 4, 14, 7
_KEPT_IN_HAND = 0.004
"""Of the freeboard, in metres, so that levels which the engine prints to a centimetre pass too."""

quietly = partial(cheapest, explain=False)


class StormSearch:
    """`passed` gathers every design that the engine has passed."""

    def __init__(self, scheme: Scheme, progress: Progress) -> None:
        assert scheme.checked_storm
        self.scheme, self.storm, self._progress, self._runs = scheme, scheme.checked_storm, progress, 0
        self.passed: list[Design] = []
        self.reservoirs: dict[str, Reservoir] = {}
        self._last: Design | None = None
        self._stop: Infeasible | None = None

    def run(self) -> Design:
        """The best design, with the obvious one as its baseline if that passes."""
        first = cheapest(replace(self.scheme, rain=replace(self.scheme.rain, method="rational"), storm=None))
        self._refuse_if_drowned(first)
        obvious, failed = self._for_share(1.0) if self.scheme.storm else None, [first]
        baseline = self._tried(obvious, repairs=0) if obvious else None
        if not self._tried(first, repairs=0):
            low, high = 0.0, 1.0
            for _ in range(_HALVINGS if baseline else 0):
                design = self._for_share(middle := (low + high) / 2)
                if design and not self._tried(design, repairs=0):
                    low, failed = middle, [*failed, design]
                else:
                    high = middle
            starts = [failed[-1], self._for_share(low / 2) if low else None, None if baseline else obvious]
            for design in filter(None, starts):
                self._tried(design, _MOST_REPAIRS)
        if not self.passed:
            raise self._hopeless(self._last or first)
        best = replace(min(self.passed, key=lambda design: design.cost), method=METHOD)
        return replace(best, baseline=baseline and replace(baseline, method=OBVIOUS))

    def _for_share(self, share: float) -> Design | None:
        """The Rational design for a rain that is `share` of the way from the ordinary one to the storm."""
        ordinary, seconds = self.scheme.rain, np.geomspace(30, 1e5, 400)
        low, high = ordinary.intensities(seconds), self.storm.rain.intensities(seconds)
        rates = np.maximum.accumulate((low + share * np.maximum(high - low, 0))[::-1])[::-1] + 1e-9
        rain = Rain(ordinary.entry_min, 1, tuple(seconds / 60), tuple(rates))
        try:
            return quietly(
                replace(
                    self.scheme,
                    rain=self.storm.rain if share == 1 and (high >= low).all() else rain,
                    storm=None,
                )
            )
        except Infeasible:
            return None

    def _tried(self, start: Design, repairs: int) -> Design | None:
        """`start` with storage, after up to so many `repairs` to its pipes, if it then passes."""
        demands = Demands(
            capacities={
                pipe.up: pipe.flow_m3s * 0.9999
                for pipe in start.pipes
                if start.scheme and start.scheme.rain != self._rational
            }
        )
        design, reservoirs = check(self.scheme, start), self._reservoirs(start)
        best, sizings, stale = None, 0, bool(self.scheme.faults(design.violations))
        try:
            if self.scheme.rain.method == "hydrograph":
                demands.flows, stale = (
                    own_flows(settled(self.scheme, self._stored(design, reservoirs), quietly)),
                    True,
                )
            while sizings <= _MOST_SIZINGS:
                design = self._laid(design, demands) if stale else design
                held, asked = design, demands
                for reservoir in reservoirs:
                    held, asked = reservoir.cheapest_way(held, asked, partial(self._laid, held))
                held = checked(self.scheme, self._stored(held, reservoirs))
                routed = self._routed(held)
                self._last = result = self._trimmed(with_storm(held, routed))
                short = {
                    name: by + _KEPT_IN_HAND
                    for name, by in shortfalls(held, routed).items()
                    if by > -_KEPT_IN_HAND
                }
                if not (short or self.scheme.faults(result.violations)) and (
                    not best or result.cost < best.cost
                ):
                    best = result
                close = [
                    r.learn(held, store, routed) for r, store in zip(reservoirs, held.storage, strict=True)
                ]
                stale = self._raise_flows(held, demands)
                if in_pipes := _not_from_storage(held, routed, short, reservoirs):
                    if (
                        best
                        or not repairs
                        or result.cost > min((d.cost for d in self.passed), default=np.inf)
                    ):
                        break
                    _enlarge(held, routed, in_pipes, demands)
                    repairs, stale = repairs - 1, True
                elif best and all(close):
                    break
                else:
                    sizings += 1
        except Infeasible as stop:
            self._stop = stop
        if best:
            self.passed.append(best)
            self.reservoirs = {reservoir.limit.branch: reservoir for reservoir in reservoirs}
        return best

    @property
    def _rational(self) -> Rain:
        return replace(self.scheme.rain, method="rational")

    def _laid(self, design: Design, demands: Demands) -> Design:
        return check(self.scheme, relaid(design, demands, quietly))

    def _stored(self, design: Design, reservoirs: list[Reservoir]) -> Design:
        return replace(design, storage=tuple(r.sized(design) for r in reservoirs), violations=())

    def _routed(self, design: Design) -> Routed:
        self._runs += 1
        self._progress(self._runs, max(30, self._runs + 3))
        return route(design)

    def _raise_flows(self, design: Design, demands: Demands) -> bool:
        """Ask more of any pipe that does not carry its routed flow. Returns whether any was."""
        if not demands.flows or not self.scheme.faults(design.violations):
            return False
        demands.flows = {
            name: max(flow * 1.005, demands.flows[name]) for name, flow in own_flows(design).items()
        }
        return True

    def _trimmed(self, design: Design) -> Design:
        """Each tank cut to the centimetre above its water. Its plan area stays, so the run is still true."""
        storage = []
        for store in design.storage:
            floor = design.leaving[store.manhole].invert_up_m
            share = min(np.ceil((store.top_water_level_m - floor) * 100) / 100 / (store.depth_m or 1), 1.0)
            sizes = {key: float(getattr(store, key) * share) for key in ("volume_m3", "depth_m", "cost")}
            storage.append(replace(store, **sizes))  # type: ignore[arg-type]
        return replace(design, storage=tuple(storage))

    def _reservoirs(self, design: Design) -> list[Reservoir]:
        """One for each limit, from the top of the network down, as last known or else from the hand sum."""
        found, design = [], check(self.scheme, design)
        for store in design.storage:
            limit = design.limit_at(store.manhole)
            names = {store.manhole, *(pipe.up for pipe in pipes_above(design, store.manhole))}
            highest = (
                min(design.manhole[name].ground_m for name in names) - self.storm.freeboard - _KEPT_IN_HAND
            )
            fresh = Reservoir(limit, store.manhole, hand_sum(self.scheme, limit).volume, highest)
            known = copy.copy(self.reservoirs.get(limit.branch, fresh))
            found.append(replace(known, manhole=store.manhole, highest=highest))
        return found

    def _refuse_if_drowned(self, design: Design) -> None:
        """Refuse a manhole whose freeboard the water at its outfall already takes."""
        for name, level in replace(design, scheme=self.scheme).tailwater.items():
            if (
                name in design.leaving
                and (room := design.manhole[name].ground_m - level) < self.storm.freeboard + SPARE
            ):
                pipe, show = design.leaving[name], design.units.show
                advice = (
                    f"the water at the outfall stands only {show(room, 'm', '.2f')} below manhole {name}; "
                    "lower outfall_level or freeboard"
                )
                raise Infeasible(str(pipe.branch), pipe.from_m, "freeboard", advice, self.scheme.units)

    def _hopeless(self, design: Design) -> Infeasible:
        if self._stop and self._stop.rule == "flow_limit":
            return self._stop
        advice = (
            "no design was found that passes the storm; lower freeboard, add larger sizes, or raise max_cover"
        )
        for breach in reversed(design.violations):
            return Infeasible(
                str(breach.branch),
                breach.chainage_m,
                breach.rule,
                f"{breach.message}; {advice}",
                self.scheme.units,
            )
        return Infeasible(self.scheme.branches[0].name, 0.0, "freeboard", advice, self.scheme.units)


def _not_from_storage(
    design: Design, routed: Routed, short: dict[str, float], reservoirs: list[Reservoir]
) -> dict[str, float]:
    """The shortfalls that a full tank does not explain."""
    left = dict(short)
    for reservoir in reservoirs:
        level = routed.level[reservoir.manhole]
        names = {reservoir.manhole, *(pipe.up for pipe in pipes_above(design, reservoir.manhole))}
        over = level - reservoir.top(design)
        for name in names & left.keys():
            if over > SPARE and (routed.flooded[reservoir.manhole] or left[name] < over + 0.05):
                del left[name]
            elif routed.level[name] < level + 0.03:
                reservoir.highest = min(reservoir.highest, level - left.pop(name))
    return left


def _enlarge(design: Design, routed: Routed, short: dict[str, float], demands: Demands) -> None:
    """Below each manhole short of freeboard, ask more of the pipes that lose most head for their length."""

    def extra_loss(pipe: Pipe) -> float:
        return pipe.slope * ((routed.flow[pipe.up] / max(pipe.capacity_m3s, 1e-9)) ** 2 - 1)

    for name, by in short.items():
        below = [design.leaving[name]]
        while (
            below[-1].down in design.leaving
            and routed.level[below[-1].down] > below[-1].soffit_down_m
            and below[-1].down not in routed.released
        ):
            below.append(design.leaving[below[-1].down])
        needed = by + 0.02 + 0.4 * bool(routed.flooded[name])
        for pipe in sorted((pipe for pipe in below if not pipe.existing), key=extra_loss, reverse=True):
            loss = (extra_loss(pipe) + pipe.slope) * pipe.length_m
            share = min(needed / max(loss, 1e-3), 0.45)
            capacity = pipe.capacity_m3s / np.sqrt(1 - max(share, 0.08))
            demands.capacities[pipe.up] = max(demands.capacities.get(pipe.up, 0.0), float(capacity))
            if (needed := needed - share * loss) <= 1e-6:
                break
