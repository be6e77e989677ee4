"""The steps of the three-state search: add a pipe, meet at a junction, and sweep down branches."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ..model.scheme import Branch, PipeClass, Scheme
from ..model.types import Floats, Ints
from .history import JUNCTION, History
from .laying import Options, PipeFitter
from .partial_designs import PartialDesigns, joined, met, pairs, sources
from .runoff import RunoffTable
from .spans import Spans
from .thinning import Thinning

Part = TypeVar("Part")

_ROWS_IN_HAND = 400_000
_PAIRS_AT_ONCE = 16_000
"""Work is cut into parts of about this many pairings, which fit the processor's cache and share the cores."""

_MOST_THREADS = 4


class Load(NamedTuple):
    """What drains through a place: impermeable area in m², and fixed inflow in m³/s."""

    area: float = 0.0
    inflow: float = 0.0

    def plus(self, *others: "Load") -> "Load":
        """This load and `others` together."""
        return Load(sum((o.area for o in others), self.area), sum((o.inflow for o in others), self.inflow))


class Swept(NamedTuple):
    """The designs at the nodes that were asked for, and every node that any design reached."""

    designs: PartialDesigns
    reached: Ints


class Search:
    """A search in hand. `choose`, if given, picks among the ways to add a pipe before they are thinned."""

    def __init__(
        self,
        scheme: Scheme,
        thinning: Thinning,
        choose: Callable[[Options], Ints] | None = None,
        more: Sequence[PipeClass] = (),
    ) -> None:
        self.scheme, self.choose, self.history = scheme, choose, History()
        classes = [*scheme.pipe_classes, *more]
        existing = [branch.existing_diameter for branch in scheme.branches if branch.existing_mm]
        self.diameters: Floats = np.unique(
            np.concatenate([existing, *(pipes.diameters for pipes in classes)])
        )
        aligned = tuple(sorted({pipes.align for pipes in classes}))
        self.thinning = thinning._replace(
            band=_lowering_step(scheme, classes, thinning.effort), aligned=aligned
        )
        self._greatest_drop = max(pipes.max_drop for pipes in classes)
        self.has_inlets = bool(self.thinning.band or scheme.flow_limits) or any(
            p.align == "invert" or p.may_narrow or p.min_drop for p in classes
        )
        self._runoff, self._fitters = RunoffTable(scheme.rain), dict[int, PipeFitter]()
        self.timed = True
        """Whether times of flow matter. They do not where every flow is given."""

    def fitter(self, pipes: PipeClass) -> PipeFitter:
        """What lays the pipes of a class."""
        if id(pipes) not in self._fitters:
            self._fitters[id(pipes)] = PipeFitter(self.scheme, pipes, self.diameters, self._runoff)
        return self._fitters[id(pipes)]

    def source(self, *nodes: int) -> PartialDesigns:
        """The designs at heads of the network."""
        return sources(self.scheme.rain.entry_min * 60, np.array(nodes, np.int64), self.has_inlets)

    def step(self, designs: PartialDesigns, spans: Spans, pipes: PipeClass) -> PartialDesigns:
        """The designs at the downstream nodes of `spans`, which are sorted by those nodes."""
        fitter, band = self.fitter(pipes), self.thinning.band

        def thinned(options: Options) -> Options:
            if not self.timed:
                options.designs.time[:] = self.scheme.rain.entry_min * 60
            return options.take(self.thinning.survivors(options.designs))

        def lay(rows: slice) -> tuple[PartialDesigns, tuple[Ints | Floats, ...]]:
            options = fitter.extend(designs, part := spans[rows])
            options = thinned(options.take(self.choose(options)) if self.choose else options)
            if band:
                options = thinned(
                    options.plus(fitter.lowered(designs, part, options, band, self.thinning.depth))
                )
            kept, trials, laying = options
            place = part.run[trials.span], part.start[trials.span], trials.length
            return kept, (*place, pipes.diameters[trials.size], laying.soffit_up, kept.level)

        parts = self._in_parts(lay, spans.down, _counts(spans.up, designs) * (1 + 8 * bool(band)))
        return joined([kept._replace(ref=self.history.add(kept.ref, -1, *pipe)) for kept, pipe in parts])

    def through_existing(
        self, designs: PartialDesigns, branch: Branch, load: Load, run: int
    ) -> PartialDesigns:
        """The designs at the foot of an existing pipe."""
        kept = self.best_of([self.fitter(branch.pipes).through_existing(designs, branch, *load)])
        pipe = run, 0.0, branch.length, branch.existing_diameter, *branch.existing_soffits
        return kept._replace(ref=self.history.add(kept.ref, -1, *pipe))

    def meet(self, ours: PartialDesigns, *others: PartialDesigns) -> PartialDesigns:
        """The designs where pipes join, node by node."""
        for other in others:

            def join(
                rows: slice, ours: PartialDesigns = ours, other: PartialDesigns = other
            ) -> tuple[PartialDesigns, Ints]:
                a, b = pairs(ours.node[rows], other.node)
                both = met(ours.take(a + rows.start), other.take(b))
                kept = np.arange(len(a))
                if self._greatest_drop < np.inf:  # no pipe could leave two that lie further apart
                    apart = np.minimum(both.inlets[:, 1] - both.level, both.inlets[:, 2] - both.inlets[:, 0])
                    kept = kept[apart <= self._greatest_drop + 1e-7]
                kept = kept[self.thinning.survivors(both.take(kept))]
                return both.take(kept), other.ref[b[kept]]

            parts = self._in_parts(join, ours.node, _counts(ours.node, other) // 3)
            ours = joined(
                [kept._replace(ref=self.history.add(kept.ref, ref, JUNCTION)) for kept, ref in parts]
            )
        return ours

    def best_of(self, rivals: Sequence[PartialDesigns]) -> PartialDesigns:
        """The best of several sets of designs."""
        designs = joined(rivals)
        return designs.take(self.thinning.survivors(designs))

    def sweep(
        self,
        heads: PartialDesigns,
        blocks: Iterable[Spans],
        pipes: PipeClass,
        stops: Ints,
        tick: Callable[[int], None],
    ) -> Swept:
        """Carry `heads` down their branches to the nodes `stops`, which rise. `tick` counts nodes."""
        window, found, reached, since = heads, [heads.take(slice(0))], [heads.node], self.history.size
        for spans in blocks:
            onward = np.minimum(spans.down.searchsorted(window.node, "right"), len(spans.down) - 1)
            window = window.take((spans.up[onward] <= window.node) & (window.node < spans.down[onward]))
            if window.empty:
                break
            new = self.step(window, spans, pipes)
            window = joined([window, new]).in_order()
            found.append(new.take(stops.take(stops.searchsorted(new.node), mode="clip") == new.node))
            reached.append(np.unique(new.node))
            tick(len(reached[-1]))
            if self.history.size - since > _ROWS_IN_HAND:
                window, *found = self.history.forget(since, [window, joined(found)])
                since = self.history.size
        return Swept(self.history.forget(since, [joined(found).in_order()])[0], np.concatenate(reached))

    def cheapest(self, designs: PartialDesigns, ground: float) -> tuple[float, int]:
        """The cost and reference of the best design that ends at an outfall."""
        cost = designs.cost + self.scheme.costs.ending(self.diameters[designs.size], ground - designs.level)
        return float(cost.min()), int(designs.ref[cost.argmin()])

    def _in_parts(self, work: Callable[[slice], Part], nodes: Ints, weights: Ints) -> list[Part]:
        """`work` on runs of rows that keep each node whole. The parts do not depend on the cores."""
        if (total := int(weights.sum())) <= _PAIRS_AT_ONCE:
            return [work(slice(0, len(nodes)))]
        shares = np.linspace(0, total, 2 * (total // (2 * _PAIRS_AT_ONCE)) + 3)[1:-1]
        cuts = np.unique([0, *nodes.searchsorted(nodes[weights.cumsum().searchsorted(shares)]), len(nodes)])
        parts = [slice(start, stop) for start, stop in pairwise(cuts.tolist())]
        threads = min(os.cpu_count() or 1, _MOST_THREADS, len(parts)) if self.scheme.is_built_in else 1
        if threads == 1:
            return list(map(work, parts))
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, parts))


def _counts(nodes: Ints, designs: PartialDesigns) -> Ints:
    return designs.node.searchsorted(nodes, "right") - designs.node.searchsorted(nodes)


def _lowering_step(scheme: Scheme, classes: Sequence[PipeClass], effort: float) -> float:
    """How far apart the lower levels are that a pipe may end at, or 0 if no drop is limited or priced."""
    free = scheme.costs.drop_above if scheme.costs.drop_price else np.inf
    room = min(min(pipes.max_drop, free) - pipes.min_drop for pipes in classes)
    if room == np.inf:
        return 0.0
    step = float(np.clip(room / 2, 0.1, 0.2)) / min(max(effort, 0.5), 4)
    setting_out = max(pipes.level_step or 0.0 for pipes in classes)
    return max(round(step / setting_out), 1) * setting_out if setting_out else step
