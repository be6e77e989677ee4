"""The slopes at which a class's pipes carry their own flows, and the times of flow that result."""

from typing import NamedTuple

import numpy as np

from ..model import part_full
from ..model.hydraulics import Hydraulics, bore_area
from ..model.scheme import PipeClass
from ..model.types import Bools, Floats, Ints, Values
from .runoff import RunoffTable

FLATTEST = 1e-6
SLACK = 1e-9
_MARGIN = 2e-5
"""Kept in hand on a slope that is found by iteration."""


class Duties(NamedTuple):
    """Pipes being tried: each one's size in its class, its length, and what drains through it."""

    size: Ints
    length: Floats
    time: Floats
    area: Floats
    inflow: Floats

    def take(self, rows: Values) -> "Duties":
        """Some of them."""
        return Duties._make(column[rows] for column in self)


class Slopes:
    """`flattest` and `steepest` are each size's limits whatever its flow."""

    def __init__(self, rule: Hydraulics, pipes: PipeClass, runoff: RunoffTable) -> None:
        self.rule, self.pipes, self.runoff = rule, pipes, runoff
        self.at_flow = pipes.velocity_at == "flow"
        self.runs_full = rule.runs_full and not pipes.runs_part_full
        self.sizes = np.arange(len(pipes.diameters))
        self.bore_area: Floats = bore_area(pipes.diameters)
        self._velocities = [
            np.clip(v, 0.01, 1e3) + 0 * self.sizes for v in (pipes.min_velocity, pipes.max_velocity)
        ]
        slowest, fastest = (rule.slope_for_velocity(pipes.bore(self.sizes), v) for v in self._velocities)
        if self.at_flow:
            slowest, fastest = 0 * slowest, np.inf + fastest
        self.flattest: Floats = np.maximum(slowest, max(pipes.min_slope, FLATTEST))
        self.steepest: Floats = np.minimum(fastest, pipes.max_slope)

    def useful_sizes(self, spans: Duties, latest: Floats, steepest: Floats) -> tuple[Ints, Ints]:
        """The first size that might carry the flow, and the first that does at the class's least slope."""
        bores, length, enough = self.pipes.bore(self.sizes), spans.length[:, None], []
        steepest = np.clip(steepest[:, None], FLATTEST, self.steepest)
        for slope, time in ((steepest, latest), (self.flattest, spans.time)):
            velocity = np.maximum(self.rule.velocity(bores, slope), 1e-6)
            runoff = self.runoff.runoff(time[:, None] + length / velocity)[0]
            flow = spans.area[:, None] * runoff + spans.inflow[:, None]
            enough.append(velocity * self.bore_area / np.maximum(flow, 1e-12))
        might, does = enough[0] >= 0.97, (enough[1] >= 1.03) & (self.flattest <= self.flattest.min())
        return might.argmax(axis=1), np.where(does.any(axis=1), does.argmax(axis=1), len(self.sizes) - 1)

    def range_for(self, duties: Duties, unloaded: Floats) -> tuple[Floats, Floats]:
        """The least and greatest slopes. The least is exact where the flow needs more than `unloaded`."""
        least, steepest = self.flattest[duties.size], self.steepest[duties.size]
        if self.runs_full:
            rows = np.flatnonzero(~self.flowing(duties, unloaded)[1])
            least[rows] = np.maximum(self._slope_when_full(duties.take(rows)), least[rows])
            return least, steepest
        time, margin = duties.time, np.where(self.pipes.runs_part_full & (duties.area > 0), _MARGIN, SLACK)
        for _ in range(14 if duties.area.any() else 1):  # the flow falls toward its true value
            needed, allowed = self.for_flow(duties.size, flow := self._flow(duties, time))
            needed, allowed = (
                np.maximum(least, needed * (1 + margin)),
                np.minimum(steepest, allowed * (1 - margin)),
            )
            slope = np.maximum(np.minimum(np.maximum(needed, unloaded), allowed), FLATTEST)
            before, time = time, duties.time + duties.length / self.velocity(duties.size, slope, flow)
            if np.allclose(time, before, rtol=margin.max(initial=0) / 50, atol=0):
                break
        return needed, allowed

    def flowing(self, duties: Duties, slope: Floats) -> tuple[Floats, Bools]:
        """The time of arrival at `slope`, and whether the pipe carries the flow that results."""
        time, flow, velocity = self.arrival(duties, slope)
        if self.runs_full:
            return time, flow <= velocity * self.bore_area[duties.size] * (1 + 1e-7)
        needed, allowed = self.for_flow(duties.size, flow)
        slack = np.where(self.at_flow & (duties.area > 0), -_MARGIN / 4, 1e-7)
        return time, (needed <= slope * (1 + slack)) & (slope <= allowed * (1 + slack))

    def arrival(self, duties: Duties, slope: Floats) -> tuple[Floats, Floats, Floats]:
        """The time, the flow and the velocity, which depend on each other where velocity is at the flow."""
        time, flow = duties.time, self._flow(duties, duties.time) if self.at_flow else duties.inflow
        for _ in range(30 if self.at_flow else 1):
            velocity = self.velocity(duties.size, slope, flow)
            before, time = time, duties.time + duties.length / velocity
            flow = self._flow(duties, time)
            if not self.at_flow or np.allclose(time, before, rtol=1e-7, atol=0):
                break
        return time, flow, velocity

    def velocity(self, size: Ints, slope: Floats, flow: Floats) -> Floats:
        """The velocity that sets the time of flow."""
        bore = self.pipes.bore(size)
        found = (
            part_full.velocity_at_flow(self.rule, bore, slope, flow)
            if self.at_flow
            else self.rule.velocity(bore, slope)
        )
        return np.asarray(np.maximum(found, 1e-6))

    def _flow(self, duties: Duties, time: Floats) -> Floats:
        return duties.area * self.runoff.runoff(time)[0] + duties.inflow

    def for_flow(self, size: Ints, flow: Floats) -> tuple[Floats, Floats]:
        """The least and greatest slopes for a known flow."""
        rule, bore = self.rule, self.pipes.bore(size)
        needed, allowed = rule.least_slope(bore, flow), rule.greatest_slope(bore, flow)
        if np.min(depth := self.pipes.of_size(self.pipes.max_depth_ratio, size), initial=1) < 1:
            needed = np.maximum(needed, part_full.slope_for_depth(rule, bore, flow, np.minimum(depth, 0.9)))
        if self.at_flow:
            slowest, fastest = (
                part_full.slope_for_flow_velocity(rule, bore, flow, v[size]) for v in self._velocities
            )
            needed = np.maximum(needed, slowest * (self._velocities[0][size] > 0.01))
            allowed = np.minimum(allowed, fastest)
        return needed, allowed

    def _slope_when_full(self, duties: Duties) -> Floats:
        """The slope at which a pipe just carries its own Rational flow.

        Running full, its time of arrival T solves T = t + L A / Q(T), whatever the friction law.
        """
        area = self.bore_area[duties.size]
        volume, time = duties.length * area, duties.time
        for step in range(4 if duties.area.any() else 0):
            runoff, rate = self.runoff.runoff(time)
            flow = duties.area * runoff + duties.inflow
            turn = np.maximum(1 + volume * duties.area * rate / flow**2, 0.3) if step else 1
            time = np.maximum(time - (time - duties.time - volume / flow) / turn, duties.time)
        flow = self._flow(duties, time)
        flow = np.maximum(flow, self._flow(duties, duties.time + volume / flow))
        return np.asarray(
            self.rule.slope_for_velocity(self.pipes.bore(duties.size), flow / area * (1 + SLACK))
        )
