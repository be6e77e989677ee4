"""Changing ASSEMB's answers. Each expected transcript is written out by hand."""

import contextlib
from random import Random

import pytest

from drainopt.assemb import replay
from drainopt.assemb.editing import AnswerEditor, CannotEdit
from drainopt.assemb.question import WrongAnswer

LIMITS = "0; 0; 0; 0; 0; 0; 0; 0; 0"  # answers 1 to 9
SIZES = "2; 225; 300"  # 10 to 12
GRID = "0; 0; 0; 0; 0; 3"  # 13 to 18
FIRST = "0 400 15; 31; 0; 30; 250; 29; 400; 28; 105; 27; 315; -999; 0"  # 19 to 31
SECOND = "1 50 5; 30; 0; 29; 50; -999; 0"  # 32 to 38
THIRD = "1 30 0; 29; 0; 28; 30; -999; 1; 2; 0"  # 39 to 47
ALL = "; ".join([LIMITS, SIZES, GRID, FIRST, SECOND, THIRD])


def editor_of(answers=ALL):
    return AnswerEditor(replay(answers.replace("; ", "\n"), "test"))


def typed(editor):
    return "; ".join(editor.interview.transcript().splitlines())


def give(editor, *answers):
    for answer in answers:
        editor.answer([float(word) for word in str(answer).split()])


def is_finished_as(editor, old, new):
    assert ALL.count(old) == 1
    return editor.interview.result is not None and typed(editor) == ALL.replace(old, new)


def test_each_answer_can_be_reopened_and_kept():
    for number in range(1, 48):
        editor = editor_of()
        editor.reopen(number)
        assert editor.answer(editor.old_answer) == []
        assert typed(editor) == ALL


def test_a_longer_branch_asks_for_the_rest_of_its_ground():
    editor = editor_of()
    editor.change(19, [0, 500, 15])
    give(editor, 28.5, 500)
    assert is_finished_as(
        editor, "0 400 15; 31; 0; 30; 250; 29; 400", "0 500 15; 31; 0; 30; 250; 29; 400; 28.5; 500"
    )


def test_a_shorter_branch_asks_again_for_each_level_that_is_now_past_its_end():
    editor = editor_of()
    (note,) = editor.change(19, [0, 300, 15])
    assert "Ground point 3 on branch 1 had a level of 29 at 400 m" in note
    assert editor.old_answer is None
    give(editor, 29.7)
    (note,) = editor.answer([300])
    assert "Obstruction 2 on branch 1 had a level of 27 at 315 m" in note
    give(editor, -999)
    assert is_finished_as(editor, FIRST, "0 300 15; 31; 0; 30; 250; 29.7; 300; 28; 105; -999; 0")


def test_answers_that_are_no_longer_needed_are_named_and_can_be_had_again():
    editor = editor_of()
    notes = editor.change(18, [1])
    assert notes[:2] == ["Branch 2 is no longer in the network.", "Branch 3 is no longer in the network."]
    editor.undo()
    assert typed(editor) == ALL

    notes = editor.change(10, [0])
    assert notes[0] == "The answer for pipe size 1 was 225. It is no longer needed."
    assert is_finished_as(editor, SIZES, "0")


def test_a_limit_that_a_later_answer_breaks_has_that_one_asked_again():
    editor = editor_of()
    (note,) = editor.change(4, [7])
    assert "the greatest cover" in note
    give(editor, 9)
    assert is_finished_as(editor, f"{LIMITS}; 2", "0; 0; 0; 7; 9; 0; 0; 0; 0; 2")


def test_a_branch_that_is_moved_to_another_junction_leaves_the_first():
    editor = editor_of()
    editor.change(38, [1])
    (note,) = editor.answer([0])
    assert "branch 1 already feeds branch 2" in note
    give(editor, 0)
    assert is_finished_as(editor, f"-999; 0; {THIRD}", "-999; 1; 0; 1 30 0; 29; 0; 28; 30; -999; 2; 0")


@pytest.mark.parametrize(
    ("number", "end", "old", "new"), [(26, -999, "28; 105; 27", "27"), (45, 0, "-999; 1; 2", "-999; 2")]
)
def test_ending_a_list_early_keeps_its_later_items(number, end, old, new):
    editor = editor_of()
    editor.change(number, [end])
    assert is_finished_as(editor, old, new)


@pytest.mark.parametrize(
    ("number", "old", "new"),
    [
        (11, SIZES, "1; 300"),
        (22, "30; 250; 29", "29"),
        (23, "30; 250; 29", "29"),
        (29, "105; 27; 315", "105"),
        (46, "1; 2; 0", "1; 0"),
    ],
)
def test_delete(number, old, new):
    editor = editor_of()
    assert editor.delete(number) == []
    assert is_finished_as(editor, old, new)


@pytest.mark.parametrize(
    ("number", "answers", "old", "new"),
    [
        (11, [150], SIZES, "3; 150; 225; 300"),
        (23, [30.8, 90], "30; 250", "30.8; 90; 30; 250"),
        (37, [27.5, 20], "50; -999", "50; 27.5; 20; -999"),
        (28, [-999], "27; 315", "27; 315"),
    ],
)
def test_insert(number, answers, old, new):
    editor = editor_of()
    editor.insert(number)
    give(editor, *answers)
    assert is_finished_as(editor, old, new)


@pytest.mark.parametrize(
    ("edit", "number", "reason"),
    [
        ("reopen", 0, "from 1 to 47"),
        ("reopen", 48, "from 1 to 47"),
        ("insert", 19, "not in a list"),
        ("delete", 4, "not in a list"),
        ("delete", 30, "only marks the end"),
    ],
)
def test_an_edit_that_is_refused_changes_nothing(edit, number, reason):
    editor = editor_of()
    with pytest.raises(CannotEdit, match=reason):
        getattr(editor, edit)(number)
    assert (typed(editor), editor.answers_set_aside) == (ALL, 0)


@pytest.mark.parametrize("seed", range(20))
def test_any_run_of_edits_can_be_saved_and_undone(seed):
    random = Random(seed)
    editor = editor_of()
    states = []
    for _ in range(40):
        before = typed(editor), editor.answers_set_aside
        number = random.randint(1, 47)
        with contextlib.suppress(CannotEdit, WrongAnswer):
            edit = random.choice(["reopen", "insert", "delete", "answer", "answer", "answer"])
            if edit != "answer":
                getattr(editor, edit)(number)
            elif editor.interview.result is None:
                count = len(editor.interview.question.fields)
                guess = [random.choice([0, 1, 2, 30, 250, 400, -999]) for _ in range(count)]
                editor.answer(random.choice([editor.old_answer or guess, guess]))
            else:
                continue
            states.append(before)
        saved = editor.before_unfinished_change().transcript()
        assert replay(saved, "saved").transcript() == saved
    assert states
    for state in reversed(states):
        editor.undo()
        assert (typed(editor), editor.answers_set_aside) == state
    assert typed(editor) == ALL
