"""The deck that ASSEMB punches and DPO and MOD read (DATA1, GEOM). docs/formats.md has its columns."""

import numpy as np

from legacy_formats.errors import Taken
from legacy_formats.files import StrPath, read_text
from legacy_formats.fixed import CardReader, punch

from ..arrays.deck_records import DeckBranch, DeckValues
from ..arrays.states import refuse_if_too_large
from ..model.errors import InputError
from ..model.ground import PunchedGround
from ..model.scheme import Scheme
from ..model.types import Bools, Floats
from .deck_scheme import scheme_of_deck
from .tree import Joins

PAIRS, INTEGERS, REALS, CHAINAGES, AREAS = "2I6", "16I5", "10F8.3", "10F8.1", "10F8.0"


class Deck(DeckValues):
    """A deck: its values, its cards, and the scheme that it stands for."""

    def cards(self) -> str:
        """The deck as card images."""
        cards = [
            punch(PAIRS, [self.levels, self.zones, len(self.diameters)], "the levels, zones and sizes"),
            punch(REALS, self.diameters, "a diameter"),
            punch(REALS, [self.roughness_mm], "the roughness"),
            punch(REALS, [self.entry_min], "the time of entry"),
            punch(REALS, self.slope, "a gradient"),
            punch(REALS, self.cover, "a cover"),
            punch(REALS, self.spacing, "a manhole spacing"),
            punch(PAIRS, [self.diagnostics], "the diagnostics level"),
            punch(INTEGERS, [len(self.branches)], "the number of branches"),
        ]
        for number, branch in enumerate(self.branches, 1):
            for spec, values, what in (
                (INTEGERS, [len(branch.chainage)], "the number of possible manholes"),
                (CHAINAGES, branch.chainage, "a chainage"),
                (AREAS, branch.area, "the drained area"),
                (REALS, branch.top_of_zone, "a top of zone"),
                (REALS, branch.bottom_of_zone, "a bottom of zone"),
                (INTEGERS, branch.first_upstream, "a manhole number"),
                (INTEGERS, branch.last_upstream, "a manhole number"),
                (INTEGERS, [len(branch.ground.level)], "the number of ground levels"),
                (REALS, branch.ground.level, "a ground level"),
                (CHAINAGES, branch.ground.distance, "a chainage"),
                (INTEGERS, [len(branch.upstream)], "the number of upstream branches"),
                (INTEGERS, branch.upstream, "an upstream branch"),
            ):
                if len(values):
                    cards.append(punch(spec, list(values), f"branch {number}, {what}"))
        return "".join(cards) + punch(INTEGERS, self.problem_size, "the problem size")

    def scheme(self) -> Scheme:
        """The deck's network and its own limits. A deck holds no velocity limits."""
        return scheme_of_deck(self)


def read_deck(path: StrPath) -> Deck:
    """Read a deck file."""
    return parse_deck(read_text(path), str(path))


def parse_deck(text: str, source: str = "deck", log: list[Taken] | None = None) -> Deck:
    """Read a deck from its card images."""
    cards = _DeckCards(text, source, log)
    try:
        levels, zones = cards.integers(PAIRS, 2, "the numbers of levels and pipe zones", least=1)
    except InputError as error:
        raise InputError(
            f"{error}\nIs this a deck? `drainopt assemb` makes one from ASSEMB's answers."
        ) from None
    if levels < 2:
        raise cards.error(0, "expected two levels or more")
    (count,) = cards.integers(PAIRS, 1, "the number of pipe sizes", least=1)
    diameters = cards.reals(count, "a diameter in metres", 0.01, 10)
    cards.refuse(np.diff(diameters, prepend=0) <= 0, "expected diameters that rise")
    (roughness,) = cards.reals(1, "the roughness in mm", 0, diameters[0] * 500).tolist()
    (entry,) = cards.reals(1, "the time of entry in minutes", 0.5, 1440).tolist()
    slope = cards.pair("gradient", 0.0001)
    cover = cards.pair("cover", 0)
    spacing = cards.pair("manhole spacing", 0)
    (diagnostics,) = cards.integers(PAIRS, 1, "the diagnostics level")
    (count,) = cards.integers(INTEGERS, 1, "the number of branches", least=1)
    branches = [cards.branch(number, zones, levels) for number in range(1, count + 1)]
    size = cards.integers(INTEGERS, 3, "the problem size")
    cards.finish()
    return Deck(
        levels,
        zones,
        diameters.tolist(),
        roughness,
        entry,
        slope,
        cover,
        spacing,
        diagnostics,
        branches,
        size,
        source,
    )


class _DeckCards(CardReader):
    """A card reader that knows what a deck's values may be."""

    def __init__(self, text: str, source: str, log: list[Taken] | None) -> None:
        super().__init__(text, source, log)
        self.joins = Joins()

    def refuse(self, wrong: Bools, problem: str) -> None:
        if wrong.any():
            raise self.error(int(wrong.argmax()), problem)

    def within(self, spec: str, count: int, what: str, least: float, most: float) -> list[float]:
        values = self.read(spec, count, what)
        if min(values) < least or max(values) > most:
            index = next(i for i, value in enumerate(values) if not least <= value <= most)
            raise self.error(index, f"expected {what}, from {least:g} to {most:g}; found {values[index]:g}")
        return values

    def reals(self, count: int, what: str, least: float = -1e5, most: float = 1e9) -> Floats:
        return np.array(self.within(REALS, count, what, least, most), float)

    def integers(self, spec: str, count: int, what: str, least: int = 0, most: int = 999_999) -> list[int]:
        return list(map(int, self.within(spec, count, what, least, most)))

    def pair(self, what: str, least: float) -> tuple[float, float]:
        low, high = self.reals(2, f"the least and greatest {what}", least).tolist()
        if high < low:
            raise self.error(1, f"expected a greatest {what} of {low:g} or more; found {high:g}")
        return low, high

    def branch(self, number: int, zones: int, levels: int) -> DeckBranch:
        of = f"of branch {number}"
        (count,) = self.integers(INTEGERS, 1, f"the number of possible manholes {of}", least=2)
        chainage = self.reals(count, f"a manhole chainage {of}", 0)
        self.refuse(chainage[:1] != 0, "expected the first chainage to be 0")
        self.refuse(np.diff(chainage, prepend=-1) < 0.05, "expected chainages that rise by 0.05 m or more")
        area = self.reals(count, f"a drained area {of}", 0)
        top = self.reals(count, f"a top of zone {of}", most=1e5)
        self.refuse(np.diff(top, prepend=np.inf) >= 0, "expected each top of zone to be below the last")
        bottom = self.reals(count, f"a bottom of zone {of}")
        self.refuse(bottom > top, "expected the bottom of the zone to be no higher than its top")
        first = np.array(self.integers(INTEGERS, count, f"a farthest upstream manhole {of}", 1, count))
        last = np.array(self.integers(INTEGERS, count, f"a nearest upstream manhole {of}", 0, count))
        refuse_if_too_large(
            f"{self.source}, branch {number}", count, int((last - first).max()) + 1, zones, levels
        )

        (count,) = self.integers(INTEGERS, 1, f"the number of ground levels {of}", least=2)
        level = self.reals(count, f"a ground level {of}", most=1e5)
        distance = self.reals(count, f"a ground chainage {of}", 0, chainage[-1])
        self.refuse(np.diff(distance, prepend=0) < 0, "expected chainages that rise")
        nearest = np.minimum(distance.searchsorted(chainage - 0.01), count - 1)
        if (missing := np.abs(distance[nearest] - chainage) > 0.01).any():
            problem = (
                f"expected a ground level at every possible manhole; {chainage[missing][0]:g} m has none"
            )
            raise self.error(int(nearest[missing][0]), problem)
        distance[-1] = chainage[-1]

        (count,) = self.integers(INTEGERS, 1, f"the number of upstream branches {of}")
        upstream = self.integers(INTEGERS, count, f"an upstream branch {of}") if count else []
        for index, feeder in enumerate(upstream):
            if objection := self.joins.join(number, feeder):
                raise self.error(index, objection)
        return DeckBranch(chainage, area, top, bottom, first, last, PunchedGround(distance, level), upstream)
