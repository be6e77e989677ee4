"""FORMAT specifications: `Iw`, `Fw.d`, `nX`, quoted text, `/`, repeat counts and groups."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from .errors import InputError

_ITEM = re.compile(r"[\s,]*(?:'([^']*)'|(\d*)(?:([IF])(\d+)(?:\.(\d+))?|([X/()])))", re.IGNORECASE)


class Field(NamedTuple):
    """A numeric field. `decimals` is None for an integer."""

    width: int
    decimals: int | None

    def __str__(self) -> str:
        return f"I{self.width}" if self.decimals is None else f"F{self.width}.{self.decimals}"

    def show(self, value: float) -> str | None:
        """`value` as Fortran writes it, or None if it does not fit. An exact half rounds to even.

        >>> Field(8, 0).show(720.5), Field(5, 3).show(-0.25), Field(2, None).show(100)
        ('    720.', '-.250', None)
        """
        if not math.isfinite(value):
            return None
        text = f"{int(value)}" if self.decimals is None else f"{value:#.{self.decimals}f}"
        if len(text) > self.width and self.decimals:
            text = re.sub(r"^(-?)0\.", r"\1.", text)
        return text.rjust(self.width) if len(text) <= self.width else None


Item = Field | str
NEW_RECORD = "\n"


@cache
def _parse(spec: str) -> tuple[tuple[Item, ...], int]:
    """The items with repeats written out, and where reversion restarts: at the last outer group."""
    items: list[Item] = []
    groups: list[tuple[int, int]] = []
    restart = at = 0
    while match := _ITEM.match(spec, at):
        text, count, letter, width, decimals, sign = match.groups()
        repeat, at = int(count or 1), match.end()
        if text is not None:
            items.append(text)
        elif letter:
            items += [Field(int(width), int(decimals or 0) if letter in "Ff" else None)] * repeat
        elif sign == "(":
            groups.append((len(items), repeat))
        elif sign == ")" and groups:
            start, repeat = groups.pop()
            items += items[start:] * (repeat - 1)
            restart = restart if groups else start
        elif sign == ")":
            at -= 1
            break
        else:
            items += [NEW_RECORD] * repeat if sign == "/" else [" " * repeat]
    if groups or spec[at:].strip():
        raise ValueError(f"cannot follow the format {spec!r} past column {at}")
    return tuple(items), restart


def walk(spec: str, count: int) -> Iterator[Item]:
    """The items that transfer `count` values. A format that runs out reverts, on a new record."""
    items, restart = _parse(spec)
    while True:
        before = count
        for item in items:
            if isinstance(item, Field):
                if not count:
                    return
                count -= 1
            yield item
        if not count:
            return
        if count == before:
            raise ValueError(f"the format {spec!r} has no field for a value")
        yield NEW_RECORD
        items, restart = items[restart:], 0


def records(spec: str, values: Sequence[float], what: str | None = None) -> list[str]:
    """The records that a WRITE makes. A value too wide is an error if `what` names it, else asterisks.

    >>> records("'N=',2(I3)", [1, 2, 1000])
    ['N=  1  2', '***']
    """
    parts, pending = [], iter(values)
    for item in walk(spec, len(values)):
        if isinstance(item, str):
            parts.append(item)
            continue
        value = next(pending)
        text = item.show(value)
        if text is None and what is not None:
            raise InputError(f"{what}: {value:g} does not fit the {item.width} columns of its {item} field")
        parts.append(text or "*" * item.width)
    return [line.rstrip() for line in "".join(parts).split(NEW_RECORD)]
