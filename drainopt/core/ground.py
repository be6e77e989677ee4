"""The ground along a branch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .errors import InputError
from .types import Bools, Floats, Ints, Values


class Ground:
    """Levels at distances from a branch's upstream end, joined by straight lines.

    >>> ground = Ground([0, 100, 200], [11, 10, 10])
    >>> float(ground.at(50)), float(ground.mean(0, 200))
    (10.5, 10.25)
    """

    def __init__(self, distance: Sequence[float] | Floats, level: Sequence[float] | Floats) -> None:
        self.distance: Floats = np.asarray(distance, float)
        self.level: Floats = np.asarray(level, float)

    def __repr__(self) -> str:
        return f"Ground({self.distance.tolist()}, {self.level.tolist()})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ground) and repr(self) == repr(other)

    @property
    def length(self) -> float:
        """The last distance."""
        return float(self.distance[-1])

    def at(self, distance: Values) -> Values:
        """The level at a distance."""
        return np.interp(distance, self.distance, self.level)

    def mean(self, start: Values, stop: Values) -> Values:
        """The mean level between two distances."""
        x, z = self.distance, self.level - self.level[0]
        areas = np.concatenate([[0.0], np.cumsum(np.diff(x) * (z[1:] + z[:-1]) / 2)])

        def area_to(end: Values) -> Values:
            last = np.maximum(np.searchsorted(x, end, "right") - 1, 0)
            return areas[last] + (end - x[last]) * (z[last] + np.interp(end, x, z)) / 2

        return self.level[0] + (area_to(stop) - area_to(start)) / (stop - start)

    def between(self, start: float, stop: float) -> "Ground":
        """The part from `start` to `stop`, with both ends as points and distances unchanged."""
        inside = slice(np.searchsorted(self.distance, start, "right"), np.searchsorted(self.distance, stop))
        distance = np.concatenate([[start], self.distance[inside], [stop]])
        return Ground(distance, self.at(distance))

    def breaks(self, depth: float, apart: float) -> list[float]:
        """Where the slope changes: points over `depth` off a chord, the largest first, `apart` at least."""
        found: list[float] = []
        chords = [(0, len(self.distance) - 1)]
        while chords:
            first, last = chords.pop()
            x, z = self.distance[first : last + 1], self.level[first : last + 1]
            off = np.abs(z - np.interp(x, x[[0, -1]], z[[0, -1]]))
            off[(x < x[0] + apart) | (x > x[-1] - apart)] = 0
            if off[worst := int(off.argmax())] > depth:
                found.append(float(x[worst]))
                chords += [(first, first + worst), (first + worst, last)]
        return sorted(found)

    def simplified(self, depth: float) -> "Ground":
        """The ground without the points that lie within `depth` of a straight line."""
        distance = [0.0, *self.breaks(depth, apart=1e-9), self.length]
        return Ground(distance, self.at(distance))

    def validate(self, where: str) -> None:
        """Refuse a profile that cannot be ground."""
        x, z = self.distance, self.level
        if len(x) != len(z) or len(x) < 2:
            raise InputError(
                f"{where}: expected a ground level for each of two or more distances, "
                f"found {len(x)} distances and {len(z)} levels (decimals take a point, not a comma)"
            )
        if not (np.abs(x) <= 1e7).all() or not (np.abs(z) <= 1e5).all():
            raise InputError(f"{where}: expected distances up to 1e7 m and levels within 1e5 m of datum")
        if x[0] != 0:
            raise InputError(f"{where}: expected the first distance to be 0, found {x[0]:g}")
        if (back := np.flatnonzero(np.diff(x) < 1e-6)).size:
            i = back[0]
            raise InputError(f"{where}: expected distances that rise, found {x[i + 1]:g} after {x[i]:g}")


def with_manholes(surveyed: Ground, manholes: Floats, near: float) -> Ground:
    """The surveyed points and a point at each manhole, as ASSEMB and SORT merge them.

    A surveyed point within `near` of a manhole gives way to it. The last manhole takes the last level.
    """
    x, z = surveyed.distance, surveyed.level
    after = np.clip(np.searchsorted(x, manholes + near, "right"), 1, len(x) - 1)
    levels = z[after - 1] + (z[after] - z[after - 1]) / (x[after] - x[after - 1]) * (manholes - x[after - 1])
    levels[[0, -1]] = z[[0, -1]]
    following = np.minimum(np.searchsorted(manholes, x - near), len(manholes) - 1)
    kept = manholes[following] - x > near
    distance = np.concatenate([manholes, x[kept]])
    order = np.argsort(distance, kind="stable")
    return Ground(distance[order], np.concatenate([levels, z[kept]])[order])


class Survey(NamedTuple):
    """The ground over each of many possible pipes. `inner` and `real` have a column for each point."""

    up: Ints
    down: Ints
    inner: Ints
    real: Bools
    hump: Floats
    sags: Bools
    humps: Bools


def survey(ground: Ground, start: Floats, stop: Floats, near: float) -> Survey:
    """Which ground points lie over each pipe, and how they depart from the chord (SURVEY).

    >>> found = survey(Ground([0, 50, 100], [10, 11, 10]), np.array([0.0]), np.array([100.0]), 0.01)
    >>> found.hump.tolist(), found.humps.tolist(), found.sags.tolist()
    ([50.0], [True], [False])
    """
    x, z, last = ground.distance, ground.level, len(ground.distance) - 1
    up = np.minimum(np.maximum(x.searchsorted(start + near, "right") - 1, 0), last - 1)
    direct = (up + 1 == last) | (x[np.minimum(up + 2, last)] > stop + near)
    reached = np.maximum(np.searchsorted(x, stop - near, "right"), up + 2)
    down = np.where(direct, up + 1, np.minimum(reached, last))
    inner, real = points_between(up, down)
    chord = ((z[down] - z[up]) / (stop - start))[:, None]
    sight = (z[inner] - z[up, None]) / np.where(real, x[inner] - start[:, None], 1.0)
    sags = np.asarray((real & (sight < chord - 0.00001)).any(axis=1))
    humps = np.asarray((real & (sight >= chord + 0.00001)).any(axis=1))
    return Survey(up, down, inner, real, hump_area(ground, up, down), sags, humps)


def points_between(up: Ints, down: Ints) -> tuple[Ints, Bools]:
    """The indices strictly between each `up` and `down`, padded with `up`, and which of them are real."""
    inner = up[:, None] + np.arange(1, int((down - up).max(initial=1)))
    real = inner < down[:, None]
    return np.where(real, inner, up[:, None]), real


def hump_area(ground: Ground, up: Ints, down: Ints) -> Floats:
    """The area between the ground and the chord from point `up` to point `down`, by the shoelace formula.

    The terms are added in the 1981 order, since the search's ties can turn on the last bit.
    """
    x, z = ground.distance, ground.level
    inner, real = points_between(up, down)
    terms = np.column_stack(
        [
            x[up] * (z[up + 1] - z[down]),
            real * x[inner] * (z[inner + 1] - z[inner - 1]),
            x[down] * (z[up] - z[down - 1]),
        ]
    )
    return np.where(down > up + 1, 0.0 - 0.5 * terms.cumsum(axis=1)[:, -1], 0.0)
