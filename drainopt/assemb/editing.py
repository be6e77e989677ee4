"""Changing an earlier answer while keeping those that follow it.

Later questions depend on earlier answers, so a changed answer cannot simply be put in the old one's place.
Instead, the interview goes back to that question, and all the later answers are set aside under the keys of
their questions. As the interview moves on again, each question takes the answer that was set aside for it.
The user is asked only where there is none, or where the old one no longer fits.
"""

from typing import NamedTuple

from .explanations import label
from .interview import Answered, Interview, as_line
from .question import LISTS, Question, QuestionKey, Topic, WrongAnswer
from .questions import NUMBER_OF_SIZES

SetAside = dict[QuestionKey, list[float]]


class CannotEdit(ValueError):
    """A request to edit that cannot be carried out. Nothing has changed."""


class _Snapshot(NamedTuple):
    """What `undo` goes back to."""

    given: list[Answered]
    set_aside: SetAside

    def interview(self) -> Interview:
        """A new interview that has been given the same answers."""
        return Interview(answered.typed for answered in self.given)


class AnswerEditor:
    """An interview whose answers can be changed, inserted, deleted and undone.

    Answers are numbered from 1, as the lines of a file of answers are. Each edit returns what the user
    should be told about its effects on other answers.
    """

    def __init__(self, interview: Interview) -> None:
        self.interview = interview
        self._set_aside: SetAside = {}
        # There is an entry for each thing that `undo` can take back. An ordinary answer's is None.
        self._history: list[_Snapshot | None] = []

    @property
    def answers_set_aside(self) -> int:
        """How many later answers wait for the change in hand to be finished."""
        return len(self._set_aside)

    @property
    def old_answer(self) -> list[float] | None:
        """What was typed for the open question before it was reopened, if anything."""
        return self._set_aside.get(self.interview.question.key)

    def question_of(self, number: int) -> Question:
        """The question that an answer was given to. Raises `CannotEdit` if there is no such answer."""
        count = len(self.interview.given)
        if 1 <= number <= count:
            return self.interview.given[number - 1].question
        if number > count and self._set_aside:
            raise CannotEdit(f"the answers after number {count} wait until this question is answered")
        if count == 0:
            raise CannotEdit("no answer has been given yet")
        raise CannotEdit(f"expected the number of an answer, from 1 to {count}; found {number}")

    def answer(self, typed: list[float]) -> list[str]:
        """Answer the open question, and return notes on any later answers that this affects.

        Raises `WrongAnswer`, and changes nothing, if `typed` does not fit.
        """
        if not self._set_aside:
            # No change is in hand, so this is an ordinary answer. `undo` needs no snapshot to drop it.
            self.interview.answer(typed)
            self._history.append(None)
            return []

        # In a change, one answer may bring many others back or drop them, so `undo` needs a snapshot.
        question = self.interview.question
        values = question.checked(typed)
        self._remember()
        next_item = question.key._replace(item=question.key.item + 1)
        if question.ends_list(values) and next_item in self._set_aside:
            # To end the list here would lose its later items, so only this one goes.
            self._remove_item(question.key)
        else:
            self._set_aside.pop(question.key, None)
            self.interview.answer(typed)
        return self._take_up_answers()

    def reopen(self, number: int) -> None:
        """Ask an earlier question again."""
        self.question_of(number)  # raises `CannotEdit` if there is no such answer
        self._remember()
        self._go_back_to(number)

    def change(self, number: int, typed: list[float]) -> list[str]:
        """Give an earlier question a new answer, as one step that `undo` takes back whole."""
        self.reopen(number)
        try:
            notes = self.answer(typed)
        except WrongAnswer:
            self.undo()
            raise
        # `reopen` and `answer` each left a snapshot. Only the first is kept, so that one `undo` is enough.
        self._history.pop()
        return notes

    def insert(self, number: int) -> None:
        """Make room in a list for a new item, before the one that an answer belongs to, and ask for it."""
        key = self._key_in_list(number)
        self._remember()
        self._go_back_to_item(number, key)
        self._recount_pipe_sizes(key, by=1)
        self._renumber_items(key, by=1)

    def delete(self, number: int) -> list[str]:
        """Take out of its list the item that an answer belongs to."""
        key = self._key_in_list(number)
        question, typed = self.interview.given[number - 1]
        if question.ends_list(typed):
            raise CannotEdit(f"answer {number} only marks the end of its list, so it cannot be deleted")
        self._remember()
        self._go_back_to_item(number, key)
        self._recount_pipe_sizes(key, by=-1)
        self._remove_item(key)
        return self._take_up_answers()

    def undo(self) -> None:
        """Undo the last answer or edit."""
        snapshot = self._history.pop() if self._history else None
        if snapshot:
            self.interview = snapshot.interview()
            self._set_aside = snapshot.set_aside
        elif self.interview.given:
            self.interview = self.interview.up_to(len(self.interview.given) - 1)
        else:
            raise CannotEdit("this is the first question")

    def before_unfinished_change(self) -> Interview:
        """The interview as it last stood with no answer set aside, which is what a file can hold."""
        if self._set_aside:
            for snapshot in reversed(self._history):
                if snapshot and not snapshot.set_aside:
                    return snapshot.interview()
        return self.interview

    def _remember(self) -> None:
        self._history.append(_Snapshot(list(self.interview.given), dict(self._set_aside)))

    def _key_in_list(self, number: int) -> QuestionKey:
        key = self.question_of(number).key
        if key.topic not in LISTS:
            raise CannotEdit(
                f"answer {number} is not in a list of pipe sizes, ground points, obstructions or upstream "
                f"branches; `change {number}` changes it"
            )
        return key

    def _go_back_to(self, number: int) -> None:
        """Set aside an answer and all that follow it."""
        later = {question.key: typed for question, typed in self.interview.given[number - 1 :]}
        # The answers are set aside first, so that an interruption between these lines loses none of them.
        self._set_aside = self._set_aside | later
        self.interview = self.interview.up_to(number - 1)

    def _go_back_to_item(self, number: int, key: QuestionKey) -> None:
        """Go back to the first answer of the item that answer `number` belongs to."""
        # A ground point or an obstruction is two answers: its level, and then its distance.
        self._go_back_to(number - 1 if key.is_distance else number)

    def _recount_pipe_sizes(self, key: QuestionKey, by: int) -> None:
        """The pipe sizes are the one list whose length is itself an answer, which has to change with it."""
        if key.topic != Topic.PIPE_SIZES:
            return
        answers = []
        for question, typed in self.interview.given:
            answers.append([typed[0] + by] if question.key == NUMBER_OF_SIZES else typed)
        self.interview = Interview(answers)

    def _remove_item(self, key: QuestionKey) -> None:
        self._forget_item(key)
        self._renumber_items(key, by=-1)

    def _forget_item(self, key: QuestionKey) -> None:
        for part in (0, 1):
            self._set_aside.pop(key._replace(part=part), None)

    def _renumber_items(self, first: QuestionKey, by: int) -> None:
        """Move the answers that are set aside for the items of a list, from `first` on."""
        renumbered = {}
        for key, typed in self._set_aside.items():
            if key.is_in_same_list(first) and key.item >= first.item:
                key = key._replace(item=key.item + by)
            renumbered[key] = typed
        self._set_aside = renumbered

    def _take_up_answers(self) -> list[str]:
        """Give each question the answer that was set aside for it, until one has none that fits."""
        while self.interview.result is None and self.interview.question.key in self._set_aside:
            key = self.interview.question.key
            typed = self._set_aside[key]
            try:
                self.interview.answer(typed)
            except WrongAnswer as why:
                note = self._ask_again(typed, why)
                return [*self._drop_unwanted_answers(), note]
            del self._set_aside[key]
        return self._drop_unwanted_answers()

    def _ask_again(self, typed: list[float], why: WrongAnswer) -> str:
        """Forget the old answer to the open question, and say why."""
        key = self.interview.question.key
        self._forget_item(key)
        if not key.is_distance:
            return f"The old answer for {label(key)} was {as_line(typed)}. It no longer fits: {why}."

        # A level belongs to its distance, so both are asked for again.
        level = as_line(self.interview.given[-1].typed)
        self.interview = self.interview.up_to(len(self.interview.given) - 1)
        thing = "Ground point" if key.topic == Topic.GROUND else "Obstruction"
        return (
            f"{thing} {key.item} on branch {key.branch} had a level of {level} at {as_line(typed)} m, which "
            f"no longer fits: {why}. Give it again, starting with its LEVEL. Its distance is asked for "
            "after that."
        )

    def _drop_unwanted_answers(self) -> list[str]:
        """Forget the answers to questions that the interview has passed without asking, and say which."""
        is_finished = self.interview.result is not None
        open_key = self.interview.question.key
        unwanted = sorted(key for key in self._set_aside if is_finished or key < open_key)

        # A branch that has gone is named once, and any other answer is given with its value.
        branches_gone = [key.branch for key in unwanted if key.topic == Topic.BRANCH]
        notes = [f"Branch {branch} is no longer in the network." for branch in branches_gone]
        for key in unwanted:
            typed = self._set_aside.pop(key)
            if key.branch not in branches_gone:
                notes.append(f"The answer for {label(key)} was {as_line(typed)}. It is no longer needed.")
        if notes:
            notes.append("To have these answers again, type `back`.")
        return notes
