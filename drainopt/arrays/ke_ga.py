"""KE and GA, the integer and real stores of MODEX. ORIGINAL_LISTINGS.md maps their addresses.

Addresses count from 1, as in 1981, so element 0 of each array is unused. Once a tape is loaded, MODEX
reads its branches and sets from these arrays and from nowhere else.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.ground import Ground
from ..model.types import Floats, Ints
from .tape_records import TapeBranch, TapeClass, TapeSet, TapeValues
from .views import ArrayViews, StoredGround


class Inflow(NamedTuple):
    """The minimum-gradient design at a manhole: what flows there, and the top of its zone."""

    time: float
    area: float
    level: float
    diameter: float


class End(NamedTuple):
    """A place where designs are handed on, and the cost of each zone and level there."""

    pipes: TapeClass
    inflow: Inflow
    costs: Floats


class BranchRow(NamedTuple):
    """A branch's row of the table ID: its type, three counts, one address in KE, and six in GA."""

    kind: int
    feeders: int
    manholes: int
    ground_points: int
    upstream_at: int
    offsets_at: int
    road_chainages_at: int
    chainages_at: int
    areas_at: int
    ground_levels_at: int
    ground_chainages_at: int


class SetRow(NamedTuple):
    """A set's row of the table IDX: its members, where their manholes start in KE, and its positions."""

    members: Sequence[int]
    manholes_at: int
    positions: int


class Areas(NamedTuple):
    """Where the work areas start: IDK in KE, and IDT, IDA, IDL, IDD, IDJ and IDG in GA."""

    sizes: int
    times: int
    areas: int
    levels: int
    diameters: int
    costs: int
    work: int


class Store:
    """A network in KE and GA (DATAMT), or a subnetwork in a fresh pair of them (SETUP).

    `tape` stands for the COMMON block, which holds the pipe classes and the parameters. `dummies` are
    pipes that have an `End` and nothing else, and they are numbered on from the branches.
    """

    def __init__(
        self, tape: TapeValues, branches: Sequence[TapeBranch], sets: Sequence[TapeSet] = (), dummies: int = 0
    ) -> None:
        self.tape = tape
        self.shape = (tape.zones, tape.levels)
        self.table: list[BranchRow] = []
        self._kinds_of_ground = [type(branch.ground) for branch in branches]
        integers, reals = self._load(branches)

        self._set_table: list[SetRow] = []
        for members, manholes in sets:
            self._set_table.append(SetRow(members, len(integers), len(manholes[0])))
            for row in manholes:
                integers += row

        # Every branch and dummy pipe hands on four values, and a cost for each state.
        ends = len(branches) + dummies
        times_at = len(reals)
        costs_at = times_at + 4 * ends
        self.areas = Areas(
            sizes=len(integers),
            times=times_at,
            areas=times_at + ends,
            levels=times_at + 2 * ends,
            diameters=times_at + 3 * ends,
            costs=costs_at,
            work=costs_at + ends * tape.zones * tape.levels,
        )

        # The work area holds a size, a top of zone and a flow for each manhole of one branch at a time.
        most_manholes = max(row.manholes for row in self.table)
        self.ke: Ints = np.array(integers + [0] * most_manholes)
        self.ga: Floats = np.zeros(self.areas.work + 2 * most_manholes)
        self.ga[: len(reals)] = reals

        self._inflows = self.ga[self.areas.times : self.areas.costs].reshape(4, ends)
        self._costs = self.ga[self.areas.costs : self.areas.work].reshape(ends, *self.shape)
        self._classes: dict[int, TapeClass] = {}
        self.branches = [StoredBranch(self, number) for number in range(1, len(branches) + 1)]

    def _load(self, branches: Sequence[TapeBranch]) -> tuple[list[int], Floats]:
        """The branches' integers and reals in the order of the tape, noting each one's addresses."""
        integers = [0]
        reals = [np.zeros(1)]
        next_real = 1
        for branch in branches:
            upstream_at = len(integers) if branch.upstream else 0
            integers += branch.upstream

            lists = [branch.offset, branch.road_chainage, branch.chainage, branch.area]
            lists += [branch.ground.level, branch.ground.distance]
            addresses = []
            for values in lists:
                addresses.append(next_real)
                next_real += len(values)
            reals += lists

            counts = len(branch.upstream), len(branch.chainage), len(branch.ground.level)
            self.table.append(BranchRow(branch.kind, *counts, upstream_at, *addresses))
        return integers, np.concatenate(reals)

    def branch(self, number: int) -> "StoredBranch":
        """A branch, counted from 1."""
        return self.branches[number - 1]

    @property
    def sets(self) -> list["StoredSet"]:
        """The cross-drain sets (IDX)."""
        sets = []
        for row in self._set_table:
            members = [self.branch(number) for number in row.members]
            manholes = self.ke[row.manholes_at :][: len(members) * row.positions]
            sets.append(StoredSet(members, manholes.reshape(len(members), row.positions)))
        return sets

    def stored_tape(self) -> TapeValues:
        """A copy of the tape as the arrays now hold it."""
        sets = []
        for row, stored in zip(self._set_table, self.sets, strict=True):
            sets.append(TapeSet(row.members, stored.manholes.tolist()))
        return replace(self.tape, branches=[branch.copy() for branch in self.branches], sets=sets)

    def end(self, number: int) -> End:
        """What a branch or a dummy pipe hands on."""
        inflow = Inflow(*self._inflows[:, number - 1].tolist())
        return End(self._classes[number], inflow, self._costs[number - 1])

    def hand_on(self, number: int, end: End) -> None:
        """Store what a branch or a dummy pipe hands on."""
        self._classes[number] = end.pipes
        self._inflows[:, number - 1] = end.inflow
        self._costs[number - 1] = end.costs


class StoredBranch(ArrayViews):
    """Views of one branch in KE and GA. Its tape values have the names that `TapeBranch` gives them.

    `top_of_zone`, `flow` and `largest_size` lie in the work area, so they hold the latest branch's values.
    """

    def __init__(self, store: Store, number: int) -> None:
        row = store.table[number - 1]
        self.store = store
        self.number = number
        self.name = str(number)
        self.kind = row.kind
        # The last digit of a branch's type is its pipe class.
        self.pipes = store.tape.classes[row.kind % 10 - 1]
        self.upstream: Ints = store.ke[row.upstream_at :][: row.feeders]

        manhole_values = store.ga[row.offsets_at : row.ground_levels_at].reshape(4, row.manholes)
        self.offset, self.road_chainage, self.chainage, self.area = manhole_values
        self.ground = StoredGround(
            distance=store.ga[row.ground_chainages_at :][: row.ground_points],
            level=store.ga[row.ground_levels_at :][: row.ground_points],
        )

        work = store.ga[store.areas.work :][: 2 * row.manholes]
        self.top_of_zone, self.flow = work.reshape(2, row.manholes)
        self.largest_size: Ints = store.ke[store.areas.sizes :][: row.manholes]

    def copy(self) -> TapeBranch:
        """The branch's tape values as they now stand, apart from the arrays."""
        kind_of_ground = self.store._kinds_of_ground[self.number - 1]
        return TapeBranch(
            self.kind,
            self.upstream.tolist(),
            self.offset.copy(),
            self.road_chainage.copy(),
            self.chainage.copy(),
            self.area.copy(),
            kind_of_ground(self.ground.distance, self.ground.level),
        )

    def feeder_ends(self) -> list[End]:
        """What each of the upstream branches has handed on."""
        return [self.store.end(number) for number in self.upstream.tolist()]

    def part(self, first: int, last: int, upstream: Sequence[int]) -> TapeBranch:
        """The stretch between two manholes, counted from 1, as a branch of its own."""
        manholes = slice(first - 1, last)
        start = self.chainage[first - 1]
        stop = self.chainage[last - 1]

        # There is a ground point within a millimetre of every manhole.
        distance = self.ground.distance
        first_point = distance.searchsorted(start - 0.001, "right")
        last_point = distance.searchsorted(stop - 0.001, "right")
        points = slice(first_point, last_point + 1)
        return TapeBranch(
            self.kind,
            upstream,
            self.offset[manholes],
            self.road_chainage[manholes],
            self.chainage[manholes] - start,
            self.area[manholes],
            Ground(distance[points] - start, self.ground.level[points]),
        )


class StoredSet(NamedTuple):
    """A set's members, carrier first, and a row for each of its manholes at the cross-drain positions."""

    members: list[StoredBranch]
    manholes: Ints

    @property
    def positions(self) -> int:
        """How many positions there are. They count from 1, and the last is the base cross-drain."""
        return int(self.manholes.shape[1])

    def manhole(self, member: int, position: int) -> int:
        """A member's manhole at a position. Position 0 is its head."""
        return int(self.manholes[member, position - 1]) if position else 1

    def road_chainage(self, position: int) -> float:
        """Where a position is on the road."""
        return float(self.members[0].road_chainage[self.manhole(0, position) - 1])
