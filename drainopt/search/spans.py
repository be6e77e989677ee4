"""Possible pipes, with the ceilings and floors that ground and obstructions put on them."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from ..model.ground import points_between
from ..model.scheme import Branch, Manholes, Obstruction, PipeClass
from ..model.types import Bools, Floats, Ints, Values
from .positions import NEAR, fixed_places

FAR = 1e9
"""A level that is out of the way, which pads the rows of ceilings and floors."""


@dataclass(frozen=True)
class Spans:
    """A row for each possible pipe, from node `up` to node `down`.

    The soffit has to stay under `top` at its start, `end` at its finish, and `sag_z` at each `sag_x`.
    The invert has to start under `top_invert`.
    The soffit has to stay over `floor_z` at each `floor_x`, and a diameter more where `floor_invert` is set.
    """

    up: Ints
    down: Ints
    start: Floats
    length: Floats
    area: Floats
    inflow: Floats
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
        return Spans(*(getattr(self, field.name)[rows] for field in fields(self)))

    def with_ceiling(self, rows: Bools, x: Floats, level: float) -> "Spans":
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

    def with_floor(self, rows: Bools, x: Floats, invert: float) -> "Spans":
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
        *(up, down, start, length, 0 * length, 0 * length, z_up, mean),
        *(z_up - pipes.min_cover, np.full(len(up), FAR), z_down - pipes.min_cover),
        *packed(inner & (above < -1e-9), ground_z - pipes.min_cover, FAR),
        *(floor_x, floor_z, np.zeros(floor_x.shape, bool)),
    )


def possible_starts(branch: Branch, rules: Manholes, places: Floats) -> tuple[Ints, Ints]:
    """For each place, the first and last that a pipe may come from. No pipe passes a fixed manhole."""
    number = np.arange(len(places))
    if branch.one_pipe:
        return 0 * number, number - 1
    fixed = places.searchsorted(fixed_places(branch))
    first = np.maximum(
        places.searchsorted(places - rules.max_spacing - NEAR),
        fixed[np.maximum(fixed.searchsorted(number) - 1, 0)],
    )
    if len(places) == 2:  # a short branch is one pipe, whatever the least spacing
        return first, number - 1
    return first, places.searchsorted(places - max(rules.min_spacing, 0.01) + NEAR, "right") - 1


def span_blocks(branch: Branch, rules: Manholes, places: Floats) -> Iterator[Spans]:
    """Every possible pipe of a branch, in blocks that each start from places in earlier blocks."""
    first, last = possible_starts(branch, rules, places)
    counts = np.maximum(last - first + 1, 0)
    chunk = max(2000 // max(int(counts.max()), 1), 1)
    for begin in range(1, len(places), chunk):
        here = np.arange(begin, min(begin + chunk, len(places)))
        down = here.repeat(counts[here])
        if not down.size:
            continue
        up = first[down] + np.arange(len(down)) - down.searchsorted(down)
        spans = _branch_spans(branch, places, up, down)
        opening = row = 0
        for node in np.unique(down).tolist():
            if last[node] >= spans.down[opening] or row - opening > 150:
                yield spans[opening:row]
                opening = row
            row = int(spans.down.searchsorted(node, "right"))
        yield spans[opening:]


def _branch_spans(branch: Branch, places: Floats, up: Ints, down: Ints) -> Spans:
    ground, start, stop = branch.ground, places[up], places[down]
    inner, real = points_between(
        ground.distance.searchsorted(start, "right") - 1, ground.distance.searchsorted(stop)
    )
    x = np.column_stack([start, np.where(real, ground.distance[inner], stop[:, None]), stop])
    spans = spans_under(x - start[:, None], ground.at(x), branch.pipes, up, down, start)
    spans = replace(spans, area=branch.width * stop)
    if branch.head_invert is not None:
        spans = replace(spans, top_invert=np.where(up == 0, branch.head_invert, FAR))
        spans = spans.with_floor(up == 0, 0 * start, branch.head_invert)
    if branch.outfall_invert is not None:
        spans = spans.with_floor(down == len(places) - 1, spans.length, branch.outfall_invert)
    for thing in branch.obstructions:
        if thing.start <= stop[-1] and thing.stop >= start.min():
            spans = _clear_of(spans, thing)
    return spans


def _clear_of(spans: Spans, thing: Obstruction) -> Spans:
    """The spans made to clear `thing`. One that may go either way becomes two rows."""

    def meets(spans: Spans) -> Bools:
        return (spans.start <= thing.stop + NEAR) & (spans.start + spans.length >= thing.start - NEAR)

    over = meets(spans) & (thing.bottom is None)
    if thing.top is not None and thing.bottom is not None:
        rows = np.arange(len(over)).repeat(1 + meets(spans))
        spans, over = spans[rows], np.diff(rows, prepend=-1) == 0
    for edge in {thing.start, thing.stop}:
        x = np.clip(edge - spans.start, 0, spans.length)
        if thing.top is not None:
            spans = spans.with_floor(over, x, thing.top + thing.clearance)
        if thing.bottom is not None:
            spans = spans.with_ceiling(meets(spans) & ~over, x, thing.bottom - thing.clearance)
    return spans
