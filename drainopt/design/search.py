"""The steps of the three-state search: add a pipe, meet at a junction, and sweep down a branch."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.scheme import Branch, PipeClass, Scheme
from ..core.types import Floats, Ints
from .front import Front, Thinning, joined, pairs, source
from .laying import Layer, Options
from .ledger import JUNCTION, Ledger
from .spans import Spans
from .storm import StormTable

_ROWS_IN_HAND = 200_000


class Load(NamedTuple):
    """What drains through a place: impermeable area in m², and fixed inflow in m³/s."""

    area: float = 0.0
    inflow: float = 0.0

    def plus(self, *others: "Load") -> "Load":
        """This load and `others` together."""
        return Load(sum((o.area for o in others), self.area), sum((o.inflow for o in others), self.inflow))


class Swept(NamedTuple):
    """The fronts at the nodes that were asked for, and the last node that any design reached."""

    fronts: dict[int, Front]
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
        storm = StormTable(scheme.rain)
        self._layers = {id(pipes): Layer(scheme, pipes, self.diameters, storm) for pipes in classes}
        self.ledger = Ledger()
        self.timed = True
        """Whether times of flow matter. They do not where every flow is given."""

    def source(self, node: int = 0) -> Front:
        """The front at a head of the network."""
        return source(self.scheme.rain.entry_min * 60, node)

    def step(self, front: Front, spans: Spans, pipes: PipeClass, load: Load, reach: int) -> Front:
        """The fronts at the downstream nodes of `spans`, which carry `load` too. `reach` labels the pipes."""
        spans = replace(spans, area=spans.area + load.area, inflow=spans.inflow + load.inflow)
        options = self._layers[id(pipes)].extend(front, spans)
        longer = (
            options.front
            if self.timed
            else options.front._replace(time=np.full_like(options.front.time, front.time.min(initial=1e6)))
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
        return kept._replace(ref=self.ledger.add(kept.ref, -1, reach, *pipe))

    def meet(self, *fronts: Front) -> Front:
        """The designs where pipes join, node by node: largest size, lowest level, longest time."""
        met, *others = fronts
        for other in others:
            a, b = (
                front.take(rows)
                for front, rows in zip((met, other), pairs(met.node, other.node), strict=True)
            )
            level, time = np.minimum(a.level, b.level), np.maximum(a.time, b.time)
            both = Front(a.node, np.maximum(a.size, b.size), level, time, a.cost + b.cost, a.ref)
            rows = self.thinning.survivors(both)
            met = both.take(rows)._replace(ref=self.ledger.add(a.ref[rows], b.ref[rows], JUNCTION))
        return met

    def best_of(self, fronts: Sequence[Front]) -> Front:
        """Rival fronts as one."""
        rivals = joined(fronts)
        return rivals.take(self.thinning.survivors(rivals))

    def sweep(
        self,
        head: Front,
        blocks: Iterable[Spans],
        branch: Branch,
        load: Load,
        reach: int,
        stops: Sequence[int],
        tick: Callable[[int], None],
    ) -> Swept:
        """Carry `head` down a branch. `load` is added to the branch's own area, and `tick` counts nodes."""
        found = {stop: head.take(slice(0)) for stop in stops}
        window, since, reached = head, self.ledger.size, int(head.node.max(initial=0))
        begin, pending = reached, sorted(stops, reverse=True)
        for spans in blocks:
            if spans.down[-1] <= begin:
                continue
            window = window.take(slice(window.node.searchsorted(spans.up[0]), None))
            if window.empty or not pending:
                break
            new = self.step(window, spans, branch.pipes, load, reach)
            window, reached = joined([window, new]), int(new.node.max(initial=reached))
            while pending and pending[-1] <= spans.down[-1]:
                found[pending[-1]] = new.at(pending[-1])
                pending.pop()
            tick(int(spans.down[-1] - spans.down[0]) + 1)
            if self.ledger.size - since > _ROWS_IN_HAND:
                window, *kept = self.ledger.forget(since, [window, *found.values()])
                found, since = dict(zip(found, kept, strict=True)), self.ledger.size
        return Swept(dict(zip(found, self.ledger.forget(since, list(found.values())), strict=True)), reached)

    def cheapest(self, front: Front, ground: float) -> tuple[float, int]:
        """The cost and reference of the best design that ends at an outfall."""
        cost = front.cost + self.scheme.costs.ending(self.diameters[front.size], ground - front.level)
        return float(cost.min()), int(front.ref[cost.argmin()])
