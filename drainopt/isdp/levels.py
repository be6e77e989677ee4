"""The last stage of MOD and MODEX: true gradients for the chosen manholes and sizes (LEVELS, §7.11.2).

The search sees only a grid of levels, and flows that were estimated beforehand. This stage keeps its
manholes and sizes, and works down the network laying each pipe as high as its cover and its own flow allow.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from legacy_formats.printer import Printer

from ..model.costs import PRICED_SIZES, element_cost
from ..model.design import Laid, Pipe, along
from ..model.ground import Ground
from ..model.pipe_class import PipeClass
from ..model.scheme import Scheme
from ..model.types import Ints
from .hydraulics import Duty, Flowing, full_bore, slope_for_velocity
from .stages import no_price
from .survey import hump_area

_HEADING = (
    "'1'//' BRANCH   LENGTH   DIAM  SLOPE  U/S SL  D/S SL  U/S GL  D/S GL    AREA GROUND A."
    " FLOW CAPACITY VEL.     COST       SUM'"
)
_ROW = "'0',I6,F9.3,F7.3,F7.4,4F8.3,F8.0,F8.3,2F7.4,F6.3,2F10.1"


class StoredBranch(Protocol):
    """What this stage reads of a branch in NIP and PIP, or in KE and GA."""

    number: int
    name: str
    upstream: Ints

    @property
    def ground(self) -> Ground:
        """The ground, as the arrays hold it."""


class Chosen(NamedTuple):
    """A pipe that the search chose: where it ends, its size, and the area that drains to there."""

    chainage: float
    size: int
    area: float


def lay_pipes(
    branches: Sequence[StoredBranch], choices: Sequence[Sequence[Chosen]], scheme: Scheme, printer: Printer
) -> list[Laid]:
    """Lay each branch's chosen pipes as high as cover and flow allow.

    The ground and the upstream branches are read from the arrays. `scheme` gives what 1981 kept in COMMON,
    which is the pipe classes and the rain.

    A kept fault: the levels are laid afresh, with no regard to obstructions or the greatest cover.
    """
    printer.write(_HEADING)
    laying = _Laying(scheme, printer)
    for branch, chosen in zip(branches, choices, strict=True):
        laying.lay_branch(branch, chosen)
    return laying.laid


class _Laying:
    """The pipes laid so far, with the running cost that the listing prints."""

    def __init__(self, scheme: Scheme, printer: Printer) -> None:
        self.scheme = scheme
        self.printer = printer
        self.laid: list[Laid] = []
        self.last_pipe_of: dict[int, Pipe] = {}
        self.total_cost = 0.0

    def lay_branch(self, branch: StoredBranch, chosen: Sequence[Chosen]) -> None:
        """Lay one branch's pipes from its upstream end down."""
        scheme_branch = self.scheme.by_name[branch.name]
        pipe_class = scheme_branch.pipes
        rain = self.scheme.rain
        distance, ground = branch.ground.distance, branch.ground.level

        # The first pipe takes the longest time of those that arrive, and starts no higher than any of them.
        arriving = [self.last_pipe_of[number] for number in branch.upstream.tolist()]
        time = max([rain.entry_min * 60, *(pipe.time_s for pipe in arriving)])
        soffit = min([float(ground[0]) - pipe_class.min_cover, *(pipe.soffit_down_m for pipe in arriving)])

        # Find the ground point at each end of each pipe. LEVELS takes the first that is within 0.1 m of it.
        # A deck's points may be closer than that, so a pipe is kept from ending at the branch's first point,
        # and its hump from starting at the last.
        points_down = distance.searchsorted([pipe.chainage - 0.1 for pipe in chosen], "right")
        points_down = np.maximum(points_down, 1)
        points_up = np.append(0, points_down[:-1])
        last_but_one = len(distance) - 2
        humps = hump_area(branch.ground, np.minimum(points_up, last_but_one), points_down)

        start = 0.0
        each_pipe = zip(chosen, points_up.tolist(), points_down.tolist(), humps.tolist(), strict=True)
        for (stop, size, area), up, down, hump in each_pipe:
            if size >= PRICED_SIZES:
                raise no_price(branch.name, stop)
            diameter, roughness, _ = map(float, pipe_class.bore(size))
            length = stop - start
            duty = Duty(diameter, roughness, length, area, time, rain.return_years)
            highest_down = float(ground[down]) - pipe_class.min_cover
            flowing, soffit_up, soffit_down = _set_gradient(pipe_class, duty, soffit, highest_down)

            # Lower the whole pipe if it lacks cover at any ground point along the way.
            between = slice(up + 1, down)
            soffits_between = soffit_up - flowing.slope * (distance[between] - start)
            lowering = float((soffits_between - ground[between] + pipe_class.min_cover).max(initial=0.0))
            soffit_up -= lowering
            soffit_down -= lowering

            cover_up = float(ground[up]) - soffit_up
            cover_down = float(ground[down]) - soffit_down
            cost = element_cost(size, length, cover_up, cover_down, hump)
            time += length / flowing.velocity

            link = along(
                scheme_branch,
                start,
                stop,
                diameter,
                soffit_up,
                soffit_down,
                flowing.flow,
                flowing.capacity,
                flowing.velocity,
                cost,
                area,
                time,
            )
            self.laid.append(link)
            self.total_cost += link.pipe.cost
            self._print_row(branch.number, link.pipe, flowing.slope, (ground[up], ground[down]), hump)
            start, soffit = stop, soffit_down
        self.last_pipe_of[branch.number] = self.laid[-1].pipe

    def _print_row(
        self, branch: int, pipe: Pipe, slope: float, ground: tuple[float, float], hump: float
    ) -> None:
        """Print a pipe under `_HEADING`, with the cost so far."""
        self.printer.write(
            _ROW,
            branch,
            pipe.length_m,
            pipe.diameter_m,
            slope,
            pipe.soffit_up_m,
            pipe.soffit_down_m,
            *ground,
            pipe.area_m2,
            hump,
            pipe.flow_m3s,
            pipe.capacity_m3s,
            pipe.velocity_ms,
            pipe.cost,
            self.total_cost,
        )


def _set_gradient(
    pipe_class: PipeClass, duty: Duty, soffit_up: float, highest_down: float
) -> tuple[Flowing, float, float]:
    """The pipe and its two soffits: at the slope that it needs, or steeper if the ground falls faster.

    MOD's classes have a greatest slope and no velocity limits, and MODEX's have the reverse. The small
    tolerances are the Fortran's.
    """
    least_velocity = float(pipe_class.of_size(pipe_class.min_velocity, 0))
    greatest_velocity = float(pipe_class.of_size(pipe_class.max_velocity, 0))

    # First try the flattest slope that gives the least velocity and carries the flow.
    least_slope = pipe_class.min_slope
    velocity_at_least_slope, _ = full_bore(least_slope, duty.diameter, duty.roughness)
    if velocity_at_least_slope <= least_velocity:
        least_slope = slope_for_velocity(least_velocity, duty.diameter, duty.roughness)
    flowing = duty.graded(least_slope)
    soffit_down = soffit_up - flowing.slope * duty.length
    if soffit_down <= highest_down + 0.001:
        return flowing, soffit_up, soffit_down

    # That would lack cover at the downstream end, so the pipe follows the ground down.
    flowing = duty.at((soffit_up - highest_down) / duty.length)
    steepest = math.inf
    if flowing.slope >= pipe_class.max_slope + 0.0001:
        steepest = pipe_class.max_slope
    if flowing.velocity >= greatest_velocity + 0.0001:
        steepest = slope_for_velocity(greatest_velocity, duty.diameter, duty.roughness)
    if steepest == math.inf:
        return flowing, soffit_up, highest_down

    # The ground is too steep to follow, so the pipe starts lower, after a drop.
    return duty.at(steepest), highest_down + steepest * duty.length, highest_down
