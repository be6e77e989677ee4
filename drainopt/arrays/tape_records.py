"""The values that a tape loads into the arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..model.ground import Ground
from ..model.types import Floats

MOST_CLASSES = 9
MOST_SIZES = 15
"""The size of the table PDA: a row for each pipe class, with five limits and then its diameters."""


class TapeClass(NamedTuple):
    """A row of the table PDA, in metres and without the zeros that pad it."""

    cover: float
    roughness: float
    min_velocity: float
    max_velocity: float
    min_slope: float
    diameters: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class TapeBranch:
    """A branch. The arrays have an entry for each possible manhole; `area` is what each step adds."""

    kind: int
    upstream: Sequence[int]
    offset: Floats
    road_chainage: Floats
    chainage: Floats
    area: Floats
    ground: Ground


class TapeSet(NamedTuple):
    """A set's members, carrier first, and each one's manholes (from 1) at the cross-drain positions."""

    members: Sequence[int]
    manholes: Sequence[Sequence[int]]


@dataclass(frozen=True, eq=False)
class TapeValues:
    """In the order of a tape's records."""

    classes: Sequence[TapeClass]
    entry_s: float
    return_years: float
    spacing: tuple[float, float]
    levels: int
    zones: int
    diagnostics: int
    zone_depth: float
    branches: Sequence[TapeBranch]
    sets: Sequence[TapeSet]
    source: str = "tape"

    @property
    def library(self) -> list[list[float]]:
        """PDA: nine rows of five limits and fifteen diameters, padded with zeros."""
        rows = []
        for *limits, diameters in self.classes:
            padding = [0.0] * (MOST_SIZES - len(diameters))
            rows.append([*limits, *diameters, *padding])
        empty_row = [0.0] * (5 + MOST_SIZES)
        return rows + [empty_row] * (MOST_CLASSES - len(rows))

    @cached_property
    def level_step(self) -> float:
        """The distance between levels (DELTA). With one level it is out of reach."""
        return self.zone_depth / (self.levels - 1) if self.levels > 1 else 999999.9
