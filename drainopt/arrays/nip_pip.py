"""NIP and PIP, the integer and real stores of DPO and MOD. ORIGINAL_LISTINGS.md maps their addresses.

Addresses count from 1, as in 1981, so element 0 of each array is unused. Once a deck is loaded, the
programs read its branches from these arrays and from nowhere else.
"""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.errors import InputError
from ..model.types import Floats, Ints
from .deck_records import DeckBranch, DeckValues
from .states import State
from .views import ArrayViews, StoredGround

FIRST_BRANCH = 5
"""Where the branches start in NIP, after four counts."""

WAITING_ROOM = 5
"""Branches whose end costs can wait in PIP at the 1981 addresses. A job that needs more gets more."""

_UNREACHABLE = -1
_PAST_THE_END = -2
"""Marks that stand in place of a state while the paths are gathered."""


class Addresses(NamedTuple):
    """A branch's row of the table IN: where its three counts are in NIP, and where its reals start in PIP."""

    manholes: int
    ground: int
    upstream: int
    reals: int


class Areas(NamedTuple):
    """Where the work areas start: LN1, LN2 and LN3 in NIP, and LP1, LP2 and LP3 in PIP."""

    paths: int
    path_index: int
    sizes: int
    waiting: int
    flows: int
    end: int


class Network:
    """A deck in NIP and PIP (DATA2), with the work areas that follow it.

    `deck` stands for the COMMON block, which holds the sizes and the limits. DPO leaves one `spare` word
    after the addresses of its paths, and MOD leaves none.
    """

    def __init__(self, deck: DeckValues, spare: int = 0) -> None:
        self.deck = deck
        self.shape = (deck.zones, deck.levels)
        self.states = deck.zones * deck.levels
        self.count = len(deck.branches)
        self._is_for_dpo = spare > 0

        self.table: list[Addresses] = []
        self._positions_before = [0]
        integers, reals = self._load(deck)
        positions = self._positions_before[-1]

        self._slots = self._plan_waiting([list(branch.upstream) for branch in deck.branches])
        self._waiting_room = max(WAITING_ROOM, max(self._slots.values(), default=0) + 1)
        self.areas = self._work_areas(len(integers), len(reals), spare)
        self._overflow = self.areas.sizes + positions
        self._next_path = self.areas.paths

        # Memory that is never touched costs nothing, so there is room for the longest paths possible.
        self.nip: Ints = np.zeros(self._overflow + self.states * positions, np.int64)
        self.pip: Floats = np.zeros(self.areas.flows + positions)
        self.nip[: len(integers)] = integers
        self.pip[: len(reals)] = reals
        self.branches = [StoredBranch(self, number) for number in range(1, self.count + 1)]

    def _load(self, deck: DeckValues) -> tuple[Ints, Floats]:
        """The deck's integers and reals in the order of its cards, noting each branch's addresses (GEOM)."""
        manholes_in_all, *other_counts = deck.problem_size
        integers: list[Ints] = [np.array([0, manholes_in_all, self.count, *other_counts])]
        reals: list[Floats] = [np.zeros(1)]
        next_integer = FIRST_BRANCH
        next_real = 1
        for branch in deck.branches:
            manholes = len(branch.chainage)
            ground_points = len(branch.ground.level)
            ground_count_at = next_integer + 1 + 2 * manholes
            upstream_count_at = ground_count_at + 1
            self.table.append(Addresses(next_integer, ground_count_at, upstream_count_at, next_real))
            self._positions_before.append(self._positions_before[-1] + manholes)

            integers += [np.array([manholes]), branch.first_upstream, branch.last_upstream]
            integers.append(np.array([ground_points, len(branch.upstream), *branch.upstream]))
            reals += [branch.chainage, branch.area, branch.top_of_zone, branch.bottom_of_zone]
            reals += [branch.ground.level, branch.ground.distance]
            next_integer = upstream_count_at + 1 + len(branch.upstream)
            next_real += 4 * manholes + 2 * ground_points
        return np.concatenate(integers), np.concatenate(reals)

    def _work_areas(self, free_integer: int, free_real: int, spare: int) -> Areas:
        """The 1981 addresses of the work areas, which start at the first free word of each array."""
        manholes_in_all, _, longest_path = self.deck.problem_size
        path_index = free_integer + self.states * longest_path
        flows = free_real + self.states * self._waiting_room
        return Areas(
            paths=free_integer,
            path_index=path_index,
            sizes=path_index + self.states * self.count + spare,
            waiting=free_real,
            flows=flows,
            end=flows + manholes_in_all - 1,
        )

    def branch(self, number: int) -> "StoredBranch":
        """A branch, counted from 1."""
        return self.branches[number - 1]

    @property
    def outfalls(self) -> list["StoredBranch"]:
        """The branches that feed no other, last first."""
        feeders: set[int] = set()
        for branch in self.branches:
            feeders.update(branch.upstream.tolist())
        return [branch for branch in reversed(self.branches) if branch.number not in feeders]

    @property
    def data(self) -> tuple[Ints, Floats]:
        """The parts of NIP and PIP that hold the deck."""
        return self.nip[1 : self.areas.paths], self.pip[1 : self.areas.waiting]

    def stored_deck(self) -> DeckValues:
        """A copy of the deck as the arrays now hold it."""
        return replace(self.deck, branches=[branch.copy() for branch in self.branches])

    def begin_search(self) -> None:
        """Empty the store of paths, and decide where each branch's end costs will wait."""
        self._next_path = self.areas.paths
        self._slots = self._plan_waiting([branch.upstream.tolist() for branch in self.branches])
        if max(self._slots.values(), default=0) >= self._waiting_room:
            raise InputError(
                f"PIP has room for the end costs of {self._waiting_room} waiting branches, and the upstream "
                "branches that are now in NIP need more; load the changed deck afresh"
            )

    def _plan_waiting(self, upstream_lists: list[list[int]]) -> dict[int, int]:
        """The slot of PIP in which each branch's end costs wait until the branch below it is searched.

        A slot is free again once that has happened. In 1981's order of branches the slots form a stack.
        """
        slots: dict[int, int] = {}
        free = list(range(self.count))
        for number, upstream in enumerate(upstream_lists[1:], start=2):
            previous = number - 1
            # DPO hands the costs straight on when a branch feeds the very next one.
            is_handed_on = self._is_for_dpo and previous in upstream
            if not is_handed_on:
                slots[previous] = heapq.heappop(free)
            for feeder in upstream:
                if feeder in slots:
                    heapq.heappush(free, slots[feeder])
        return slots

    def _store_paths(self, words: Ints) -> int:
        """Add to the store of paths, and return the address of the first word."""
        start = self._next_path
        # The original wrote on over LN2. Paths that would do so go after all the 1981 addresses.
        if start <= self.areas.path_index < start + len(words):
            start = self._overflow
        self.nip[start : start + len(words)] = words
        self._next_path = start + len(words)
        return start


class StoredBranch(ArrayViews):
    """Views of one branch in NIP and PIP. Its deck values have the names that `DeckBranch` gives them."""

    def __init__(self, network: Network, number: int) -> None:
        self.network = network
        self.number = number
        self.name = str(number)
        nip, pip, areas = network.nip, network.pip, network.areas
        at = network.table[number - 1]
        manholes = int(nip[at.manholes])
        ground_points = int(nip[at.ground])

        reach = nip[at.manholes + 1 : at.ground].reshape(2, manholes)
        self.first_upstream, self.last_upstream = reach
        self.upstream: Ints = nip[at.upstream + 1 :][: nip[at.upstream]]

        manhole_values = pip[at.reals :][: 4 * manholes].reshape(4, manholes)
        self.chainage, self.area, self.top_of_zone, self.bottom_of_zone = manhole_values
        level, distance = pip[at.reals + 4 * manholes :][: 2 * ground_points].reshape(2, ground_points)
        self.ground = StoredGround(distance, level)

        positions_before = network._positions_before[number - 1]
        # Each earlier branch has one step fewer than it has positions.
        self.first_step = positions_before - (number - 1) + 1
        """The number, over the whole network, of the step that ends at this branch's second position."""
        self.flow: Floats = pip[areas.flows + self.first_step - 1 :][: manholes - 1]
        """The design flow at the end of each step."""
        self.largest_size: Ints = nip[areas.sizes + positions_before :][:manholes]
        """MOD's largest size at each position, counted from 1."""
        path_index_at = areas.path_index + network.states * (number - 1)
        self.path_index: Ints = nip[path_index_at:][: network.states].reshape(network.shape)
        """The address of the path for each zone and level at the downstream end."""

    def copy(self) -> DeckBranch:
        """The branch's deck values as they now stand, apart from the arrays."""
        kind_of_ground = type(self.network.deck.branches[self.number - 1].ground)
        return DeckBranch(
            self.chainage.copy(),
            self.area.copy(),
            self.top_of_zone.copy(),
            self.bottom_of_zone.copy(),
            self.first_upstream.copy(),
            self.last_upstream.copy(),
            kind_of_ground(self.ground.distance, self.ground.level),
            self.upstream.tolist(),
        )

    @property
    def feeders(self) -> list["StoredBranch"]:
        """The branches that drain into this one, last first, which is the order that their costs add in."""
        return [self.network.branch(number) for number in sorted(self.upstream.tolist(), reverse=True)]

    @property
    def levels(self) -> Floats:
        """The levels of the zone at each position, from the top down."""
        count = self.network.deck.levels
        depth = (self.top_of_zone - self.bottom_of_zone)[:, None]
        return np.asarray(self.top_of_zone[:, None] - np.arange(count) * depth / (count - 1))

    @property
    def waiting_at(self) -> range | None:
        """The addresses in PIP where this branch's end costs wait, if they have to."""
        slot = self.network._slots.get(self.number)
        if slot is None:
            return None
        start = self.network.areas.waiting + slot * self.network.states
        return range(start, start + self.network.states)

    @property
    def waiting_costs(self) -> Floats:
        """The end costs at `waiting_at`, by zone and level."""
        at = self.waiting_at or range(0)
        return self.network.pip[at.start : at.stop].reshape(self.network.shape)

    def keep_paths(self, cost: Floats, source: Ints, ends: Ints) -> None:
        """Store a path up the branch for each zone and level at its downstream end.

        A state is numbered here by its flat index in `cost`. `source` gives the state before each, and
        `ends` gives the state from which each path starts.
        """
        states_at_a_position = self.network.states
        source = source.ravel()

        # Follow all the paths upstream together, one manhole at a time, until each has reached the head.
        steps = [np.where(cost.take(ends) < np.inf, ends, _UNREACHABLE).ravel()]
        is_below_head = steps[-1] >= states_at_a_position
        while is_below_head.any():
            steps.append(np.where(is_below_head, source[steps[-1]], _PAST_THE_END))
            is_below_head = steps[-1] >= states_at_a_position

        # NIP counts states from 1, so the path of an unreachable state is the one word 0.
        words = np.array(steps).T + 1
        is_used = words >= 0
        lengths = is_used.sum(axis=1)
        start = self.network._store_paths(words[is_used])
        self.path_index.flat[:] = start + lengths.cumsum() - lengths

    def path(self, zone: int, level: int) -> list[State]:
        """The stored path for an end state, from the downstream end up. It is empty if there is none."""
        network = self.network
        path: list[State] = []
        for word in network.nip[self.path_index[zone, level] :]:
            if word == 0:
                break
            position, within_position = divmod(int(word) - 1, network.states)
            path.append(State(position, *divmod(within_position, network.deck.levels)))
            if position == 0:
                break
        return path
