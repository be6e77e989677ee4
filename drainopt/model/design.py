"""`Design`: what every program returns."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .ground import Ground, GroundMap
from .hydraulics import Bore
from .scheme import Branch, PipeClass, Scheme
from .simulation import Simulation
from .storms import FlowLimit, Storage
from .types import Values
from .units import SYSTEMS, Units


@dataclass(frozen=True)
class Manhole:
    """A manhole, with its plan position and its highest water in a storm, where those are known."""

    name: str
    ground_m: float
    x_m: float | None = None
    y_m: float | None = None
    peak_level_m: float | None = None


@dataclass(frozen=True)
class Pipe:
    """A pipe. Its cost includes its upstream manhole; `area_m2` and `time_s` are at its downstream end.

    Only a SWMM model's pipe has several `barrels`, or another `shape`, whose height is then `diameter_m`.
    The depth and velocity of the design flow are there only where the rules limit one of them.
    """

    branch: str | None
    up: str
    down: str
    from_m: float
    to_m: float
    length_m: float
    diameter_m: float
    soffit_up_m: float
    soffit_down_m: float
    flow_m3s: float = 0.0
    capacity_m3s: float = 0.0
    velocity_ms: float = 0.0
    cost: float = 0.0
    area_m2: float = 0.0
    time_s: float = 0.0
    barrels: int = 1
    shape: str = "circular"
    existing: bool = False
    depth_ratio: float | None = None
    flow_velocity_ms: float | None = None

    @property
    def slope(self) -> float:
        """Fall over length."""
        return (self.soffit_up_m - self.soffit_down_m) / self.length_m

    def soffit_at(self, distance: Values) -> Values:
        """The soffit level at a distance from the head of the branch."""
        return self.soffit_up_m - self.slope * (distance - self.from_m)

    @property
    def invert_up_m(self) -> float:
        """The upstream invert level."""
        return self.soffit_up_m - self.diameter_m

    @property
    def invert_down_m(self) -> float:
        """The downstream invert level."""
        return self.soffit_down_m - self.diameter_m


FORMAT = 1
OPTIONAL = {
    "barrels": 1,
    "shape": "circular",
    "existing": False,
    "depth_ratio": None,
    "flow_velocity_ms": None,
    "peak_level_m": None,
}
"""Fields that are written only where they have some other value."""

PIPE_KEYS = [*(f.name for f in fields(Pipe) if f.name not in OPTIONAL), "invert_up_m", "invert_down_m"]
STORAGE_KEYS = {
    "tank_volume_m3": "volume_m3",
    "tank_depth_m": "depth_m",
    "orifice_mm": "orifice_mm",
    "tank_cost": "cost",
}
"""In a table of pipes, the columns that hold the storage at each one's upstream manhole."""


def changed(pipe: Pipe, **values: object) -> Pipe:
    """`dataclasses.replace` for a pipe, several times as fast."""
    new = object.__new__(Pipe)
    vars(new).update(vars(pipe), **values)
    return new


@dataclass(frozen=True)
class Violation:
    """A rule that a design breaks."""

    rule: str
    branch: str | None
    chainage_m: float
    message: str

    def __str__(self) -> str:
        return self.in_words(SYSTEMS["si"])

    def in_words(self, units: Units) -> str:
        """Where it is, and what is wrong."""
        place = "cross-drain" if self.branch is None else f"branch {self.branch}"
        return f"{place} at {units.show(self.chainage_m, 'm', '.1f')}, {self.rule}: {self.message}"


class Crossing(NamedTuple):
    """A cross-drain: the carrier that it joins, and where."""

    branch: str
    chainage_m: float


@dataclass(frozen=True)
class Design:
    """Manholes and pipes, with the rules that they break and the scheme that they serve.

    `baseline` is the design that a saving is measured from, `method` says what made a design, and
    `notes` are warnings and assumptions that are not breaches. `of_1981` is what the 1981 programs make of
    the same file. `ground_map` gives the plan its contours.
    """

    manholes: Sequence[Manhole]
    pipes: Sequence[Pipe]
    violations: Sequence[Violation] = ()
    method: str = ""
    notes: Sequence[str] = ()
    cross_drains: Sequence[Crossing] = ()
    baseline: "Design | None" = field(default=None, repr=False)
    scheme: Scheme | None = field(default=None, repr=False, compare=False)
    of_1981: "Design | None" = field(default=None, repr=False, compare=False, kw_only=True)
    storage: Sequence[Storage] = field(default=(), kw_only=True)
    ground_map: GroundMap | None = field(default=None, repr=False, compare=False, kw_only=True)
    simulation: Simulation | None = field(default=None, repr=False, compare=False)

    @property
    def cost(self) -> float:
        """The cost of all pipes, manholes and tanks."""
        return math.fsum([*(pipe.cost for pipe in self.pipes), *(store.cost for store in self.storage)])

    @property
    def units(self) -> Units:
        """The units that it is shown in."""
        return SYSTEMS[self.scheme.units if self.scheme else "si"]

    @property
    def is_1981(self) -> bool:
        """Whether one of the 1981 programs made it."""
        return self.method in ("MOD", "DPO", "MODEX", "CROSSVAR")

    @property
    def currency(self) -> str:
        """The sign of its cost model's money."""
        return self.scheme.costs.currency if self.scheme else ""

    @property
    def saving(self) -> float | None:
        """The saving as a fraction of the baseline's cost."""
        return 1 - self.cost / self.baseline.cost if self.baseline and self.baseline.cost else None

    @cached_property
    def manhole(self) -> dict[str, Manhole]:
        """The manholes by name."""
        return {manhole.name: manhole for manhole in self.manholes}

    @cached_property
    def leaving(self) -> dict[str, Pipe]:
        """The pipe that leaves each manhole but an outfall."""
        return {pipe.up: pipe for pipe in self.pipes}

    @cached_property
    def entering(self) -> dict[str, list[Pipe]]:
        """The pipes that enter each manhole."""
        found: dict[str, list[Pipe]] = {manhole.name: [] for manhole in self.manholes}
        for pipe in self.pipes:
            found[pipe.down].append(pipe)
        return found

    @cached_property
    def along(self) -> dict[str, list[Pipe]]:
        """Each branch's pipes, from its head down."""
        found: dict[str, list[Pipe]] = {}
        for pipe in self.pipes:
            if pipe.branch is not None:
                found.setdefault(pipe.branch, []).append(pipe)
        return {name: sorted(pipes, key=lambda pipe: pipe.from_m) for name, pipes in found.items()}

    def limit_at(self, manhole: str) -> FlowLimit:
        """The limit that the control at a manhole keeps."""
        assert self.scheme
        return self.scheme.limit_on[str(self.leaving[manhole].branch)]

    @cached_property
    def tailwater(self) -> dict[str, float]:
        """In the storm, the fixed water level at each outfall that has one, and at each manhole above it."""
        levels, storm = {}, self.scheme and self.scheme.checked_storm
        for pipe in reversed(self.in_flow_order() if storm else []):
            own = getattr(self.branch_of(pipe), "outfall_level", None)
            if (
                pipe.down not in self.leaving
                and storm
                and (level := storm.outfall_level if own is None else own) is not None
            ):
                levels[pipe.down] = level
            if pipe.down in levels:
                levels[pipe.up] = levels[pipe.down]
        return levels

    def in_flow_order(self) -> list[Pipe]:
        """The pipes, each after all that feed it. Any on a loop are left out."""
        order, pending = [], [pipe for pipe in self.pipes if pipe.down not in self.leaving]
        while pending:
            order.append(pipe := pending.pop())
            pending += self.entering[pipe.up] if self.leaving[pipe.up] is pipe else ()
        return order[::-1]

    def branch_of(self, pipe: Pipe) -> Branch | None:
        """The scheme's branch that holds `pipe`; None for a cross-drain, or without a scheme."""
        return self.scheme.by_name.get(pipe.branch) if self.scheme and pipe.branch is not None else None

    def ground_over(self, pipe: Pipe) -> Ground:
        """The ground from `pipe.from_m` to `pipe.to_m`. Over a cross-drain it is straight."""
        if branch := self.branch_of(pipe):
            return branch.ground.between(pipe.from_m, pipe.to_m)
        return Ground([pipe.from_m, pipe.to_m], [self.manhole[end].ground_m for end in (pipe.up, pipe.down)])

    def class_of(self, pipe: Pipe) -> PipeClass | None:
        """The class whose limits `pipe` has to keep."""
        if branch := self.branch_of(pipe):
            return branch.existing_class if branch.existing_mm else branch.pipes
        sets = self.scheme.set_of if self.scheme else {}
        sides = (side.branch for side in self.entering[pipe.up] if side.branch in sets)
        return next((sets[name].pipes for name in sides if name is not None), None)

    def bore_of(self, pipe: Pipe) -> Bore:
        """`pipe` as a hydraulic rule sees it, with the roughness of its class's nearest size."""
        pipes = self.class_of(pipe) or PipeClass()
        return pipes.bore(np.array([pipes.size_of(pipe.diameter_m)]))._replace(
            diameter=np.array([pipe.diameter_m])
        )


@dataclass(frozen=True)
class Case:
    """One set of values of a sweep, and its design, or else the `reason` that there is none."""

    values: dict[str, str]
    design: Design | None
    reason: str = ""

    def label(self, without: str = "") -> str:
        """The values as text, but for one key."""
        return ", ".join(f"{key} = {value}" for key, value in self.values.items() if key != without)


class Place(NamedTuple):
    """Where a manhole stands. Below a cross-drain a side drain starts `afresh`, at a manhole of its own."""

    branch: str
    distance: float
    afresh: bool = False


class Laid(NamedTuple):
    """A pipe whose manholes have places but as yet no names."""

    up: Place
    down: Place
    pipe: Pipe


def along(branch: Branch, start: float, stop: float, *values: float) -> Laid:
    """A pipe on `branch`. `values` are `Pipe`'s fields from the diameter on."""
    pipe = Pipe(branch.name, "", "", float(start), float(stop), float(stop - start), *map(float, values))  # type: ignore[arg-type]
    return Laid(Place(branch.name, pipe.from_m), Place(branch.name, pipe.to_m), pipe)


def connect(scheme: Scheme, laid: Iterable[Laid], method: str) -> Design:
    """Name the manholes `branch.1`, `branch.2`... Branches that meet share a manhole."""
    joins = {
        Place(branch.name, branch.length): Place(branch.drains_to, 0.0)
        for branch in scheme.branches
        if branch.drains_to is not None
    }
    outfalls: dict[str, Place] = {}
    for branch in scheme.branches:
        if branch.outfall_name is not None:
            foot = Place(branch.name, branch.length)
            joins[foot] = outfalls.setdefault(branch.outfall_name, foot)
    for first, *others in scheme.bases:
        for other in others:
            for ours, theirs in zip(other.branches[1:], first.branches[1:], strict=True):
                joins[Place(ours, scheme.by_name[ours].length)] = Place(theirs, scheme.by_name[theirs].length)
    links = [Laid(joins.get(up, up), joins.get(down, down), pipe) for up, down, pipe in laid]
    places: defaultdict[str, set[Place]] = defaultdict(set)
    for link in links:
        places[link.up.branch].add(link.up)
        places[link.down.branch].add(link.down)
    taken = {name for branch in scheme.branches for name in (branch.head_name, branch.outfall_name)}
    manholes: dict[Place, Manhole] = {}
    for branch in scheme.branches:
        given = {0.0: branch.head_name, branch.length: branch.outfall_name}
        for number, place in enumerate(sorted(places[branch.name]), 1):
            if (name := given.get(place.distance)) is None:
                name = f"{branch.name}.{number}"
                while name in taken:
                    name += "a"
            plan = branch.plan_at(place.distance) or (None, None)
            manholes[place] = Manhole(name, branch.ground.level_at(place.distance), *plan)
    pipes = [changed(pipe, up=manholes[up].name, down=manholes[down].name) for up, down, pipe in links]
    return Design(tuple(manholes.values()), tuple(pipes), method=method, scheme=scheme)
