"""§7.15: the depth of zone that each drainage path needs.

The thesis found 0.6 m enough on its small networks, and 1.5 m necessary on Network 3. It suggests that the
depth needed at a manhole grows with the longest path upstream of it, and leaves that for further study.
Here each network is searched with a very deep zone, to see how much of it the cheapest design uses.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays.nip_pip import Network
from ...cards.deck import Deck
from ...mod import design_at_least_gradient, search_network
from ...output.sections import Chart, Series
from ...output.table import Cell, Column, Table
from ..claims import Claim
from ..comparing import change
from ..networks import TITLES, levels_for
from ..printed import PRINTED, TABLE_7_1
from ..runner import Runner, cost_of
from ..study import Study

ZONE_DEPTHS = (0.2, 0.4, 0.6, 1.0, 1.5, 2.0, 3.0)
"""The depths of Table 7.1, and two shallower."""

LEVEL_SPACING = 0.1
MANHOLE_STEP = 30
"""Table 7.1 varies the depth of zone with these settings, so its costs can stand beside today's."""

PRINTED_RUN_AT_DEPTH = {0.6: 19, 1.0: 9, 1.5: 21, 2.0: 14, 3.0: 15}
"""The runs of Table 7.1 on Network 3 with that spacing of levels and that step."""

NETWORKS = ("network3", "network2")


class ChosenManhole(NamedTuple):
    """A manhole of the cheapest design: the longest path to it, and its depth below the top of the zone."""

    branch: int
    path: float
    depth: float


def zone_depth_study(runner: Runner) -> Study:
    """The cost for each depth of zone, and the depth that is used along each path."""
    costs = {}
    manholes: dict[str, list[ChosenManhole]] = {}
    for name in NETWORKS:
        for depth in ZONE_DEPTHS:
            levels = levels_for(depth, LEVEL_SPACING)
            deck = runner.network(name).deck(step=MANHOLE_STEP, zone_depth=depth, levels=levels, zones=3)
            design = runner.mod(f"{name}-zone{depth}", deck)
            costs[name, depth] = cost_of(design)
            if depth == max(ZONE_DEPTHS):
                manholes[name] = chosen_manholes(deck) if design else []
    runner.explain(
        "The depths that are used come from the deepest zone. In the trace that MOD prints with `--listing`, "
        f"level 1 is the top of the zone, and each further level is {LEVEL_SPACING} m lower."
    )

    tables = {
        "The cost for each depth of zone": _cost_table(costs),
        f"The depth that each branch uses of a {max(ZONE_DEPTHS):g} m zone": _branch_table(manholes),
    }
    series = []
    for name, chosen in manholes.items():
        paths = [manhole.path for manhole in chosen]
        depths = [manhole.depth for manhole in chosen]
        series.append(Series(f"{TITLES[name]} ({runner.network(name).origin})", paths, depths, "points"))
    chart = Chart(
        "The depth of zone that is used at each manhole, against the longest path upstream of it",
        "Longest drainage path (m)",
        "Soffit below the top of the zone (m)",
        series,
    )
    note = (
        f"The runs have a {MANHOLE_STEP} m step, three sizes, and levels {LEVEL_SPACING} m apart. Changes "
        "are against the deepest zone. Of the printed runs, that at 0.6 m tried two sizes, and that at 1.5 "
        "m had a least spacing of 60 m."
    )
    return Study([note], tables, _claims(manholes), charts=[chart])


def chosen_manholes(deck: Deck) -> list[ChosenManhole]:
    """Every manhole that MOD's search chooses."""
    network = Network(deck)
    design_at_least_gradient(network)
    trace = search_network(network)
    path_to_end: dict[int, float] = {}
    manholes = []
    for branch in network.branches:
        path_to_start = max((path_to_end[feeder.number] for feeder in branch.feeders), default=0.0)
        path_to_end[branch.number] = path_to_start + float(branch.chainage[-1])
        levels = branch.levels
        for position, _, level in reversed(trace[branch.number]):
            path = path_to_start + float(branch.chainage[position])
            depth = round(float(levels[position, 0] - levels[position, level]), 3)
            manholes.append(ChosenManhole(branch.number, path, depth))
    return manholes


def _cost_table(costs: dict[tuple[str, float], float]) -> Table:
    deepest = max(ZONE_DEPTHS)
    printed = {depth: TABLE_7_1[number].cost for depth, number in PRINTED_RUN_AT_DEPTH.items()}
    columns = [
        Column("Zone", "m", 1),
        Column("Network 3", "printed, £", 0),
        Column("Change", "printed, %", 2),
    ]
    for name in NETWORKS:
        columns += [Column(TITLES[name], "today, £", 0), Column("Change", f"{TITLES[name]}, %", 2)]
    rows = []
    for depth in ZONE_DEPTHS:
        printed_cost = printed.get(depth, math.nan)
        row: list[Cell] = [depth, printed_cost, change(printed_cost, printed[deepest])]
        for name in NETWORKS:
            row += [costs[name, depth], change(costs[name, depth], costs[name, deepest])]
        rows.append(row)
    return Table(columns, rows)


def _branch_table(manholes: dict[str, list[ChosenManhole]]) -> Table:
    columns = [
        Column("Network"),
        Column("Branch", "", 0),
        Column("Longest path", "to its end, m", 0),
        Column("Greatest depth", "m", 1),
        Column("Reached after", "m of path", 0),
    ]
    rows = []
    for name, chosen in manholes.items():
        for branch in dict.fromkeys(manhole.branch for manhole in chosen):
            on_branch = [manhole for manhole in chosen if manhole.branch == branch]
            deepest = max(on_branch, key=lambda manhole: manhole.depth)
            reached_after = deepest.path if deepest.depth else None
            rows.append((TITLES[name], branch, on_branch[-1].path, deepest.depth, reached_after))
    return Table(columns, rows)


def _greatest_depth(manholes: list[ChosenManhole]) -> float:
    return max((manhole.depth for manhole in manholes), default=math.nan)


def _claims(manholes: dict[str, list[ChosenManhole]]) -> list[Claim]:
    printed = PRINTED["zone"]
    on_short_runs = _greatest_depth(manholes["network2"])
    on_long_runs = _greatest_depth(manholes["network3"])
    between = (printed["short_runs"] + printed["long_runs"]) / 2

    half_way = np.max([manhole.path for manhole in manholes["network3"]], initial=0) / 2
    upper = _greatest_depth([manhole for manhole in manholes["network3"] if manhole.path <= half_way])
    lower = _greatest_depth([manhole for manhole in manholes["network3"] if manhole.path > half_way])
    return [
        Claim(
            "§7.15",
            f"short runs need a zone of only about {printed['short_runs']} m",
            holds=on_short_runs <= printed["short_runs"],
            test="That is on Network 2",
            measure="greatest depth used, m",
            figures=[on_short_runs],
            printed=printed["short_runs"],
            network="network2",
        ),
        Claim(
            "§7.15",
            f"Network 3 needs a zone of about {printed['long_runs']} m or more",
            holds=on_long_runs > between,
            test=(
                f"The test is that this is nearer to {printed['long_runs']} than to {printed['short_runs']} m"
            ),
            measure="greatest depth used, m",
            figures=[on_long_runs],
            printed=printed["long_runs"],
        ),
        Claim(
            "§7.15",
            "the depth that is needed grows with the drainage path",
            holds=lower > upper,
            evidence=(
                f"Network 3 uses {upper:g} m on paths up to {half_way:.0f} m, and {lower:g} m on longer ones"
            ),
            measure="more depth on the longer half of the paths, m",
            figures=[lower - upper],
        ),
    ]
