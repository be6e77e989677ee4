"""ASSEMB's questions, put one at a time, and the answers given to them."""

from collections.abc import Iterable
from typing import NamedTuple

from .answers import Answers
from .question import Question
from .questions import all_questions


class Answered(NamedTuple):
    """A question, and the values as they were typed. A typed zero may stand for the default."""

    question: Question
    typed: list[float]


class Interview:
    """The open `question`, and the answers `given` so far. `result` is None until the last is given."""

    def __init__(self, answers_so_far: Iterable[list[float]] = ()) -> None:
        self.given: list[Answered] = []
        self.result: Answers | None = None
        self._questions = all_questions()
        self.question = next(self._questions)
        for typed in answers_so_far:
            self.answer(typed)

    def answer(self, typed: list[float]) -> None:
        """Answer the open question, or raise `WrongAnswer` and leave it open."""
        values = self.question.checked(typed)
        self.given.append(Answered(self.question, typed))
        try:
            self.question = self._questions.send(values)
        except StopIteration as end:
            self.result = end.value

    def up_to(self, count: int) -> "Interview":
        """The interview as it stood after its first `count` answers."""
        return Interview(answered.typed for answered in self.given[:count])

    def transcript(self) -> str:
        """The answers so far in the 1981 form, one to a line, which can be replayed."""
        return "".join(as_line(answered.typed) + "\n" for answered in self.given)


def as_line(typed: list[float]) -> str:
    """An answer as it would be typed.

    >>> as_line([0.0, 840.0, 12.5])
    '0 840 12.5'
    """
    return " ".join(f"{value:.15g}" for value in typed)
