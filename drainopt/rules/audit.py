"""The rules of §2.3, applied to the numbers that a design holds."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.design import Design, Pipe, Violation
from ..model.scheme import Branch, Manholes, Obstruction, PipeClass
from ..model.types import Floats

Breach = tuple[str, float, str]
"""A rule, the chainage where it is broken, and how."""


class Slack(NamedTuple):
    """How far past a limit a value may be and still pass.

    `flow` is a fraction of the capacity. `fall` is how far a pipe's fall may be out, which slope, velocity
    and capacity all follow.
    """

    level: float
    slope: float
    velocity: float
    flow: float
    spacing: float
    fall: float = 0.0


ROUNDING = Slack(level=1e-6, slope=1e-8, velocity=1e-6, flow=1e-6, spacing=1e-6)
MILLIMETRES = ROUNDING._replace(level=0.000501, fall=0.001)
"""For a design whose levels are all whole millimetres, and so may have been rounded."""

SLACK_1981 = Slack(level=0.0011, slope=0.000011, velocity=0.0011, flow=0.001, spacing=0.11)
"""The 1981 programs' own stopping tolerances, which are not worth a warning."""


def audited(design: Design, slack: Slack = ROUNDING) -> Design:
    """`design`, with every breach of its scheme's rules added to its violations."""
    found = list(design.violations)
    for pipe in design.pipes:
        breaches = list(_at_manhole(pipe, design.entering[pipe.up], slack))
        if pipes := design.class_of(pipe):
            breaches += [*_of_cover(design, pipe, pipes, slack), *_of_flow(pipe, pipes, slack)]
        if design.scheme and (branch := design.branch_of(pipe)):
            breaches += _of_spacing(pipe, branch, design.scheme.manholes, slack)
            breaches += _of_levels(pipe, branch, slack)
        found += [
            Violation(rule, pipe.branch, float(chainage), f"pipe {pipe.up} to {pipe.down}: {how}")
            for rule, chainage, how in breaches
        ]
    return replace(design, violations=tuple(found))


def _at_manhole(pipe: Pipe, incoming: list[Pipe], slack: Slack) -> Iterator[Breach]:
    for other in incoming:
        if (rise := pipe.soffit_up_m - other.soffit_down_m) > slack.level:
            yield "soffit", pipe.from_m, f"it starts {rise:.4f} m above the pipe from {other.up}; lower it"
        if pipe.diameter_m < other.diameter_m - 1e-6:
            how = f"it is smaller than the {other.diameter_m * 1000:g} mm pipe from {other.up}; enlarge it"
            yield "diameter", pipe.from_m, how


def _of_cover(design: Design, pipe: Pipe, pipes: PipeClass, slack: Slack) -> Iterator[Breach]:
    ground = design.ground_over(pipe)
    cover = ground.level - pipe.soffit_at(ground.distance)
    if cover.min() < pipes.min_cover - slack.level:
        how = f"cover is {cover.min():.4f} m, under the least, {pipes.min_cover:g} m"
        yield "min_cover", ground.distance[cover.argmin()], how
    if cover.max() > pipes.max_cover + slack.level:
        how = f"cover is {cover.max():.4f} m, over the greatest, {pipes.max_cover:g} m"
        yield "max_cover", ground.distance[cover.argmax()], how


def _of_flow(pipe: Pipe, pipes: PipeClass, slack: Slack) -> Iterator[Breach]:
    at, size = pipe.from_m, pipes.size_of(pipe.diameter_m)
    share = (
        0.6 * slack.fall / max(pipe.slope * pipe.length_m, 0.02)
    )  # velocity goes nearly as the root of fall
    slack = slack._replace(
        slope=slack.slope + slack.fall / pipe.length_m,
        velocity=slack.velocity + share * pipe.velocity_ms,
        flow=slack.flow + share,
    )
    if abs(pipes.diameters[size] - pipe.diameter_m) > 1e-6:
        yield "diameters_mm", at, f"{pipe.diameter_m * 1000:g} mm is not a size of class {pipes.name}"
    if pipe.slope < pipes.min_slope - slack.slope:
        yield "min_slope", at, f"the slope is {pipe.slope:.6f}, under the least, {pipes.min_slope:g}"
    if pipe.slope > pipes.max_slope + slack.slope:
        yield "max_slope", at, f"the slope is {pipe.slope:.6f}, over the greatest, {pipes.max_slope:g}"
    slowest, fastest = (pipes.of_size(limit, size) for limit in (pipes.min_velocity, pipes.max_velocity))
    if pipe.velocity_ms < slowest - slack.velocity:
        yield "min_velocity", at, f"it runs full at {pipe.velocity_ms:.4f} m/s, under the least, {slowest:g}"
    if pipe.velocity_ms > fastest + slack.velocity:
        yield (
            "max_velocity",
            at,
            f"it runs full at {pipe.velocity_ms:.4f} m/s, over the greatest, {fastest:g}",
        )
    if pipe.flow_m3s > pipe.capacity_m3s * (1 + slack.flow):
        flows = f"{pipe.flow_m3s * 1000:.3f} l/s is over its capacity, {pipe.capacity_m3s * 1000:.3f} l/s"
        yield "capacity", at, f"{flows}; steepen or enlarge it"


def _of_spacing(pipe: Pipe, branch: Branch, rules: Manholes, slack: Slack) -> Iterator[Breach]:
    at, near = pipe.from_m, slack.spacing
    whole = pipe.length_m > branch.length - near
    if branch.one_pipe:
        if at > near:
            yield "one_pipe", at, "the branch may have no manhole between its ends"
        return
    if pipe.length_m < rules.min_spacing - near and not whole:
        yield "min_spacing", at, f"it is {pipe.length_m:.3f} m long, under the least, {rules.min_spacing:g} m"
    if pipe.length_m > rules.max_spacing + near:
        yield (
            "max_spacing",
            at,
            f"it is {pipe.length_m:.3f} m long, over the greatest, {rules.max_spacing:g} m",
        )
    fixed = [*(branch.manholes or ()), *branch.required_manholes]
    for place in fixed:
        if at + near < place < pipe.to_m - near:
            yield "manholes", place, "it passes a place where a manhole must stand"
    if at < near or any(abs(at - place) <= near for place in fixed):
        return
    if branch.manholes is not None:
        yield "manholes", at, "its manhole is not one of those fixed"
    for start, stop in branch.no_manholes:
        if start + near < at < stop - near:
            yield "no_manholes", at, f"no manhole may stand from {start:g} to {stop:g} m"
    if rules.multiple:
        chainage = branch.start_chainage + at
        if abs(chainage - round(chainage / rules.multiple) * rules.multiple) > near:
            yield "multiple", at, f"chainage {chainage:.3f} is not a multiple of {rules.multiple:g} m"


def _of_levels(pipe: Pipe, branch: Branch, slack: Slack) -> Iterator[Breach]:
    for thing in branch.obstructions:
        ends = np.array([max(thing.start, pipe.from_m), min(thing.stop, pipe.to_m)])
        if ends[0] > ends[1]:
            continue
        behind = thing.stop == pipe.from_m > 0  # the pipe above answers for it
        if not behind and not _clears(pipe, thing, pipe.soffit_at(ends), slack.level):
            yield "obstruction", ends[0], f"it does not pass {_ways(thing)} ({thing.name})"
        elif pipe.from_m > 0 and thing.start <= pipe.from_m <= thing.stop and thing.top is not None:
            yield "obstruction", pipe.from_m, f"its manhole stands on {thing.name}"
    head = branch.head_invert
    if head is not None and pipe.from_m < 1e-6 and abs(pipe.invert_up_m - head) > slack.level:
        yield "head_invert", 0.0, f"its invert starts at {pipe.invert_up_m:.4f} m, and not at {head:g} m"
    lowest = branch.outfall_invert
    if lowest is not None and pipe.to_m > branch.length - 1e-6 and pipe.invert_down_m < lowest - slack.level:
        yield (
            "outfall_invert",
            pipe.to_m,
            f"its invert ends at {pipe.invert_down_m:.4f} m, below {lowest:g} m",
        )


def _clears(pipe: Pipe, thing: Obstruction, soffit: Floats, slack: float) -> bool:
    under = thing.bottom is not None and soffit.max() <= thing.bottom - thing.clearance + slack
    over = thing.top is not None and soffit.min() - pipe.diameter_m >= thing.top + thing.clearance - slack
    return bool(under or over)


def _ways(thing: Obstruction) -> str:
    ways = [] if thing.top is None else [f"over level {thing.top + thing.clearance:.3f}"]
    ways += [] if thing.bottom is None else [f"under level {thing.bottom - thing.clearance:.3f}"]
    return " or ".join(ways)
