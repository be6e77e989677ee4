"""Joining the outfalls to the streets, and finding the streets that have no way to one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...inputs.gis.frames import Frame
from ...inputs.keys import Groups, require
from ...model.errors import InputError
from ...model.types import Floats
from .layouts import shortest_ways
from .street_map import FORWARD, Street
from .tidying import groups_of

NEAR, FURTHEST = 5.0, 250.0
"""An outfall within `NEAR` metres of a street is moved on to it. Up to `FURTHEST`, it gets a pipe."""


class Outfall(NamedTuple):
    """Where it was given, the nearest place on a street, and its least invert."""

    point: Floats
    on_street: Floats
    invert: float | None

    @property
    def gap(self) -> float:
        """How far it is off the streets."""
        return float(np.linalg.norm(self.point - self.on_street))


def read_outfalls(groups: Groups, frame: Frame, lines: Sequence[Street]) -> list[Outfall]:
    """The `&outfall` groups, whose x and y are as the street map has them."""
    network, found = shapely.MultiLineString([line.line[:, :2] for line in lines]), []
    ends = np.array([line.line[end, :2] for line in lines for end in (0, -1)])
    for keys, group in groups.each("outfall"):
        require(keys, group, "x", "y")
        point = frame.to_metres(np.array([keys["x"], keys["y"]]) / groups.units.unit("m").size)
        if not (np.isfinite(point).all() and network.distance(shapely.Point(point)) <= FURTHEST):
            low, high = (frame.place(corner) for corner in np.reshape(network.bounds, (2, 2)))
            raise InputError(
                f"{group.where}: is over {FURTHEST:g} m from any street; "
                f"expected x and y as the street map has them, which runs from {low} to {high}"
            )
        nearest = shapely.get_coordinates(shapely.shortest_line(network, shapely.Point(point)))[0]
        gaps = np.linalg.norm(ends - nearest, axis=1)
        found.append(
            Outfall(point, ends[gaps.argmin()] if gaps.min() <= NEAR else nearest, keys.get("invert"))
        )
    return found


def with_outfalls(
    streets: Sequence[Street], corners: Floats, outfalls: Sequence[Outfall]
) -> tuple[list[Street], dict[int, float | None]]:
    """The streets with a pipe to each outfall that is off them; and the outfalls' inverts, by corner."""
    found, inverts = list(streets), dict[int, float | None]()
    for number, outfall in enumerate(outfalls):
        corner = int(np.linalg.norm(corners - outfall.on_street, axis=1).argmin())
        if outfall.gap > NEAR:
            line = np.array([[*corners[corner], np.nan], [*outfall.point, np.nan]])
            found.append(
                Street("outfall", corner, corner := len(corners) + number, line, 0.0, (FORWARD,), True)
            )
        given = [invert for invert in (inverts.get(corner), outfall.invert) if invert is not None]
        inverts[corner] = max(given, default=None)
    return found, inverts


def stranded(streets: Sequence[Street], outfalls: Sequence[int]) -> list[list[int]]:
    """The groups of streets that have a corner with no way to an outfall, each as their numbers."""
    reached = shortest_ways(streets, outfalls)
    lost = [n for n, street in enumerate(streets) if not {street.start, street.stop} <= reached.keys()]
    pairs = np.array([(streets[n].start, streets[n].stop) for n in lost], int)
    group = groups_of(int(pairs.max(initial=0)) + 1, pairs)
    found: dict[int, list[int]] = {}
    for number in lost:
        found.setdefault(group[streets[number].start], []).append(number)
    return list(found.values())
