"""The ICL's free format: numbers parted by blanks or commas, each READ starting on a new card."""

import math
import re

from .errors import InputError, Taken, bad_card, digit_hint
from .files import card_images

_WORD = re.compile(r"[^\s,]+|,(?=\s*,)|^\s*,")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[EeDd][+-]?[0-9]+)?")
_SEQUENCE_COLUMN = 72


def parse_number(word: str) -> float | None:
    """A finite Fortran number, or None.

    >>> parse_number("1.5D2"), parse_number("nan")
    (150.0, None)
    """
    if not _NUMBER.fullmatch(word):
        return None
    value = float(word.lower().replace("d", "e"))
    return value if math.isfinite(value) else None


class FreeReader:
    """Reads free-format cards.

    Blank cards are skipped, and so are words after a READ's last value and a sequence number from
    column 73. A number that Fortran would drop without a word is an error.

    >>> FreeReader("0, 840 \\n\\n 20  drained width").read("type", "length", "width")
    [0.0, 840.0, 20.0]
    """

    def __init__(self, text: str, source: str = "cards", log: list[Taken] | None = None) -> None:
        self.source, self._log = source, log
        self._cards = card_images(text)
        self._taken = 0
        self._places: list[tuple[int, int, int]] = []

    def read(self, *names: str) -> list[float]:
        """One READ, of a value for each name. It runs on over as many cards as it needs."""
        values: list[float] = []
        self._places = []
        while len(values) < len(names):
            if self.at_end():
                state = f"cut short after card {self._taken}" if self._taken else "empty"
                raise InputError(f"{self.source}: the file is {state}; expected {names[len(values)]}")
            self._taken += 1
            for word in self._words(self._taken - 1):
                value = parse_number(word[0])
                if len(values) == len(names) and value is None:
                    break
                self._places.append((self._taken, *word.span()))
                if len(values) == len(names):
                    raise self.error(
                        -1,
                        f"expected nothing after {names[-1]}, found {word[0]!r}; "
                        "give one value a card, with a point for decimals",
                    )
                if value is None:
                    found = f"found {word[0]!r}{digit_hint(word[0])}"
                    raise self.error(-1, f"expected {names[len(values)]}, a number; {found}")
                if self._log is not None:
                    place = f"card {self._taken}, {word.start() + 1}-{word.end()}"
                    self._log.append(Taken(names[len(values)], len(values), value, place))
                values.append(value)
        return values

    def integer(self, name: str, least: int = 0, most: int = 999_999) -> int:
        """One READ of a whole number in a range."""
        (value,) = self.read(name)
        return self.whole(0, value, name, least, most)

    def whole(self, index: int, value: float, name: str, least: int = 0, most: int = 999_999) -> int:
        """Value `index` of the last READ as a whole number in a range."""
        if value != int(value) or not least <= value <= most:
            problem = f"expected {name}, a whole number from {least} to {most}; found {value:g}"
            raise self.error(index, problem)
        return int(value)

    def error(self, index: int, problem: str) -> InputError:
        """An error that marks value `index` of the last READ."""
        number, start, stop = self._places[index]
        return bad_card(self.source, number, self._cards[number - 1], start, stop, problem)

    def at_end(self) -> bool:
        """Whether only blank cards are left, or an end-of-file card (`****`) is next."""
        while self._taken < len(self._cards) and not self._words(self._taken):
            self._taken += 1
        return self._taken == len(self._cards) or self._cards[self._taken].startswith("****")

    def finish(self) -> None:
        """Refuse cards that are left over."""
        if not self.at_end():
            self._places = [(self._taken + 1, *self._words(self._taken)[0].span())]
            raise self.error(0, "expected the end of the file, found more; check the counts above it")

    def _words(self, index: int) -> list[re.Match[str]]:
        card = self._cards[index]
        numbered = card[_SEQUENCE_COLUMN - 2 : _SEQUENCE_COLUMN] == "  "
        return list(_WORD.finditer(card[:_SEQUENCE_COLUMN] if numbered else card))
