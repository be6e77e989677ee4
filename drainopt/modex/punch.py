"""New network cards for SORT, with the cross-drains fixed (OUTPUT, DETAIL, UPBRAN)."""

from itertools import pairwise

from legacy_formats.printer import Printer

from ..arrays.ke_ga import Store, StoredBranch, StoredSet
from ..cards.network import IN_SET, ONE_PIPE, CardBranch, CardClass, NetworkCards
from ..model.ground import Ground
from .zones import NEAR


def fixed_cards(store: Store, cross_drains: dict[int, list[int]], printer: Printer) -> NetworkCards:
    """The network with each set cut at its carrier's `cross_drains`, and every branch renumbered."""
    printer.write("'0'//20X,'*****NEW NETWORK CREATED*****'")
    sets, new = {one.members[0].number: one for one in store.sets}, _NewNetwork(printer)
    for branch in store.branches:
        if branch.number in sets:
            new.add_set(sets[branch.number], cross_drains[branch.number])
        elif branch.kind < IN_SET:
            new.renumbered[branch.number] = [
                new.add_stretch(branch, 1, len(branch.chainage), new.feeders(branch))
            ]
    classes = [
        CardClass(
            c.cover,
            1000 * c.roughness,
            c.min_velocity,
            c.max_velocity,
            c.min_slope,
            [1000 * d for d in c.diameters],
        )
        for c in store.tape.classes
    ]
    return NetworkCards(classes, new.branches)


class _NewNetwork:
    """The new branches so far, and the new numbers that stand for each old one."""

    def __init__(self, printer: Printer) -> None:
        self.printer = printer
        self.branches: list[CardBranch] = []
        self.renumbered: dict[int, list[int]] = {}

    def feeders(self, branch: StoredBranch) -> list[list[int]]:
        return [self.renumbered[number] for number in branch.upstream.tolist()]

    def add_set(self, one: StoredSet, positions: list[int]) -> None:
        """For each stretch, its members and then the sections of the cross-drain below it."""
        above = [self.feeders(member) for member in one.members]
        for up, down in pairwise([0, *positions]):
            numbers = [
                self.add_stretch(member, one.manhole(i, up), one.manhole(i, down), above[i])
                for i, member in enumerate(one.members)
            ]
            chainage = float(one.members[-1].road_chainage[one.manhole(len(numbers) - 1, down) - 1])
            section: list[int] = []
            for outer, inner in pairwise(reversed(numbers)):
                section = [self._add_section(outer, inner, chainage, section)]
            above = [[[numbers[0]], section]] + [[]] * (len(numbers) - 1)
        self.renumbered[one.members[0].number] = [numbers[0], *section]

    def add_stretch(self, branch: StoredBranch, first: int, last: int, feeders: list[list[int]]) -> int:
        """Part of an old branch. Its drained width is taken from the old branch's first step."""
        part = branch.part(first, last, ())
        start, second, stop = part.road_chainage[[0, 1, -1]].tolist()
        direction = 0 if abs(second - start) < NEAR else 1 if second > start else -1
        width, offset = float(branch.area[1] / branch.chainage[1]), float(branch.offset[0])
        upstream = [number for group in feeders for number in group]
        kind, length = branch.kind % IN_SET, float(part.chainage[-1])
        card = CardBranch(kind, length, width, offset, start, direction, part.ground, upstream)
        return self._add(card, (start, offset, stop, offset), len(feeders))

    def _add_section(self, outer: int, inner: int, chainage: float, above: list[int]) -> int:
        a, b = self.branches[outer - 1], self.branches[inner - 1]
        length = abs(a.offset - b.offset)
        ground = Ground([0.0, length], [a.ground.level[-1], b.ground.level[-1]])
        card = CardBranch(ONE_PIPE + 1, length, 0.0, 0.0, chainage, 0.0, ground, [outer, *above])
        return self._add(card, (chainage, a.offset, chainage, b.offset), len(card.upstream))

    def _add(self, card: CardBranch, ends: tuple[float, ...], feeders: int) -> int:
        self.branches.append(card)
        self.printer.write("5X,'BRANCH',I6,'  TYPE',I6", len(self.branches), card.kind)
        self.printer.write("15X,'UPSTREAM CHAINAGE  =',F16.3,5X,'OFFSET=',F12.3", *ends[:2])
        self.printer.write("15X,'DOWNSTREAM CHAINAGE=',F16.3,5X,'OFFSET=',F12.3", *ends[2:])
        self.printer.write("I21,' UPSTREAM BRANCHES'", feeders)
        for number in card.upstream:
            self.printer.write("I27", number)
        return len(self.branches)
