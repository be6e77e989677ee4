"""SORT's input: the network cards and the ten parameter cards. docs/formats.md has their order."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from functools import partial

from legacy_formats.errors import Taken
from legacy_formats.files import StrPath, read_text
from legacy_formats.fixed import punch
from legacy_formats.free import FreeReader

from ..arrays.tape_records import MOST_CLASSES, MOST_SIZES
from ..model.errors import InputError
from ..model.ground import Ground
from .tree import Joins

ONE_PIPE, IN_SET = 10, 100
"""What a branch's type adds to its pipe class, for a single pipe and for a member of a set."""

CLASS_LIMITS = (
    ("the least cover in m", 0.0, 100.0),
    ("the roughness in mm", 0.0, 30.0),
    ("the least velocity in m/s", 0.0, 20.0),
    ("the greatest velocity in m/s", 0.1, 1e6),
    ("the least gradient", 0.00002, 1.0),
)


@dataclass(frozen=True)
class CardClass:
    """A pipe class as it is punched."""

    cover: float
    roughness_mm: float
    min_velocity: float
    max_velocity: float
    min_slope: float
    diameters_mm: Sequence[float]


@dataclass(frozen=True)
class CardBranch:
    """A branch as it is punched. `direction` is 1 with the road's chainage, -1 against it, 0 across."""

    kind: int
    length: float
    width: float
    offset: float
    start: float
    direction: float
    ground: Ground
    upstream: Sequence[int]


@dataclass(frozen=True)
class NetworkCards:
    """Pipe classes (none stands for the default class), branches, and sets with the carrier first."""

    classes: Sequence[CardClass]
    branches: Sequence[CardBranch]
    sets: Sequence[Sequence[int]] = ()
    source: str = field(default="cards", compare=False)

    def cards(self) -> str:
        """The cards as MODEX punches them, a value each."""

        def integers(*values: float) -> str:
            return punch("1X,I10", values, "a count on the new cards")

        def reals(*values: float) -> str:
            return punch("1X,F15.6", values, "a value on the new cards")

        cards = [integers(len(self.classes))]
        for pipes in self.classes:
            cards.append(reals(*astuple(pipes)[:5], *[*pipes.diameters_mm, 0.0][:MOST_SIZES]))
        cards.append(integers(len(self.branches)))
        for b in self.branches:
            direction = integers(b.direction) if isinstance(b.direction, int) else reals(b.direction)
            points = (
                value for point in zip(b.ground.level, b.ground.distance, strict=True) for value in point
            )
            cards += [integers(b.kind), reals(b.length, b.width, b.offset, b.start), direction]
            cards += [reals(*points), integers(*b.upstream, 0)]
        cards.append(integers(len(self.sets), *(n for members in self.sets for n in (*members, 0))))
        return "".join(cards)


@dataclass(frozen=True)
class Parameters:
    """The ten parameter cards, in order. The defaults are what a zero stands for."""

    entry_min: float = 2.0
    return_years: float = 1.0
    min_spacing: float = 30.0
    max_spacing: float = 150.0
    zone_depth: float = 0.5
    step: float = 50.0
    levels: int = 6
    zones: int = 2
    every: int = 6
    diagnostics: int = 0

    def cards(self) -> str:
        """The cards, a value each."""
        return "".join(f"{value:.15g}\n" for value in astuple(self))


def kind_problem(kind: int, classes: int) -> str | None:
    """What is wrong with a branch's type, if anything."""
    if kind - kind % 10 not in (0, ONE_PIPE, IN_SET) or not kind % 10:
        return f"expected a type of 1-9 (free manholes), 11-19 (one pipe) or 101-109 (in a set); found {kind}"
    if kind % 10 > classes:
        return f"type {kind} asks for pipe class {kind % 10}, but only {classes} are defined"
    return None


def read_cards(path: StrPath) -> NetworkCards:
    """Read a file of network cards."""
    return parse_cards(read_text(path), str(path))


def read_parameters(path: StrPath) -> Parameters:
    """Read a file of parameter cards."""
    return parse_parameters(read_text(path), str(path))


def parse_cards(text: str, source: str = "cards", log: list[Taken] | None = None) -> NetworkCards:
    """Read network cards from their text."""
    cards, joins = FreeReader(text, source, log), Joins()
    try:
        count = cards.integer("the number of pipe classes", 0, MOST_CLASSES)
    except InputError as error:
        raise InputError(f"{error}\nAre these network cards? A deck goes to `mod` or `dpo`.") from None
    classes = [_pipe_class(cards) for _ in range(count)]
    count = cards.integer("the number of branches", 1)
    branches = [_branch(cards, number, max(len(classes), 1), joins) for number in range(1, count + 1)]
    sets = []
    for number in range(1, cards.integer("the number of cross-drain sets", 0, count) + 1):
        name = f"a member of set {number}, or 0 to end it"
        sets.append(list(iter(partial(cards.integer, name, 0, count), 0)))
    cards.finish()
    return NetworkCards(classes, branches, sets, source)


def parse_parameters(text: str, source: str = "parameters", log: list[Taken] | None = None) -> Parameters:
    """Read parameter cards from their text."""
    cards, defaults = FreeReader(text, source, log), iter(astuple(Parameters()))
    values: list[float] = []
    for group in (
        [("the time of entry in minutes", 0.5, 1440), ("the return period in years", 0.1, 1000)],
        [("the least manhole spacing in m", 0.2, 1e5), ("the greatest manhole spacing in m", 0.2, 1e5)],
        [("the depth of the zone in m", 0.001, 100), ("the manhole step in m", 0.01, 1e5)],
        [
            ("the number of levels", 1, 999_999),
            ("the number of pipe zones", 1, 99),
            ("the manholes to a cross-drain position", 1, 999_999),
        ],
        [("the diagnostics level", 0, 9)],
    ):
        for index, found in enumerate(cards.read(*(name for name, *_ in group))):
            default, (name, least, most) = next(defaults), group[index]
            value = found or default
            if isinstance(default, int):
                value = cards.whole(index, value, name, int(least), int(most))
            values.append(_within(cards, index, value, name, values[2] if len(values) == 3 else least, most))
    cards.finish()
    return Parameters(*values)  # type: ignore[arg-type]


def _within(cards: FreeReader, index: int, value: float, name: str, least: float, most: float) -> float:
    if not least <= value <= most:
        raise cards.error(index, f"expected {name}, from {least:g} to {most:g}; found {value:g}")
    return value


def _read(cards: FreeReader, *fields: tuple[str, float, float]) -> list[float]:
    values = cards.read(*(name for name, *_ in fields))
    return [_within(cards, index, value, *fields[index]) for index, value in enumerate(values)]


def _pipe_class(cards: FreeReader) -> CardClass:
    cover, roughness, slowest, fastest, slope = _read(cards, *CLASS_LIMITS)
    _within(cards, 3, fastest, CLASS_LIMITS[3][0], slowest, 1e6)
    sizes: list[float] = []
    while len(sizes) < MOST_SIZES:
        (size,) = cards.read("a diameter in mm, or 0 to end the class")
        if not size and sizes:
            break
        sizes.append(
            _within(cards, 0, size, "the next diameter up in mm", sizes[-1] + 2 if sizes else 10, 2000)
        )
    return CardClass(cover, roughness, slowest, fastest, slope, sizes)


def _branch(cards: FreeReader, number: int, classes: int, joins: Joins) -> CardBranch:
    of = f"of branch {number}"
    kind = cards.integer(f"the type {of}")
    if problem := kind_problem(kind, classes):
        raise cards.error(0, problem)
    length, width, offset, start, direction = _read(
        cards,
        (f"the length {of} in m", 0.2, 1e7),
        (f"the drained width {of} in m", 0, 1e7),
        (f"the offset {of} in m", -1e7, 1e7),
        (f"the starting chainage {of} in m", -1e7, 1e7),
        (f"the direction {of}", -1, 1),
    )
    distances: list[float] = []
    levels: list[float] = []
    while not distances or distances[-1] < length - 0.001:
        levels += _read(cards, (f"a ground level {of} in m", -1e5, 1e5))
        span = (distances[-1] + 1e-6, length + 0.1) if distances else (0, 0)
        distances += _read(cards, (f"the next ground distance {of} in m", span[0], span[1]))
    upstream = []
    while feeder := cards.integer(f"an upstream branch {of}, or 0 to end the list"):
        if problem := joins.join(number, feeder):
            raise cards.error(0, problem)
        upstream.append(feeder)
    return CardBranch(kind, length, width, offset, start, direction, Ground(distances, levels), upstream)
