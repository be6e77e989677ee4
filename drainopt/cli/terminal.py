"""`drainopt assemb`, and its conversation at a terminal."""

import contextlib
import itertools
import signal
import sys
from argparse import Namespace
from pathlib import Path

from legacy_formats.errors import digit_hint
from legacy_formats.files import decode, read_text
from legacy_formats.free import parse_number

from ..assemb import finish, replay
from ..assemb.build import missed_obstructions
from ..assemb.questions import Interview, Question, WrongAnswer
from ..isdp.result import oddities
from ..model.errors import InputError
from .common import Files, listing, listing_file, say, warn

_WELCOME = "Enter or 0 takes the [default]. `back` undoes an answer. Ctrl-C saves the answers so far."


def assemb(args: Namespace) -> int:
    """`drainopt assemb`."""
    source = args.answers or args.resume
    files = Files([source, 0], [args.output, args.save, listing_file(args)])
    text = read_text(source) if source else ""
    if args.answers or not sys.stdin.isatty():
        piped = "" if args.answers else decode(sys.stdin.buffer.read(), "standard input")
        interview = replay(text + piped, source or "standard input")
        if interview.result is None and piped:
            print(_save(args, files, interview), file=sys.stderr)
        return _punch(args, files, interview, source or "standard input")

    talk = _Conversation(replay(text, source or ""))
    try:
        talk.run()
        return _punch(args, files, talk.interview, "terminal")
    except (KeyboardInterrupt, EOFError, InputError, OSError) as stop:
        saved = _save(args, files, talk.interview)
        with contextlib.suppress(OSError):  # the terminal may be gone
            print(f"\n{stop}" if isinstance(stop, InputError) else "", saved, sep="\n", file=sys.stderr)
        return 130 if isinstance(stop, KeyboardInterrupt) else 2


def _punch(args: Namespace, files: Files, interview: Interview, source: str) -> int:
    if args.save:
        files.write(args.save, interview.transcript())
    with listing(args, files) as printer:
        deck = finish(interview, source, printer)
        files.write(args.output, deck.cards())
    manholes = sum(len(branch.chainage) for branch in deck.branches)
    say(args, f"Wrote {args.output}: {len(deck.branches)} branches, {manholes} possible manholes")
    assert interview.result
    warn([*oddities(deck.scheme()), *missed_obstructions(interview.result)], "note")
    if interview.result.min_slope != deck.slope[0]:
        warn([f"the deck holds the least gradient to three decimals, as {deck.slope[0]:g}"], "note")
    return 0


def _save(args: Namespace, files: Files, interview: Interview) -> str:
    """Keep the answers under a name that is not in use, or on the screen if no file can be written."""
    if not interview.given:
        return "No answers were given, so nothing is saved."
    names = (Path(f"{args.output}.answers{f'-{n}' if n > 1 else ''}") for n in itertools.count(1))
    path = args.save or next(name for name in names if not name.exists())
    try:
        files.write(path, interview.transcript())
    except InputError as error:
        return f"{error}\nThe answers so far were:\n{interview.transcript()}"
    command = f"drainopt assemb -o {args.output} --resume {path}"
    return f"Saved {len(interview.given)} answers in {path}. To go on:\n  {command}"


class _Conversation:
    """Asks until the interview is complete. `interview` is up to date whenever it is interrupted."""

    def __init__(self, interview: Interview) -> None:
        self.interview = interview

    def run(self) -> None:
        with contextlib.suppress(ImportError):
            import readline  # noqa: F401  (gives input() line editing; Windows consoles have their own)
        for name in ("SIGHUP", "SIGTERM"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), signal.default_int_handler)
        print(_WELCOME)
        while self.interview.result is None:
            try:
                line = input(_prompt(self.interview.question)).strip()
                if line.lower() != "back":
                    self.interview.answer(_values(line, self.interview.question))
                elif self.interview.given:
                    self.interview = self.interview.back()
                else:
                    print("  This is the first question.")
            except (WrongAnswer, UnicodeDecodeError) as wrong:
                print(f"  Not taken: {wrong}.")


def _prompt(question: Question) -> str:
    units = ", ".join(field.unit for field in question.fields if field.unit)
    default = question.fields[0].default
    parts = [
        " ".join(question.prompt.rstrip("=").split()),
        units and f"({units})",
        default is not None and f"[{default:g}]",
    ]
    return " ".join(part for part in parts if part) + " = "


def _values(line: str, question: Question) -> list[float]:
    first, words = question.fields[0], line.replace(",", " ").split()
    if not words and first.default is not None:
        return [first.default if first.zero_counts else 0.0]
    values = [parse_number(word) for word in words]
    if len(words) != len(question.fields) or None in values:
        count = "one number, with a point for decimals" if len(question.fields) == 1 else "three numbers"
        found = f"{line!r}{digit_hint(line)}" if line else "nothing, and there is no default"
        raise WrongAnswer(0, f"expected {question.names}: {count}; found {found}")
    return [value for value in values if value is not None]
