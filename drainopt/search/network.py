"""The search over a whole scheme: all the branches that are ready, round by round, down to the outfalls."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..model.design import Crossing, Design, Laid, Pipe, along, connect
from ..model.errors import Infeasible
from ..model.scheme import Branch, CrossDrains
from ..model.types import Progress
from . import memory
from .blocks import Reaches
from .cross_drains import Outflow, Prepare, Run, Section, SetSearch
from .history import ChosenPipe
from .partial_designs import PartialDesigns, joined
from .steps import Load, Search

_BRANCHES_AT_ONCE = 2000


class NetworkSearch:
    """Runs a `Search` over its scheme. `total` is about how many places it will visit.

    Cross-drains go only at `crossings`, if those are given.
    """

    def __init__(
        self,
        search: Search,
        progress: Progress,
        total: int,
        prepared: Prepare,
        crossings: Sequence[Crossing] | None = None,
    ) -> None:
        self.search, self.scheme, self._prepared = search, search.scheme, prepared
        self._progress, self._done, self._total = progress, 0, total
        self._crossings = crossings
        self._outflows: dict[str, Outflow] = {}
        search.timed = any(branch.area or branch.width for branch in self.scheme.branches)

    def run(self, method: str) -> Design:
        """The cheapest design's manholes, sizes and levels, not yet with flows or costs."""
        scheme = self.scheme
        self._memory = memory.recalled(self.search, method)
        self.search.history, classes = self._memory.history, {id(p): repr(p) for p in scheme.pipe_classes}
        for branches, groups in self._rounds():
            by_class: defaultdict[int, list[Branch]] = defaultdict(list)
            prints = {b.name: (memory.fingerprint(b, classes), scheme.limit_on.get(b.name)) for b in branches}
            for branch in branches:
                if not self._recall(branch, prints[branch.name]):
                    by_class[id(branch if branch.existing_mm else branch.pipes)].append(branch)
            for alike in by_class.values():
                for start in range(0, len(alike), _BRANCHES_AT_ONCE):
                    self._lay(alike[start : start + _BRANCHES_AT_ONCE])
                for branch in alike:
                    found = prints[branch.name], self._feeders(branch), self._outflows[branch.name]
                    self._memory.found[branch.name] = memory.Found(*found)
            for group in groups:
                self._lay_sets(group)
        ends = [
            self.search.cheapest(self._outflows[branch.name].designs, branch.ground.level[-1])[1]
            for branch in scheme.in_order
            if branch.name in self._outflows and branch.drains_to is None
        ]
        design = connect(scheme, self._laid(self.search.history.pipes(ends)), method)
        memory.keep(self._memory, method)
        return design

    def _rounds(self) -> Iterator[tuple[list[Branch], list[list[CrossDrains]]]]:
        """The branches, and the groups of sets, whose feeders all stand in earlier rounds."""
        scheme, ready = self.scheme, defaultdict[str | None, int](int)
        groups = {members.branches[0]: group for group in scheme.bases for members in group}
        rounds: defaultdict[int, tuple[list[Branch], list[list[CrossDrains]]]] = defaultdict(lambda: ([], []))
        waiting = {id(group): len(group) for group in scheme.bases}
        for branch in scheme.in_order:
            number, below = ready[branch.name], scheme.receiver(branch)
            if branch.name not in scheme.set_of:
                rounds[number][0].append(branch)
            elif group := groups.get(branch.name):
                waiting[id(group)] -= 1
                if not waiting[id(group)]:
                    rounds[number := max(ready[members.branches[0]] for members in group)][1].append(group)
            ready[below] = max(ready[below], number + 1)
        return (rounds[number] for number in sorted(rounds))

    def _tick(self, places: int) -> None:
        self._done += places
        self._progress(min(self._done, self._total), self._total)

    def _label(self, run: Run) -> int:
        self._memory.runs.append(run)
        return len(self._memory.runs) - 1

    def _feeders(self, branch: Branch) -> list[Outflow]:
        return [self._outflows[f.name] for f in self.scheme.feeders[branch.name] if f.name in self._outflows]

    def _recall(self, branch: Branch, fingerprint: object) -> bool:
        found = self._memory.found.get(branch.name)
        if not (
            found
            and found.fingerprint == fingerprint
            and [*map(id, found.feeders)] == [*map(id, self._feeders(branch))]
        ):
            return False
        self._outflows[branch.name] = found.outflow
        return True

    def _heads(self, branches: Sequence[Branch]) -> tuple[PartialDesigns, list[Load]]:
        """The designs at the heads of branches, whose nodes are their places in the list, and the loads."""
        feeders, loads = [self._feeders(branch) for branch in branches], []
        for branch, above in zip(branches, feeders, strict=True):
            own = Load(branch.drained_area, branch.inflow_l_s / 1000).plus(*(feeder.load for feeder in above))
            loads.append(own if branch.design_flow_l_s is None else Load(0.0, branch.design_flow_l_s / 1000))
        limited = np.array([branch.name in self.scheme.limit_on for branch in branches])
        for number in np.flatnonzero(limited).tolist():
            if branches[number].design_flow_l_s is None:
                loads[number] = Load(0.0, self.scheme.limit_on[branches[number].name].flow)
        if branches[0].existing_mm:  # no rule holds between two existing pipes
            names = [f for f in self.scheme.feeders[branches[0].name] if f.name in self._outflows]
            feeders = [
                [
                    o._replace(designs=o.designs.unconstraining()) if f.existing_mm else o
                    for f, o in zip(names, feeders[0], strict=True)
                ]
            ]
        counts = np.array([len(above) for above in feeders])
        ceilings = np.array(
            [np.inf if b.existing_mm else b.ground.level[0] - b.pipes.min_cover for b in branches]
        )
        heads = [self.search.source(*np.flatnonzero(counts == 0).tolist())]
        for place in range(counts.max()):
            nodes = np.flatnonzero(counts > place)
            sets = [feeders[node][place].designs for node in nodes.tolist()]
            more = joined(sets)._replace(node=nodes.repeat([len(designs.node) for designs in sets]))
            if not self.search.has_inlets:  # above the least cover, one level is as good as another
                more = more._replace(level=np.minimum(more.level, ceilings[more.node]))
            more = self.search.meet(heads.pop(), more) if place else more
            heads += [more.take(counts[more.node] == place + 1), more.take(counts[more.node] > place + 1)]
        designs = joined(heads).in_order()
        if limited.any():  # below a control, only the lowest invert still counts
            held = designs.take(limited[designs.node])
            fresh = held.unconstraining()._replace(time=0 * held.time + self.scheme.rain.entry_min * 60)
            fresh = fresh._replace(inlets=np.column_stack([held.inlets[:, 0], fresh.inlets[:, 1:]]))
            designs = joined([designs.take(~limited[designs.node]), self.search.best_of([fresh])]).in_order()
        return designs, loads

    def _lay(self, branches: Sequence[Branch]) -> None:
        """Branches of one class, or one existing pipe."""
        heads, loads = self._heads(branches)
        below = [load.plus(Load(b.drained_width * b.length)) for b, load in zip(branches, loads, strict=True)]
        prepared = [self._prepared(branch, self.scheme.manholes) for branch in branches]
        runs = np.array([self._label(run) for run in prepared])
        reaches = Reaches(
            [branch for branch, _ in prepared], self.scheme.manholes, [at for _, at in prepared]
        )
        heads = heads._replace(node=reaches.heads[heads.node])
        if branches[0].existing_mm:
            feet, reached = (
                self.search.through_existing(heads, branches[0], below[0], runs[0]).moved_to(1),
                heads.node,
            )
        else:
            blocks = reaches.blocks(runs, *np.array(loads).T)
            feet, reached = self.search.sweep(heads, blocks, branches[0].pipes, reaches.feet, self._tick)
        starts = feet.node.searchsorted([*reaches.feet, len(reaches.places)]).tolist()
        for number, (branch, load) in enumerate(zip(branches, below, strict=True)):
            if starts[number] == starts[number + 1]:
                furthest = reached[reached <= reaches.feet[number]].max(initial=reaches.heads[number])
                raise self._stuck(branch.name, reaches.places[furthest])
            self._outflows[branch.name] = Outflow(feet.take(slice(starts[number], starts[number + 1])), load)

    def _lay_sets(self, group: Sequence[CrossDrains]) -> None:
        def head(name: str) -> Outflow:
            designs, (load,) = self._heads([self.scheme.by_name[name]])
            return Outflow(designs, load)

        heads = [[head(name) for name in members.branches] for members in group]
        sets = SetSearch(self.search, self._label, self._tick, self._prepared, self._crossings)
        below = sets.below_base(group, heads)
        if below is None:
            raise self._stuck(group[0].branches[0], 0)
        self._outflows[group[0].branches[0]] = below

    def _laid(self, chosen: list[ChosenPipe]) -> Iterator[Laid]:
        """The history's pipes as places on branches, in the order of flow."""
        runs: dict[str, list[Laid]] = {branch.name: [] for branch in self.scheme.in_order}
        sections: list[tuple[Section, ChosenPipe]] = []
        for pipe in chosen:
            run = self._memory.runs[pipe.run]
            if isinstance(run, Section):
                sections.append((run, pipe))
                continue
            branch, places = run
            stop = places[places.searchsorted(pipe.start + pipe.length - 5e-8)]
            runs[branch.name].append(along(branch, pipe.start, stop, *pipe[3:]))
        exact = {
            (name, round(link.down.distance, 5)): link.down
            for name in self.scheme.set_of
            for link in runs[name]
        }
        crossings: defaultdict[str, list[Laid]] = defaultdict(list)
        for section, pipe in sections:
            up, down = (exact[place.branch, round(place.distance, 5)] for place in section)
            crossings[up.branch].append(Laid(up, down, Pipe(None, "", "", 0.0, pipe.length, *pipe[2:])))
        for name, laid in runs.items():
            restarts = {link.up for link in crossings.get(name, ())}
            for link in sorted(laid, key=lambda link: link.up):
                yield link._replace(up=link.up._replace(afresh=True)) if link.up in restarts else link
            yield from sorted(crossings.get(name, ()), key=lambda link: link.up)

    def _stuck(self, branch: str, chainage: float) -> Infeasible:
        advice = "no pipe from here keeps the rules; `optimise` may find one"
        return Infeasible(branch, chainage, "limits", advice, self.scheme.units)
