"""The ground as the 1981 programs see it."""

from typing import NamedTuple

import numpy as np

from ..model.ground import Ground, points_between
from ..model.types import Bools, Floats, Ints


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
