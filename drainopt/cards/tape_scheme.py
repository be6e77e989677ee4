"""The scheme that a tape stands for: its network, its plan, and its own limits as rules."""

import math
from dataclasses import replace

import numpy as np

from ..arrays.tape_records import TapeClass, TapeValues
from ..model.branch import Branch, CrossDrains
from ..model.keys import past_ranges
from ..model.pipe_class import CARRIER, Manholes, PipeClass
from ..model.rainfall import Rain
from ..model.scheme import Scheme
from .network import IN_SET, ONE_PIPE
from .tree import greatest_step, receivers

PLAN_TOLERANCE = 1.0
"""Metres by which ends may miss and still make a plan, as chainages are often typed to the metre."""


def scheme_of_tape(tape: TapeValues) -> Scheme:
    """The tape's network and its own limits. A tape holds no greatest cover or gradient."""
    classes = [_pipe_class(number, row) for number, row in enumerate(tape.classes, start=1)]
    receiver = receivers([branch.upstream for branch in tape.branches])
    branches = [
        Branch(
            str(number),
            branch.ground,
            receiver.get(number),
            width=float(branch.area[1:].sum() / branch.chainage[-1]),
            pipes=classes[branch.kind % 10 - 1],
            one_pipe=ONE_PIPE < branch.kind < IN_SET,
        )
        for number, branch in enumerate(tape.branches, start=1)
    ]
    for index, (start, stop) in enumerate(_plan(tape, receiver)):
        branches[index] = replace(branches[index], x=(start.real, stop.real), y=(start.imag, stop.imag))

    sets = []
    for members, _ in tape.sets:
        offsets = [float(tape.branches[number - 1].offset[-1]) for number in members]
        sets.append(CrossDrains(list(map(str, members)), _in_order(offsets), pipes=classes[0]))
    return Scheme(
        branches,
        Rain(tape.entry_s / 60, tape.return_years, partial_area=False),
        past_ranges(Manholes(), min_spacing=tape.spacing[0], max_spacing=tape.spacing[1]),
        cross_drains=sets,
        ground_tolerance=greatest_step(branches),
    )


def _pipe_class(number: int, row: TapeClass) -> PipeClass:
    return past_ranges(
        CARRIER,
        name=str(number),
        diameters_mm=[round(diameter * 1000, 6) for diameter in row.diameters],
        roughness_mm=row.roughness * 1000,
        min_cover=row.cover,
        max_cover=math.inf,
        min_slope=row.min_slope,
        max_slope=math.inf,
        min_velocity=row.min_velocity,
        max_velocity=row.max_velocity,
    )


def _plan(tape: TapeValues, receiver: dict[int, str]) -> list[tuple[complex, complex]]:
    """Each branch's two ends, or nothing if they do not make a plan that joins up.

    A point is a complex number, with the road's chainage as its real part and the offset as the other.
    """
    starts = [complex(branch.road_chainage[0], branch.offset[0]) for branch in tape.branches]
    stops = [complex(branch.road_chainage[-1], branch.offset[-1]) for branch in tape.branches]

    # A branch across the road has one chainage and one offset, so its ends come from its neighbours.
    across = []
    for index, branch in enumerate(tape.branches):
        if starts[index] == stops[index] and branch.upstream:
            across.append(index)
    for index in across:
        starts[index] = stops[tape.branches[index].upstream[0] - 1]
    for index in across:
        number = index + 1
        stops[index] = starts[int(receiver.get(number, number)) - 1]

    for number, name in receiver.items():
        if abs(stops[number - 1] - starts[int(name) - 1]) >= PLAN_TOLERANCE:
            return []
    ends = list(zip(starts, stops, strict=True))
    for (start, stop), branch in zip(ends, tape.branches, strict=True):
        if abs(abs(stop - start) - branch.chainage[-1]) >= PLAN_TOLERANCE:
            return []
    has_branches_on_top_of_each_other = len(set(ends)) < len(ends)
    has_offsets = any(start.imag for start in starts)
    if has_branches_on_top_of_each_other or not has_offsets:
        return []
    return ends


def _in_order(offsets: list[float]) -> list[float]:
    """Offsets that run one way, with the same gaps. MODEX uses only the gaps."""
    gaps = np.diff(offsets)
    if (gaps > 0).all() or (gaps < 0).all():
        return offsets
    return [offsets[0], *(offsets[0] + np.abs(gaps).cumsum()).tolist()]
