"""The other files that a model reads and writes."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from legacy_formats.files import StrPath

from ..model.errors import InputError
from .text import Edit, InputFile, Row

_KEYWORDS = {
    "RAINGAGE": (4, "FILE", 5),
    "TIMESERIES": (1, "FILE", 2),
    "TEMPERATURE": (0, "FILE", 1),
    "FILE": (0, "USE", 2),
}
"""For each section that may name a file to read: a keyword's place, the keyword, and the name's place."""

_LID_REPORT = 8
_LONGEST_PATH = 259


class Reference(NamedTuple):
    """A word that names a file to read."""

    row: Row
    place: int
    path: Path

    @property
    def word(self) -> str:
        """The name as the model has it."""
        return self.row.words[self.place]


def references(file: InputFile) -> Iterator[Reference]:
    """Rain, time-series, climate, hot-start and interface files."""
    for section, (at, keyword, place) in _KEYWORDS.items():
        for row in file.sections[section]:
            if len(row.words) > place and row.key(at).startswith(keyword):
                yield Reference(row, place, file.path_for(row.words[place]))


def without_writing(file: InputFile) -> Iterator[Edit]:
    """Changes that stop a run from writing outside its own folder."""
    yield from (row.removed() for row in file.sections["FILE"] if row.key().startswith("SAVE"))
    yield from (row.removed() for row in file.sections["OPTION"] if row.key().startswith("TEMPDIR"))
    yield from (row.edit(_LID_REPORT, "*") for row in file.sections["LID_USAGE"] if row.key(_LID_REPORT))


def moved_to(file: InputFile, folder: StrPath) -> Iterator[Edit]:
    """Changes that let a copy of the model in `folder` find the files that it reads."""
    folder = os.path.realpath(folder)
    if folder == os.path.realpath(file.path.parent):
        return
    for reference in references(file):
        if os.path.isabs(reference.word) or not os.path.isfile(reference.path):
            continue
        path = os.path.realpath(reference.path)
        if Path(path).drive == Path(folder).drive:
            relative = os.path.relpath(path, folder)
            # The engine takes any name with a colon as absolute, and joins the others to the folder.
            if ":" not in relative and len(os.fsencode(folder + relative)) < _LONGEST_PATH:
                path = relative
        if set(path) & set(';"\n') or len(os.fsencode(path)) > _LONGEST_PATH:
            raise InputError(
                f"a model in {folder} cannot name {path}: SWMM takes no semicolon or quote in a path, and no "
                f"more than {_LONGEST_PATH} bytes; write the result beside {file.path.name}"
            )
        yield reference.row.edit(reference.place, file.word_for(path))
