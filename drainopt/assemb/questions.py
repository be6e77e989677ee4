"""ASSEMB's questions in their order, with the unit, default and range of each answer.

Later questions depend on earlier answers, so they are written as generators that follow the listing. Each
yields a `Question`, and is sent the values that answer it.
"""

import itertools
from collections.abc import Generator
from typing import TypeVar

from ..cards.tree import Joins
from ..model.ground import Ground
from .answers import LIBRARY_SIZES, Answers, BranchAnswers
from .question import Field, Question, QuestionKey, Topic

MOST_POSITIONS = 99_998
"""Possible manholes in a deck, whose last card counts them in five columns."""

NUMBER_OF_SIZES = QuestionKey(0, Topic.LIMITS, item=10)
"""The question that gives the length of the list of pipe sizes."""

_END_OF_OBSTRUCTIONS = -998.9  # the listing takes any level below this for -999
_DISTANCE_PROMPT = "ENTER DISTANCE FROM UPSTREAM MANHOLE"

Result = TypeVar("Result")
Asking = Generator[Question, list[float], Result]


def all_questions() -> Asking[Answers]:
    """Ask everything, and return what was said."""
    answers = Answers()
    yield from _ask_limits(answers)
    answers.diameters = yield from _ask_pipe_sizes()
    branch_count = yield from _ask_grid(answers)

    joins = Joins()
    positions_left = float(MOST_POSITIONS)
    for number in range(1, branch_count + 1):
        one_pipe, length, width = yield _branch_question(number, answers.step, positions_left)
        ground = yield from _ask_ground(number, length)
        obstructions = yield from _ask_obstructions(number, length)
        upstream = yield from _ask_upstream(number, joins)
        answers.branches.append(BranchAnswers(bool(one_pipe), length, width, ground, obstructions, upstream))
        positions_left -= 1 if one_pipe else length / answers.step
    return answers


def _ask(key: QuestionKey, prompt: str, field: Field) -> Asking[float]:
    (value,) = yield Question(key, prompt, (field,))
    return value


def _ask_limits(answers: Answers) -> Asking[None]:
    """The design limits. Each range may depend on the answers before it."""
    items = itertools.count(1)

    def ask(prompt: str, field: Field) -> Asking[float]:
        return _ask(QuestionKey(0, Topic.LIMITS, next(items)), prompt, field)

    # Under 0.0006 a gradient would be punched as zero.
    field = Field("the least gradient", "m/m", 0.0006, 0.099, answers.min_slope)
    answers.min_slope = yield from ask("MINIMUM GRADIENT=", field)

    # A kept fault: the velocity limits are asked for and never punched.
    least_velocity = yield from ask("MINIMUM VELOCITY=", Field("the least velocity", "m/s", 0, 100, 0.7))
    yield from ask("MAXIMUM VELOCITY=", Field("the greatest velocity", "m/s", least_velocity, 1000, 6.0))

    field = Field("the least cover", "m", 0, 100, answers.min_cover)
    answers.min_cover = yield from ask("MINIMUM COVER=", field)
    field = Field("the greatest cover", "m", answers.min_cover, 9999, answers.max_cover)
    answers.max_cover = yield from ask("MAXIMUM COVER=", field)

    field = Field("the time of entry", "min", 0.5, 1440, answers.entry_min)
    answers.entry_min = yield from ask("TIME OF ENTRY(MINS)=", field)
    field = Field("the roughness", "mm", 0, 30, answers.roughness_mm)
    answers.roughness_mm = yield from ask("PIPE ROUGHNESS=", field)

    field = Field("the least spacing", "m", 0.2, 9999, answers.min_spacing)
    answers.min_spacing = yield from ask("MINIMUM MANHOLE SPACING=", field)
    field = Field("the greatest spacing", "m", answers.min_spacing, 9999, answers.max_spacing)
    answers.max_spacing = yield from ask("MAXIMUM MANHOLE SPACING=", field)


def _ask_pipe_sizes() -> Asking[list[float]]:
    """The diameters in metres, from the smallest up."""
    prompt = "FOR LIBRARY PIPE SIZES ENTER ZERO,OTHERWISE ENTER NO.OF PIPES"
    count = yield from _ask(NUMBER_OF_SIZES, prompt, Field("the number of sizes", "", 0, 999, 0, whole=True))
    diameters = []
    smallest_allowed = 10.0
    for item in range(1, int(count) + 1):
        field = Field("the next size up", "mm", smallest_allowed, 9999)
        size = yield from _ask(QuestionKey(0, Topic.PIPE_SIZES, item), "PIPE SIZE(MM)=", field)
        diameters.append(size / 1000)
        smallest_allowed = size + 1
    return diameters or list(LIBRARY_SIZES)


def _ask_grid(answers: Answers) -> Asking[int]:
    """The grid on which MOD and DPO will search. Returns the number of branches, which is asked next."""
    items = itertools.count(1)

    def ask(prompt: str, field: Field) -> Asking[float]:
        return _ask(QuestionKey(0, Topic.GRID, next(items)), prompt, field)

    field = Field("the depth of the zone", "m", 0, 100, answers.zone_depth)
    answers.zone_depth = yield from ask("DEPTH OF ZONE=", field)

    field = Field("the number of levels", "", 2, 999_999, answers.levels, whole=True)
    levels = yield from ask("NUMBER OF LEVELS=", field)
    answers.levels = int(levels)

    field = Field("the number of sizes to try", "", 1, 999, answers.zones, whole=True)
    zones = yield from ask("NUMBER OF PIPES=", field)
    answers.zones = int(zones)

    field = Field("the diagnostics level", "", 0, 9, 0, whole=True)
    diagnostics = yield from ask("DIAGNOSTICS LEVEL=", field)
    answers.diagnostics = int(diagnostics)

    field = Field("the step between possible manholes", "m", 0.1, answers.max_spacing + 0.1, answers.step)
    answers.step = yield from ask("SPACING OF POSSIBLE MANHOLES=", field)

    count = yield from ask("NUMBER OF BRANCHES=", Field("the number of branches", "", 1, 99_999, whole=True))
    return int(count)


def _branch_question(number: int, step: float, positions_left: float) -> Question:
    def too_many_positions(values: list[float]) -> str | None:
        one_pipe, length, _ = values
        if one_pipe or length / step <= positions_left:
            return None
        return f"a {step:g} m step takes the deck past its limit of {MOST_POSITIONS:,} possible manholes"

    fields = (
        Field("the type (0 free manholes, 1 one pipe)", "", 0, 1, whole=True),
        Field("the length", "m", 0.2, 999_999),
        Field("the drained width", "m", 0, 999_999),
    )
    prompt = f"BRANCH NO.{number:6}     ENTER TYPE(0 OR 1),LENGTH AND DRAINED WIDTH"
    return Question(QuestionKey(number, Topic.BRANCH), prompt, fields, too_many_positions)


def _ask_ground(number: int, length: float) -> Asking[Ground]:
    """Ground points, until one is within 0.1 m of the downstream end."""
    distances: list[float] = []
    levels: list[float] = []
    while not distances or distances[-1] < length - 0.1:
        key = QuestionKey(number, Topic.GROUND, len(levels) + 1)
        level = yield from _ask(key, "ENTER GROUND LEVEL", Field("a ground level", "m", -900, 9999))
        if distances:
            field = Field(f"its distance (the last is {length:g})", "m", distances[-1] + 0.001, length + 0.1)
        else:
            field = Field("its distance (the first is 0)", "m", 0, 0, 0)
        distance = yield from _ask(key._replace(part=1), _DISTANCE_PROMPT, field)
        levels.append(level)
        distances.append(distance)
    return Ground(distances, levels)


def _ask_obstructions(number: int, length: float) -> Asking[list[tuple[float, float]]]:
    """Each obstruction's distance and level, until the level is -999."""

    def is_end(values: list[float]) -> bool:
        return values[0] <= _END_OF_OBSTRUCTIONS

    prompt = "ENTER OBSTRUCTION LEVEL(-999 TO TERMINATE)"
    field = Field("the highest soffit under an obstruction", "m", -1e9, 9999, -999, zero_counts=True)
    obstructions: list[tuple[float, float]] = []
    while True:
        key = QuestionKey(number, Topic.OBSTRUCTIONS, len(obstructions) + 1)
        (level,) = yield Question(key, prompt, (field,), ends_list=is_end)
        if is_end([level]):
            return obstructions
        distance_field = Field("its distance", "m", 0, length)
        distance = yield from _ask(key._replace(part=1), _DISTANCE_PROMPT, distance_field)
        obstructions.append((distance, level))


def _ask_upstream(number: int, joins: Joins) -> Asking[list[int]]:
    """The branches that drain into this one, until the answer is 0."""

    def is_end(values: list[float]) -> bool:
        return values[0] == 0

    def cannot_join(values: list[float]) -> str | None:
        return None if is_end(values) else joins.problem(number, values[0])

    prompt = "ENTER UPSTREAM BRANCH NUMBER (ZERO TO TERMINATE)"
    field = Field("an upstream branch", "", 0, 99_999, 0, whole=True)
    upstream: list[int] = []
    while True:
        key = QuestionKey(number, Topic.UPSTREAM, len(upstream) + 1)
        (feeder,) = yield Question(key, prompt, (field,), cannot_join, is_end)
        if is_end([feeder]):
            return upstream
        joins.join(number, feeder)
        upstream.append(int(feeder))
