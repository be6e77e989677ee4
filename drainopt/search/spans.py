"""Possible pipes, with the ceilings and floors that ground and obstructions put on them."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.scheme import PipeClass
from ..model.types import Bools, Floats, Ints, Values
from .positions import NEAR

FAR = 1e9
"""A level that is out of the way, which pads the rows of ceilings and floors."""


@dataclass(frozen=True)
class Spans:
    """A row for each possible pipe, from node `up` to node `down`, along the branch or link `run`.

    The soffit has to stay under `top` at its start, `end` at its finish, and `sag_z` at each `sag_x`.
    The pipe has to have at least `capacity`. The invert has to start under `top_invert`.
    The soffit has to stay over `floor_z` at each `floor_x`, and a diameter more where `floor_invert` is set.
    """

    run: Ints
    up: Ints
    down: Ints
    start: Floats
    length: Floats
    area: Floats
    inflow: Floats
    capacity: Floats
    ground_up: Floats
    ground_mean: Floats
    top: Floats
    top_invert: Floats
    end: Floats
    sag_x: Floats
    sag_z: Floats
    floor_x: Floats
    floor_z: Floats
    floor_invert: Bools

    def __getitem__(self, rows: Values) -> "Spans":
        return Spans(*(column[rows] for column in vars(self).values()))

    def carrying(self, area: float, inflow: float) -> "Spans":
        """The spans with more draining through each."""
        return replace(self, area=self.area + area, inflow=self.inflow + inflow)

    def with_ceiling(self, rows: Bools, x: Floats, level: Values) -> "Spans":
        """The spans with one more ceiling on `rows`."""
        first, last = rows & (x <= NEAR), rows & (x >= self.length - NEAR)
        inner = rows & ~first & ~last
        return replace(
            self,
            top=np.where(first, np.minimum(self.top, level), self.top),
            end=np.where(last, np.minimum(self.end, level), self.end),
            sag_x=np.column_stack([self.sag_x, np.where(inner, x, self.length / 2)]),
            sag_z=np.column_stack([self.sag_z, np.where(inner, level, FAR)]),
        )

    def with_floor(self, rows: Bools, x: Floats, invert: Values) -> "Spans":
        """The spans with one more floor, under the invert, on `rows`."""
        return replace(
            self,
            floor_x=np.column_stack([self.floor_x, x]),
            floor_z=np.column_stack([self.floor_z, np.where(rows, invert, -FAR)]),
            floor_invert=np.column_stack([self.floor_invert, rows]),
        )


def spans_under(
    ground_x: Floats, ground_z: Floats, pipes: PipeClass, up: Ints, down: Ints, start: Floats
) -> Spans:
    """Spans under rows of ground points, with nothing draining to them yet.

    Each row runs from 0 to the pipe's length, and is padded by repeating its last point.
    """
    length, z_up, z_down = ground_x[:, -1], ground_z[:, 0], ground_z[:, -1]
    mean = (np.diff(ground_x) * (ground_z[:, 1:] + ground_z[:, :-1])).sum(axis=1) / (2 * length)
    above = ground_z - (z_up[:, None] + ((z_down - z_up) / length)[:, None] * ground_x)
    inner = (ground_x > NEAR) & (ground_x < length[:, None] - NEAR)

    def packed(wanted: Bools, level: Floats, padding: float) -> tuple[Floats, Floats]:
        order = np.argsort(~wanted, axis=1, kind="stable")[:, : wanted.sum(axis=1).max(initial=0)]
        real, x, z = (np.take_along_axis(values, order, axis=1) for values in (wanted, ground_x, level))
        return np.where(real, x, length[:, None] / 2), np.where(real, z, padding)

    floors = ground_z - min(pipes.max_cover, 1e4)
    hump_x, hump_z = packed(inner & (above > 1e-9), floors, -FAR)
    floor_x, floor_z = (
        np.column_stack([length, 0 * length, hump_x]),
        np.column_stack([floors[:, [-1, 0]], hump_z]),
    )
    return Spans(
        *(0 * up, up, down, start, length, 0 * length, 0 * length, 0 * length, z_up, mean),
        *(z_up - pipes.min_cover, np.full(len(up), FAR), z_down - pipes.min_cover),
        *packed(inner & (above < -1e-9), ground_z - pipes.min_cover, FAR),
        *(floor_x, floor_z, np.zeros(floor_x.shape, bool)),
    )
