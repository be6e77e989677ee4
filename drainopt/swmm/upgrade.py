"""`upgrade`: enlarge pipes until the flooding stops, then take back all that is not needed."""

import math
from collections.abc import Generator, Iterator
from functools import cache
from itertools import zip_longest

import numpy as np

from ..model.design import Design
from . import steady
from .brief import Brief
from .evidence import result_of
from .network import Changes, Link, Node, Pipework, upstream_of
from .roles import Roles
from .trials import Move, Strategy, Trial, Trials, backed_up, in_groups, with_moves

Steps = Generator[Changes, Trial, Trial]

_MOST_ROUNDS, _MOST_STALLS, _MOST_TRADES = 16, 2, 8
_NEGLIGIBLE = 0.01
"""Where some flooding has to remain, this share of it is not worth a pipe."""


class Upgrade:
    """Two searches run side by side: one enlarges pipes a little at a time, and the other generously."""

    def __init__(self, brief: Brief, trials: Trials, budget: float | None) -> None:
        self.brief, self.trials, self.network = brief, trials, brief.network
        self.budget = math.inf if budget is None else budget
        trials.harmless_error = 2.0  # stopping a flood changes the run too much to ask for less
        self.roles = Roles(self.network, cheapen=False)
        self.barred: set[Link] = set()
        """Pipes whose enlargement only moved the flooding."""
        self._free, self._order = set(self.roles.free), self.network.in_flow_order

    def run(self) -> None:
        """Spend the runs."""
        if self.flooding_nodes(self.trials.as_given) and self.budget > 0:
            leave = self.trials.left // 2 if self.budget < math.inf else 0
            self.trials.follow(self._search(1.0), self._search(2.0), leave=leave)
            if self.cost((unlimited := self._best(math.inf)).changes) > self.budget:
                self._spend(unlimited)
            else:
                self.trials.follow(self._search(1.0), self._search(2.0))

    @property
    def best(self) -> Trial:
        """The cheapest of the trials within the budget that flood least."""
        return self._best(self.budget)

    def result(self) -> Design:
        """The best upgrade, with why each node that still floods does so."""
        best, why = self.best, "no larger pipe that has room lessens it"
        if self._best(math.inf) is not best:
            why = "the budget"
        elif self.barred:
            why = "larger pipes would only move it to another node"
        elif self.trials.left <= 0:
            why = "no cure was found within the limit of runs"
        return result_of(self.brief, best, self.roles, len(self.trials.all), "upgrade", self.price, why)

    def price(self, pipe: Link, work: Pipework) -> float:
        """What it costs to get from the present pipe to `work`. Barrels alongside leave the old ones be."""
        if work._replace(barrels=pipe.present.barrels) == pipe.present:
            work = work._replace(barrels=work.barrels - pipe.present.barrels)
        return self.brief.price(pipe, work) if work.barrels else 0.0

    def cost(self, changes: Changes) -> float:
        """The price of all changes."""
        return math.fsum(self.price(pipe, work) for pipe, work in changes.items())

    def flooding_nodes(self, trial: Trial) -> list[Node]:
        """The nodes that flood at all."""
        return [self.network.nodes[number] for number in np.flatnonzero(trial.run.flooded > 0.001)]

    def larger(self, pipe: Link, than: Pipework) -> list[Pipework]:
        """The options that carry more, each dearer than the last. Barrels come only once no size has room."""
        options = [w for w in self.brief.options(pipe) if w.conveyance > 1.02 * pipe.present.conveyance]
        if self.network.is_at_flow_limit(pipe):  # the limit is on each barrel, whatever its size
            options = [work for work in options if work.matches(pipe.present)]
        single = max((work.conveyance for work in options if work.barrels <= pipe.present.barrels), default=0)
        worthwhile: list[Pipework] = []
        for work in reversed(options):
            allowed = work.barrels <= pipe.present.barrels or work.conveyance > single
            if allowed and (
                not worthwhile
                or self.price(pipe, work) < self.price(pipe, worthwhile[-1])
                or work.barrels < worthwhile[-1].barrels
            ):
                worthwhile.append(work)
        return [work for work in reversed(worthwhile) if work.conveyance > than.conveyance]

    def _best(self, budget: float) -> Trial:
        sound = [t for t in self.trials.all if t.passes and self.cost(t.changes) <= budget]
        limit = self._as_good_as(min(trial.run.flooding for trial in sound))
        return min((t for t in sound if t.run.flooding <= limit), key=lambda trial: self.cost(trial.changes))

    def _as_good_as(self, flooding: float) -> float:
        return flooding * (1 + _NEGLIGIBLE) + 1e-6

    def _search(self, generosity: float) -> Strategy:
        grown = yield from self._grown(generosity)
        trial = yield from self._pruned((yield from self._traded(grown, 0.75 + 0.1 * generosity)))
        yield from self._pruned((yield from self._traded(trial, 0.8 + 0.1 * generosity)))
        yield from self._pruned(grown)

    def _traded(self, start: Trial, share: float) -> Steps:
        """Let a few much larger pipes do the work of many, where surcharge can drive the flow.

        The steady guide is given a `share` of each peak, and more for the pipes below any node that floods.
        """
        held = set(backed_up(self.flooding_nodes(start), start))
        flows = {p: share * float(start.run.peak_flow[p.number]) for p in self.roles.free if p not in held}

        @cache
        def options(pipe: Link) -> list[Pipework]:
            more = [] if pipe in self.barred else self.larger(pipe, pipe.present)
            return [pipe.present, *(w for w in more if w.conveyance <= 5 * start.work(pipe).conveyance)]

        tried = 0
        for _ in range(4 * _MOST_TRADES if self.network.surcharges and start.changes else 0):
            changes = steady.cheapest_below_rims(self.brief, start, flows, options, self.price)
            if self.cost(changes) >= self.cost(start.changes) or tried >= _MOST_TRADES:
                break
            left = self.trials.left
            trial = yield changes
            tried += self.trials.left < left
            if trial.passes and trial.run.flooding <= self._as_good_as(start.run.flooding):
                return trial
            nodes = [
                n
                for n in self.flooding_nodes(trial)
                if trial.run.flooded[n.number] > start.run.flooded[n.number]
            ]
            for pipe in (link for link in backed_up(nodes, trial) if link in flows):
                flows[pipe] = max(flows[pipe] * 1.04, share * float(trial.run.peak_flow[pipe.number]))
        return start

    def _grown(self, generosity: float) -> Steps:
        """Enlarge what holds the water up, round by round, and return the soundest result."""
        trial = best = self.trials.as_given
        stalls, least, barred = 0, trial.run.flooding, set[Link]()
        for _ in range(_MOST_ROUNDS):
            moves = [
                move for move in self._enlargements(trial, generosity, stalls > 0) if move[0] not in barred
            ]
            if moves and stalls <= _MOST_STALLS:
                trial = yield with_moves(trial.changes, moves)
                stalls = 0 if trial.run.flooding < 0.98 * least else stalls + 1
                least = min(least, trial.run.flooding)
            elif trial.passes or not (above := self._sending_water_to(trial)):
                break
            else:  # the water only floods somewhere else, so leave the pipes that send it there
                barred |= above
                self.barred |= above
                trial = yield {pipe: work for pipe, work in trial.changes.items() if pipe not in barred}
                stalls, least = _MOST_STALLS, trial.run.flooding
            if trial.passes and trial.run.flooding < best.run.flooding:
                best = trial
        furthest = min(self.trials.all, key=lambda tried: tried.run.flooding)
        if self._as_good_as(furthest.run.flooding) * 1.01 >= best.run.flooding:
            return best
        rest = [
            (p, furthest.changes[p])
            for p in reversed(self._order)
            if furthest.work(p).conveyance > best.work(p).conveyance
        ]
        left = self.trials.left

        def is_better(tried: Trial, other: Trial) -> bool:
            return tried.run.flooding <= self._as_good_as(other.run.flooding)

        return (yield from in_groups(best, [rest], is_better, lambda: self.trials.left < 0.6 * left))

    def _sending_water_to(self, trial: Trial) -> set[Link]:
        return {link for link in upstream_of(trial.worse) if link in trial.changes}

    def _enlargements(self, trial: Trial, generosity: float, widely: bool) -> Iterator[Move]:
        """Larger pipes below the flooding: those that are overloaded, or `widely` all that are drowned."""
        run, nodes = trial.run, self.flooding_nodes(trial)
        overflow = dict.fromkeys(self.network.nodes, 0.0) | {
            n: float(run.peak_overflow[n.number]) for n in nodes
        }
        below, flooding = set(backed_up(nodes, trial)), set(nodes)
        for link in (link for link in self._order if link in below):
            extra = overflow[link.up] / len(link.up.leaving)
            overflow[link.down] += extra
            if link not in self._free or not (options := self.larger(link, work := trial.work(link))):
                continue
            capacity, peak = self.brief.capacity(link, work), run.peak_flow[link.number]
            is_tight = link.up in flooding or run.overloaded[link.number] or peak + extra > capacity
            if widely or is_tight:
                ratio = np.clip(generosity * (peak + extra) / max(capacity, peak), 1, 2.5 * generosity)
                yield link, next((w for w in options if w.conveyance >= ratio * work.conveyance), options[-1])

    def _pruned(self, trial: Trial) -> Steps:
        """Put back the old pipes that will do, then make the rest as small as they can be."""
        limit = self._as_good_as(trial.run.flooding)

        def is_better(tried: Trial, _: Trial) -> bool:
            return tried.run.flooding <= limit

        trial = yield from in_groups(
            trial, self._by_risk(trial, [(p, p.present) for p in trial.changes]), is_better
        )
        too_small = {pipe: pipe.present.conveyance for pipe in trial.changes}
        while True:
            moves = []
            for pipe, work in trial.changes.items():
                between = [
                    w
                    for w in self.larger(pipe, pipe.present)
                    if too_small[pipe] < w.conveyance < work.conveyance
                ]
                between = [w for w in between if self.price(pipe, w) < self.price(pipe, work)]
                moves += [(pipe, between[len(between) // 2])] if between else []
            if not moves:
                return trial
            trial = yield from in_groups(trial, self._by_risk(trial, moves), is_better)
            too_small |= {pipe: work.conveyance for pipe, work in moves if trial.work(pipe) != work}

    def _by_risk(self, trial: Trial, moves: list[Move]) -> list[list[Move]]:
        """The moves that look safe as one group, and then the others, the best bargains first."""
        risks = steady.risks(self.brief, trial, moves)
        saving = {pipe: self.price(pipe, trial.work(pipe)) - self.price(pipe, work) for pipe, work in moves}
        moves = sorted(moves, key=lambda move: (risks[move[0]] + 0.05) / max(saving[move[0]], 1e-9))
        doubtful = [move for move in moves if risks[move[0]] > 1]
        singly = [[move] for move in doubtful] if len(doubtful) <= 12 else [doubtful]
        return [[move for move in moves if risks[move[0]] <= 1], *singly]

    def _spend(self, unlimited: Trial) -> None:
        """Buy, one step at a time, whatever removes most flooding for its price."""
        trial = self.trials.as_given
        while self.trials.left > 0:
            spent, flooding = self.cost(trial.changes), trial.run.flooding
            ways = zip_longest(self._from_below(trial, unlimited), self._purchases(trial, unlimited))
            steps = [
                step for pair in ways for step in pair if step and spent < self.cost(step) <= self.budget
            ]
            gains: list[Trial] = []
            while steps and not gains and self.trials.left > 0:
                count = max(self.trials.left // 3, 2)
                tried, steps = self.trials.run(steps[:count]), steps[count:]
                gains = [t for t in tried if t.passes and self._as_good_as(t.run.flooding) < flooding]
            if not gains:
                return
            trial = max(gains, key=lambda t: (flooding - t.run.flooding) / (self.cost(t.changes) - spent))

    def _from_below(self, trial: Trial, unlimited: Trial) -> list[Changes]:
        """The whole cure from the outfalls up, as far as the money goes; and the same below each flood.

        These send no water to a pipe that is still too small, so they seldom move the flooding.
        """
        nodes = sorted(self.flooding_nodes(trial), key=lambda node: -trial.run.flooded[node.number])
        versions = []
        for group in (nodes, *([node] for node in nodes[: self.trials.left])):
            version, below = trial.changes, set(backed_up(group, trial))
            for pipe in reversed(self._order):
                if pipe in below and unlimited.work(pipe).conveyance > trial.work(pipe).conveyance:
                    longer = with_moves(version, [(pipe, unlimited.work(pipe))])
                    if self.cost(longer) > self.budget:
                        break
                    version = longer
            versions.append(version)
        return versions

    def _purchases(self, trial: Trial, unlimited: Trial) -> list[Changes]:
        """Ways to go on from `trial`, the worst flooding first: a pipe or a run of them, in a few sizes."""
        found: list[tuple[float, Changes]] = []
        money = self.budget - self.cost(trial.changes)
        for node in self.flooding_nodes(trial):
            below = [link for link in backed_up([node], trial) if link in unlimited.changes]
            chains = [*([link] for link in below), *(below[:count] for count in range(2, len(below) + 1))]
            for chain in chains[: 2 * self.trials.left]:
                ladders = [
                    [
                        w
                        for w in self.larger(p, trial.work(p))
                        if w.conveyance <= 2 * unlimited.work(p).conveyance
                    ]
                    for p in chain
                ]
                versions = [
                    with_moves(
                        trial.changes,
                        [(p, up[: step + 1][-1]) for p, up in zip(chain, ladders, strict=True) if up],
                    )
                    for step in range(max(map(len, ladders)))
                ]
                versions = [version for version in versions if self.cost(version) <= self.budget]
                tight = max(
                    trial.run.peak_flow[p.number] / self.brief.capacity(p, trial.work(p)) for p in chain
                )
                for rank, version in enumerate(
                    [*versions[-1:], *versions[len(versions) // 2 :][:1], *versions[:1]]
                ):
                    share = (self.cost(version) - self.budget + money) / money
                    found.append((trial.run.flooded[node.number] * tight / (1 + rank) / (1 + share), version))
        ranked = sorted(found, key=lambda item: -item[0])
        return list({frozenset(version.items()): version for _, version in ranked}.values())
