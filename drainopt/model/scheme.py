"""A network and its rules, as `design` reads it and as the 1981 inputs are seen by the rule check."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from . import validate
from .costs import MODELS, THESIS, Costs
from .ground import Ground
from .hydraulics import Bore, ColebrookWhite, Hydraulics, Manning
from .rainfall import Rain
from .storms import FlowLimit, Storm
from .types import Floats, Values
from .units import FOOT, INCH, SYSTEMS, US_SIZES_IN, Units

PerSize = float | Sequence[float]


@dataclass(frozen=True)
class PipeClass:
    """The sizes that a branch may use, and their limits (§5.10.2). A `PerSize` is one value or a list."""

    name: str = "carrier"
    diameters_mm: Sequence[float] = (150, 225, 300, 375, 450, 525, 600)
    roughness_mm: PerSize = 0.15
    manning_n: PerSize = 0.013
    min_cover: float = 1.0
    max_cover: float = 6.0
    min_slope: float = 0.004
    max_slope: float = 0.1
    min_velocity: PerSize = 0.7
    max_velocity: PerSize = 6.0
    _: KW_ONLY
    max_depth_ratio: PerSize = 1.0
    velocity_at: str = "full"
    align: str = "soffit"
    may_narrow: bool = False
    min_drop: float = 0.0
    max_drop: float = math.inf
    level_step: float | None = None

    def __post_init__(self) -> None:
        validate.pipe_class(self)

    @cached_property
    def diameters(self) -> Floats:
        """The sizes in metres."""
        return np.array([size / 1000 for size in self.diameters_mm])

    @property
    def runs_part_full(self) -> bool:
        """Whether any of its limits is on the depth or the velocity of the design flow."""
        return self.velocity_at == "flow" or bool(np.min(self.max_depth_ratio) < 1)

    @property
    def listed_by_size(self) -> dict[str, Sequence[float]]:
        """The properties that are given for each size."""
        return {key: values for key in validate.PER_SIZE if np.ndim(values := getattr(self, key))}

    def size_of(self, diameter: float) -> int:
        """The place in the list of the size nearest to `diameter`."""
        return int(np.abs(self.diameters - diameter).argmin())

    def of_size(self, values: PerSize, size: Values) -> Values:
        """A per-size property, for one size or an array of them."""
        return values if isinstance(values, int | float) else np.asarray(values, float)[size]

    def bore(self, size: Values) -> Bore:
        """What a hydraulic rule needs to know of a size."""
        roughness = self.of_size(self.roughness_mm, size) / 1000
        return Bore(self.diameters[size], roughness, self.of_size(self.manning_n, size))


CARRIER = PipeClass()
"""The default class."""


@dataclass(frozen=True)
class Manholes:
    """Where manholes may stand: every `step` from a branch's foot, or only at chainages of a `multiple`."""

    min_spacing: float = 30.0
    max_spacing: float = 150.0
    step: float = 10.0
    multiple: float | None = None

    def __post_init__(self) -> None:
        validate.manholes(self)


@dataclass(frozen=True)
class Obstruction:
    """Something across a branch. The pipe may go over its `top` or under its `bottom`, where given."""

    start: float
    stop: float
    top: float | None = None
    bottom: float | None = None
    clearance: float = 0.0
    name: str = "obstruction"


@dataclass(frozen=True)
class Branch:
    """A run of drain between two fixed manholes. docs/schemes.md describes each field."""

    name: str
    ground: Ground
    drains_to: str | None = None
    width: float = 0.0
    _: KW_ONLY
    area: float = 0.0
    inflow_l_s: float = 0.0
    design_flow_l_s: float | None = None
    pipes: PipeClass = CARRIER
    one_pipe: bool = False
    manholes: Sequence[float] | None = None
    required_manholes: Sequence[float] = ()
    no_manholes: Sequence[tuple[float, float]] = ()
    obstructions: Sequence[Obstruction] = ()
    start_chainage: float = 0.0
    outfall_invert: float | None = None
    x: Sequence[float] = ()
    y: Sequence[float] = ()
    head_name: str | None = None
    outfall_name: str | None = None
    head_invert: float | None = None
    runoff: float = 1.0
    existing_mm: float | None = None
    existing_invert: Sequence[float] = ()
    min_capacity_l_s: float = 0.0
    outfall_level: float | None = None

    def __post_init__(self) -> None:
        if self.existing_mm:
            object.__setattr__(self, "one_pipe", True)
        validate.one_branch(self)

    @property
    def length(self) -> float:
        """The plan length in metres."""
        return self.ground.length

    @property
    def drained_width(self) -> float:
        """The impermeable area that each metre adds."""
        return self.width * self.runoff

    @property
    def drained_area(self) -> float:
        """The impermeable area that enters at the head."""
        return self.area * self.runoff

    @property
    def existing_diameter(self) -> float:
        """In metres, or 0 if the pipe is new."""
        return (self.existing_mm or 0.0) / 1000

    @property
    def existing_soffits(self) -> tuple[float, float]:
        """Upstream, then downstream."""
        return self.existing_invert[0] + self.existing_diameter, self.existing_invert[
            1
        ] + self.existing_diameter

    @property
    def existing_class(self) -> PipeClass:
        """A class of the existing size alone, with no limit but that it carry its flow."""
        pipes, size = self.pipes, self.pipes.size_of(self.existing_diameter)
        each = {key: float(values[size]) for key, values in pipes.listed_by_size.items()}
        free = {
            "min_cover": 0,
            "max_cover": math.inf,
            "min_slope": 0,
            "max_slope": math.inf,
            "level_step": None,
        }
        limits: dict[str, Any] = each | free | {"min_velocity": 0.0, "max_velocity": math.inf}
        return replace(pipes, diameters_mm=(self.existing_diameter * 1000,), **limits)

    def plan_at(self, distance: float) -> tuple[float, float] | None:
        """The plan position of a point, with the line through `x` and `y` stretched to the length."""
        if len(self.x) < 2:
            return None
        along = np.concatenate([[0.0], np.hypot(np.diff(self.x), np.diff(self.y)).cumsum()])
        at = distance / self.length * along[-1]
        return float(np.interp(at, along, self.x)), float(np.interp(at, along, self.y))


@dataclass(frozen=True)
class CrossDrains:
    """Parallel branches that share cross-drains (chapter 8). The first is the carrier."""

    branches: Sequence[str]
    offsets: Sequence[float]
    step: float = 150.0
    max_spacing: float = math.inf
    pipes: PipeClass = CARRIER
    share_base: bool = True


@dataclass(frozen=True)
class Scheme:
    """Everything that a design has to serve and keep. Valid once built; with no branches, it is rules."""

    branches: Sequence[Branch]
    rain: Rain = field(default_factory=Rain)
    manholes: Manholes = field(default_factory=Manholes)
    costs: Costs = THESIS
    hydraulics: Hydraulics = field(default_factory=ColebrookWhite)
    cross_drains: Sequence[CrossDrains] = ()
    title: str = ""
    ground_tolerance: float = 0.05
    effort: float = 1.0
    units: str = "si"
    storm: Storm | None = None
    flow_limits: Sequence[FlowLimit] = ()
    crs: str = ""
    map_crs: str = ""

    def __post_init__(self) -> None:
        validate.network(self)

    @property
    def system(self) -> Units:
        """The units that it was written in, and is shown in. Its own values are SI."""
        return SYSTEMS[self.units]

    @property
    def is_built_in(self) -> bool:
        """Whether its costs and hydraulics are drainopt's own, and so hold no state."""
        own = (
            self.costs.settings
            or replace(self.costs, drop_price=0.0, drop_above=Costs.drop_above) in MODELS.values()
        )
        return bool(own) and type(self.hydraulics) in (ColebrookWhite, Manning)

    @property
    def is_routed(self) -> bool:
        """Whether it needs the engine."""
        return bool(self.checked_storm) or self.rain.method == "hydrograph"

    @property
    def checked_storm(self) -> Storm | None:
        """The storm that water levels and flow limits are held in: its own, or else the design storm."""
        return self.storm or (Storm(self.rain) if self.flow_limits else None)

    @cached_property
    def limit_on(self) -> dict[str, FlowLimit]:
        """The flow limits by branch."""
        return {limit.branch: limit for limit in self.flow_limits}

    def faults(self, violations: Iterable[Any]) -> int:
        """How many breaches a design could have avoided: all but an existing pipe's lack of size."""
        lacks = ("capacity", "max_depth_ratio", "diameter")
        return sum(
            not (v.rule in lacks and v.branch in self.by_name and self.by_name[v.branch].existing_mm)
            for v in violations
        )

    def shown(self, amount: float, si: str, style: str = "g") -> str:
        """An amount of an SI unit, as text in the scheme's units."""
        return self.system.show(amount, si, style)

    @cached_property
    def by_name(self) -> dict[str, Branch]:
        """The branches by name."""
        return {branch.name: branch for branch in self.branches}

    @cached_property
    def pipe_classes(self) -> list[PipeClass]:
        """The classes of the branches and the cross-drains, each once."""
        users: list[Branch | CrossDrains] = [*self.branches, *self.cross_drains]
        return list({id(user.pipes): user.pipes for user in users}.values())

    @cached_property
    def set_of(self) -> dict[str, CrossDrains]:
        """The cross-drain set of each branch that is in one."""
        return {name: members for members in self.cross_drains for name in members.branches}

    @cached_property
    def feeders(self) -> dict[str, list[Branch]]:
        """The branches that drain into the head of each branch."""
        found: dict[str, list[Branch]] = {branch.name: [] for branch in self.branches}
        for branch in self.branches:
            if branch.drains_to in found:
                found[branch.drains_to].append(branch)
        return found

    def receiver(self, branch: Branch) -> str | None:
        """The branch that takes this one's water: for the side of a set, the next member inwards."""
        if branch.name in self.set_of:
            members = list(self.set_of[branch.name].branches)
            if place := members.index(branch.name):
                return members[place - 1]
        return branch.drains_to

    @cached_property
    def in_order(self) -> list[Branch]:
        """The branches, each after all that feed it. Any on a loop, or above one, are left out."""
        above: defaultdict[str | None, list[Branch]] = defaultdict(list)
        for branch in self.branches:
            above[self.receiver(branch)].append(branch)
        order, pending = [], list(above[None])
        while pending:
            order.append(pending.pop())
            pending += above[order[-1].name]
        return order[::-1]

    @cached_property
    def bases(self) -> list[list[CrossDrains]]:
        """The sets, grouped so that those with one base cross-drain (§8.13) stand together."""
        groups: list[list[CrossDrains]] = []
        for members in self.cross_drains:
            shared = next((group for group in groups if self._share(group[0], members)), None)
            if shared is None:
                groups.append([members])
            else:
                shared.append(members)
        return groups

    def _share(self, one: CrossDrains, other: CrossDrains) -> bool:
        ours, theirs = ([self.by_name[name] for name in members.branches] for members in (one, other))
        if not (
            one.share_base and other.share_base and len(ours) == len(theirs) and one.pipes == other.pipes
        ):
            return False
        ends = [(a.plan_at(a.length), b.plan_at(b.length)) for a, b in zip(ours, theirs, strict=True)]
        steps = [a.ground.level[-1] - b.ground.level[-1] for a, b in zip(ours, theirs, strict=True)]
        return (
            ours[0].drains_to is not None
            and ours[0].drains_to == theirs[0].drains_to
            and np.allclose(np.diff(one.offsets), np.diff(other.offsets), atol=0.001)
            and max(map(abs, steps)) <= self.ground_tolerance
            and all(a is None or b is None or math.dist(a, b) < 1 for a, b in ends)
        )


def default_rules(units: str) -> tuple[Scheme, PipeClass]:
    """A scheme with no branches, and a pipe class, whose limits are round numbers in `units`."""
    if units == "si":
        return Scheme(()), CARRIER
    sizes = tuple(round(size * INCH * 1000, 6) for size in US_SIZES_IN if size <= 72)
    pipes = PipeClass("carrier", sizes, min_cover=3 * FOOT, max_cover=20 * FOOT, min_slope=0.003)
    manholes = Manholes(100 * FOOT, 400 * FOOT, 25 * FOOT)
    return (
        Scheme((), manholes=manholes, ground_tolerance=0.2 * FOOT, units=units),
        replace(pipes, min_velocity=2.5 * FOOT, max_velocity=20 * FOOT),
    )
