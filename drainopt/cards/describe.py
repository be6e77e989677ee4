"""Every value of a deck, cards or a tape, with its name, unit, place and address."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from legacy_formats.errors import Taken
from legacy_formats.files import StrPath, read_bytes, read_text

from ..arrays.addresses import Addresses
from ..arrays.tape_records import MOST_SIZES
from ..model.errors import InputError
from ..model.ground import Ground
from .deck import parse_deck
from .network import parse_cards, parse_parameters
from .tape import parse_tape

_CLASS = ["least cover|m", "roughness|m", "least velocity|m/s", "greatest velocity|m/s", "least gradient|m/m"]
_SEVERAL = {
    "the numbers of levels": ["number of levels", "number of pipe zones"],
    "the least and greatest gradient": ["least gradient|m/m", "greatest gradient|m/m"],
    "the least and greatest cover": ["least cover|m", "greatest cover|m"],
    "the least and greatest manhole": ["least manhole spacing|m", "greatest manhole spacing|m"],
    "the problem size": [
        "possible manholes in all||NIP(1)",
        "ground levels in all||NIP(3)",
        "likely manholes||NIP(4)",
    ],
    "pipe class": [f"{name}|PDA({{n}},{{i}})" for name in [*_CLASS, *["diameter|m"] * MOST_SIZES]],
    "the time of entry, ": [
        "time of entry|s",
        "return period|years",
        "least spacing|m",
        "greatest spacing|m",
    ],
    "the levels, pipe": [
        "number of levels",
        "number of pipe zones",
        "diagnostics level",
        "number of branches",
    ],
    "the type and counts": [
        f"{name}||ID({{n}},{{i}})"
        for name in ("type", "upstream branches", "possible manholes", "ground levels")
    ],
}
"""For each READ of several different values, by how its reader names it: each one's name|unit|address."""

_UNITS = {
    "area": "m²",
    "chainage": "m",
    "zone$": "m",
    "zone of": "m",
    "offset": "m",
    "ground level": "m",
    "gradient": "m/m",
}
_SAID_UNIT = re.compile(r" in (m|mm|m/s|metres|minutes|years)\b")
_ARRAYS = {
    "deck": [
        ("number of branches", "NIP(2)"),
        ("number of .* of branch|upstream .* of branch", "NIP"),
        ("of branch", "PIP"),
    ],
    "tape": [("upstream branches of|manholes of branch", "KE"), ("of branch", "GA")],
    "cards": [("type of", "ID({n},1)"), ("upstream branch of", "KE"), (r"of branch \d", "GA, through SORT")],
}


class Value(NamedTuple):
    """A value. `place` is its card and columns, or its record; `address` is empty outside the arrays."""

    place: str
    name: str
    value: float
    unit: str
    address: str


class Contents(NamedTuple):
    """All that could be read, and the error that stopped the reading, if one did."""

    kind: str
    values: Sequence[Value]
    upstream: dict[int, list[int]]
    grounds: dict[int, Ground]
    sets: list[list[int]]
    error: InputError | None


def describe(path: StrPath, kind: str) -> Contents:
    """Read a "deck", "cards", "parameters" or a "tape" as far as it goes."""
    log, error = list[Taken](), None
    try:
        if kind == "tape":
            parse_tape(read_bytes(path), str(path), log)
        else:
            {"deck": parse_deck, "cards": parse_cards, "parameters": parse_parameters}[kind](
                read_text(path), str(path), log
            )
    except InputError as stop:
        error = stop
    values = list(_named(log, kind))
    upstream: dict[int, list[int]] = {}
    points: dict[tuple[int, str], list[float]] = {}
    sets: list[list[int]] = []
    for _, name, value, *_ in values:
        if found := re.match(
            r"(ground level|ground chainage|ground distance|upstream branch)?.* of branch (\d+)", name
        ):
            upstream.setdefault(number := int(found[2]), [])
            if found[1] == "upstream branch" and value and "es of" not in name:
                upstream[number].append(int(value))
            elif found[1] and not re.match("ground levels|upstream", name):
                points.setdefault((number, found[1][7]), []).append(value)
        if name == "number of members of a set" or name == f"member of set {len(sets) + 1}":
            sets.append([])
        if name.startswith("member of") and value:
            sets[-1].append(int(value))
    grounds = {
        n: Ground(x, points[n, "l"][: len(x)])
        for (n, letter), x in points.items()
        if letter != "l" and len(x) > 1
    }
    return Contents(kind, values, upstream, grounds, sets, error)


def _named(log: list[Taken], kind: str) -> Iterator[Value]:
    addresses = Addresses()
    for what, index, value, place in log:
        number = (re.findall(r"(?:branch|class) (\d+)", what) or [""])[0]
        several = next((names for start, names in _SEVERAL.items() if what.startswith(start)), None)
        if several:
            name, unit, address, *_ = f"{several[index]}||".split("|")
            name += f" of {'class' if 'class' in what else 'branch'} {number}" * bool(number)
            if "class" in what and not value and name.startswith("diameter"):
                continue  # the zeros that fill the table
        else:
            name = re.sub(
                r"^(the next|the|an|a) |, or 0.*| at the \d+ positions.*", "", _SAID_UNIT.sub("", what)
            )
            name = re.sub(r"^(ground level|\w* ?chainage|offset|area|upstream branch)e?s\b", r"\1", name)
            said = _SAID_UNIT.search(what)
            unit = next(
                (u for word, u in _UNITS.items() if re.search(word, name) and "number" not in name), ""
            )
            unit = {"metres": "m", "minutes": "min"}.get(said[1], said[1]) if said else unit
            address = next((array for words, array in _ARRAYS.get(kind, []) if re.search(words, what)), "")
            if "or 0 to end" in what and not value:
                name, unit, address = "end of the list", "", ""
        if address in ("NIP", "PIP", "KE", "GA"):
            address = addresses.next_in(address)
        yield Value(place, name, value, unit, address.format(n=number, i=index + 1))
