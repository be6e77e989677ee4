"""One branch of MODEX: its minimum-gradient design, and then its search."""

from functools import cache

import numpy as np

from legacy_formats.printer import Printer

from ..arrays.ke_ga import End, Inflow, StoredBranch
from ..arrays.tape_records import TapeClass
from ..isdp.grid import Grid, Limits
from ..isdp.hydraulics import QUARTER_PI, Duty, full_bore, slope_for_velocity, slope_to_carry, threshold_slope
from ..isdp.stages import Search, print_costs, search
from ..model.errors import Infeasible
from ..model.rainfall import bilham_holland, rational_flow
from ..model.types import Floats
from .zones import NEAR, Site, combine, meet, size_for


def design_branch(
    branch: StoredBranch, diagnostics: Printer, site: Site | None = None, shorter: Search | None = None
) -> Search:
    """Search a branch below its feeders' ends, and hand on its own.

    In a subnetwork, `site` is where the branch starts, and `shorter` is its search for the cross-drain
    before. That is carried on, unless it was a single pipe, which has no spacing limits.
    """
    store, tape, site = branch.store, branch.store.tape, site or Site(branch.name)
    feeders = branch.feeder_ends()
    head = meet(tape, feeders, branch.pipes, float(branch.ground.level[0]), site)
    foot = design_at_least_gradient(branch, head, site)
    arrival = combine(tape, feeders, branch.pipes, head._replace(level=float(branch.top_of_zone[0])))
    try:
        found = search(
            *_states(branch), arrival.costs, shorter if shorter and len(shorter.cost) > 2 else None
        )
    except Infeasible as stop:
        raise Infeasible(site.branch, site.chainage + stop.chainage_m, stop.rule, stop.advice) from None
    store.hand_on(branch.number, End(branch.pipes, foot, found.cost[-1]))
    if diagnostics.on:
        _print_diagnostics(branch, found, diagnostics)
    return found


def design_at_least_gradient(branch: StoredBranch, head: Inflow, site: Site) -> Inflow:
    """Fill in the top of zone, flow and largest size at each position, and return the foot's (MGRAD)."""
    tape, pipes, chainage = branch.store.tape, branch.pipes, branch.chainage.tolist()
    time, area, level, _ = head
    size = size_for(pipes, head.diameter)
    rows = [(level, rational_flow(area, bilham_holland(time / 60, tape.return_years)), size)]
    points = list(zip(branch.ground.distance.tolist(), branch.ground.level.tolist(), strict=True))
    at = branch.ground.distance.searchsorted(branch.chainage - NEAR).tolist()
    for n, added in enumerate(branch.area[1:].tolist(), 1):
        x, length, over = chainage[n], chainage[n] - chainage[n - 1], points[at[n - 1] + 1 : at[n] + 1]
        area += added
        lower = _highest_end(level, length, pipes.min_slope, x, over, pipes.cover)
        while True:
            diameter = pipes.diameters[size]
            free, capacity = full_bore((level - lower) / length, diameter, pipes.roughness)
            velocity = min(max(free, pipes.min_velocity, 1e-9), pipes.max_velocity)
            flow = Duty(diameter, pipes.roughness, length, area, time, tape.return_years).flow_at(velocity)
            if flow <= (capacity if velocity == free else QUARTER_PI * diameter * diameter * velocity):
                break
            if (size := size + 1) == len(pipes.diameters):
                advice = (
                    f"{flow * 1000:.0f} l/s is too much for {diameter * 1000:g} mm; "
                    "add a larger size to the class, raise its least gradient, or drain less area"
                )
                raise site.error(16, size + 6, "no pipe is large enough", advice, x)
        if velocity > free:
            slope = slope_for_velocity(velocity, diameter, pipes.roughness)
            lower = _highest_end(level, length, slope, x, over, pipes.cover)
        elif velocity < free:
            top = lower + slope_for_velocity(velocity, diameter, pipes.roughness) * length + tape.zone_depth
            if top <= level and len(chainage) > 2:
                advice = (
                    "raise the greatest velocity, deepen the zone, or make this stretch a one-pipe branch"
                )
                raise site.error(19, n + 1, "the ground is too steep for the greatest velocity", advice, x)
            if top <= level:
                rows[0] = (top, *rows[0][1:])
        time, level = time + length / velocity, lower
        rows.append((level, flow, size))
    branch.top_of_zone[:], branch.flow[:], branch.largest_size[:] = zip(*rows, strict=True)
    return Inflow(time, area, level, pipes.diameters[size])


def _highest_end(
    level: float, length: float, slope: float, x: float, over: list[tuple[float, float]], cover: float
) -> float:
    return min([level - length * slope, *(z - cover - (x - at) * slope for at, z in over)])


@cache
def _velocity_slopes(pipes: TapeClass) -> tuple[Floats, Floats]:
    """Each size's least and greatest slope by the velocity limits, with NBRUN's tolerances."""
    limits = np.array([[pipes.min_velocity - 0.001], [pipes.max_velocity + 0.005]])
    least, greatest = threshold_slope(limits, np.array(pipes.diameters), pipes.roughness)
    return least, greatest


def _states(branch: StoredBranch) -> tuple[Grid, Limits]:
    """The grid of a branch, with the limits and tolerances of MODEX's NBRUN."""
    tape, pipes, x = branch.store.tape, branch.pipes, branch.chainage
    first = last = np.zeros(2, np.int64)
    if len(x) > 2:
        first = x.searchsorted(x - tape.spacing[1] - NEAR)
        last = np.minimum(x.searchsorted(x - tape.spacing[0] + NEAR, "right"), np.arange(len(x))) - 1
    levels = branch.top_of_zone[:, None] - np.arange(tape.levels) * tape.level_step
    sizes = branch.largest_size[:, None] - tape.zones + 1 + np.arange(tape.zones)
    real, (slowest, fastest) = np.maximum(sizes, 0), _velocity_slopes(pipes)
    carrying = slope_to_carry(branch.flow[:, None], np.take(pipes.diameters, real), pipes.roughness)
    limits = Limits(
        min_slope=pipes.min_slope - 0.00001,
        carrying=np.maximum(carrying, slowest[real]),
        scouring=fastest[real],
        min_cover=pipes.cover,
        cover_slack=NEAR,
        near=NEAR,
    )
    return Grid(branch.name, x, branch.ground, levels, sizes, first, last), limits


def _print_diagnostics(branch: StoredBranch, found: Search, printer: Printer) -> None:
    printer.write("'0',5X,'MINIMUM GRADIENT DESIGN FOR BRANCH',I6", branch.number)
    printer.write("5X,'M/H  CHAINAGE  MAX.LEVEL     FLOW   DIAM'")
    for n, size in enumerate(branch.largest_size.tolist()):
        row = branch.chainage[n], branch.top_of_zone[n], branch.flow[n], branch.pipes.diameters[size]
        printer.write("I8,F10.3,F11.3,F9.4,F7.3", n + 1, *row)
    printer.write(
        "'0',5X,'U/S COSTS FOR BRANCH',I6,' (NO. OF U/S PIPES=',I6,')'", branch.number, len(branch.upstream)
    )
    print_costs(found.cost[0], printer)
    for n in range(1, len(found.cost) - 1) if branch.store.tape.diagnostics > 1 else ():
        printer.write("6X,'COSTS AT M/H',I6", n + 1)
        print_costs(found.cost[n], printer)
    printer.write("'0',5X,'D/S COSTS FOR BRANCH',I6", branch.number)
    print_end(branch.store.end(branch.number), printer)


def print_end(end: End, printer: Printer) -> None:
    """Print the values and costs that are handed on."""
    printer.write("6X,'TIME=',F12.3,' AREA=',F12.3,' MAX.LEVEL=',F12.3,' MAX.DIAM=',F8.3", *end.inflow)
    print_costs(end.costs, printer)
