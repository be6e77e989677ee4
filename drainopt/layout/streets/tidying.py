"""From lines as they were drawn to streets between corners, in small steps that each say what they mend."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...model.types import Floats, Ints
from .street_map import Street, distances, part_of

BRIDGE = 2.5
"""Lines whose own levels differ by more than this, in metres, cross without meeting."""

_WOBBLE = 1.0
"""A line that keeps within this of straight, in metres, has no bend."""


class Repairs(defaultdict[str, list[Floats]]):
    """The places of each kind of repair."""

    def __init__(self) -> None:
        super().__init__(list)


def groups_of(count: int, pairs: Ints) -> Ints:
    """A number for each of `count` things, which is the same for any that `pairs` join."""
    links = coo_array((np.ones(len(pairs)), tuple(pairs.reshape(-1, 2).T)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])


def cut_at_corners(
    lines: Sequence[Street], marks: Floats, snap: float, repairs: Repairs
) -> tuple[list[Street], Floats]:
    """The lines cut wherever they meet each other or one of `marks`, and where the corners are."""
    lines = [line._replace(line=part) for line in lines for part in _simple_parts(line.line)]
    shapes = np.array([shapely.LineString(line.line[:, :2]) for line in lines], object)
    ends = np.array([line.line[end, :2] for line in lines for end in (0, -1)])
    points = np.concatenate([ends, marks.reshape(-1, 2), _crossings(lines, shapes)])
    group = groups_of(len(points), KDTree(points).query_pairs(snap, output_type="ndarray"))
    corners = np.zeros((group.max() + 1, 2))
    for (number, *point), _ in Counter(zip(group.tolist(), *points.T.tolist(), strict=True)).most_common()[
        ::-1
    ]:
        corners[number] = point
    missed = np.linalg.norm(corners[group[: len(ends)]] - ends, axis=1) > 0.001
    repairs["ends moved to a corner that they missed"] += list(ends[missed])
    cuts: list[list[tuple[float, int]]] = [[] for _ in lines]
    spots = shapely.points(corners)
    for corner, line in shapely.STRtree(shapes).query(spots, "dwithin", snap).T.tolist():
        if corner not in group[2 * line : 2 * line + 2]:
            cuts[line].append((shapes[line].project(spots[corner]), corner))
            repairs["lines cut where they meet another, or an outfall"].append(corners[corner])
    streets = []
    for number, line in enumerate(lines):
        stops = [
            (0.0, group[2 * number]),
            *sorted(cuts[number]),
            (shapes[number].length, group[2 * number + 1]),
        ]
        for (start, first), (stop, last) in pairwise(stops):
            part = part_of(line.line, start, stop)
            part[[0, -1], :2] = corners[[first, last]]
            if first == last and stop - start < 4 * snap + 1:
                repairs["lines of next to no length dropped"].append(part[0])
            else:
                streets.append(line._replace(start=int(first), stop=int(last), line=part))
    return streets, corners


def _simple_parts(line: Floats) -> list[Floats]:
    """A line in parts that neither close nor cross themselves, so that a ring has corners."""
    shape = shapely.LineString(line[:, :2])
    if len(line) < 3 or shape.length < 2 or (shape.is_simple and not shape.is_closed):
        return [line]
    if shape.is_simple or len(line) == 3:
        cut = int(np.linalg.norm(line[1:-1, :2] - line[0, :2], axis=1).argmax()) + 1
    else:
        cut = len(line) // 2
    return [*_simple_parts(line[: cut + 1]), *_simple_parts(line[cut:])]


def _crossings(lines: Sequence[Street], shapes: np.ndarray) -> Floats:
    found = [np.empty((0, 2))]
    for one, other in shapely.STRtree(shapes).query(shapes, "intersects").T.tolist():
        if one < other:
            common = shapely.get_parts(shapes[one].intersection(shapes[other]))
            shared = shapely.line_merge(shapely.MultiLineString([p for p in common if p.length]))
            for part in [*(p for p in common if not p.length), *shapely.get_parts(shared)]:
                for point in shapely.get_coordinates(part)[[0, -1]] if not part.is_empty else ():
                    at = [shapes[n].project(shapely.Point(point)) for n in (one, other)]
                    levels = [
                        part_of(lines[n].line, d, d)[0, 2] for n, d in zip((one, other), at, strict=True)
                    ]
                    if not abs(levels[0] - levels[1]) > BRIDGE:
                        found.append(point[None])
    return np.concatenate(found)


def without_duplicates(streets: Sequence[Street], snap: float, repairs: Repairs) -> list[Street]:
    """One of each set of streets that lie on each other, with the greatest width and any set direction."""
    kept: defaultdict[frozenset[int], list[Street]] = defaultdict(list)
    for street in streets:
        rivals, shape = kept[frozenset((street.start, street.stop))], shapely.LineString(street.line[:, :2])
        for number, rival in enumerate(rivals):
            if shape.hausdorff_distance(shapely.LineString(rival.line[:, :2])) <= max(snap, 0.01):
                first = street if len(street.ways) < len(rival.ways) else rival
                rivals[number] = first._replace(width=max(street.width, rival.width))
                repairs["duplicates dropped"].append(street.line[0])
                break
        else:
            rivals.append(street)
    return [street for rivals in kept.values() for street in rivals]


def with_rings_cut(streets: Sequence[Street], corners: Floats) -> tuple[list[Street], Floats]:
    """A street that ends where it starts as two, with a corner half-way."""
    found = []
    for street in streets:
        if street.start == street.stop:
            length, middle = distances(street.line)[-1], len(corners)
            found.append(street._replace(stop=middle, line=part_of(street.line, 0, length / 2)))
            street = street._replace(start=middle, line=part_of(street.line, length / 2, length))
            corners = np.vstack([corners, street.line[0, :2]])
        found.append(street)
    return found, corners


def with_scraps_joined(
    streets: Sequence[Street], kept: set[int], shortest: float, repairs: Repairs
) -> list[Street]:
    """Where just two like streets meet and one is under `shortest`, they are one. `kept` corners stay."""
    found, at = dict(enumerate(streets)), defaultdict[int, list[int]](list)
    for number, street in found.items():
        at[street.start].append(number)
        at[street.stop].append(number)
    for corner, numbers in at.items():
        if len(numbers) == 2 and corner not in kept:
            one, other = (found[number] for number in numbers)
            one, other = (
                one if one.stop == corner else _turned(one),
                other if other.start == corner else _turned(other),
            )
            is_scrap = min(distances(streets[number].line)[-1] for number in numbers) < shortest
            if is_scrap and one.start != other.stop and (one.width, one.ways) == (other.width, other.ways):
                repairs["short lines joined to the next"].append(one.line[-1])
                found[numbers[0]] = one._replace(stop=other.stop, line=np.vstack([one.line, other.line[1:]]))
                at[other.stop][at[other.stop].index(numbers[1])] = numbers[0]
                del found[numbers[1]]
    return list(found.values())


def _turned(street: Street) -> Street:
    ways = tuple(sorted(1 - way for way in street.ways))
    return street._replace(start=street.stop, stop=street.start, line=street.line[::-1], ways=ways)


def sharp_bends(line: Floats, degrees: float) -> tuple[float, ...]:
    """The distances at which a line has turned through `degrees` since the last such place.

    >>> sharp_bends(np.array([[0.0, 0], [50, 0], [100, 5], [100, 60]]), 30)
    (100.249,)
    """
    plain = shapely.get_coordinates(shapely.LineString(line[:, :2]).simplify(_WOBBLE))
    headings, marks = np.diff(plain @ (1, 1j)), distances(line)
    found, turned = [0.0], 0.0
    for point, turn in zip(
        plain[1:-1], np.angle(headings[1:] / headings[:-1], deg=True).tolist(), strict=True
    ):
        turned += turn
        at = round(float(marks[np.linalg.norm(line[:, :2] - point, axis=1).argmin()]), 3)
        if max(abs(turned), abs(turn)) >= degrees - 1e-6 and found[-1] + _WOBBLE <= at <= marks[-1] - _WOBBLE:
            found, turned = [*found, at], 0.0
    return tuple(found[1:])
