"""Cards with numbers in fixed columns."""

import math
import re
from collections.abc import Sequence

from .errors import InputError, bad_card, digit_hint
from .files import card_images
from .formats import NEW_RECORD, Field, records, walk

_INTEGER = re.compile(r"[+-]?[0-9]+")
_REAL = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[EeDd]([+-]?[0-9]+)|([+-][0-9]+))?")


def punch(spec: str, values: Sequence[float], what: str = "a value") -> str:
    r"""Cards holding `values`. A number too wide for its field is an `InputError` that names `what`.

    >>> punch("2I6", [5, 4, 7])
    '     5     4\n     7\n'
    """
    return "".join(f"{card}\n" for card in records(spec, values, what))


def _value(text: str, field: Field) -> float | None:
    if not text:
        return 0
    if field.decimals is None:
        return int(text) if _INTEGER.fullmatch(text) else None
    match = _REAL.fullmatch(text)
    if not match:
        return None
    implied = 0 if "." in match[1] else field.decimals
    value = float(f"{match[1]}e{int(match[2] or match[3] or 0) - implied}")
    return value if math.isfinite(value) else None


class CardReader:
    """Reads a deck as Fortran does: a blank field is zero, and one with no point has implied decimals.

    >>> CardReader("     1501234.567").read("10F8.3", 3, "levels")
    [0.15, 1234.567, 0]
    """

    def __init__(self, text: str, source: str = "deck") -> None:
        self.source = source
        self._cards = [card.rstrip() for card in card_images(text)]
        self._taken = 0
        self._places: list[tuple[int, int, int]] = []

    def read(self, spec: str, count: int, what: str) -> list[float]:
        """One READ of `count` values, starting on a new card. `what` names them in errors."""
        values: list[float] = []
        self._places = []
        card, column = self._next(what), 0
        for item in walk(spec, count):
            if item == NEW_RECORD:
                card, column = self._next(what), 0
            elif isinstance(item, str):
                column += len(item)
            else:
                self._places.append((self._taken, column, column + item.width))
                raw = card[column : column + item.width]
                value = None if "\t" in raw else _value(raw.strip(), item)
                if value is None:
                    raise self.error(-1, _misfit(raw, item, what))
                values.append(value)
                column += item.width
        return values

    def error(self, index: int, problem: str) -> InputError:
        """An error that marks value `index` of the last READ."""
        number, start, stop = self._places[index]
        return bad_card(self.source, number, self._cards[number - 1], start, stop, problem)

    def finish(self) -> None:
        """Refuse cards that are left over, unless an end-of-file card (`****`, `/*`) comes first."""
        for number, card in enumerate(self._cards[self._taken :], self._taken + 1):
            if card.startswith(("****", "/*")):
                return
            if card:
                problem = "expected the end of the deck, found another card; check the counts above it"
                raise bad_card(self.source, number, card, 0, len(card), problem)

    def _next(self, what: str) -> str:
        if self._taken == len(self._cards):
            state = f"cut short after card {self._taken}" if self._taken else "empty"
            raise InputError(f"{self.source}: the deck is {state}; expected {what}")
        self._taken += 1
        return self._cards[self._taken - 1]


def _misfit(raw: str, field: Field, what: str) -> str:
    if "\t" in raw:
        return f"expected {what}, found a tab, which hides the columns; use spaces"
    kind = "a whole number" if field.decimals is None else "a number"
    return f"expected {what}, {kind} in {field}; found {raw.strip()!r}{digit_hint(raw)}"
