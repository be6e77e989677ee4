"""What ASSEMB shows at a terminal: its prompts, the explanations, the list of answers and the summary."""

import re
import textwrap

from ...assemb.answers import Answers
from ...assemb.explanations import explanation, label
from ...assemb.interview import Answered, as_line
from ...assemb.question import Field, Question, Topic
from ...cards.deck import Deck
from ...cards.tree import receivers
from ...output.table import Cell, Column, Table

WELCOME = """\
Enter or 0 takes the [default]. Type ? to have a question explained, and to see how to change an answer.
Ctrl-C stops, and saves the answers so far."""

COMMANDS = """\
  At any question you can also type:
    list        to see the answers so far with their numbers, or `list 2` to see those of branch 2
    change N    to give answer N again, and keep those that follow it
    insert N    to add a pipe size, ground point, obstruction or upstream branch before answer N
    delete N    to take one of those out of its list
    back        to undo the last answer or change"""

_WIDTH = 100
_UNITS_IN_WORDS = {
    "m": "metres",
    "mm": "millimetres",
    "m/m": "metres of fall for each metre",
    "m/s": "metres a second",
    "min": "minutes",
}
_UNIT_OF_1981 = re.compile(r"\((MINS|MM)\)")


def paragraph(text: str) -> str:
    """A message, set in from the prompts and broken into lines."""
    return textwrap.fill(text, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)


def prompt(question: Question, old_answer: list[float] | None) -> str:
    """The 1981 prompt, then its unit, and then what Enter would take."""
    words = _UNIT_OF_1981.sub("", question.prompt.rstrip("=")).split()
    units = dict.fromkeys(field.unit for field in question.fields if field.unit)
    if units:
        words.append(f"({', '.join(units)})")
    default = question.fields[0].default
    if old_answer is not None:
        words.append(f"[{_as_meant(Answered(question, old_answer))}]")
    elif default is not None:
        words.append(f"[{default:g}]")
    return " ".join(words) + " = "


def explained(question: Question, old_answer: list[float] | None) -> str:
    """What the question means, with the unit, range and default of its answer, and an example."""
    found = explanation(question.key)
    lines = [f"This asks for {label(question.key)}. {found.meaning}"]
    for field in question.fields:
        subject = field.name.capitalize() if len(question.fields) > 1 else "The answer"
        lines.append(f"{subject} {_unit_and_range(field)}.")
    default = question.fields[0].default
    lines.append("There is no default." if default is None else f"The default is {default:g}.")
    if old_answer is not None:
        lines.append(f"Enter keeps your earlier answer, {_as_meant(Answered(question, old_answer))}.")
    lines.append(f"For example: {found.example}.")
    return "\n".join([*map(paragraph, lines), COMMANDS])


def _unit_and_range(field: Field) -> str:
    if not field.unit:
        return f"has no unit, and is {field.allowed}"
    unit = f"is in {_UNITS_IN_WORDS[field.unit]}"
    if field.zero_counts:  # an obstruction's level, whose range is only a guard
        return unit
    if field.least == field.most:
        return f"{unit}, and must be {field.least:g}"
    return f"{unit}, from {field.least:g} to {field.most:g}"


def _as_meant(answered: Answered) -> str:
    """An answer with the default in place of any zero that asked for it."""
    pairs = zip(answered.question.fields, answered.typed, strict=True)
    return as_line([field.meant_by(typed) for field, typed in pairs])


def answer_list(given: list[Answered], branch: int | None) -> str:
    """The answers with their numbers: all of them, or those of one branch."""
    rows: list[tuple[Cell, ...]] = []
    for number, answered in enumerate(given, start=1):
        key = answered.question.key
        if branch in (None, key.branch):
            rows.append((number, key.branch or None, *_described(answered)))
    if not rows:
        return paragraph("No answer has been given yet." if not given else f"Branch {branch} has no answers.")
    columns = [Column("No.", "", 0), Column("Branch", "", 0), Column("Question"), Column("Answer")]
    return textwrap.indent(Table(columns, rows).text(), "  ")


def _described(answered: Answered) -> tuple[str, str]:
    """A question and its answer, as the list shows them."""
    question, typed = answered
    if question.ends_list(typed):
        things = "obstructions" if question.key.topic == Topic.OBSTRUCTIONS else "upstream branches"
        return f"the end of the {things}", as_line(typed)
    what = explanation(question.key).label
    if question.key.topic == Topic.BRANCH:
        kind, length, width = (as_line([value]) for value in typed)
        return what, f"{kind}, {length} m, {width} m"
    (field,) = question.fields
    answer = f"{_as_meant(answered)} {field.unit}".rstrip()
    if field.default and field.asks_for_default(typed[0]):
        answer += " (the default)"
    return what, answer


def summary(answers: Answers, deck: Deck | None) -> str:
    """The whole network on one screen. `deck` is None if the answers do not make one."""
    sizes = " ".join(f"{diameter * 1000:g}" for diameter in answers.diameters)
    limits = (
        f"Pipes are no flatter than {answers.min_slope:g}, which is 1 in {1 / answers.min_slope:.0f}, "
        f"with {answers.min_cover:g} to {answers.max_cover:g} m of cover. "
        f"Manholes are {answers.min_spacing:g} to {answers.max_spacing:g} m apart. "
        f"The time of entry is {answers.entry_min:g} min, and the roughness is {answers.roughness_mm:g} mm. "
        f"The sizes are {sizes} mm."
    )
    grid = (
        f"The search will try a manhole every {answers.step:g} m, "
        f"with {answers.levels} levels in a zone {answers.zone_depth:g} m deep. "
        f"The number of sizes that it will try at each is {answers.zones}."
    )
    table = textwrap.indent(_branch_table(answers, deck).text(), "  ")
    return "\n\n".join(["\nSummary of the network", paragraph(limits), paragraph(grid), table]) + "\n"


def _branch_table(answers: Answers, deck: Deck | None) -> Table:
    columns = [
        Column("Branch", "", 0),
        Column("Manholes"),
        Column("Length", "m", 1),
        Column("Width", "m", 1),
        Column("Ground", "up, m", 3),
        Column("Ground", "down, m", 3),
        Column("Ground", "points", 0),
        Column("Obstructions", "", 0),
        Column("Drains to"),
    ]
    receiver = receivers([branch.upstream for branch in answers.branches])
    rows: list[tuple[Cell, ...]] = []
    for number, branch in enumerate(answers.branches, start=1):
        manholes = "one pipe" if branch.one_pipe else "free"
        if deck and not branch.one_pipe:
            manholes = f"{len(deck.branches[number - 1].chainage)} possible"
        levels = branch.ground.level.tolist()
        ground = levels[0], levels[-1], len(levels)
        drains_to = f"branch {receiver[number]}" if number in receiver else "an outfall"
        rows.append(
            (number, manholes, branch.length, branch.width, *ground, len(branch.obstructions), drains_to)
        )
    return Table(columns, rows)
