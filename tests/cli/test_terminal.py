"""ASSEMB through a real pseudo-terminal."""

import io
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from drainopt import assemble

from ..fortran import FIXTURES

pexpect = pytest.importorskip("pexpect")
pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")

ANSWERS = (FIXTURES / "culvert.answers").read_text().splitlines()
DISTRICT = (FIXTURES / "district.answers").read_text().splitlines()
DECK = (FIXTURES / "culvert.deck").read_text()
COMMAND = ["-m", "drainopt", "assemb", "-o", "my.deck"]


def start(folder, *more):
    child = pexpect.spawn(
        sys.executable,
        [*COMMAND, *more],
        cwd=folder,
        encoding="utf-8",
        env=os.environ | {"TERM": "xterm"},
        dimensions=(24, 200),
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # in case of nohup
    )
    child.delaybeforesend = None
    return child


def answer(child, *lines):
    for text in lines:
        child.expect(" = ")
        child.sendline(text)


def accept(child):
    child.expect_exact("PUNCH THE DECK? [yes] = ")
    child.sendline("")
    return finish(child)


def finish(child):
    child.expect(pexpect.EOF)
    return child.wait()


def test_defaults_mistakes_back_and_editing(tmp_path):
    child = start(tmp_path)
    child.expect_exact("MINIMUM GRADIENT (m/m) [0.004]")
    answer(child, "steep")
    child.expect("Not taken: expected the least gradient")
    answer(child, "0.01", "back", "", "", "0", "2", "1.5")
    child.expect("expected the greatest cover, a number from 2")
    answer(child, "back", ".0\x1b[D\x1b[D1", *ANSWERS[4:])
    assert accept(child) == 0
    assert (tmp_path / "my.deck").read_text() == DECK


def test_a_pipe_that_ends_early_is_saved(tmp_path):
    given = "\n".join(ANSWERS[:19]) + "\n"
    ran = subprocess.run(
        [sys.executable, *COMMAND], input=given, cwd=tmp_path, capture_output=True, text=True
    )
    assert (ran.returncode, "cut short after 19" in ran.stderr) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("my.deck.answers", given)]


@pytest.mark.parametrize(("key", "code"), [("c", 130), ("d", 2)])
def test_an_interruption_loses_nothing(tmp_path, key, code):
    (tmp_path / "my.deck.answers").write_text("an earlier file")
    child = start(tmp_path)
    answer(child, *ANSWERS[:19])
    child.expect(" = ")
    child.delaybeforesend = 0.2
    child.sendcontrol(key)
    child.expect("--resume my.deck.answers-2")
    assert finish(child) == code
    assert (tmp_path / "my.deck.answers").read_text() == "an earlier file"

    child = start(tmp_path, "--resume", "my.deck.answers-2", "--save", "all")
    answer(child, *ANSWERS[19:])
    assert accept(child) == 0
    assert (tmp_path / "my.deck").read_text() == DECK

    (tmp_path / "my.deck").unlink()
    subprocess.run(
        [sys.executable, *COMMAND], input=(tmp_path / "all").read_bytes(), cwd=tmp_path, check=True
    )
    assert (tmp_path / "my.deck").read_text() == DECK


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_saves_the_answers(tmp_path, name):
    child = start(tmp_path)
    answer(child, *ANSWERS[:19])
    child.expect(" = ")
    child.delaybeforesend = 0.2
    child.send("")  # readline misses a signal that comes before it waits for a key
    child.kill(getattr(signal, name))
    assert finish(child) == 128 + getattr(signal, name)
    assert (tmp_path / "my.deck.answers").read_text().splitlines() == ANSWERS[:19]


@pytest.mark.parametrize("name", ["Ann's new $deck", "-x"])
def test_the_command_to_resume_can_be_pasted(run, monkeypatch, name):
    def piped(lines, *arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("\n".join(lines).encode())))
        return run(*arguments)

    said = piped(ANSWERS[:19], "assemb", f"--output={name}").err
    assert piped(ANSWERS[19:], *shlex.split(said.splitlines()[1])[1:]).code == 0
    assert Path(name).read_text() == DECK


def test_a_prompt_gives_its_unit_once(tmp_path):
    child = start(tmp_path)
    child.logfile_read = screen = io.StringIO()
    answer(child, *ANSWERS[:9], "1", "150", *ANSWERS[10:16])
    child.expect(" = ")
    child.close(force=True)
    for prompt in ("TIME OF ENTRY (min) [2] =", "PIPE SIZE (mm) =", "DRAINED WIDTH (m) ="):
        assert prompt in screen.getvalue()


def said(child, line):
    """Type a line, and return all that is printed up to the next prompt, with its spaces tidied."""
    answer(child, line)
    child.expect("(?= = )")
    return " ".join(child.before.split())


def test_every_question_is_explained_with_its_unit_default_and_an_example(tmp_path):
    child = start(tmp_path)
    screens = []
    for line in [*ANSWERS[:9], "1", "150", *ANSWERS[10:]]:
        screens.append(said(child, "?"))
        answer(child, line)
    child.close(force=True)
    for screen in screens:
        assert " is in m" in screen or "has no unit" in screen
        assert "The default is" in screen or "There is no default" in screen
        assert "For example:" in screen and "change N" in screen
    assert "is in minutes, from 0.5 to 1440. The default is 2. For example: 4." in screens[5]
    for screen, subject in zip(screens, ["gradient", "least velocity", "greatest velocity"], strict=False):
        assert subject in screen.split(". ")[0]


def test_a_mistake_in_branch_2_is_put_right_from_branch_7(tmp_path):
    branch_lines = [number for number, line in enumerate(DISTRICT, 1) if len(line.split()) == 3]
    second, seventh = branch_lines[1], branch_lines[6]
    kind, length, width = DISTRICT[second - 1].split()
    mistyped = [*DISTRICT[: second - 1], f"{kind} {length} 77", *DISTRICT[second:]]

    child = start(tmp_path)
    answer(child, *mistyped[:seventh])
    listed = said(child, "list 2")
    assert f"{second} 2 the type, length and drained width {kind}, {length} m, 77 m" in listed
    assert "least gradient" not in listed
    assert f"[{kind} {length} 77]" in said(child, f"change {second}")
    assert "ground point 1 on branch 7" in said(child, DISTRICT[second - 1])
    answer(child, *DISTRICT[seventh:])
    assert accept(child) == 0
    assert (tmp_path / "my.deck").read_text() == (FIXTURES / "district.deck").read_text()
    assert (tmp_path / "my.deck.answers").read_text().splitlines() == DISTRICT


def test_the_summary_comes_before_the_deck_and_can_be_changed(tmp_path):
    child = start(tmp_path)
    answer(child, *ANSWERS[:-1])
    summary = said(child, ANSWERS[-1])
    assert "1 9 possible 400.0 15.0 31.000 29.400 2 1 branch 2" in summary
    assert "2 one pipe 30.0 0.0 29.400 29.200 2 0 an outfall" in summary
    assert "Press Enter to accept" in said(child, "no")
    assert "expected the least cover" in said(child, "change 4 -1")
    assert "with 1.2 to 6 m of cover" in said(child, "change 4 1.2")
    assert "with 1 to 6 m of cover" in said(child, "back")
    assert "steeper than 1 in 2, from a level of 31 at 0 m to 400 at 400 m" in said(child, "change 20 400")
    assert "steeper" not in said(child, "back")
    assert "ground levels disagree" in said(child, "change 27 29.9")
    assert "400.0 15.0 31.000 29.400 2 0 branch 2" in said(child, "delete 22")
    answer(child, "insert 20", "30.5", "100")
    assert not list(tmp_path.iterdir())
    assert accept(child) == 0

    expected = [*ANSWERS[:19], "30.5", "100", *ANSWERS[19:21], "-999", "0", "1 30 0", "29.9", *ANSWERS[27:]]
    assert (tmp_path / "my.deck").read_text() == assemble("\n".join(expected)).cards()


def test_finished_answers_can_be_changed_later_and_no_earlier_file_is_lost(tmp_path):
    (tmp_path / "my.deck.answers").write_text("\n".join(ANSWERS) + "\n")
    assert accept(start(tmp_path, "--resume", "my.deck.answers")) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["my.deck", "my.deck.answers"]

    child = start(tmp_path, "--resume", "my.deck.answers", "--save", "mine")
    answer(child, "change 6 5")
    assert accept(child) == 0
    assert "Saved 33 answers in my.deck.answers-2" in child.before
    assert (tmp_path / "my.deck.answers").read_text().splitlines() == ANSWERS
    for name in ("my.deck.answers-2", "mine"):
        assert (tmp_path / name).read_text().splitlines() == [*ANSWERS[:5], "5", *ANSWERS[6:]]


@pytest.mark.parametrize("lines", [[], ["change 2"], ["change 17 0 300 15"], ["insert 20", "30"]])
def test_stopping_in_the_middle_of_a_change_keeps_the_later_answers(tmp_path, lines):
    child = start(tmp_path)
    answer(child, *ANSWERS, *lines)
    child.expect(" = ")
    child.delaybeforesend = 0.2
    child.sendcontrol("c")
    assert finish(child) == 130
    assert ("was not finished" in child.before) == bool(lines)
    assert [path.name for path in tmp_path.iterdir()] == ["my.deck.answers"]
    assert (tmp_path / "my.deck.answers").read_text().splitlines() == ANSWERS


def test_the_answers_for_a_deck_that_goes_to_a_device_are_kept_here(tmp_path):
    (tmp_path / "my.deck").symlink_to(os.devnull)
    assert accept(start(tmp_path, "--resume", str(FIXTURES / "culvert.answers"))) == 0
    assert (tmp_path / "assemb.answers").read_text().splitlines() == ANSWERS


def test_answers_that_make_no_deck_can_be_put_right(tmp_path):
    child = start(tmp_path)
    answer(child, *ANSWERS[:16], "0 400 900000", *ANSWERS[17:-1])
    assert "no deck can be made: branch 1, the drained area" in said(child, ANSWERS[-1])
    answer(child, "change 17 0 400 15")
    assert accept(child) == 0
    assert (tmp_path / "my.deck").read_text() == DECK


def test_a_pipe_takes_no_commands_shows_no_summary_and_leaves_only_the_deck(tmp_path):
    def piped(lines):
        command = [sys.executable, *COMMAND]
        return subprocess.run(command, input="\n".join(lines), cwd=tmp_path, capture_output=True, text=True)

    assert piped([*ANSWERS[:3], "list", *ANSWERS[3:]]).returncode == 2
    assert piped(ANSWERS).stdout == "Wrote my.deck: 2 branches, 11 possible manholes\n"
    assert [path.name for path in tmp_path.iterdir()] == ["my.deck"]
