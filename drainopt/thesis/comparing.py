"""Setting one cost beside another. A cost of NaN is that of a run which found no design."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..model.design import Design
from ..output.table import Column
from .networks import StudyNetwork

Result = TypeVar("Result")
Key = TypeVar("Key")


def change(value: float, base: float) -> float:
    """The change from `base`, in percent.

    >>> round(change(110, 100), 6)
    10.0
    """
    return 100 * (value / base - 1)


def saving(value: float, base: float) -> float:
    """How far `value` is under `base`, in percent."""
    return -change(value, base)


def cheapest_of(costs: Mapping[Key, float]) -> Key | None:
    """The key of the least cost, or None if no run found a design.

    >>> cheapest_of({"a": math.nan, "b": 900, "c": 880}), cheapest_of({"a": math.inf})
    ('c', None)
    """
    with_design = [key for key, cost in costs.items() if math.isfinite(cost)]
    return min(with_design, key=lambda key: costs[key], default=None)


class Compared(NamedTuple):
    """A printed cost and today's, each with its change from the first row of its table."""

    printed: float
    printed_change: float
    today: float
    today_change: float


COMPARED_COLUMNS = (
    Column("Printed", "£", 0),
    Column("Change", "printed, %", 2),
    Column("Today", "£", 0),
    Column("Change", "today, %", 2),
)


def compared(printed: Sequence[float], today: Sequence[float]) -> list[Compared]:
    """Each printed cost beside today's. If today's first run found no design, its changes are NaN too."""
    rows = []
    for then, now in zip(printed, today, strict=True):
        rows.append(Compared(then, change(then, printed[0]), now, change(now, today[0])))
    return rows


def against_printed(network: StudyNetwork, printed: Sequence[float], today: Sequence[float]) -> list[str]:
    """A finding on how near the user's own network comes to the printed pounds. A stand-in gets none."""
    differences = np.array([change(now, then) for then, now in zip(printed, today, strict=True)])
    differences = differences[np.isfinite(differences)]
    if not network.is_own or not differences.size:
        return []
    same = int((np.abs(differences) < 0.05).sum())
    return [
        f"The costs of {network.title} differ from the printed ones by {differences.min():+.2f}% to "
        f"{differences.max():+.2f}%. Of {differences.size} compared, {same} are within 0.05%."
    ]


class Agreement(NamedTuple):
    """How two designs of one network compare: in cost, in their manholes, and in their sizes too."""

    difference: float
    same_manholes: str
    same_sizes_too: str


AGREEMENT_COLUMNS = (Column("Difference", "%", 2), Column("Same manholes"), Column("Same sizes too"))


def agreement(one: Design | None, other: Design | None) -> Agreement:
    """How `other` compares with `one`."""
    if not one or not other:
        return Agreement(np.nan, "", "")
    same_manholes = _manholes(one) == _manholes(other)
    same_sizes_too = same_manholes and _sizes(one) == _sizes(other)
    return Agreement(change(other.cost, one.cost), yes_or_no(same_manholes), yes_or_no(same_sizes_too))


def _manholes(design: Design) -> list[tuple[str | None, float]]:
    # A deck holds chainages to 0.1 m.
    return [(pipe.branch, round(pipe.to_m, 1)) for pipe in design.pipes]


def _sizes(design: Design) -> list[float]:
    return [round(pipe.diameter_m, 3) for pipe in design.pipes]


def yes_or_no(is_so: bool) -> str:
    """A truth value, for a cell of a table."""
    return "yes" if is_so else "no"


def timed(work: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """A result, and the seconds that it took."""
    start = time.perf_counter()
    result = work(*arguments)
    return result, time.perf_counter() - start


def listed(values: Sequence[float]) -> str:
    """Numbers with spaces between them, for a cell of a table."""
    return " ".join(f"{value:g}" for value in values)
