"""Trying changes in the engine, and refusing any that make the model worse."""

from collections.abc import Callable, Generator, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..model.types import Floats, Progress
from .engine import Engine, Failure, Run
from .network import Changes, Link, Network, Node, Pipework, some
from .rewrite import edits_for

MOST_RUNS, FEWEST_RUNS = 100, 20
_WORK = 5e8
"""Links times time steps, over all runs, that a default allows: about ten minutes of one core."""

AT_ONCE = 2
_SLOWEST = 8
"""How many times the model's own number of steps a version may take."""


class Trial(NamedTuple):
    """Changes, their run, the nodes that flood more than they did, and any other fault."""

    changes: Changes
    run: Run
    worse: Sequence[Node] = ()
    fault: str = ""

    @property
    def passes(self) -> bool:
        """Whether the model is no worse for the changes."""
        return not (self.worse or self.fault)

    def work(self, link: Link) -> Pipework:
        """What is laid along a conduit."""
        return self.changes.get(link, link.present)


Strategy = Generator[Changes, Trial, None]
"""Yields changes to try, and is sent each one's trial."""

Move = tuple[Link, Pipework]


def noise(flooded: Floats | float, inflow: float) -> Floats:
    """How much a flooded volume may grow and still count as the same, since the engine's sums wander."""
    return np.asarray(np.clip(1e-5 * inflow, 0.001, 0.5) + np.minimum(0.01 * flooded, 2e-4 * inflow))


def judged(network: Network, changes: Changes, run: Run | Failure, harmless_error: float) -> Trial:
    """A run beside the model's own. A continuity error up to `harmless_error` per cent is no fault."""
    before = network.before
    if isinstance(run, Failure):
        return Trial(changes, before, fault=f"the engine cannot run it: {run.why}")
    more = run.flooded > before.flooded + noise(before.flooded, before.inflow) * bool(before.flooding)
    risen = [
        node.name for node in network.nodes if node.has_ground and run.rim[node.number] > node.rim + 0.001
    ]
    fault = ""
    if abs(run.continuity_percent) > max(abs(before.continuity_percent) + 0.1, harmless_error):
        errors = f"from {before.continuity_percent:.2f}% to {run.continuity_percent:.2f}%"
        fault = f"the continuity error grows {errors}"
    elif risen:
        fault = f"a pipe stands above the rim of {some(risen)}"
    elif not more.any() and run.flooding > before.flooding + noise(before.flooding, before.inflow):
        fault = "more water floods in all"
    return Trial(changes, run, [network.nodes[number] for number in np.flatnonzero(more)], fault)


def overloads_more(network: Network, run: Run) -> bool:
    """Whether more conduits are overloaded than before, or more links, counting a pump at its limit."""
    more = run.overloaded.astype(int) - network.before.overloaded
    return bool(more.sum() > 0 or sum(more[link.number] for link in network.links if link.length) > 0)


def default_runs(network: Network) -> int:
    """`MOST_RUNS`, or fewer for a model that is slow to run."""
    return int(np.clip(_WORK / max(network.before.steps * len(network.links), 1), FEWEST_RUNS, MOST_RUNS))


class Trials:
    """Every version tried, each run once. The model as given counts as the first of `most` runs."""

    def __init__(self, network: Network, engine: Engine, most: int, progress: Progress) -> None:
        self.network, self.most, self._engine, self._progress = network, most, engine, progress
        self.harmless_error = 1.0
        self.as_given = Trial({}, network.before)
        self._tried = {_key({}): self.as_given}

    @property
    def all(self) -> list[Trial]:
        """In the order tried."""
        return list(self._tried.values())

    @property
    def left(self) -> int:
        """The runs that may still be made."""
        return self.most - len(self._tried)

    def run(self, versions: Iterable[Changes]) -> list[Trial]:
        """The trials of as many of `versions` as there are runs left for."""
        wanted = [with_moves({}, changes.items()) for changes in versions]
        new = list({key: changes for changes in wanted if (key := _key(changes)) not in self._tried}.values())
        new = new[: max(self.left, 0)]
        for start in range(0, len(new), AT_ONCE):
            batch = new[start : start + AT_ONCE]
            edits = [edits_for(self.network, changes) for changes in batch]
            runs = self._engine.run_all(edits, _SLOWEST * self.network.before.steps + 1000)
            for changes, run in zip(batch, runs, strict=True):
                self._tried[_key(changes)] = judged(self.network, changes, run, self.harmless_error)
            self._progress(len(self._tried), self.most)
        return [self._tried[key] for key in map(_key, wanted) if key in self._tried]

    def follow(self, *strategies: Strategy, leave: int = 0) -> None:
        """Let strategies take turns, side by side, until they end or only `leave` runs are left."""
        answers: dict[Strategy, Trial | None] = dict.fromkeys(strategies)
        while answers and self.left > leave:
            asked = {}
            for strategy, answer in answers.items():
                if (changes := self._next_new(strategy, answer)) is not None:
                    asked[strategy] = changes
            answers = dict(zip(asked, self.run(asked.values()), strict=False))

    def _next_new(self, strategy: Strategy, answer: Trial | None) -> Changes | None:
        """The next changes that a strategy wants and that have not been run, or None if it has ended."""
        try:
            while True:
                changes = with_moves({}, (strategy.send(answer) if answer else next(strategy)).items())
                if not (answer := self._tried.get(_key(changes))):
                    return changes
        except StopIteration:
            return None


def _key(changes: Changes) -> frozenset[Move]:
    return frozenset(changes.items())


def with_moves(changes: Changes, moves: Iterable[Move]) -> Changes:
    """`changes` and then `moves`, without any that leaves a pipe as it is."""
    return {link: work for link, work in (changes | dict(moves)).items() if work != link.present}


def backed_up(nodes: Iterable[Node], trial: Trial) -> list[Link]:
    """The links that hold the water up at `nodes`: those that leave them, and on down while drowned."""
    reached, links = list(nodes), list[Link]()
    seen = set(reached)
    for node in reached:
        for link in node.leaving:
            links.append(link)
            work = trial.work(link)
            brim = work.invert_down + 0.9 * work.height if link.length else link.up.invert
            if (
                link.kind != "pump"
                and link.down not in seen
                and trial.run.peak_level[link.down.number] > brim
            ):
                seen.add(link.down)
                reached.append(link.down)
    return links


def in_groups(
    start: Trial,
    groups: Sequence[Sequence[Move]],
    is_better: Callable[[Trial, Trial], bool],
    is_late: Callable[[], bool] = lambda: False,
) -> Generator[Changes, Trial, Trial]:
    """Make as many of the moves as will pass.

    A group that fails is split: the moves below any new flooding from the rest, or else in halves.
    """
    best, pending = start, [list(group) for group in reversed(groups) if group]
    while pending and not is_late():
        moves = pending.pop()
        trial = yield with_moves(best.changes, moves)
        if trial.passes and is_better(trial, best):
            best = trial
        elif len(moves) > 1:
            more = trial.run.flooded > best.run.flooded + noise(best.run.flooded, best.run.inflow)
            nodes = [node for link, _ in moves for node in link.ends if more[node.number]]
            suspects = {*backed_up([*nodes, *trial.worse], trial)}
            suspects |= {
                link
                for link, _ in moves
                if trial.run.overloaded[link.number] > best.run.overloaded[link.number]
            }
            halves = [[move for move in moves if (move[0] in suspects) == side] for side in (True, False)]
            pending += halves if all(halves) else [moves[len(moves) // 2 :], moves[: len(moves) // 2]]
    return best
