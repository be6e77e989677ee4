"""What ASSEMB is told about a network, once its questions have been answered."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..model.ground import Ground
from ..model.types import Floats

LIBRARY_SIZES = (0.150, 0.225, 0.300, 0.375, 0.450, 0.525, 0.600)
"""The diameters, in metres, that ASSEMB offers. They are the seven that §4.3 prices."""

MAX_SLOPE = 0.1
"""ASSEMB does not ask for the greatest gradient, and always punches this one."""


@dataclass
class BranchAnswers:
    """What ASSEMB is told of a branch. An obstruction is a (distance, level) to pass under.

    ASSEMB never asks for an `area` at the head, or for `positions` off its step, but a deck can hold them.
    """

    one_pipe: bool
    length: float
    width: float
    ground: Ground
    obstructions: list[tuple[float, float]] = field(default_factory=list)
    upstream: list[int] = field(default_factory=list)
    area: float = 0.0
    positions: Floats | None = None


@dataclass
class Answers:
    """Everything that ASSEMB is told and keeps, with its defaults."""

    min_slope: float = 0.004
    min_cover: float = 1.0
    max_cover: float = 6.0
    entry_min: float = 2.0
    roughness_mm: float = 0.15
    min_spacing: float = 30.0
    max_spacing: float = 150.0
    diameters: Sequence[float] = LIBRARY_SIZES
    zone_depth: float = 0.5
    levels: int = 5
    zones: int = 4
    diagnostics: int = 0
    step: float = 10.0
    branches: list[BranchAnswers] = field(default_factory=list)
