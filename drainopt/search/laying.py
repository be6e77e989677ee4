"""Extending partial designs by one pipe, laid as high as the rules allow.

At a given slope the highest pipe touches a ceiling. A flatter one ends higher, and a steeper one may
start higher. So each size is laid at the slope that ends highest and, where a sag makes a difference,
also along the chord and at the slope that starts highest.
"""

from typing import Any, NamedTuple

import numpy as np

from ..model.ground import ranges
from ..model.scheme import Branch, PipeClass, Scheme
from ..model.types import Bools, Floats, Ints, Values
from .partial_designs import PartialDesigns, firsts, inlets_of, pairs
from .runoff import RunoffTable
from .slopes import FLATTEST, SLACK, Duties, Slopes
from .spans import FAR, Spans

BREACH = 1e9
"""Added to the cost of a design that an existing pipe forces to break a rule, so that any other is chosen."""

_MOST_LOWERINGS = 60


class Trials(NamedTuple):
    """Pipes being tried: the span, the design above, the size in its class, and what drains through it.

    `top` is the highest soffit at the start. `inlet` is the soffit at which there would be no drop.
    """

    span: Ints
    parent: Ints
    top: Floats
    inlet: Floats
    size: Ints
    length: Floats
    time: Floats
    area: Floats
    inflow: Floats

    def take(self, rows: Values) -> "Trials":
        """Some of them."""
        return Trials._make(column[rows] for column in self)

    @property
    def duties(self) -> Duties:
        """What the hydraulics need."""
        return Duties._make(self[4:])


class Laying(NamedTuple):
    """How each trial is laid, and its range of slopes. A `steepened` one falls faster for its flow."""

    soffit_up: Floats
    slope: Floats
    least: Floats
    steepest: Floats
    steepened: Bools

    def take(self, rows: Values) -> "Laying":
        """Some of them."""
        return Laying._make(column[rows] for column in self)


class Options(NamedTuple):
    """Longer designs, whose `ref` is still their parent's, and the pipe that each adds."""

    designs: PartialDesigns
    trials: Trials
    laying: Laying

    def take(self, rows: Values) -> "Options":
        """Some of them."""
        return Options(self.designs.take(rows), self.trials.take(rows), self.laying.take(rows))

    def plus(self, other: "Options") -> "Options":
        """These and then `other`."""
        parts: list[tuple[Any, Any]] = list(zip(self, other, strict=True))
        return Options._make(a._make(map(np.concatenate, zip(a, b, strict=True))) for a, b in parts)


class PipeFitter:
    """Lays pipes of one class. `diameters` are all the scheme's sizes, which `PartialDesigns.size` ranks."""

    def __init__(self, scheme: Scheme, pipes: PipeClass, diameters: Floats, runoff: RunoffTable) -> None:
        self.pipes, self.costs, self.diameters = pipes, scheme.costs, diameters
        self.slopes = Slopes(scheme.hydraulics, pipes, runoff)
        self.rank = diameters.searchsorted(pipes.diameters)
        self.smallest_after = pipes.diameters.searchsorted(diameters - 1e-9) * (not pipes.may_narrow)
        alike = not pipes.listed_by_size.keys() & {"roughness_mm", "manning_n", "max_velocity"}
        covers = np.full(len(pipes.diameters), pipes.min_cover)
        prices = [
            self.costs.element(pipes.diameters, 50.0 + 0 * covers, covers + more, covers + more)
            for more in (0, 1, 3)
        ]
        self.larger_is_worse = (
            alike and pipes.align == "soffit" and all((row[1:] >= row[:-1]).all() for row in prices)
        )

    def extend(self, designs: PartialDesigns, spans: Spans) -> Options:
        """Every way to add a pipe on one of `spans` to a design at its upstream node."""
        trials, slopes = self._trials(designs, spans), self.slopes
        natural, extra, steeper = _ground_slopes(trials, spans)
        unloaded = np.clip(natural, slopes.flattest[trials.size], slopes.steepest[trials.size])
        least, steepest = slopes.range_for(trials.duties, unloaded)
        if spans.capacity.any():
            bore, capacity = self.pipes.bore(trials.size), spans.capacity[trials.span]
            least = np.maximum(least, slopes.rule.least_slope(bore, capacity) * (capacity > 0))
        slope = np.minimum(np.maximum(least, unloaded), steepest)
        steeper = np.minimum(steeper, steepest[extra])
        usable = least <= steepest * (1 + SLACK)
        worth = (steeper > slope[extra] + SLACK) & usable[extra]
        rows = np.concatenate([np.flatnonzero(usable), extra[worth]])
        trials, slope = trials.take(rows), np.concatenate([slope[usable], steeper[worth]])
        least, steepest = least[rows], steepest[rows]
        soffit_up, clear = self._place(trials, spans, slope, least, steepest)
        laying = Laying(soffit_up, slope, least, steepest, least > unloaded[rows] * (1 + SLACK))
        return self._priced(designs, spans, trials, laying, clear)

    def lowered(
        self, designs: PartialDesigns, spans: Spans, options: Options, step: float, depth: float
    ) -> Options:
        """`options` steepened, or else sunk, to end at each multiple of `step` below, for a smaller drop."""
        trials, laying = options.trials, options.laying
        line = self.pipes.diameters[trials.size] * (self.pipes.align == "invert")
        highest = np.floor((options.designs.level - line) / step - 1e-6)
        ceiling = np.full(options.designs.node.max(initial=0) + 1, -FAR)
        np.maximum.at(ceiling, options.designs.node, options.designs.level)
        lowest = np.maximum(spans.floor_z[trials.span, 0], ceiling[options.designs.node] - depth)
        counts = np.clip(highest - np.ceil((lowest - line) / step) + 1, 0, _MOST_LOWERINGS)
        rows, below = ranges(np.zeros(len(counts), np.int64), counts.astype(np.int64))
        trials, laying, end = (
            trials.take(rows),
            laying.take(rows),
            (highest[rows] - below) * step + line[rows],
        )
        slope = np.minimum((laying.soffit_up - end) / trials.length, laying.steepest)
        laying = laying._replace(soffit_up=end + slope * trials.length, slope=slope)
        return self._priced(
            designs, spans, trials, laying, self._clears(trials, spans, laying.soffit_up, slope)
        )

    def through_existing(
        self, designs: PartialDesigns, branch: Branch, area: float, inflow: float
    ) -> PartialDesigns:
        """The designs that can join an existing pipe, carried to its foot. Their `ref` is still the same."""
        diameter, (up, down) = branch.existing_diameter, branch.existing_soffits
        top, inlet = self._limits(designs, slice(None), diameter)
        designs = designs.take(joins := (top >= up - 1e-7) & (inlet - up <= self.pipes.max_drop + 1e-7))
        one = np.ones(len(designs.node))
        own = Slopes(self.slopes.rule, branch.existing_class, self.slopes.runoff)
        duties = Duties(0 * designs.size, branch.length * one, designs.time, area * one, inflow * one)
        time, carried = own.flowing(duties, max((up - down) / branch.length, FLATTEST) * one)
        narrows = (
            (self.diameters[designs.size] > diameter + 1e-9)
            & (designs.level < FAR / 1e4)
            & (not self.pipes.may_narrow)
        )
        return designs._replace(
            size=0 * designs.size + self.diameters.searchsorted(diameter - 1e-9),
            level=down * one,
            time=time if up > down else designs.time,
            cost=designs.cost + self.costs.drop(inlet[joins] - up) + BREACH * (1.0 * narrows + ~carried),
            inlets=inlets_of(down * one, diameter, bool(designs.inlets.shape[1])),
        )

    def _limits(self, designs: PartialDesigns, parent: Values, diameter: Values) -> tuple[Floats, Floats]:
        """The highest soffit that the pipes above allow, and the soffit at which there is no drop."""
        level = designs.level[parent]
        if not designs.inlets.shape[1]:
            return level, np.full(len(level), -FAR)
        lowest_invert, highest_soffit, highest_invert = designs.inlets[parent].T
        if self.pipes.align == "invert":
            return lowest_invert + diameter - self.pipes.min_drop, highest_invert + diameter
        return np.minimum(level, lowest_invert + diameter) - self.pipes.min_drop, highest_soffit

    def _trials(self, designs: PartialDesigns, spans: Spans) -> Trials:
        """Each span with each design above it, in each size that could be of use."""
        span, parent = pairs(spans.up, designs.node)
        smallest = self.smallest_after[designs.size[parent]]
        largest = np.full(len(parent), len(self.pipes.diameters) - 1)
        if self.slopes.runs_full and len(parent):
            starts, times = firsts(span), designs.time[parent]
            own, counts = span[starts], np.diff(starts, append=len(span))
            soonest, latest = np.minimum.reduceat(times, starts), np.maximum.reduceat(times, starts)
            duties = Duties(own, spans.length[own], soonest, spans.area[own], spans.inflow[own])
            low, high = self.slopes.useful_sizes(
                duties, latest, (spans.top - spans.floor_z[:, 0])[own] / duties.length
            )
            smallest = np.maximum(smallest, low.repeat(counts))
            if self.larger_is_worse:
                high = np.where(spans.capacity[own] > 0, len(self.pipes.diameters), high)
                largest = np.minimum(np.maximum(smallest, high.repeat(counts)), largest)
        rows, size = ranges(smallest, np.maximum(largest - smallest + 1, 0))
        span, parent, diameter = span[rows], parent[rows], self.pipes.diameters[size]
        top, inlet = self._limits(designs, parent, diameter)
        top = np.minimum(np.minimum(top, spans.top[span]), spans.top_invert[span] + diameter)
        duties = Duties(size, spans.length[span], designs.time[parent], spans.area[span], spans.inflow[span])
        return Trials(span, parent, top, inlet, *duties)

    def _priced(
        self, designs: PartialDesigns, spans: Spans, trials: Trials, laying: Laying, clear: Bools
    ) -> Options:
        """The pipes that are `clear` and carry their flows, with their costs."""
        if self.pipes.level_step:
            trials, laying, clear = self._set_out(trials.take(clear), spans, laying.take(clear))
        time, carried = self.slopes.flowing(trials.duties, laying.slope)
        z_up, diameter, fall = (
            laying.soffit_up,
            self.pipes.diameters[trials.size],
            laying.slope * trials.length,
        )
        covers = spans.ground_mean[trials.span] - z_up + fall / 2, spans.ground_up[trials.span] - z_up
        cost = designs.cost[trials.parent] + self.costs.element(diameter, trials.length, *covers)
        has_inlets = bool(designs.inlets.shape[1])
        if has_inlets:
            clear = clear & (trials.inlet - z_up <= self.pipes.max_drop + 1e-7)
            cost = cost + self.costs.drop(trials.inlet - z_up)
        ends = self.rank[trials.size], z_up - fall, time, cost, designs.ref[trials.parent]
        longer = PartialDesigns(spans.down[trials.span], *ends, inlets_of(z_up - fall, diameter, has_inlets))
        good = clear & carried & (cost < np.inf)
        return Options(longer, trials, laying) if good.all() else Options(longer, trials, laying).take(good)

    def _set_out(self, trials: Trials, spans: Spans, laying: Laying) -> tuple[Trials, Laying, Bools]:
        """Each pipe with its inverts rounded down: as flat as that leaves it, and as steep as before."""
        step, diameter = self.pipes.level_step or 0.0, self.pipes.diameters[trials.size]
        per_slope = trials.length / step
        start = np.floor((laying.soffit_up - diameter) / step + 1e-7)
        end = np.floor((laying.soffit_up - diameter) / step - laying.slope * per_slope + 1e-7)
        flatter, steeper = (
            np.minimum(end, start - np.ceil(s * per_slope - 1e-7)) for s in (laying.least, laying.slope)
        )
        rows = np.concatenate([np.arange(len(end)), np.flatnonzero(steeper < flatter)])
        end = np.concatenate([flatter, steeper[steeper < flatter]])
        trials, laying, per_slope = trials.take(rows), laying.take(rows), per_slope[rows]
        start = np.minimum(start[rows], end + np.floor(np.minimum(laying.steepest, 1e3) * per_slope + 1e-7))
        slope = np.maximum((start - end) / per_slope, FLATTEST / 2)
        laying = laying._replace(soffit_up=start * step + diameter[rows], slope=slope)
        return (
            trials,
            laying,
            (slope >= laying.least * (1 - 1e-7)) & self._clears(trials, spans, laying.soffit_up, slope),
        )

    def _floors(self, trials: Trials, spans: Spans) -> Floats:
        return (
            spans.floor_z[trials.span]
            + spans.floor_invert[trials.span] * self.pipes.diameters[trials.size, None]
        )

    def _clears(self, trials: Trials, spans: Spans, z_up: Floats, slope: Floats) -> Bools:
        soffit = z_up[:, None] - slope[:, None] * spans.floor_x[trials.span]
        return np.asarray((soffit >= self._floors(trials, spans) - SLACK).all(axis=1))

    def _place(
        self, trials: Trials, spans: Spans, slope: Floats, least: Floats, steepest: Floats
    ) -> tuple[Floats, Bools]:
        """The highest start at `slope`, and whether the pipe clears its floors.

        A pipe that does not is given the nearest slope that can, and `slope` is changed to that.
        """
        z_up = _highest_start(trials, spans, slope)
        clear = np.ones(len(slope), bool)
        highest_floor = (spans.floor_z + spans.floor_invert * self.pipes.diameters[-1]).max(axis=1)
        rows = np.flatnonzero(z_up - slope * trials.length < highest_floor[trials.span])
        if rows.size:
            low = trials.take(rows)
            moved = np.clip(slope[rows], *_slopes_between(low, spans, self._floors(low, spans)))
            slope[rows] = np.clip(moved, least[rows], np.maximum(steepest[rows], least[rows]))
            z_up[rows] = _highest_start(low, spans, slope[rows])
            clear[rows] = self._clears(low, spans, z_up[rows], slope[rows])
        return z_up, clear


def _ground_slopes(trials: Trials, spans: Spans) -> tuple[Floats, Ints, Floats]:
    """The steepest slope that still ends at the ceiling; and rows with a sag, with steeper slopes."""
    end = spans.end[trials.span]
    natural = (trials.top - end) / trials.length
    rows = np.flatnonzero(spans.sag_z.min(axis=1, initial=FAR)[trials.span] < FAR)
    x, z = spans.sag_x[trials.span[rows]], spans.sag_z[trials.span[rows]]
    chord = natural[rows]
    to_end = (z - end[rows, None]) / (trials.length[rows, None] - x)
    natural[rows] = np.minimum(chord, to_end.min(axis=1, initial=FAR))
    from_top = ((trials.top[rows, None] - z) / x).max(axis=1, initial=-FAR)
    sagging = from_top > chord + SLACK
    return natural, np.tile(rows[sagging], 2), np.concatenate([chord[sagging], from_top[sagging]])


def _highest_start(trials: Trials, spans: Spans, slope: Floats) -> Floats:
    z_up = np.minimum(trials.top, spans.end[trials.span] + slope * trials.length)
    for x, z in zip(spans.sag_x.T, spans.sag_z.T, strict=True):
        if z.min() < FAR:
            np.minimum(z_up, z[trials.span] + slope * x[trials.span], out=z_up)
    return z_up


def _slopes_between(trials: Trials, spans: Spans, floor_z: Floats) -> tuple[Floats, Floats]:
    """The least and greatest slopes of a line that is under every ceiling and over every floor."""
    floor_x = spans.floor_x[trials.span]
    least, most = np.full(len(floor_x), -FAR), np.full(len(floor_x), FAR)
    sags = zip(spans.sag_x[trials.span].T, spans.sag_z[trials.span].T, strict=True)
    for x, z in [(0 * trials.length, trials.top), (trials.length, spans.end[trials.span]), *sags]:
        run = floor_x - x[:, None]
        slope = (z[:, None] - floor_z) / np.where(np.abs(run) > 1e-9, run, 1.0)
        most = np.minimum(most, np.where(run > 1e-9, slope, FAR).min(axis=1))
        least = np.maximum(least, np.where(run < -1e-9, slope, -FAR).max(axis=1))
    return least, most
