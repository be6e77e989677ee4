"""The steps of the three-state search: add a pipe, meet at a junction, and sweep down a branch."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.scheme import Branch, PipeClass, Scheme
from ..model.types import Floats, Ints
from .history import JUNCTION, History
from .laying import Options, PipeFitter
from .partial_designs import PartialDesigns, Thinning, joined, pairs, source
from .runoff import RunoffTable
from .spans import Spans

_ROWS_IN_HAND = 200_000


class Load(NamedTuple):
    """What drains through a place: impermeable area in m², and fixed inflow in m³/s."""

    area: float = 0.0
    inflow: float = 0.0

    def plus(self, *others: "Load") -> "Load":
        """This load and `others` together."""
        return Load(sum((o.area for o in others), self.area), sum((o.inflow for o in others), self.inflow))


class Swept(NamedTuple):
    """The designs at the nodes that were asked for, and the last node that any design reached."""

    design_sets: dict[int, PartialDesigns]
    reached: int


class Search:
    """A search in hand. `choose`, if given, picks among the ways to add a pipe in place of `thinning`."""

    def __init__(
        self,
        scheme: Scheme,
        thinning: Thinning,
        choose: Callable[[Options], Ints] | None = None,
        more: Sequence[PipeClass] = (),
    ) -> None:
        self.scheme, self.thinning, self.choose = scheme, thinning, choose
        classes = [*scheme.pipe_classes, *more]
        self.diameters: Floats = np.unique(np.concatenate([pipes.diameters for pipes in classes]))
        storm = RunoffTable(scheme.rain)
        self._fitters = {id(pipes): PipeFitter(scheme, pipes, self.diameters, storm) for pipes in classes}
        self.history = History()
        self.timed = True
        """Whether times of flow matter. They do not where every flow is given."""

    def source(self, node: int = 0) -> PartialDesigns:
        """The designs at a head of the network."""
        return source(self.scheme.rain.entry_min * 60, node)

    def step(
        self, designs: PartialDesigns, spans: Spans, pipes: PipeClass, load: Load, run: int
    ) -> PartialDesigns:
        """The designs at the downstream nodes of `spans`, which carry `load` too. `run` labels the pipes."""
        spans = replace(spans, area=spans.area + load.area, inflow=spans.inflow + load.inflow)
        options = self._fitters[id(pipes)].extend(designs, spans)
        longer = (
            options.designs
            if self.timed
            else options.designs._replace(
                time=np.full_like(options.designs.time, designs.time.min(initial=1e6))
            )
        )
        rows = self.choose(options) if self.choose else self.thinning.survivors(longer)
        kept, span = longer.take(rows), options.span[rows]
        pipe = (
            spans.start[span],
            spans.length[span],
            options.diameter[rows],
            options.soffit_up[rows],
            kept.level,
        )
        return kept._replace(ref=self.history.add(kept.ref, -1, run, *pipe))

    def meet(self, *design_sets: PartialDesigns) -> PartialDesigns:
        """The designs where pipes join, node by node: largest size, lowest level, longest time."""
        met, *others = design_sets
        for other in others:
            a, b = (
                designs.take(rows)
                for designs, rows in zip((met, other), pairs(met.node, other.node), strict=True)
            )
            level, time = np.minimum(a.level, b.level), np.maximum(a.time, b.time)
            both = PartialDesigns(a.node, np.maximum(a.size, b.size), level, time, a.cost + b.cost, a.ref)
            rows = self.thinning.survivors(both)
            met = both.take(rows)._replace(ref=self.history.add(a.ref[rows], b.ref[rows], JUNCTION))
        return met

    def best_of(self, design_sets: Sequence[PartialDesigns]) -> PartialDesigns:
        """The best of several sets of designs."""
        rivals = joined(design_sets)
        return rivals.take(self.thinning.survivors(rivals))

    def sweep(
        self,
        head: PartialDesigns,
        blocks: Iterable[Spans],
        branch: Branch,
        load: Load,
        run: int,
        stops: Sequence[int],
        tick: Callable[[int], None],
    ) -> Swept:
        """Carry `head` down a branch. `load` is added to the branch's own area, and `tick` counts nodes."""
        found = {stop: head.take(slice(0)) for stop in stops}
        window, since, reached = head, self.history.size, int(head.node.max(initial=0))
        begin, pending = reached, sorted(stops, reverse=True)
        for spans in blocks:
            if spans.down[-1] <= begin:
                continue
            window = window.take(slice(window.node.searchsorted(spans.up[0]), None))
            if window.empty or not pending:
                break
            new = self.step(window, spans, branch.pipes, load, run)
            window, reached = joined([window, new]), int(new.node.max(initial=reached))
            while pending and pending[-1] <= spans.down[-1]:
                found[pending[-1]] = new.at(pending[-1])
                pending.pop()
            tick(int(spans.down[-1] - spans.down[0]) + 1)
            if self.history.size - since > _ROWS_IN_HAND:
                window, *kept = self.history.forget(since, [window, *found.values()])
                found, since = dict(zip(found, kept, strict=True)), self.history.size
        return Swept(dict(zip(found, self.history.forget(since, list(found.values())), strict=True)), reached)

    def cheapest(self, designs: PartialDesigns, ground: float) -> tuple[float, int]:
        """The cost and reference of the best design that ends at an outfall."""
        cost = designs.cost + self.scheme.costs.ending(self.diameters[designs.size], ground - designs.level)
        return float(cost.min()), int(designs.ref[cost.argmin()])
