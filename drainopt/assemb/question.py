"""One of ASSEMB's questions: its prompt, its place among the others, and what may answer it."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

ZERO = 1e-6
"""ASSEMB takes any answer up to this for the zero that asks for the default."""


class WrongAnswer(ValueError):
    """An answer that cannot be used. `index` is the value at fault, where the answer has several."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


class Topic(IntEnum):
    """The groups of questions, in the order that they are asked. The last four repeat for each branch."""

    LIMITS = 1
    PIPE_SIZES = 2
    GRID = 3
    BRANCH = 4
    GROUND = 5
    OBSTRUCTIONS = 6
    UPSTREAM = 7


LISTS = (Topic.PIPE_SIZES, Topic.GROUND, Topic.OBSTRUCTIONS, Topic.UPSTREAM)
"""The topics that are lists of any length."""


class QuestionKey(NamedTuple):
    """What a question is about, which stays the same when earlier answers change. Keys sort as asked.

    `branch` is 0 for the opening questions. `item` counts from 1 within the topic. A ground point and an
    obstruction each take two answers: the level is `part` 0, and the distance is `part` 1.
    """

    branch: int
    topic: Topic
    item: int = 1
    part: int = 0

    @property
    def is_distance(self) -> bool:
        """Whether it asks for the distance of a ground point or an obstruction."""
        return self.part == 1

    def is_in_same_list(self, other: "QuestionKey") -> bool:
        """Whether both are of one topic on one branch."""
        return self.branch == other.branch and self.topic == other.topic


class Field(NamedTuple):
    """One value of an answer. Zero takes the default, unless `zero_counts`."""

    name: str
    unit: str
    least: float
    most: float
    default: float | None = None
    whole: bool = False
    zero_counts: bool = False

    @property
    def allowed(self) -> str:
        """The values that it may take, in words."""
        kind = "a whole number" if self.whole else "a number"
        return f"{kind} from {self.least:g} to {self.most:g} {self.unit}".rstrip()

    def asks_for_default(self, typed: float) -> bool:
        """Whether `typed` stands for the default."""
        return self.default is not None and not self.zero_counts and 0 <= typed <= ZERO

    def meant_by(self, typed: float) -> float:
        """The value that `typed` stands for."""
        if self.default is not None and self.asks_for_default(typed):
            return self.default
        return typed

    def allows(self, value: float) -> bool:
        """Whether `value` is in range."""
        return self.least <= value <= self.most and (not self.whole or value == int(value))


class Question(NamedTuple):
    """A 1981 prompt and the values that answer it.

    `objection` may refuse values that are in range, by giving a reason. In a list that the user ends, such
    as a branch's obstructions, `ends_list` tells whether the values are the mark of its end.
    """

    key: QuestionKey
    prompt: str
    fields: tuple[Field, ...]
    objection: Callable[[list[float]], str | None] = lambda values: None
    ends_list: Callable[[list[float]], bool] = lambda values: False

    @property
    def names(self) -> str:
        """What is being asked for, in words."""
        return ", ".join(field.name for field in self.fields)

    def checked(self, typed: list[float]) -> list[float]:
        """The values that `typed` stands for. Raises `WrongAnswer` if they do not answer the question."""
        values = []
        for index, (field, typed_value) in enumerate(zip(self.fields, typed, strict=True)):
            value = field.meant_by(typed_value)
            if not field.allows(value):
                raise WrongAnswer(index, f"expected {field.name}, {field.allowed}; found {value:g}")
            values.append(value)
        objection = self.objection(values)
        if objection:
            # Only a branch's question has several values, and there the objection is to the second, its
            # length.
            index_at_fault = 1 if len(typed) > 1 else 0
            raise WrongAnswer(index_at_fault, objection)
        return values
