"""Keeping ASSEMB's answers in a file, with the command that takes them up again."""

import contextlib
import itertools
import os
import shlex
import subprocess
from argparse import Namespace
from pathlib import Path

from ...assemb.interview import Interview
from ..common import Files, listing_file


def save_unfinished(args: Namespace, files: Files, interview: Interview) -> str:
    """Keep the answers of a run that punched no deck, and return what to tell the user."""
    if not interview.given:
        return "No answers were given, so nothing is saved."
    return _save(args, files, interview, args.save, "To go on:")


def save_finished(args: Namespace, files: Files, interview: Interview) -> str:
    """Keep the answers beside the deck that they made, and return what to tell the user."""
    return _save(args, files, interview, None, "To change any of them later:")


def _save(args: Namespace, files: Files, interview: Interview, path: str | None, purpose: str) -> str:
    """Write the answers to `path`, or beside the deck. If that fails, they are given on the screen."""
    transcript = interview.transcript()
    is_saved_already = False
    if path is None:
        path, is_saved_already = _name_beside_deck(args, transcript)
    if not is_saved_already and not files.write(path, transcript):
        return f"The answers so far were:\n{transcript}"
    words = ["drainopt", "assemb", "-o", _as_argument(args.output), "--resume", _as_argument(path)]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    return f"Saved {len(interview.given)} answers in {path}. {purpose}\n  {command}"


def _name_beside_deck(args: Namespace, transcript: str) -> tuple[str, bool]:
    """A name that loses no earlier file, and whether that file holds these very answers already."""
    deck = Path(args.output)
    # A deck that goes to a device, such as /dev/stdout, has no folder of its own.
    is_device = deck.exists() and not deck.is_file()
    stem = "assemb" if is_device else args.output
    for number in itertools.count(1):
        name = f"{stem}.answers" if number == 1 else f"{stem}.answers-{number}"
        if not os.path.lexists(name) and name != listing_file(args):
            break
        with contextlib.suppress(OSError):
            if os.path.isfile(name) and Path(name).read_bytes() == transcript.encode():
                return name, True
    return name, False


def _as_argument(path: str) -> str:
    """A file's name, so that it is not taken for an option."""
    return os.path.join(os.curdir, path) if path.startswith("-") else path
