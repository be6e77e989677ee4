"""What the last search found below each branch, kept so that the next need redo only what has changed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..model.scheme import Branch
from .cross_drains import Outflow, Run
from .history import History
from .steps import Search

_MOST_ROWS = 4_000_000


class Found(NamedTuple):
    """A branch's designs, with all that they were found from."""

    fingerprint: object
    feeders: list[Outflow]
    outflow: Outflow


@dataclass
class Memory:
    """The rules of a search, its history and its runs, and what it found below each branch."""

    rules: object
    history: History = field(default_factory=History)
    runs: list[Run] = field(default_factory=list)
    found: dict[str, Found] = field(default_factory=dict)


_LAST: dict[str, Memory] = {}
"""By the method of design. A search takes its memory out while it runs, so no two share one."""


def recalled(search: Search, method: str) -> Memory:
    """The last search's memory if its rules were the same, or else a blank one."""
    scheme = search.scheme
    rules = repr((scheme.rain, scheme.manholes, scheme.hydraulics)), scheme.costs, search.thinning
    same = (*rules, search.diameters.tolist(), search.timed, search.has_inlets)
    memory = _LAST.pop(method, None)
    return memory if memory and memory.rules == same and scheme.is_built_in else Memory(same)


def keep(memory: Memory, method: str) -> None:
    """Leave a memory for the next search, unless it has grown large."""
    if memory.history.size < _MOST_ROWS:
        _LAST[method] = memory


def forget() -> None:
    """Make the next search start afresh."""
    _LAST.clear()


def fingerprint(branch: Branch, classes: dict[int, str]) -> object:
    """All of a branch that bears on its designs. `classes` has each class as text, by its identity."""
    others = [
        value for key, value in vars(branch).items() if key not in ("ground", "pipes", "drains_to", "x", "y")
    ]
    return (
        branch.ground.distance.tobytes(),
        branch.ground.level.tobytes(),
        classes[id(branch.pipes)],
        repr(others),
    )
