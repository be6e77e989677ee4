"""The lost Figures 7.13 to 7.15, drawn again from Table 7.1 and from today's runs of Network 3."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...output.sections import Chart, Contours, Series
from ...output.table import Column, Table
from ..comparing import change
from ..networks import StudyNetwork, levels_for
from ..printed import RUNS_THAT_VARY_THE_GRID, TABLE_7_1
from ..runner import Runner, cost_of
from ..work import pipes_tried
from .computing import MOST_SECONDS, ByRun, most_work_worth_doing

STEPS = (10, 15, 30, 60, 120)
"""Manhole steps over the table's range. None clashes with its spacings of 30 and 120 m."""

ZONE_DEPTHS = (0.5, 1.0, 1.5, 2.0, 3.0)
LEVEL_SPACING = 0.1
"""§7.14.3 ties the number of levels to the depth of the zone by this spacing."""

RUNS_BY_ZONE_DEPTH = (6, 9, 21, 14, 15)
"""The runs with a 30 m step, three sizes and an even zone. Of the twins 8 and 9, the cheaper is taken."""

RUNS_BY_STEP = {
    "zone of 0.5 m": (7, 6, 5, 4),
    "zone of 0.6 m, two sizes": (20, 19, 18, 17),
    "zone of 2 m": (16, 14),
}
RUNS_BY_TIME_OF_ENTRY = (22, 23, 24, 25, 26)
RUNS_FOR_CONTOURS = (4, 5, 6, 7, 9, 14, 15, 16, 21, 22)
"""The runs with three sizes, an even zone and 2 min of entry."""

BASE_RUN = 6
"""Changes are measured from this run, which has the middle step of 30 m and the shallowest zone."""

_PRINTED_COSTS = {number: run.cost for number, run in TABLE_7_1.items()}
_STEP_LABEL = "Spacing of possible manholes (m)"
_DEPTH_LABEL = "Depth of the zone (m)"


class GridRun(NamedTuple):
    """A run of MOD for the contours of Figure 7.15(a)."""

    step: float
    zone_depth: float
    cost: float
    work: float


def run_more_grids(runner: Runner) -> list[GridRun]:
    """Run Network 3 at every step and depth of zone, as the table's own runs are too few for contours."""
    runner.explain("These runs are not in Table 7.1. They give today's contours for Figure 7.15(a).")
    network = runner.network("network3")
    runs = []
    for step in STEPS:
        for depth in ZONE_DEPTHS:
            levels = levels_for(depth, LEVEL_SPACING)
            deck = network.deck(
                step=step, zone_depth=depth, levels=levels, zones=3, min_spacing=30, entry_min=2
            )
            design = runner.mod(f"step{step}-zone{depth}", deck)
            runs.append(GridRun(step, depth, cost_of(design), pipes_tried(deck) if design else math.nan))
    return runs


def table_of_grids(runs: list[GridRun]) -> Table:
    """A row for each step, and a column for each depth of zone."""
    columns = [Column("Step", "m", 0), *(Column(f"Zone of {depth:g} m", "£", 0) for depth in ZONE_DEPTHS)]
    rows = []
    for step in STEPS:
        rows.append([step, *(run.cost for run in runs if run.step == step)])
    return Table(columns, rows)


def charts(network: StudyNetwork, costs: ByRun, work: ByRun, grids: list[GridRun]) -> list[Chart]:
    """The three figures. Where the units allow it, printed and today's runs share a chart."""
    return [
        *_figure_7_13(network, costs, work),
        *_figure_7_14(network, costs),
        *_figure_7_15a(network, grids),
        _figure_7_15b(network, costs),
    ]


def _figure_7_13(network: StudyNetwork, costs: ByRun, work: ByRun) -> list[Chart]:
    numbers = RUNS_THAT_VARY_THE_GRID
    seconds = [TABLE_7_1[number].seconds for number in numbers]
    printed_costs = [_PRINTED_COSTS[number] for number in numbers]
    pipes = [work[number] for number in numbers]
    todays_costs = [costs[number] for number in numbers]
    return [
        Chart(
            "What Figure 7.13 plotted, from Table 7.1: the cost of construction against the execution time",
            "Time on the ICL 1906S (s)",
            "Cost (£)",
            _runs_and_best_so_far(seconds, printed_costs),
            has_log_x=True,
        ),
        Chart(
            "What Figure 7.13 plotted, from today's runs: the cost of construction against the work done",
            "Work (pipes tried)",
            "Cost (£)",
            _runs_and_best_so_far(pipes, todays_costs),
            subtitle=f"On {network.title}",
            has_log_x=True,
        ),
    ]


def _runs_and_best_so_far(efforts: Sequence[float], costs: Sequence[float]) -> list[Series]:
    """The runs as points, and a line through each that is cheaper than every run with less effort."""
    runs = sorted(run for run in zip(efforts, costs, strict=True) if math.isfinite(run[1]))
    best_efforts: list[float] = []
    best_costs: list[float] = []
    for effort, cost in runs:
        if not best_costs or cost < best_costs[-1]:
            best_efforts.append(effort)
            best_costs.append(cost)
    return [
        Series("runs 4 to 20", [effort for effort, _ in runs], [cost for _, cost in runs], "points"),
        Series("each new cheapest", best_efforts, best_costs, "line"),
    ]


def _printed_and_today(
    label: str, x: Sequence[float], numbers: Sequence[int], costs: ByRun, base: int, colour: int = 0
) -> list[Series]:
    """Some runs as changes from the run `base`: dashed as printed, and solid as run today."""
    printed = [change(_PRINTED_COSTS[number], _PRINTED_COSTS[base]) for number in numbers]
    today = [change(costs[number], costs[base]) for number in numbers]
    return [
        Series(f"printed{label}", x, printed, colour=colour, is_dashed=True),
        Series(f"today{label}", x, today, colour=colour),
    ]


def _figure_7_14(network: StudyNetwork, costs: ByRun) -> list[Chart]:
    depths = [TABLE_7_1[number].zone_depths[0] for number in RUNS_BY_ZONE_DEPTH]
    by_depth = _printed_and_today("", depths, RUNS_BY_ZONE_DEPTH, costs, BASE_RUN)
    by_step = []
    for colour, (label, numbers) in enumerate(RUNS_BY_STEP.items()):
        steps = [TABLE_7_1[number].step for number in numbers]
        by_step += _printed_and_today(f", {label}", steps, numbers, costs, BASE_RUN, colour)

    title = "What Figure 7.14 plotted: MOD's cost against"
    y_label = f"Change from run {BASE_RUN} (%)"
    subtitle = f"Today's runs are on {network.title}"
    return [
        Chart(f"{title} the depth of the zone, with a 30 m step", _DEPTH_LABEL, y_label, by_depth, subtitle),
        Chart(f"{title} the manhole step", _STEP_LABEL, y_label, by_step, subtitle),
    ]


def _figure_7_15a(network: StudyNetwork, grids: list[GridRun]) -> list[Chart]:
    title = "What Figure 7.15(a) plotted, from {}: the cost for each manhole step and depth of zone"

    printed = [TABLE_7_1[number] for number in RUNS_FOR_CONTOURS]
    steps = [run.step for run in printed]
    depths = [run.zone_depths[0] for run in printed]
    seconds = [run.seconds for run in printed]
    printed_chart = Chart(
        title.format("Table 7.1"),
        _STEP_LABEL,
        _DEPTH_LABEL,
        [Series("a run", steps, depths, "points")],
        subtitle=(
            "The contours are interpolated between the runs. Those at (30 m, 1.5 m) and (20 m, 1 m) had a "
            "least spacing of 60 m, which made them quicker"
        ),
        contours=[
            Contours("cost (£)", steps, depths, [run.cost for run in printed]),
            _equal_effort(f"a run of {MOST_SECONDS} s", steps, depths, seconds, MOST_SECONDS),
        ],
    )

    steps = [run.step for run in grids]
    depths = [run.zone_depth for run in grids]
    pipes = [run.work for run in grids]
    todays_chart = Chart(
        title.format("today's runs"),
        _STEP_LABEL,
        _DEPTH_LABEL,
        [Series("a run", steps, depths, "points")],
        subtitle=f"On {network.title}",
        contours=[
            Contours("cost (£)", steps, depths, [run.cost for run in grids]),
            _equal_effort(
                f"the work of {MOST_SECONDS} s in 1981", steps, depths, pipes, most_work_worth_doing()
            ),
        ],
    )
    return [printed_chart, todays_chart]


def _equal_effort(
    label: str, steps: Sequence[float], depths: Sequence[float], efforts: Sequence[float], effort: float
) -> Contours:
    # Effort grows as a power of the grid, so its logarithm is the better thing to take as straight.
    logarithms = [math.log(value) for value in efforts]
    return Contours(label, steps, depths, logarithms, [math.log(effort)], is_dashed=True)


def _figure_7_15b(network: StudyNetwork, costs: ByRun) -> Chart:
    minutes = [TABLE_7_1[number].entry_min for number in RUNS_BY_TIME_OF_ENTRY]
    return Chart(
        "What Figure 7.15(b) plotted: the cost against the time of entry",
        "Time of entry (min)",
        "Change from 2 min (%)",
        _printed_and_today("", minutes, RUNS_BY_TIME_OF_ENTRY, costs, base=RUNS_BY_TIME_OF_ENTRY[0]),
        subtitle=f"Today's runs are on {network.title}",
    )
