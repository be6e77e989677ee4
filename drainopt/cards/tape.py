"""The tape that SORT writes and MODEX reads (DATAMT). docs/formats.md has its records."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from legacy_formats.errors import Taken
from legacy_formats.files import StrPath, read_bytes
from legacy_formats.tape import TapeReader, tape_record

from ..arrays.states import refuse_if_too_large
from ..arrays.tape_records import MOST_CLASSES, MOST_SIZES, TapeBranch, TapeClass, TapeSet, TapeValues
from ..model.ground import PunchedGround
from ..model.scheme import Scheme
from ..model.types import Floats
from .network import CLASS_LIMITS, kind_problem
from .tape_scheme import scheme_of_tape
from .tree import Joins


class Record(NamedTuple):
    """A tape record, and what it holds."""

    what: str
    values: Sequence[float]
    integers: bool = False


class Tape(TapeValues):
    """A tape: its values, its records, and the scheme that it stands for."""

    def records(self) -> Iterator[Record]:
        """The records in order."""
        for number, row in enumerate(self.library, 1):
            yield Record(f"pipe class {number}: cover, roughness, velocities, gradient, diameters", row)
        yield Record(
            "time of entry (s), return period, spacings", [self.entry_s, self.return_years, *self.spacing]
        )
        counts = [self.levels, self.zones, self.diagnostics, len(self.branches)]
        yield Record("levels, pipe zones, diagnostics, branches", counts, True)
        yield Record("depth of zone", [self.zone_depth])
        for number, b in enumerate(self.branches, 1):
            counts = [b.kind, len(b.upstream), len(b.chainage), len(b.ground.level)]
            yield Record(f"branch {number}: type, upstream branches, manholes, ground levels", counts, True)
            yield Record(f"branch {number}: offsets", b.offset.tolist())
            yield Record(f"branch {number}: road chainages", b.road_chainage.tolist())
            yield Record(f"branch {number}: chainages", b.chainage.tolist())
            yield Record(f"branch {number}: increments of area", b.area.tolist())
            if b.upstream:
                yield Record(f"branch {number}: upstream branches", b.upstream, True)
            yield Record(f"branch {number}: ground levels", b.ground.level.tolist())
            yield Record(f"branch {number}: ground chainages", b.ground.distance.tolist())
        yield Record("cross-drain sets", [len(self.sets)], True)
        for number, (members, manholes) in enumerate(self.sets, 1):
            yield Record(f"set {number}: members", [len(members)], True)
            yield Record(f"set {number}: cross-drain positions", [len(manholes[0])], True)
            for member, positions in zip(members, manholes, strict=True):
                yield Record(f"set {number}: a member", [member], True)
                yield Record(f"set {number}: manholes of branch {member} at the positions", positions, True)

    def to_bytes(self) -> bytes:
        """The tape as Fortran writes it."""
        return b"".join(tape_record(record.values, record.integers) for record in self.records())

    def scheme(self) -> Scheme:
        """The tape's network and its own limits. A tape holds no greatest cover or gradient."""
        return scheme_of_tape(self)


def read_tape(path: StrPath) -> Tape:
    """Read a tape file, from this SORT or the Fortran's."""
    return parse_tape(read_bytes(path), str(path))


def parse_tape(data: bytes, source: str = "tape", log: list[Taken] | None = None) -> Tape:
    """Read a tape from its bytes."""
    tape = _Reader(data, source, log)
    rows = [tape.pipe_class(number) for number in range(1, MOST_CLASSES + 1)]
    classes = rows[: next((i for i, row in enumerate(rows) if not row.diameters), MOST_CLASSES)]
    entry, years, least, greatest = tape.reals(4, "the time of entry, return period and spacings")
    tape.expect(
        30 <= entry <= 86400 and 0.1 <= years <= 1000 and 0 < least <= greatest, "these values in range"
    )
    levels, zones, diagnostics, count = tape.integers(4, "the levels, pipe zones, diagnostics and branches")
    tape.expect(min(levels, zones, count) > 0, "at least one level, pipe zone and branch")
    (depth,) = tape.reals(1, "the depth of the zone")
    tape.expect(0.001 <= depth <= 100, "a zone from 1 mm to 100 m deep")
    branches = [tape.branch(number, len(classes)) for number in range(1, count + 1)]
    for number, branch in enumerate(branches, 1):
        reach = np.arange(len(branch.chainage)) - branch.chainage.searchsorted(branch.chainage - greatest)
        refuse_if_too_large(f"{source}, branch {number}", len(reach), int(reach.max()), zones, levels)
    sets = [tape.cross_drain_set(branches) for _ in range(tape.count("the number of cross-drain sets", 0))]
    tape.finish()
    return Tape(
        classes, entry, years, (least, greatest), levels, zones, diagnostics, depth, branches, sets, source
    )


class _Reader(TapeReader):
    """A tape reader that knows what the values may be."""

    def __init__(self, data: bytes, source: str, log: list[Taken] | None) -> None:
        super().__init__(data, source, log)
        self.joins = Joins()

    def expect(self, holds: bool | np.bool_, what: str) -> None:
        if not holds:
            raise self.error(f"expected {what}")

    def count(self, what: str, least: int, most: int = 2**31) -> int:
        (value,) = self.integers(1, what)
        self.expect(least <= value <= most, f"{what}, from {least} to {most}; found {value}")
        return value

    def array(self, count: int, what: str, most: float = 1e8) -> Floats:
        values = np.array(self.reals(count, what))
        self.expect((np.abs(values) <= most).all(), f"{what} up to {most:g}")
        return values

    def pipe_class(self, number: int) -> TapeClass:
        row = self.reals(5 + MOST_SIZES, f"pipe class {number} of a tape from SORT")
        diameters = tuple(row[5 : [*row, 0.0].index(0.0, 5)])
        if diameters:
            for value, (name, least, most) in zip(
                [row[0], row[1] * 1000, *row[2:5]], CLASS_LIMITS, strict=True
            ):
                self.expect(
                    least <= value <= most * 1.001, f"{name}, from {least:g} to {most:g}; found {value:g}"
                )
            self.expect(
                diameters[0] >= 0.01 and diameters[-1] <= 2 and (np.diff(diameters) > 0.001).all(),
                "diameters that rise, up to 2 m",
            )
        return TapeClass(row[0], row[1], row[2], row[3], row[4], diameters)

    def branch(self, number: int, classes: int) -> TapeBranch:
        of = f"of branch {number}"
        kind, feeders, count, points = self.integers(4, f"the type and counts {of}")
        if problem := kind_problem(kind, classes):
            raise self.error(problem)
        self.expect(
            feeders >= 0 and 2 <= count <= points, f"two or more manholes {of}, and a ground level for each"
        )
        offset, road = self.array(count, f"the offsets {of}"), self.array(count, f"the road chainages {of}")
        chainage = self.array(count, f"the chainages {of}")
        self.expect(
            chainage[0] == 0 and (np.diff(chainage) > 0.002).all(), f"chainages {of} that rise from 0"
        )
        area = self.array(count, f"the areas {of}", 1e14)
        self.expect((area >= 0).all(), f"areas {of} that are not negative")
        upstream = self.integers(feeders, f"the upstream branches {of}") if feeders else []
        for feeder in upstream:
            if problem := self.joins.join(number, feeder):
                raise self.error(problem)
        level, distance = (
            self.array(points, f"the ground levels {of}", 1e5),
            self.array(points, f"the ground chainages {of}"),
        )
        covered = (np.diff(distance) > 0).all() and np.isin(chainage, distance).all()
        self.expect(
            covered and distance[0] == 0 and distance[-1] == chainage[-1], f"ground at every manhole {of}"
        )
        return TapeBranch(kind, upstream, offset, road, chainage, area, PunchedGround(distance, level))

    def cross_drain_set(self, branches: list[TapeBranch]) -> TapeSet:
        size = self.count("the number of members of a set", 1, len(branches))
        positions = self.count("the number of cross-drain positions", 1)
        members, manholes = [], []
        for _ in range(size):
            members.append(self.count("a member of a set", 1, len(branches)))
            what = f"the manholes of branch {members[-1]} at the {positions} positions of its carrier"
            manholes.append(self.integers(positions, what))
            rising = (np.diff(manholes[-1], prepend=1) > 0).all()
            self.expect(
                rising and manholes[-1][-1] == len(branches[members[-1] - 1].chainage), f"{what}, in order"
            )
        return TapeSet(members, manholes)
