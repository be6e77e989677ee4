"""The error that every reader raises, and the picture of a bad card."""

from collections.abc import Iterable
from typing import NamedTuple


class InputError(ValueError):
    """Input that cannot be used. The message says where, what was found and what belongs there."""


class InputWarning(UserWarning):
    """Input that was read on a guess. The message says what to do if the guess is wrong."""


class Taken(NamedTuple):
    """A value as a reader logs it: what its READ is called, its place in that READ, and where it stood."""

    what: str
    number: int
    value: float
    place: str


def bad_card(source: str, number: int, card: str, start: int, stop: int, problem: str) -> InputError:
    """An error that shows `card` under a column ruler, with `card[start:stop]` marked."""
    columns = f"column {stop}" if stop - start == 1 else f"columns {start + 1}-{stop}"
    left = start // 80 * 80
    shown = "".join(c if c.isprintable() else "?" for c in card[left : left + 80])
    ruler = "".join(f"....+....{(left // 10 + tens) % 10}" for tens in range(1, 9))
    mark = " " * (start - left) + "^" * min(stop - start, 80)
    return InputError(f"{source}, card {number}, {columns}: {problem}\n  {ruler}\n  {shown}\n  {mark}")


def digit_hint(found: str) -> str:
    """A remark on a letter typed for a digit, or nothing.

    >>> digit_hint("1O.5")
    ' (the letter O stands where a zero belongs)'
    """
    if set(found) <= set("0123456789+-. OolI"):
        if "O" in found.upper():
            return " (the letter O stands where a zero belongs)"
        if set(found) & set("lI"):
            return " (a letter stands where the digit 1 belongs)"
    return ""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The nearest known word as a question, or else the first few of them.

    >>> did_you_mean("widht", ["width", "name"])
    "did you mean 'width'?"
    """
    import difflib

    words = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), words, n=1)
    if close:
        return f"did you mean {words[close[0]]!r}?"
    return "expected one of " + ", ".join(list(words.values())[:24]) + (", ..." if len(words) > 24 else "")
