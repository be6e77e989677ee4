"""Table 7.1: the 26 runs of MOD, with the claims of §7.14.3 and §7.14.4 that rest on them."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...cards.deck import Deck, parse_deck
from ...output.table import Column, Table
from ..claims import Claim
from ..comparing import COMPARED_COLUMNS, against_printed, change, compared, saving, timed
from ..networks import StudyNetwork
from ..printed import PRINTED, RUNS_THAT_VARY_THE_GRID, TABLE_7_1, ModRun
from ..runner import Runner, cost_for_saving, cost_of
from ..study import Study
from ..work import how_work_is_priced, pipes_tried
from . import computing, figures_7_13_to_15

SERIES_BY_STEP = ((3, 2, 1), (4, 5, 6, 7), (17, 18, 19, 20))
"""Runs that differ only in their manhole step, from the coarsest to the finest."""

NO_GAIN_PERCENT = 0.05
"""Our test of "no further reduction in cost". It is £50 on Network 3."""

_NOTE = (
    "The runs are numbered here in the table's order, and changes are against each network's first row. "
    "Runs 8 and 9 are printed with the same settings and different costs. A zone such as 0.5/1.5 is taken "
    "to deepen evenly along each branch that has none upstream, which on Network 3 means the three long "
    "drains."
)


class _Rerun(NamedTuple):
    """Today's run of a row of the table."""

    deck: Deck
    cost: float
    cost_for_saving: float
    seconds: float


def deck_of_run(network: StudyNetwork, run: ModRun) -> Deck:
    """The deck for a row of Table 7.1."""
    deck = network.deck(
        step=run.step,
        zone_depth=run.zone_depths[-1],
        levels=run.levels,
        zones=run.zones,
        min_spacing=run.min_spacing,
        entry_min=run.entry_min,
    )
    if len(run.zone_depths) == 1:
        return deck
    branches = []
    for branch in deck.branches:
        if not branch.upstream:
            depths = np.interp(branch.chainage, branch.chainage[[0, -1]], run.zone_depths)
            branch = replace(branch, bottom_of_zone=branch.top_of_zone - depths)
        branches.append(branch)
    return parse_deck(replace(deck, branches=branches).cards(), deck.source)


def table_7_1(runner: Runner) -> Study:
    """All 26 runs, the cost of computing them, and Figures 7.13 to 7.15."""
    runner.explain("These are the 26 runs of Table 7.1, numbered in its order.")
    reruns = {}
    for number, run in TABLE_7_1.items():
        deck = deck_of_run(runner.network(f"network{run.network}"), run)
        design, seconds = timed(runner.mod, f"run{number}", deck)
        reruns[number] = _Rerun(deck, cost_of(design), cost_for_saving(design), seconds)
    costs = {number: rerun.cost for number, rerun in reruns.items()}
    costs_for_saving = {number: rerun.cost_for_saving for number, rerun in reruns.items()}

    network3 = runner.network("network3")
    conventional = cost_of(runner.conventional("network3", network3.deck()))
    work = {}
    for number in computing.RUNS:
        work[number] = math.nan if math.isnan(costs[number]) else pipes_tried(reruns[number].deck)

    tables = {}
    findings = []
    for network_number in (2, 3):
        network = runner.network(f"network{network_number}")
        numbers = [number for number, run in TABLE_7_1.items() if run.network == network_number]
        tables[f"Network {network_number} ({network.origin})"] = _table(numbers, reruns)
        printed_costs = [TABLE_7_1[number].cost for number in numbers]
        findings += against_printed(network, printed_costs, [costs[number] for number in numbers])
    tables["The cost of computing against the saving (§7.14.3)"] = computing.table(
        costs_for_saving, work, conventional
    )
    findings += computing.findings(work)

    charts = []
    if runner.is_shown:
        grids = figures_7_13_to_15.run_more_grids(runner)
        caption = "Today's costs for Figure 7.15(a), with levels 0.1 m apart"
        tables[caption] = figures_7_13_to_15.table_of_grids(grids)
        charts = figures_7_13_to_15.charts(network3, costs, work, grids)

    claims = [
        _finer_step_claim(costs),
        _deeper_zone_claim(costs),
        _saving_claim(costs_for_saving, conventional),
        *computing.claims(costs_for_saving, work),
        _time_of_entry_claim(costs),
    ]
    notes = [_NOTE, *_why_dearer_though_finer(reruns), f"{how_work_is_priced()} {computing.NOTE}"]
    return Study(notes, tables, claims, charts=charts, findings=findings)


def _table(numbers: list[int], reruns: dict[int, _Rerun]) -> Table:
    columns = [
        Column("Run", "", 0),
        Column("Step", "m", 0),
        Column("Zone", "m"),
        Column("Levels", "", 0),
        Column("Sizes", "", 0),
        Column("Least", "m", 0),
        Column("Entry", "min", 0),
        *COMPARED_COLUMNS,
        Column("1981", "s", 0),
        Column("Today", "s", 3),
    ]
    printed_costs = [TABLE_7_1[number].cost for number in numbers]
    costs = compared(printed_costs, [reruns[number].cost for number in numbers])
    rows = []
    for number, cost_cells in zip(numbers, costs, strict=True):
        run = TABLE_7_1[number]
        zone = "/".join(map(str, run.zone_depths))
        settings = run.step, zone, run.levels, run.zones, run.min_spacing, run.entry_min
        rows.append((number, *settings, *cost_cells, run.seconds, reruns[number].seconds))
    return Table(columns, rows)


def _pairs_by_step() -> list[tuple[int, int]]:
    """Each run with the one that has the next finer step."""
    return [pair for series in SERIES_BY_STEP for pair in pairwise(series)]


def _why_dearer_though_finer(reruns: dict[int, _Rerun]) -> list[str]:
    """A note for each run that costs more than one with a coarser step."""
    notes = []
    for coarse, fine in [*_pairs_by_step(), (21, 22)]:
        if not reruns[fine].cost > reruns[coarse].cost:
            continue
        branch_pairs = zip(reruns[coarse].deck.branches, reruns[fine].deck.branches, strict=True)
        if all(np.isin(fewer.chainage, more.chainage).all() for fewer, more in branch_pairs):
            why = (
                "it has all the other's positions, but the search sees only a grid of levels, "
                "and the true levels are laid afterwards"
            )
        else:
            why = "its step clashes with the least spacing, so it lacks some of the other's positions"
        notes.append(f"Run {fine} has a finer step than run {coarse} and is dearer: {why}.")
    return notes


def _finer_step_claim(costs: dict[int, float]) -> Claim:
    changes = [change(costs[fine], costs[coarse]) for coarse, fine in _pairs_by_step()]
    changes = [percent for percent in changes if math.isfinite(percent)]
    no_dearer = sum(percent <= 0 for percent in changes)
    return Claim(
        "§7.14.3",
        "a finer manhole step lowers the cost",
        holds=no_dearer == len(changes),
        evidence=f"It does in {no_dearer} of {len(changes)} steps of runs 1-7 and 17-20",
        measure="saving of a 10 m step on 120 m, %",
        figures=[saving(costs[7], costs[4])],
        printed=saving(TABLE_7_1[7].cost, TABLE_7_1[4].cost),
    )


def _deeper_zone_claim(costs: dict[int, float]) -> Claim:
    deeper = change(costs[15], costs[21])
    return Claim(
        "§7.14.3",
        "a zone deeper than 1.5 m gains nothing",
        holds=deeper > -NO_GAIN_PERCENT,
        test=f"Those are runs 15 and 21, and the test is {NO_GAIN_PERCENT}%",
        measure="3 m against 1.5 m, %",
        figures=[deeper],
        printed=change(TABLE_7_1[15].cost, TABLE_7_1[21].cost),
    )


def _saving_claim(costs: dict[int, float], conventional: float) -> Claim:
    printed = PRINTED["table_7_1"]
    savings = np.array([saving(costs[number], conventional) for number in RUNS_THAT_VARY_THE_GRID])
    least, most = printed["saving_percent"]
    return Claim(
        "§7.14.3",
        f"MOD saves {least} to {most}% on a minimum-gradient design",
        # The printed range is in whole percent.
        holds=least - 0.5 <= savings.min() and savings.max() <= most + 0.5,
        evidence=(
            f"Runs 4-20 save {savings.min():.1f} to {savings.max():.1f}% on the conventional design of "
            "§7.14.5"
        ),
        measure="greatest saving, %",
        figures=[savings.max()],
        printed=saving(TABLE_7_1[16].cost, printed["minimum_gradient"]),
    )


def _time_of_entry_claim(costs: dict[int, float]) -> Claim:
    printed = PRINTED["table_7_1"]["entry_saving_percent"]
    saved = saving(costs[26], costs[22])
    return Claim(
        "§7.14.4",
        f"a time of entry of 10 min saves about {printed}%",
        holds=abs(saved - printed) <= 2,
        test="Those are runs 26 and 22, and the test is 2 points",
        measure="saving, %",
        figures=[saved],
        printed=printed,
    )
