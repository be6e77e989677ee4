"""The files that `drainopt thesis --decks` writes: each deck and set of cards, and a README.txt."""

import textwrap
from collections.abc import Sequence

from .runner import Run
from .study import Study

README = "README.txt"
README_TITLE = "The decks and cards behind drainopt's studies of Walters's thesis"
"""The first line of the README, by which one that may be written over is known."""

_INTRODUCTION = (
    "Run each command in this folder. The number after it is the total cost that it prints, in pounds of "
    "March 1977, which the study's tables round to the pound. If a study was tried on several stand-ins, "
    "these are the files of the first, which is the one that its tables show."
)
_WIDTH = 100


def deck_folder(studies: Sequence[Study]) -> dict[str, str]:
    """The text of each file, by its name."""
    files = {}
    lines = [README_TITLE, "", _wrapped(_INTRODUCTION)]
    for study in studies:
        for name, content in study.record.files.items():
            files[name] = content.cards()
        title = f"Study {study.key}: {study.title}"
        lines += ["", "", title, "=" * len(title)]
        for name, source in study.own_networks.items():
            lines += ["", _wrapped(f"The files for {name} are made from your own {source}.")]

        previous = None
        for entry in study.record.entries:
            # The commands stand together, with an empty line around each paragraph.
            if not (isinstance(entry, Run) and isinstance(previous, Run)):
                lines.append("")
            lines.append(_wrapped(entry) if isinstance(entry, str) else _command_line(entry))
            previous = entry
        for note in study.record.notes_on_breaches():
            lines += ["", _wrapped(note)]
    return files | {README: "\n".join(lines) + "\n"}


def _command_line(run: Run) -> str:
    if run.failure:
        return _wrapped(
            f"{run.program.upper()} finds no design for {' with '.join(run.files)}: {run.failure}."
        )
    return f"{run.command}   # {run.cost:.1f}"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)
