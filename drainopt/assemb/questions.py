"""ASSEMB's questions in their order, with the unit, default and range of each answer."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..cards.tree import Joins
from ..model.ground import Ground
from ..model.types import Floats

LIBRARY_SIZES = (0.150, 0.225, 0.300, 0.375, 0.450, 0.525, 0.600)
MAX_SLOPE = 0.1
MOST_POSITIONS = 99_998
"""Possible manholes in a deck, whose last card counts them in five columns."""

_BANNER = "10X,'****FOR DEFAULT VALUE INPUT ZERO****'/"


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


class WrongAnswer(ValueError):
    """An answer that cannot be used; `index` is the value at fault."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


class Field(NamedTuple):
    """One value of an answer. Zero takes the default, unless `zero_counts`."""

    name: str
    unit: str
    least: float
    most: float
    default: float | None = None
    whole: bool = False
    zero_counts: bool = False

    def settle(self, index: int, value: float) -> float:
        """The value that `value` stands for."""
        if self.default is not None and 0 <= value <= 1e-6 and not self.zero_counts:
            value = self.default
        if not self.least <= value <= self.most or (self.whole and value != int(value)):
            kind = "a whole number" if self.whole else "a number"
            span = f"{kind} from {self.least:g} to {self.most:g} {self.unit}".rstrip()
            raise WrongAnswer(index, f"expected {self.name}, {span}; found {value:g}")
        return value


class Question(NamedTuple):
    """A 1981 prompt and the values that answer it. `problem` may object to values that are in range."""

    prompt: str
    fields: tuple[Field, ...]
    problem: Callable[[list[float]], str | None] = lambda values: None

    @property
    def names(self) -> str:
        """What is being asked for, in words."""
        return ", ".join(field.name for field in self.fields)


Script = Generator[Question, list[float], Answers]


class Interview:
    """The questions one at a time. `given` holds the answers so far, and `result` the outcome."""

    def __init__(self) -> None:
        self.given: list[list[float]] = []
        self.prompts: list[str] = []
        self.result: Answers | None = None
        self._script = _script()
        self.question = next(self._script)

    def answer(self, values: list[float]) -> None:
        """Answer the open question, or raise `WrongAnswer` and leave it open."""
        question = self.question
        settled = [
            field.settle(i, value)
            for i, (field, value) in enumerate(zip(question.fields, values, strict=True))
        ]
        if problem := question.problem(settled):
            raise WrongAnswer(len(values) // 2, problem)
        self.prompts.append(f"{'' if self.given else _BANNER}5X,'{question.prompt}'")
        self.given.append(values)
        try:
            self.question = self._script.send(settled)
        except StopIteration as end:
            self.result = end.value

    def back(self) -> "Interview":
        """The interview as it stood before the last answer."""
        earlier = Interview()
        for values in self.given[:-1]:
            earlier.answer(values)
        return earlier

    def transcript(self) -> str:
        """The answers so far in the 1981 form, which can be replayed."""
        return "".join(" ".join(f"{value:.15g}" for value in values) + "\n" for values in self.given)


def _ask(
    prompt: str, field: Field, problem: Callable[[float], str | None] = lambda value: None
) -> Generator[Question, list[float], float]:
    (value,) = yield Question(prompt, (field,), lambda values: problem(values[0]))
    return value


def _script() -> Script:
    a = Answers()
    a.min_slope = yield from _ask(
        "MINIMUM GRADIENT=", Field("the least gradient", "m/m", 0.0006, 0.099, a.min_slope)
    )
    # A kept fault: the velocity limits are asked for and never punched.
    slowest = yield from _ask("MINIMUM VELOCITY=", Field("the least velocity", "m/s", 0, 100, 0.7))
    yield from _ask("MAXIMUM VELOCITY=", Field("the greatest velocity", "m/s", slowest, 1000, 6.0))
    a.min_cover = yield from _ask("MINIMUM COVER=", Field("the least cover", "m", 0, 100, a.min_cover))
    a.max_cover = yield from _ask(
        "MAXIMUM COVER=", Field("the greatest cover", "m", a.min_cover, 9999, a.max_cover)
    )
    a.entry_min = yield from _ask(
        "TIME OF ENTRY(MINS)=", Field("the time of entry", "min", 0.5, 1440, a.entry_min)
    )
    a.roughness_mm = yield from _ask("PIPE ROUGHNESS=", Field("the roughness", "mm", 0, 30, a.roughness_mm))
    a.min_spacing = yield from _ask(
        "MINIMUM MANHOLE SPACING=", Field("the least spacing", "m", 0.2, 9999, a.min_spacing)
    )
    greatest = Field("the greatest spacing", "m", a.min_spacing, 9999, a.max_spacing)
    a.max_spacing = yield from _ask("MAXIMUM MANHOLE SPACING=", greatest)
    prompt = "FOR LIBRARY PIPE SIZES ENTER ZERO,OTHERWISE ENTER NO.OF PIPES"
    sizes = [0.0]
    for _ in range(int((yield from _ask(prompt, Field("the number of sizes", "", 0, 999, 0, whole=True))))):
        sizes.append(
            (yield from _ask("PIPE SIZE(MM)=", Field("the next size up", "mm", max(sizes[-1] + 1, 10), 9999)))
        )
    a.diameters = [size / 1000 for size in sizes[1:]] or a.diameters
    a.zone_depth = yield from _ask(
        "DEPTH OF ZONE=", Field("the depth of the zone", "m", 0, 100, a.zone_depth)
    )
    levels = Field("the number of levels", "", 2, 999_999, a.levels, whole=True)
    a.levels = int((yield from _ask("NUMBER OF LEVELS=", levels)))
    zones = Field("the number of sizes to try", "", 1, 999, a.zones, whole=True)
    a.zones = int((yield from _ask("NUMBER OF PIPES=", zones)))
    diagnostics = Field("the diagnostics level", "", 0, 9, 0, whole=True)
    a.diagnostics = int((yield from _ask("DIAGNOSTICS LEVEL=", diagnostics)))
    step = Field("the step between possible manholes", "m", 0.1, a.max_spacing + 0.1, a.step)
    a.step = yield from _ask("SPACING OF POSSIBLE MANHOLES=", step)
    count = yield from _ask("NUMBER OF BRANCHES=", Field("the number of branches", "", 1, 99_999, whole=True))
    joins, room = Joins(), float(MOST_POSITIONS)
    for number in range(1, int(count) + 1):
        branch = yield from _branch(number, a.step, room, joins)
        room -= 1 if branch.one_pipe else branch.length / a.step
        a.branches.append(branch)
    return a


def _branch(
    number: int, step: float, room: float, joins: Joins
) -> Generator[Question, list[float], BranchAnswers]:
    def too_large(values: list[float]) -> str | None:
        if values[0] or values[1] / step <= room:
            return None
        return f"a {step:g} m step takes the deck past its limit of {MOST_POSITIONS:,} possible manholes"

    fields = (
        Field("the type (0 free manholes, 1 one pipe)", "", 0, 1, whole=True),
        Field("the length", "m", 0.2, 999_999),
        Field("the drained width", "m", 0, 999_999),
    )
    prompt = f"BRANCH NO.{number:6}     ENTER TYPE(0 OR 1),LENGTH AND DRAINED WIDTH"
    one_pipe, length, width = yield Question(prompt, fields, too_large)

    where = "ENTER DISTANCE FROM UPSTREAM MANHOLE"
    distances: list[float] = []
    levels: list[float] = []
    while not distances or distances[-1] < length - 0.1:
        levels.append((yield from _ask("ENTER GROUND LEVEL", Field("a ground level", "m", -900, 9999))))
        if distances:
            distance = Field(
                f"its distance (the last is {length:g})", "m", distances[-1] + 0.001, length + 0.1
            )
        else:
            distance = Field("its distance (the first is 0)", "m", 0, 0, 0)
        distances.append((yield from _ask(where, distance)))
    branch = BranchAnswers(bool(one_pipe), length, width, Ground(distances, levels))

    highest = Field("the highest soffit under an obstruction", "m", -1e9, 9999, -999, zero_counts=True)
    while (level := (yield from _ask("ENTER OBSTRUCTION LEVEL(-999 TO TERMINATE)", highest))) > -998.9:
        branch.obstructions.append(((yield from _ask(where, Field("its distance", "m", 0, length))), level))

    prompt = "ENTER UPSTREAM BRANCH NUMBER (ZERO TO TERMINATE)"
    upstream = Field("an upstream branch", "", 0, 99_999, 0, whole=True)
    while feeder := (yield from _ask(prompt, upstream, lambda n: joins.problem(number, n) if n else None)):
        joins.join(number, feeder)
        branch.upstream.append(int(feeder))
    return branch
