"""Where the manholes go on a plan: at their coordinates, by a road's offsets, or on a schematic."""

from typing import NamedTuple

from ..model.design import Design, Pipe
from ..model.scheme import Scheme
from .runs import runs_of

MOST_OFF_ROAD = 8
"""A scheme with offsets and more than this many branches outside its sets is drawn as a schematic."""


class Plan(NamedTuple):
    """Each manhole's place as x + yj. `kind` is "coordinates", "offsets" or "schematic"."""

    kind: str
    places: dict[str, complex]

    def path(self, pipe: Pipe) -> list[complex]:
        """The line of a pipe. On a schematic it runs along its lane and then turns to its junction."""
        up, down = self.places[pipe.up], self.places[pipe.down]
        return [up, complex(down.real, up.imag), down] if self.kind == "schematic" else [up, down]


def plan_of(design: Design) -> Plan:
    """The truest plan that the design's data allow."""
    known = {
        m.name: complex(m.x_m, m.y_m) for m in design.manholes if m.x_m is not None and m.y_m is not None
    }
    if len(known) == len(design.manholes):
        return Plan("coordinates", known)
    scheme = design.scheme
    if scheme and len(scheme.bases) == 1 and len(scheme.cross_drains) <= 2:
        outfalls = sum(scheme.receiver(branch) is None for branch in scheme.branches)
        if outfalls == 1 and len(scheme.branches) - len(scheme.set_of) <= MOST_OFF_ROAD:
            return Plan("offsets", _road(design, scheme))
    return Plan("schematic", _schematic(design))


def _road(design: Design, scheme: Scheme) -> dict[str, complex]:
    """The sets in line, a second one coming the other way, and other branches leading on from their ends."""
    sets = scheme.bases[0]
    width = abs(sets[0].offsets[-1] - sets[0].offsets[0])
    away = -1j if sets[0].offsets[-1] > sets[0].offsets[0] else 1j
    lines: dict[str, tuple[complex, complex]] = {}
    for members, way in zip(sets, (1, -1), strict=False):
        for name, offset in zip(members.branches, members.offsets, strict=True):
            foot = 1j * (offset - members.offsets[0])
            lines[name] = foot - way * scheme.by_name[name].length, foot
    branch, at = scheme.by_name[sets[0].branches[0]], 0j
    while branch.drains_to is not None:
        branch = scheme.by_name[branch.drains_to]
        lines[branch.name] = at, (at := at + branch.length * (away if len(sets) > 1 else 1))
    for branch in reversed(scheme.in_order):
        head, foot = lines[branch.name]
        loose = [feeder for feeder in scheme.feeders[branch.name] if feeder.name not in lines]
        first = int(len(loose) < len(scheme.feeders[branch.name]))
        for number, feeder in enumerate(loose, first):
            back = 1 if foot.real < head.real else -1
            lines[feeder.name] = head + back * feeder.length + away * number * width / 5, head
    places: dict[str, complex] = {}
    for end, distance in (("down", "to_m"), ("up", "from_m")):
        for name, pipes in design.along.items():
            head, foot = lines[name]
            places |= {
                getattr(p, end): head + (foot - head) * getattr(p, distance) / scheme.by_name[name].length
                for p in pipes
            }
    return places


class _Box(NamedTuple):
    """The room that a run takes with all that joins it: its span in x, and lanes below and above it."""

    left: float
    right: float
    below: int
    above: int


def _schematic(design: Design) -> dict[str, complex]:
    """Distance to the outfall across the page, and a lane for each run, packed so that none cross."""
    x: dict[str, float] = {}
    for pipe in reversed(design.in_flow_order()):
        x[pipe.up] = x.setdefault(pipe.down, 0.0) - pipe.length_m
    runs, margin = runs_of(design), -0.02 * min(x.values())
    by_last = {run[-1].up: run for run in runs}
    boxes: dict[str, _Box] = {}
    lanes: dict[str, int] = {}  # from the run that it joins
    for run in reversed(runs):
        sides: dict[int, list[tuple[float, int]]] = {1: [], -1: []}
        left = x[run[0].up]
        for arm in (p.up for pipe in run for p in design.entering[pipe.up] if p.up in by_last):
            box = boxes[arm]
            taken = {
                side: max((far for right, far in placed if right > box.left - margin), default=0)
                for side, placed in sides.items()
            }
            side = min(taken, key=lambda side: taken[side])
            near, far = (box.below, box.above)[::side]
            lanes[arm] = side * (taken[side] + 1 + near)
            sides[side].append((box.right, abs(lanes[arm]) + far))
            left = min(left, box.left)
        below, above = (max((far for _, far in sides[side]), default=0) for side in (-1, 1))
        boxes[run[-1].up] = _Box(left, x[run[-1].down], below, above)
    places: dict[str, complex] = {}
    free = 0
    for run in runs:
        key, foot = run[-1].up, run[-1].down
        if key in lanes:
            lane = places[foot].imag + lanes[key]
        else:
            lane = free - boxes[key].above
            free = int(lane) - boxes[key].below - 2
            places.setdefault(foot, complex(0, lane))
        places |= {pipe.up: complex(x[pipe.up], lane) for pipe in run}
    return places
