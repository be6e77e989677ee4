"""The search over a whole scheme: branches in order, and sets of them with their cross-drains."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..model.design import Design, Laid, Pipe, Place, along, connect
from ..model.errors import Infeasible
from ..model.scheme import Branch, CrossDrains, Scheme
from ..model.types import Floats, Progress
from .history import ChosenPipe
from .partial_designs import PartialDesigns, joined
from .positions import cross_drain_places, possible_places
from .spans import Spans, span_blocks, spans_under
from .steps import Load, Search

MOST_BASES = 36
"""How many pairings of last stretches are tried for sets that share a base cross-drain."""


class Outflow(NamedTuple):
    """What leaves a branch, or a member's stretch."""

    designs: PartialDesigns
    load: Load


class Section(NamedTuple):
    """A length of cross-drain, from a side member to the next one inwards."""

    up: Place
    down: Place


class NetworkSearch:
    """Runs a `Search` over its scheme. `total` is about how many places it will visit."""

    def __init__(self, search: Search, progress: Progress, total: int) -> None:
        self.search, self.scheme = search, search.scheme
        self._progress, self._done, self._total = progress, 0, total
        self._runs: list[tuple[Branch, Floats] | Section] = []
        self._outflows: dict[str, Outflow] = {}
        search.timed = any(branch.area or branch.width for branch in self.scheme.branches)

    def run(self, method: str) -> Design:
        """The cheapest design's manholes, sizes and levels, not yet with flows or costs."""
        scheme = self.scheme
        groups = {members.branches[0]: group for group in scheme.bases for members in group}
        waiting = {id(group): len(group) for group in scheme.bases}
        for branch in scheme.in_order:
            if branch.name not in scheme.set_of:
                self._outflows[branch.name] = self._branch(branch)
            elif group := groups.get(branch.name):
                waiting[id(group)] -= 1
                if not waiting[id(group)]:
                    self._outflows[branch.name] = self._sets(group)
        ends = [
            self.search.cheapest(outflow.designs, scheme.by_name[name].ground.level[-1])[1]
            for name, outflow in self._outflows.items()
        ]
        return connect(scheme, self._laid(self.search.history.pipes(ends)), method)

    def _tick(self, places: int) -> None:
        self._done += places
        self._progress(min(self._done, self._total), self._total)

    def _label(self, run: tuple[Branch, Floats] | Section) -> int:
        self._runs.append(run)
        return len(self._runs) - 1

    def _head(self, branch: Branch) -> Outflow:
        feeders = [
            self._outflows.pop(f.name) for f in self.scheme.feeders[branch.name] if f.name in self._outflows
        ]
        load = Load(branch.area, branch.inflow_l_s / 1000).plus(*(feeder.load for feeder in feeders))
        if branch.design_flow_l_s is not None:
            load = Load(0.0, branch.design_flow_l_s / 1000)
        ceiling = branch.ground.level[0] - branch.pipes.min_cover
        design_sets = [f._replace(level=np.minimum(f.level, ceiling)).moved_to(0) for f, _ in feeders]
        return Outflow(self.search.meet(*design_sets) if design_sets else self.search.source(), load)

    def _branch(self, branch: Branch) -> Outflow:
        head, rules = self._head(branch), self.scheme.manholes
        places = possible_places(branch, rules)
        foot, blocks = len(places) - 1, span_blocks(branch, rules, places)
        swept = self.search.sweep(
            head.designs, blocks, branch, head.load, self._label((branch, places)), [foot], self._tick
        )
        if swept.design_sets[foot].empty:
            raise _stuck(self.scheme, branch.name, places[swept.reached])
        return Outflow(swept.design_sets[foot], head.load.plus(Load(branch.width * branch.length)))

    def _sets(self, group: Sequence[CrossDrains]) -> Outflow:
        """The designs below a base cross-drain, which is laid and priced once however many sets share it."""
        heads = [[self._head(self.scheme.by_name[name]) for name in members.branches] for members in group]
        last_stretches = [self._stretches(*pair) for pair in zip(group, heads, strict=True)]
        if len(group) > 1:
            most = max(int(MOST_BASES ** (1 / len(group))), 1)
            last_stretches = [sorted(ways, key=_least_cost)[:most] for ways in last_stretches]
        bases = []
        for ways in itertools.product(*last_stretches):
            ends = [
                Outflow(
                    self.search.meet(*(end.designs for end in ends)), Load().plus(*(end.load for end in ends))
                )
                for ends in zip(*ways, strict=True)
            ]
            bases.append(self._cross_drain(group[0], 0.0, ends))
        if all(base.designs.empty for base in bases):
            stuck = next((i for i, ways in enumerate(last_stretches) if not ways), 0)
            raise _stuck(self.scheme, group[stuck].branches[0], 0)
        return Outflow(self.search.best_of([base.designs for base in bases]), bases[0].load)

    def _stretches(self, members: CrossDrains, heads: list[Outflow]) -> list[list[Outflow]]:
        """ISDP over cross-drain positions (§8.8). Returns each way for the members to reach the base."""
        rules, back = self.scheme.manholes, cross_drain_places(self.scheme, members)
        branches = [self.scheme.by_name[name] for name in members.branches]
        places = [possible_places(branch, rules, branch.length - back) for branch in branches]
        nodes = [
            at.searchsorted(b.length - back - 1e-6).tolist() for b, at in zip(branches, places, strict=True)
        ]
        blocks: list[list[Spans]] = [
            list(span_blocks(b, rules, at)) for b, at in zip(branches, places, strict=True)
        ]
        labels = [self._label(run) for run in zip(branches, places, strict=True)]
        ways: list[list[list[Outflow]]] = [[] for _ in back]

        def sweep_from(origin: int, starts: list[Outflow]) -> None:
            here = back[origin] if origin >= 0 else max(branch.length for branch in branches)
            onward = [n for n in range(origin + 1, len(back)) if here - back[n] <= members.max_spacing + 1e-6]
            ends: list[list[Outflow]] = [[] for _ in onward]
            for i, (branch, (designs, load)) in enumerate(zip(branches, starts, strict=True)):
                first, stops = nodes[i][origin] if origin >= 0 else 0, [nodes[i][n] for n in onward]
                load = load.plus(Load(-branch.width * places[i][first]))
                swept = self.search.sweep(
                    designs.moved_to(first), blocks[i], branch, load, labels[i], stops, self._tick
                )
                for end, stop in zip(ends, stops, strict=True):
                    end.append(
                        Outflow(
                            swept.design_sets[stop].moved_to(0),
                            load.plus(Load(branch.width * places[i][stop])),
                        )
                    )
            for n, end in zip(onward, ends, strict=True):
                if not any(outflow.designs.empty for outflow in end):
                    ways[n].append(end)

        sweep_from(-1, heads)
        for origin, distance in enumerate(back[:-1].tolist()):
            below = [self._cross_drain(members, distance, way) for way in ways[origin]]
            if below and not joined([outflow.designs for outflow in below]).empty:
                carrier = Outflow(self.search.best_of([outflow.designs for outflow in below]), below[0].load)
                sweep_from(origin, [carrier] + [Outflow(self.search.source(), Load())] * (len(branches) - 1))
        return ways[-1]

    def _cross_drain(self, members: CrossDrains, back: float, ends: Sequence[Outflow]) -> Outflow:
        """Lay the sections from the farthest member inwards, taking in each member's end on the way."""
        branches = [self.scheme.by_name[name] for name in members.branches]
        places = [Place(branch.name, branch.length - back) for branch in branches]
        levels = [
            float(branch.ground.at(place.distance)) for branch, place in zip(branches, places, strict=True)
        ]
        if not back and branches[0].drains_to is not None:
            levels[0] = float(self.scheme.by_name[branches[0].drains_to].ground.level[0])
        designs, load = ends[-1]
        for side in range(len(branches) - 1, 0, -1):
            x, node = (
                np.array([[0.0, abs(members.offsets[side] - members.offsets[side - 1])]]),
                np.zeros(1, np.int64),
            )
            spans = spans_under(
                x, np.array([[levels[side], levels[side - 1]]]), members.pipes, node, node, x[:, 0]
            )
            designs = self.search.step(
                designs, spans, members.pipes, load, self._label(Section(places[side], places[side - 1]))
            )
            designs, load = self.search.meet(designs, ends[side - 1].designs), load.plus(ends[side - 1].load)
        return Outflow(designs, load)

    def _laid(self, entries: list[ChosenPipe]) -> Iterator[Laid]:
        """The history's pipes as places on branches, in the order of flow."""
        runs: dict[str, list[Laid]] = {branch.name: [] for branch in self.scheme.in_order}
        exact = {}  # each member's own value for a cross-drain's place
        sections: list[tuple[Section, ChosenPipe]] = []
        for entry in entries:
            run = self._runs[entry.run]
            if isinstance(run, Section):
                sections.append((run, entry))
                continue
            branch, places = run
            stop = places[places.searchsorted(entry.start + entry.length - 5e-8)]
            runs[branch.name].append(along(branch, entry.start, stop, *entry[3:]))
            exact[branch.name, round(float(stop), 5)] = runs[branch.name][-1].down
        crossings: dict[str, list[Laid]] = {name: [] for name in runs}
        for section, entry in sections:
            up, down = (exact[place.branch, round(place.distance, 5)] for place in section)
            crossings[up.branch].append(Laid(up, down, Pipe(None, "", "", 0.0, entry.length, *entry[2:])))
        for name, laid in runs.items():
            restarts = {link.up for link in crossings[name]}
            for link in sorted(laid, key=lambda link: link.up):
                yield link._replace(up=link.up._replace(afresh=link.up in restarts))
            yield from sorted(crossings[name], key=lambda link: link.up)


def _stuck(scheme: Scheme, branch: str, chainage: float) -> Infeasible:
    advice = "no pipe from here keeps the rules; `optimise` may find one"
    return Infeasible(branch, chainage, "limits", advice, scheme.units)


def _least_cost(way: list[Outflow]) -> float:
    return sum(float(end.designs.cost.min()) for end in way)
