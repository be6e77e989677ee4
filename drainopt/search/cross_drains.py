"""The search over sets of parallel branches and the cross-drains between them (chapter 8)."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.design import Crossing, Place
from ..model.scheme import Branch, CrossDrains, Manholes
from ..model.types import Floats
from .blocks import Reaches
from .partial_designs import PartialDesigns, joined
from .positions import cross_drain_places, possible_places
from .spans import spans_under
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


Run = tuple[Branch, Floats] | Section
"""What a pipe lies along: a branch with its possible manholes, or a section."""

Prepare = Callable[[Branch, Manholes], tuple[Branch, Floats]]
"""Gives a branch as it is to be searched, and its possible manholes."""


class SetSearch:
    """`label` gives a run its number, and `tick` counts nodes. Any `crossings` are the only places to try."""

    def __init__(
        self,
        search: Search,
        label: Callable[[Run], int],
        tick: Callable[[int], None],
        prepared: Prepare,
        crossings: Sequence[Crossing] | None,
    ) -> None:
        self._prepared, self._crossings = prepared, crossings
        self.search, self.scheme, self._label, self._tick = search, search.scheme, label, tick

    def below_base(self, group: Sequence[CrossDrains], heads: Sequence[list[Outflow]]) -> Outflow | None:
        """The designs below a base cross-drain, which is laid and priced once however many sets share it."""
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
            return None
        return Outflow(self.search.best_of([base.designs for base in bases]), bases[0].load)

    def _stretches(self, members: CrossDrains, heads: list[Outflow]) -> list[list[Outflow]]:
        """ISDP over cross-drain positions (§8.8). Returns each way for the members to reach the base."""
        rules, back = self.scheme.manholes, cross_drain_places(self.scheme, members)
        if (chosen := self._crossings) is not None:
            main = self.scheme.by_name[members.branches[0]]
            foot = main.start_chainage + main.length
            wanted = [0.0, *(foot - at.chainage_m for at in chosen if at.branch == main.name)]
            back = back[np.isclose(back[:, None], wanted, atol=1e-3).any(axis=1)]
        branches = [self._prepared(self.scheme.by_name[name], rules)[0] for name in members.branches]
        places = [possible_places(branch, rules, branch.length - back) for branch in branches]
        nodes = [at.searchsorted(b.length - back - 1e-6) for b, at in zip(branches, places, strict=True)]
        blocks = [
            list(Reaches([b], rules, [at]).blocks(np.array([self._label((b, at))]), np.zeros(1), np.zeros(1)))
            for b, at in zip(branches, places, strict=True)
        ]
        ways: list[list[list[Outflow]]] = [[] for _ in back]

        def sweep_from(origin: int, starts: list[Outflow]) -> None:
            here = back[origin] if origin >= 0 else max(branch.length for branch in branches)
            onward = [n for n in range(origin + 1, len(back)) if here - back[n] <= members.max_spacing + 1e-6]
            onward = onward if chosen is None else onward[:1]
            ends: list[list[Outflow]] = [[] for _ in onward]
            for i, (branch, (designs, load)) in enumerate(
                zip(branches, starts, strict=True) if onward else ()
            ):
                first, stops = int(nodes[i][origin]) if origin >= 0 else 0, nodes[i][onward]
                load = load.plus(Load(-branch.drained_width * places[i][first]))
                loaded = (
                    s.carrying(*load) for s in blocks[i] if s.down[-1] > first and s.down[0] <= stops[-1]
                )
                swept = self.search.sweep(designs.moved_to(first), loaded, branch.pipes, stops, self._tick)
                for end, stop in zip(ends, stops.tolist(), strict=True):
                    gathered = load.plus(Load(branch.drained_width * places[i][stop]))
                    end.append(Outflow(swept.designs.at(stop).moved_to(0), gathered))
            for n, end in zip(onward, ends, strict=True):
                if not any(outflow.designs.empty for outflow in end):
                    ways[n].append(end)

        sweep_from(-1, heads)
        for origin, distance in enumerate(back[:-1].tolist()):
            below = [self._cross_drain(members, distance, way) for way in ways[origin]]
            if below and not joined([outflow.designs for outflow in below]).empty:
                carrier = Outflow(self.search.best_of([outflow.designs for outflow in below]), below[0].load)
                sweep_from(origin, [carrier] + [Outflow(self.search.source(0), Load())] * (len(branches) - 1))
        return ways[-1]

    def _cross_drain(self, members: CrossDrains, back: float, ends: Sequence[Outflow]) -> Outflow:
        """Lay the sections from the farthest member inwards, taking in each member's end on the way."""
        branches = [self.scheme.by_name[name] for name in members.branches]
        places = [Place(branch.name, branch.length - back) for branch in branches]
        levels = [float(b.ground.at(place.distance)) for b, place in zip(branches, places, strict=True)]
        if not back and branches[0].drains_to is not None:
            levels[0] = float(self.scheme.by_name[branches[0].drains_to].ground.level[0])
        (designs, load), node = ends[-1], np.zeros(1, np.int64)
        for side in range(len(branches) - 1, 0, -1):
            x = np.array([[0.0, abs(members.offsets[side] - members.offsets[side - 1])]])
            spans = spans_under(
                x, np.array([[levels[side], levels[side - 1]]]), members.pipes, node, node, x[:, 0]
            )
            spans = replace(spans, run=node + self._label(Section(places[side], places[side - 1])))
            designs = self.search.step(designs, spans.carrying(*load), members.pipes)
            designs, load = self.search.meet(designs, ends[side - 1].designs), load.plus(ends[side - 1].load)
        return Outflow(designs, load)


def _least_cost(way: list[Outflow]) -> float:
    return sum(float(end.designs.cost.min()) for end in way)
