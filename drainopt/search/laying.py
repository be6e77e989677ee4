"""Extending partial designs by one pipe, laid as high as the rules allow.

At a given slope the highest pipe touches a ceiling. A flatter one ends higher, and a steeper one may
start higher. So each size is laid at the slope that ends highest and, where a sag makes a difference,
also along the chord and at the slope that starts highest.
"""

from typing import NamedTuple

import numpy as np

from ..model.ground import ranges
from ..model.hydraulics import bore_area
from ..model.scheme import PipeClass, Scheme
from ..model.types import Bools, Floats, Ints
from .partial_designs import PartialDesigns, pairs
from .runoff import RunoffTable
from .spans import FAR, Spans

FLATTEST = 1e-6
_SLACK = 1e-9


class Options(NamedTuple):
    """Longer designs, whose `ref` is still their parent's. `steepened` pipes fall faster for their flow."""

    designs: PartialDesigns
    span: Ints
    diameter: Floats
    soffit_up: Floats
    steepened: Bools


class _Trials(NamedTuple):
    """Pipes being tried: the span, the parent design, the size in its class, and the highest start."""

    span: Ints
    parent: Ints
    size: Ints
    top: Floats
    time: Floats
    length: Floats
    area: Floats
    inflow: Floats

    def take(self, rows: Ints) -> "_Trials":
        return _Trials._make(column.take(rows) for column in self)


class PipeFitter:
    """Lays pipes of one class. `diameters` are all the scheme's sizes, which `PartialDesigns.size` ranks."""

    def __init__(self, scheme: Scheme, pipes: PipeClass, diameters: Floats, storm: RunoffTable) -> None:
        self.pipes, self.rule, self.costs, self.storm = pipes, scheme.hydraulics, scheme.costs, storm
        self.runs_full = self.rule.runs_full
        self.sizes = np.arange(len(pipes.diameters))
        self.rank = diameters.searchsorted(pipes.diameters)
        self.smallest_after = pipes.diameters.searchsorted(diameters - 1e-9)
        self.bore_area: Floats = bore_area(pipes.diameters)
        slowest, fastest = (
            self.rule.slope_for_velocity(pipes.bore(self.sizes), np.clip(limit, 0.01, 1e3) + 0 * self.sizes)
            for limit in (pipes.min_velocity, pipes.max_velocity)
        )
        self.flattest: Floats = np.maximum(slowest, max(pipes.min_slope, FLATTEST))
        self.steepest: Floats = np.minimum(fastest, pipes.max_slope)
        alike = all(
            np.ndim(value) == 0 for value in (pipes.roughness_mm, pipes.manning_n, pipes.max_velocity)
        )
        covers = np.full(len(self.sizes), pipes.min_cover)
        prices = [
            self.costs.element(pipes.diameters, 50.0 + 0 * covers, covers + more, covers + more)
            for more in (0, 1, 3)
        ]
        self.larger_is_worse = alike and self.runs_full and all((row[1:] >= row[:-1]).all() for row in prices)

    def extend(self, designs: PartialDesigns, spans: Spans) -> Options:
        """Every way to add a pipe on one of `spans` to a design at its upstream node."""
        trials = self._trials(designs, spans)
        natural, extra, steeper = self._ground_slopes(trials, spans)
        unloaded = np.clip(natural, self.flattest[trials.size], self.steepest[trials.size])
        least, steepest = self._slope_range(trials, unloaded)
        steepened = least > unloaded * (1 + _SLACK)
        slope = np.minimum(np.maximum(least, unloaded), steepest)
        steeper = np.minimum(steeper, steepest[extra])
        worth = steeper > slope[extra] + _SLACK
        usable = least <= steepest * (1 + _SLACK)
        rows = np.concatenate([np.flatnonzero(usable), extra[worth]])
        trials, slope = trials.take(rows), np.concatenate([slope[usable], steeper[worth]])

        z_up, clear = self._place(trials, spans, slope, least[rows], steepest[rows])
        time, carried = self._flowing(trials, slope)
        diameter, fall = self.pipes.diameters[trials.size], slope * trials.length
        mean_cover, cover_up = (
            spans.ground_mean[trials.span] - z_up + fall / 2,
            spans.ground_up[trials.span] - z_up,
        )
        cost = designs.cost[trials.parent] + self.costs.element(diameter, trials.length, mean_cover, cover_up)
        good = np.flatnonzero(clear & carried & (cost < np.inf))
        span = trials.span[good]
        longer = PartialDesigns(
            spans.down[span],
            self.rank[trials.size[good]],
            (z_up - fall)[good],
            time[good],
            cost[good],
            designs.ref[trials.parent[good]],
        )
        return Options(longer, span, diameter[good], z_up[good], steepened[rows[good]])

    def _trials(self, designs: PartialDesigns, spans: Spans) -> _Trials:
        """Each span with each design above it, in each size that could be of use."""
        span, parent = pairs(spans.up, designs.node)
        smallest, largest = (
            self.smallest_after[designs.size[parent]],
            np.full(len(parent), len(self.sizes) - 1),
        )
        if self.runs_full and len(parent):
            low, high = self._useful_sizes(spans, designs.time.min(), designs.time.max())
            smallest = np.maximum(smallest, low[span])
            if self.larger_is_worse:
                largest = np.minimum(np.maximum(smallest, high[span]), largest)
        rows, size = ranges(smallest, np.maximum(largest - smallest + 1, 0))
        span, parent = span[rows], parent[rows]
        top = np.minimum(designs.level[parent], spans.top[span])
        top = np.minimum(top, spans.top_invert[span] + self.pipes.diameters[size])
        return _Trials(
            span,
            parent,
            size,
            top,
            designs.time[parent],
            spans.length[span],
            spans.area[span],
            spans.inflow[span],
        )

    def _useful_sizes(self, spans: Spans, soonest: float, latest: float) -> tuple[Ints, Ints]:
        """The first size that might carry the flow, and the first that does at the class's least slope."""
        bores, length = self.pipes.bore(self.sizes), spans.length[:, None]
        steepest = np.clip((spans.top - spans.floor_z[:, 0])[:, None] / length, FLATTEST, self.steepest)
        enough = []
        for slope, time in ((steepest, latest), (self.flattest, soonest)):
            velocity = np.maximum(self.rule.velocity(bores, slope), 1e-6)
            flow = (
                spans.area[:, None] * self.storm.runoff(time + length / velocity)[0] + spans.inflow[:, None]
            )
            enough.append(velocity * self.bore_area / np.maximum(flow, 1e-12))
        might, does = enough[0] >= 0.97, (enough[1] >= 1.03) & (self.flattest <= self.flattest.min())
        return might.argmax(axis=1), np.where(does.any(axis=1), does.argmax(axis=1), len(self.sizes) - 1)

    def _ground_slopes(self, trials: _Trials, spans: Spans) -> tuple[Floats, Ints, Floats]:
        """The steepest slope that still ends at the ceiling; and rows with a sag, with steeper slopes."""
        end = spans.end[trials.span]
        natural = (trials.top - end) / trials.length
        rows = np.flatnonzero(spans.sag_z.min(axis=1, initial=FAR)[trials.span] < FAR)
        x, z = spans.sag_x[trials.span[rows]], spans.sag_z[trials.span[rows]]
        chord = natural[rows]
        natural[rows] = np.minimum(
            chord, ((z - end[rows, None]) / (trials.length[rows, None] - x)).min(axis=1, initial=FAR)
        )
        from_top = ((trials.top[rows, None] - z) / x).max(axis=1, initial=-FAR)
        sagging = from_top > chord + _SLACK
        return natural, np.tile(rows[sagging], 2), np.concatenate([chord[sagging], from_top[sagging]])

    def _flow(self, trials: _Trials, time: Floats) -> Floats:
        return trials.area * self.storm.runoff(time)[0] + trials.inflow

    def _slope_range(self, trials: _Trials, unloaded: Floats) -> tuple[Floats, Floats]:
        """The least and greatest slopes. The least is exact where the flow needs more than `unloaded`."""
        least, steepest = self.flattest[trials.size], self.steepest[trials.size]
        if not self.runs_full:
            bore, time = self.pipes.bore(trials.size), trials.time
            for _ in range(12 if trials.area.any() else 1):  # the flow falls toward its true value
                flow = self._flow(trials, time)
                needed = np.maximum(least, self.rule.least_slope(bore, flow) * (1 + _SLACK))
                allowed = np.minimum(steepest, self.rule.greatest_slope(bore, flow) * (1 - _SLACK))
                slope = np.maximum(np.minimum(np.maximum(needed, unloaded), allowed), FLATTEST)
                time = trials.time + trials.length / self.rule.velocity(bore, slope)
            return needed, allowed
        rows = np.flatnonzero(~self._flowing(trials, unloaded)[1])
        least[rows] = np.maximum(self._slope_when_full(trials.take(rows)), least[rows])
        return least, steepest

    def _slope_when_full(self, trials: _Trials) -> Floats:
        """The slope at which a pipe just carries its own Rational flow.

        Running full, its time of arrival T solves T = t + L A / Q(T), whatever the friction law.
        """
        area = self.bore_area[trials.size]
        volume, time = trials.length * area, trials.time
        for step in range(4 if trials.area.any() else 0):
            runoff, rate = self.storm.runoff(time)
            flow = trials.area * runoff + trials.inflow
            turn = np.maximum(1 + volume * trials.area * rate / flow**2, 0.3) if step else 1
            time = np.maximum(time - (time - trials.time - volume / flow) / turn, trials.time)
        flow = self._flow(trials, time)
        flow = np.maximum(flow, self._flow(trials, trials.time + volume / flow))
        return np.asarray(
            self.rule.slope_for_velocity(self.pipes.bore(trials.size), flow / area * (1 + _SLACK))
        )

    def _flowing(self, trials: _Trials, slope: Floats) -> tuple[Floats, Bools]:
        """The time of arrival at `slope`, and whether the pipe carries the flow that results."""
        bore = self.pipes.bore(trials.size)
        velocity = np.maximum(self.rule.velocity(bore, slope), 1e-6)
        time = trials.time + trials.length / velocity
        flow = self._flow(trials, time)
        if self.runs_full:
            carried = flow <= velocity * self.bore_area[trials.size] * (1 + 1e-7)
        else:
            carried = self.rule.least_slope(bore, flow) <= slope * (1 + 1e-7)
            carried &= slope <= self.rule.greatest_slope(bore, flow) * (1 + 1e-7)
        return time, carried

    def _place(
        self, trials: _Trials, spans: Spans, slope: Floats, least: Floats, steepest: Floats
    ) -> tuple[Floats, Bools]:
        """The highest start at `slope`, and whether the pipe clears its floors.

        A pipe that does not is given the nearest slope that can, and `slope` is changed to that.
        """
        z_up = _highest_start(trials, spans, slope)
        z_down = z_up - slope * trials.length
        clear = np.ones(len(slope), bool)
        highest_floor = (spans.floor_z + spans.floor_invert * self.pipes.diameters[-1]).max(axis=1)
        rows = np.flatnonzero(z_down < highest_floor[trials.span])
        if rows.size:
            low = trials.take(rows)
            x = spans.floor_x[low.span]
            floor = (
                spans.floor_z[low.span] + spans.floor_invert[low.span] * self.pipes.diameters[low.size, None]
            )
            flattest, steep = _slopes_between(low, spans, x, floor)
            moved = np.clip(slope[rows], flattest, steep)
            slope[rows] = np.clip(moved, least[rows], np.maximum(steepest[rows], least[rows]))
            z_up[rows] = _highest_start(low, spans, slope[rows])
            clear[rows] = (z_up[rows, None] - slope[rows, None] * x >= floor - _SLACK).all(axis=1)
            clear[rows] &= slope[rows] <= steepest[rows] * (1 + _SLACK)
        return z_up, clear


def _highest_start(trials: _Trials, spans: Spans, slope: Floats) -> Floats:
    z_up = np.minimum(trials.top, spans.end[trials.span] + slope * trials.length)
    for x, z in zip(spans.sag_x.T, spans.sag_z.T, strict=True):
        if z.min() < FAR:
            np.minimum(z_up, z[trials.span] + slope * x[trials.span], out=z_up)
    return z_up


def _slopes_between(trials: _Trials, spans: Spans, floor_x: Floats, floor_z: Floats) -> tuple[Floats, Floats]:
    """The least and greatest slopes of a line that is under every ceiling and over every floor."""
    least, most = np.full(len(floor_x), -FAR), np.full(len(floor_x), FAR)
    sags = zip(spans.sag_x[trials.span].T, spans.sag_z[trials.span].T, strict=True)
    for x, z in [(0 * trials.length, trials.top), (trials.length, spans.end[trials.span]), *sags]:
        run = floor_x - x[:, None]
        slope = (z[:, None] - floor_z) / np.where(np.abs(run) > 1e-9, run, 1.0)
        most = np.minimum(most, np.where(run > 1e-9, slope, FAR).min(axis=1))
        least = np.maximum(least, np.where(run < -1e-9, slope, -FAR).max(axis=1))
    return least, most
