"""Cards with numbers in fixed columns."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import cast

from .errors import InputError, Taken, bad_card, digit_hint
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


_Place = tuple[int, int, int, Field]


@lru_cache(256)
def _places(spec: str, count: int) -> Sequence[_Place]:
    """The card, the two columns and the field of each value of a READ."""
    places, card, column = [], 0, 0
    for item in walk(spec, count):
        if item == NEW_RECORD:
            card, column = card + 1, 0
        elif isinstance(item, str):
            column += len(item)
        else:
            places.append((card, column, column := column + item.width, item))
    return places


def _value(raw: str, field: Field) -> float | None:
    text = raw.strip(" ")
    if (
        text.isascii()
        and text.replace(".", "", field.decimals is not None).isdigit()
        and ("." in text or not field.decimals)
    ):
        return float(text) if field.decimals is not None else int(text)  # the usual case, kept quick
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

    def __init__(self, text: str, source: str = "deck", log: list[Taken] | None = None) -> None:
        self.source, self._log = source, log
        self._cards = [card.rstrip() for card in card_images(text)]
        self._first = self._taken = 0
        self._places: Sequence[_Place] = ()

    def read(self, spec: str, count: int, what: str) -> list[float]:
        """One READ of `count` values, starting on a new card. `what` names them in errors."""
        self._first, self._places = self._taken, _places(spec, count)
        self._taken += self._places[-1][0] + 1 if self._places else 1
        if self._log is not None:
            for index, (card, start, stop, field) in enumerate(self._places):
                image = self._cards[self._first + card : self._first + card + 1]
                if not image or (value := _value(image[0][start:stop], field)) is None:
                    break
                self._log.append(
                    Taken(what, index, value, f"card {self._first + card + 1}, {start + 1}-{stop}")
                )
        if self._taken > len(self._cards):
            state = f"cut short after card {len(self._cards)}" if self._cards else "empty"
            raise InputError(f"{self.source}: the deck is {state}; expected {what}")
        cards = self._cards[self._first : self._taken]
        values = [_value(cards[card][start:stop], field) for card, start, stop, field in self._places]
        if None in values:
            card, start, stop, field = self._places[index := values.index(None)]
            raise self.error(index, _misfit(cards[card][start:stop], field, what))
        return cast(list[float], values)

    def error(self, index: int, problem: str) -> InputError:
        """An error that marks value `index` of the last READ."""
        card, start, stop, _ = self._places[index]
        return bad_card(
            self.source, self._first + card + 1, self._cards[self._first + card], start, stop, problem
        )

    def finish(self) -> None:
        """Refuse cards that are left over, unless an end-of-file card (`****`, `/*`) comes first."""
        for number, card in enumerate(self._cards[self._taken :], self._taken + 1):
            if card.startswith(("****", "/*")):
                return
            if card:
                problem = "expected the end of the deck, found another card; check the counts above it"
                raise bad_card(self.source, number, card, 0, len(card), problem)


def _misfit(raw: str, field: Field, what: str) -> str:
    if "\t" in raw:
        return f"expected {what}, found a tab, which hides the columns; use spaces"
    kind = "a whole number" if field.decimals is None else "a number"
    return f"expected {what}, {kind} in {field}; found {raw.strip()!r}{digit_hint(raw)}"
