"""The figures that the thesis prints, as printed.toml holds them."""

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

PRINTED: dict[str, Any] = tomllib.loads(Path(__file__).with_name("printed.toml").read_text(encoding="utf-8"))


class ModRun(NamedTuple):
    """A row of Table 7.1. `zone_depths` has two values where the zone deepens along a branch."""

    network: int
    step: float
    zone_depths: list[float]
    levels: int
    zones: int
    min_spacing: float
    entry_min: float
    cost: float
    seconds: float


class CrossvarRun(NamedTuple):
    """A row of Table 8.4. Its `seconds` are 0 where the table gives none."""

    name: str
    step: int
    zone_depth: float
    levels: int
    cost: float
    seconds: float
    chainages: list[float]


TABLE_7_1 = {number: ModRun(*row) for number, row in enumerate(PRINTED["table_7_1"]["runs"], start=1)}
"""The runs by their place in the table, from 1. The thesis does not number them."""

RUNS_THAT_VARY_THE_GRID = range(4, 21)
"""The seventeen runs of Network 3 that have the same design limits, and differ only in the grid (§7.14.3)."""

TABLE_8_4 = {row[0]: CrossvarRun(*row) for row in PRINTED["table_8_4"]["runs"]}

Distances = tuple[float, ...]
"""Where cross-drains are, in metres above the base cross-drain."""

TABLE_8_1: dict[Distances, float] = {(distance,): cost for _, distance, cost in PRINTED["table_8_1"]["runs"]}
TABLE_8_2: dict[Distances, float] = {(distance,): cost for distance, cost in PRINTED["table_8_2"]["runs"]}
TABLE_8_3: dict[Distances, float] = {(near, far): cost for near, far, cost in PRINTED["table_8_3"]["runs"]}
"""MOD's costs for Network 3 with one or two cross-drains above the base, in the order that they were run."""
