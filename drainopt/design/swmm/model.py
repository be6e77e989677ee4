"""A SWMM input file, read as SWMM reads it and edited word by word, so that all else stays as it was."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from legacy_formats.files import decode, encoding_of
from legacy_formats.free import parse_number

from ...core.errors import InputError

_WORD = re.compile(r'"[^"\r\n]*"?|[^ \t\r\n\ufeff\x1a]+')
_SECTIONS = (
    *(
        "OPTION",
        "SUBCATCHMENT",
        "JUNC",
        "OUTFALL",
        "STORAGE",
        "DIVIDER",
        "CONDUIT",
        "PUMP",
        "ORIFICE",
        "WEIR",
    ),
    *("OUTLET", "XSECT", "INFLOW", "DWF", "RDII", "COORDINATE", "TITLE"),
)
"""SWMM knows a section by these first letters."""


@dataclass
class Row:
    """A line of data. `changes` holds new words by position."""

    words: list[str]
    spans: list[tuple[int, int]]
    where: str
    changes: dict[int, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The first word."""
        return self.words[0]

    def key(self, index: int = 0, what: str = "a name") -> str:
        """A word in upper case, as SWMM compares names: only ASCII letters fold."""
        if index >= len(self.words):
            raise InputError(f"{self.where}: expected {what} as item {index + 1}, found the end of the line")
        return self.words[index].encode().upper().decode()

    def number(self, index: int, what: str, default: float | None = None, least: float = -1e9) -> float:
        """A word as a number, or `default` if the line stops short of it."""
        if index >= len(self.words) and default is not None:
            return default
        value = parse_number(self.key(index, what))
        if value is None or not least <= value <= 1e9:
            bound = f" of {least:g} or more" if least > -1e9 else ""
            raise InputError(f"{self.where}: expected {what}, a number{bound}; found {self.words[index]!r}")
        return value

    def set(self, index: int, value: float | str) -> None:
        """Change a word, or add one at the end."""
        self.changes[index] = value if isinstance(value, str) else f"{round(value, 6) + 0.0:.12g}"


class Model:
    """The rows of each section that matters here, under SWMM's short name for it."""

    def __init__(self, data: bytes, source: str) -> None:
        decode(data, source)  # refuses what is not text
        self.source, self._encoding = source, encoding_of(data)
        self._text = data.decode(self._encoding, "ignore")
        self.sections: defaultdict[str, list[Row]] = defaultdict(list)
        section = ""
        for number, line in enumerate(re.finditer(r"([^\r\n;]*)[^\r\n]*(?:\r*\n|\r|$)", self._text), 1):
            found = list(_WORD.finditer(self._text, *line.span(1)))
            if found and found[0][0].startswith("["):
                section = next((name for name in _SECTIONS if found[0][0][1:].upper().startswith(name)), "")
            elif found and section:
                words = [word[0].strip('"') if word[0][0] == '"' else word[0] for word in found]
                self.sections[section].append(
                    Row(words, [word.span() for word in found], f"{source}, line {number}")
                )

    def option(self, name: str, *choices: str) -> str:
        """An option's value. The first choice is SWMM's default."""
        value = choices[0]
        for row in self.sections["OPTION"]:
            if row.key() == name and (value := row.key(1, name)) not in choices:
                raise InputError(
                    f"{row.where}: expected {name} of {', '.join(choices)}; found {row.words[1]!r}"
                )
        return value

    def named(self, *sections: str) -> dict[str, Row]:
        """The rows of sections whose objects share one set of names."""
        rows: dict[str, Row] = {}
        for row in (row for section in sections for row in self.sections[section]):
            if rows.setdefault(row.key(), row) is not row:
                raise InputError(f"{row.where}: the name {row.name!r} is used twice")
        return rows

    def edited(self) -> bytes:
        """The file with its rows' changes, which are then dropped. Encoding and line ends stay."""
        parts, at = [], 0
        for (start, stop), word in sorted(self._edits(), key=lambda edit: edit[0]):
            parts += [self._text[at:start], word]
            at = stop
        return "".join([*parts, self._text[at:]]).encode(self._encoding)

    def _edits(self) -> Iterator[tuple[tuple[int, int], str]]:
        for row in (row for rows in self.sections.values() for row in rows):
            for index, word in sorted(row.changes.items()):
                end = row.spans[-1][1]
                yield (row.spans[index], word) if index < len(row.spans) else ((end, end), f" {word}")
            row.changes.clear()
