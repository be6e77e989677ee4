"""ASSEMB's conversation at a terminal: the 1981 questions, and the commands that may be typed at any."""

import contextlib

from legacy_formats.errors import digit_hint
from legacy_formats.free import parse_number

from ...assemb import punched
from ...assemb.answers import Answers
from ...assemb.editing import AnswerEditor, CannotEdit
from ...assemb.explanations import label
from ...assemb.notes import notes_on, steep_ground
from ...assemb.question import Question, WrongAnswer
from ...model.errors import InputError
from ..common import warn
from . import screens

_HOW_TO_CHANGE = "To change anything first, type `list` to find its number N, and then `change N`."


class Conversation:
    """Asks until the user accepts the summary. The editor is up to date whenever it is interrupted."""

    def __init__(self, editor: AnswerEditor) -> None:
        self.editor = editor
        self._has_shown_summary = False
        self._can_punch = False

    def run(self) -> None:
        """Hold the whole conversation."""
        with contextlib.suppress(ImportError):
            import readline  # noqa: F401  (gives input() line editing; Windows consoles have their own)
        print(screens.WELCOME)
        is_accepted = False
        while not is_accepted:
            answers = self.editor.interview.result
            try:
                if answers is None:
                    self._ask_open_question()
                else:
                    is_accepted = self._ask_to_accept(answers)
            except (WrongAnswer, CannotEdit, UnicodeDecodeError) as wrong:
                print(screens.paragraph(f"Not taken: {wrong}."))

    def _ask_open_question(self) -> None:
        question = self.editor.interview.question
        old_answer = self.editor.old_answer
        line = input(screens.prompt(question, old_answer)).strip()
        if line.lower() in ("?", "help"):
            print(screens.explained(question, old_answer))
        elif not self._obey(line):
            typed = old_answer if old_answer and not line else _typed_values(line, question)
            was_changing = self.editor.answers_set_aside > 0
            self._after_edit(self.editor.answer(typed), was_changing)

    def _ask_to_accept(self, answers: Answers) -> bool:
        """Show the summary if it is new, and return whether the user accepts it."""
        if not self._has_shown_summary:
            self._show_summary(answers)
        action = "PUNCH THE DECK" if self._can_punch else "SAVE THE ANSWERS AND STOP"
        line = input(f"{action}? [yes] = ").strip()
        if line.lower() in ("", "y", "yes"):
            return True
        if line.lower() in ("?", "help"):
            print(screens.paragraph("Enter accepts the network, and Ctrl-C stops. Both save your answers."))
            print(screens.COMMANDS)
        elif not self._obey(line):
            print(screens.paragraph(f"Press Enter to accept the network. {_HOW_TO_CHANGE}"))
        return False

    def _show_summary(self, answers: Answers) -> None:
        try:
            deck = punched(answers)
            notes = [*steep_ground(answers), *notes_on(answers, deck)]
        except InputError as why:
            self._can_punch = False
            print(screens.summary(answers, None))
            warn([f"no deck can be made: {why}"], "error")
        else:
            self._can_punch = True
            print(screens.summary(answers, deck))
            warn(notes, "note")
        print(_HOW_TO_CHANGE)
        self._has_shown_summary = True

    def _obey(self, line: str) -> bool:
        """Carry out `line` if it is a command, and return whether it was one."""
        editor = self.editor
        match line.lower().split():
            case ["list"]:
                self._show_list(None)
            case ["list", branch] | ["list", "branch", branch]:
                self._show_list(_whole_number(branch, "a branch"))
            case ["back"]:
                editor.undo()
                self._after_edit([], is_elsewhere=True)
            case ["change", number]:
                editor.reopen(_whole_number(number, "an answer"))
                self._after_edit([], is_elsewhere=True)
            case ["change", number, *values]:
                self._change_at_once(_whole_number(number, "an answer"), " ".join(values))
            case ["insert", number]:
                editor.insert(_whole_number(number, "an answer"))
                self._after_edit([], is_elsewhere=True)
            case ["delete", number]:
                self._after_edit(editor.delete(_whole_number(number, "an answer")), is_elsewhere=True)
            case [("change" | "insert" | "delete") as command, *_]:
                raise CannotEdit(f"expected `{command} N`, where N is an answer's number as `list` shows it")
            case _:
                return False
        return True

    def _change_at_once(self, number: int, line: str) -> None:
        """`change N VALUE`, which gives the new answer without waiting for the question."""
        typed = _typed_values(line, self.editor.question_of(number))
        self._after_edit(self.editor.change(number, typed), is_elsewhere=True)

    def _show_list(self, branch: int | None) -> None:
        print(screens.answer_list(self.editor.interview.given, branch))
        if self.editor.answers_set_aside:
            print(screens.paragraph("The later answers will be listed again when this change is finished."))

    def _after_edit(self, notes: list[str], is_elsewhere: bool) -> None:
        """Print an edit's notes. If it has moved the user, say where to, as most prompts name no branch."""
        self._has_shown_summary = False
        for note in notes:
            print(screens.paragraph(note))
        interview = self.editor.interview
        if not is_elsewhere or interview.result is not None:
            return
        where = f"Answer {len(interview.given) + 1} is {label(interview.question.key)}."
        if self.editor.old_answer is not None:
            where += " Enter keeps it as it is."
        print(screens.paragraph(where))


def _whole_number(word: str, what: str) -> int:
    number = parse_number(word)
    if number is None or number != int(number):
        raise CannotEdit(f"expected the number of {what}, as `list` shows it; found {word!r}")
    return int(number)


def _typed_values(line: str, question: Question) -> list[float]:
    """The numbers on a line. An empty line stands for the zero, or the -999, that 1981 asked for."""
    first = question.fields[0]
    words = line.replace(",", " ").split()
    if not words and first.default is not None:
        return [first.default if first.zero_counts else 0.0]

    numbers = [parse_number(word) for word in words]
    values = [number for number in numbers if number is not None]
    if len(values) == len(words) == len(question.fields):
        return values
    count = "one number, with a point for decimals" if len(question.fields) == 1 else "three numbers"
    found = f"{line!r}{digit_hint(line)}" if line else "nothing, and there is no default"
    raise WrongAnswer(0, f"expected {question.names}: {count}; found {found}")
