"""Chapters 5 and 7: MANFIX, DDDP and MANVAR."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..cards.deck import Deck, parse_deck
from ..cards.network import NetworkCards, Parameters
from ..crossvar import as_design
from ..dpo import run_dpo
from ..mod import run_mod
from ..model.design import Design
from ..modex import run_modex
from ..output.sections import Chart, Series
from ..output.table import Cell, Column, Table
from ..search.optimise import conventional
from ..sort import run_sort
from .claims import Claim
from .dddp import dddp
from .networks import GRIDS, manvar_deck, with_cross_drains
from .stand_ins import stand_in
from .study import COMPARED, PRINTED, Study, change, compared, timed

_AGREEMENT = (Column("Difference", "%", 2), Column("Same manholes"), Column("Same sizes too"))


def _deck(name: str, seed: int, **settings: float) -> Deck:
    return manvar_deck(stand_in(name, seed), replace(GRIDS[name], **settings))  # type: ignore[arg-type]


def _widened(deck: Deck, depths: list[float]) -> Deck:
    """The deck with zones that deepen along each branch at a head of the network."""
    branches = [
        b
        if b.upstream
        else replace(b, bottom_of_zone=b.top_of_zone - np.interp(b.chainage, b.chainage[[0, -1]], depths))
        for b in deck.branches
    ]
    return parse_deck(replace(deck, branches=branches).cards())


def deck_of_run(cards: NetworkCards, run: Sequence[Any]) -> Deck:
    """The deck for a row of Table 7.1."""
    network, step, depths, levels, zones, least, entry, *_ = run
    settings = {"step": step, "levels": levels, "zones": zones, "min_spacing": least, "entry_min": entry}
    deck = manvar_deck(cards, replace(GRIDS[f"network{network}"], zone_depth=depths[-1], **settings))
    return _widened(deck, depths) if len(depths) > 1 else deck


def _dearer_though_finer(
    pairs: Iterable[tuple[int, int]], decks: dict[int, Deck], cost: dict[int, float]
) -> Iterator[str]:
    """Why a run costs more than one with a coarser step, wherever it does."""
    for coarse, fine in (pair for pair in pairs if cost[pair[1]] > cost[pair[0]]):
        branches = zip(decks[coarse].branches, decks[fine].branches, strict=True)
        keeps_all = all(np.isin(ours.chainage, theirs.chainage).all() for ours, theirs in branches)
        why = (
            "it has all the other's positions, but the search sees only a grid of levels, "
            "and the true levels are laid afterwards"
            if keeps_all
            else "its step clashes with the least spacing, so it lacks some of the other's positions"
        )
        yield f"Run {fine} has a finer step than run {coarse} and is dearer: {why}."


def _agreement(one: Design, other: Design) -> tuple[float, str, str]:
    ours, theirs = (
        [(p.branch, round(p.to_m, 1), round(p.diameter_m, 3)) for p in d.pipes] for d in (one, other)
    )
    manholes = [pipe[:2] for pipe in ours] == [pipe[:2] for pipe in theirs]
    return change(other.cost, one.cost), "yes" if manholes else "no", "yes" if ours == theirs else "no"


def manfix_study(seed: int) -> Study:
    """MOD on a fixed plan against the minimum-cover design."""
    printed, deck = PRINTED["manfix"], _deck("estate", seed)
    best, usual = run_mod(deck), conventional(deck.scheme())
    saving, (low, high) = -change(best.cost, usual.cost), printed["saving_percent"]
    columns = [
        Column("Minimum cover", "£", 0),
        Column("MANFIX", "£", 0),
        Column("Saving", "today, %", 2),
        Column("Saving", "printed, %", 0),
    ]
    table = Table(columns, [(usual.cost, best.cost, saving, printed["estate_percent"])])
    claim = f"a fixed plan saves {low} to {high}% on a minimum-cover design"
    note = "The printed saving is against the estate's real design, which was not quite at minimum cover."
    return Study(
        [note],
        {"": table},
        [
            Claim(
                printed["section"],
                claim,
                low <= saving <= high,
                f"It saves {saving:.1f}%",
                "saving, %",
                [saving],
                printed["estate_percent"],
            )
        ],
        ["estate"],
    )


def dddp_study(seed: int) -> Study:
    """DDDP against plain DP, at the two accuracies that §5.13 works through."""
    rows: list[tuple[Cell, ...]] = []
    work, gaps = [], []
    for name, depth, accuracy, plain_printed, dddp_printed in PRINTED["dddp"]["cases"]:
        deck = _deck("estate", seed, zone_depth=depth, levels=round(depth / accuracy) + 1)
        plain, (corridor, tried) = run_mod(deck), dddp(deck, accuracy)
        work.append((deck.levels**2, tried))
        gaps.append(change(corridor.cost, plain.cost))
        rows += [(name, depth, accuracy, "plain DP", plain_printed, deck.levels**2, plain.cost, None)]
        rows += [(name, depth, accuracy, "DDDP", dddp_printed, tried, corridor.cost, gaps[-1])]
    columns = [Column("Grid"), Column("Range", "m", 1), Column("Accuracy", "m", 2), Column("Method")]
    columns += [
        Column("Work", "printed", 0),
        Column("Work", "today", 0),
        Column("Cost", "£", 0),
        Column("Against DP", "%", 2),
    ]
    ratios = [case[3] / case[4] for case in PRINTED["dddp"]["cases"]]
    said = [
        f"DDDP tries {tried} against {plain}, and costs {gap:+.2f}%"
        for (plain, tried), gap in zip(work, gaps, strict=True)
    ]
    claims = [
        Claim(
            "§5.13",
            "on a fine grid DDDP is far less work than plain DP",
            work[0][1] * 10 < work[0][0],
            said[0],
            "plain DP's work over DDDP's",
            [work[0][0] / work[0][1]],
            ratios[0],
        ),
        Claim(
            "§5.13",
            "on MANFIX's coarse grid plain DP is less work than DDDP",
            work[1][0] < work[1][1],
            said[1],
            "plain DP's work over DDDP's",
            [work[1][0] / work[1][1]],
            ratios[1],
        ),
    ]
    return Study(
        ["Work is the pairs of levels tried for each pipe."], {"": Table(columns, rows)}, claims, ["estate"]
    )


def table_7_1(seed: int) -> Study:
    """All 26 runs of MOD."""
    printed, tables = PRINTED["table_7_1"], {}
    columns = [
        Column("Run", "", 0),
        Column("Step", "m", 0),
        Column("Zone", "m"),
        Column("Levels", "", 0),
        Column("Sizes", "", 0),
    ]
    columns += [
        Column("Least", "m", 0),
        Column("Entry", "min", 0),
        *COMPARED,
        Column("1981", "s", 0),
        Column("Today", "s", 3),
    ]
    cost: dict[int, float] = {}
    decks: dict[int, Deck] = {}
    for network in (2, 3):
        runs = {n: run for n, run in enumerate(printed["runs"], 1) if run[0] == network}
        settings, seconds = [], []
        cards = with_cross_drains(stand_in(f"network{network}", seed))
        for n, (_, step, depths, levels, zones, least, entry, _, then) in runs.items():
            decks[n] = deck_of_run(cards, runs[n])
            design, now = timed(run_mod, decks[n])
            cost[n] = design.cost
            settings.append((n, step, "/".join(map(str, depths)), levels, zones, least, entry))
            seconds.append((then, now))
        costs = compared([run[7] for run in runs.values()], [cost[n] for n in runs])
        rows = [(*a, *b, *c) for a, b, c in zip(settings, costs, seconds, strict=True)]
        tables[f"Network {network} (reconstruction)"] = Table(columns, rows)

    usual = conventional(_deck("network3", seed).scheme()).cost
    savings, (low, high) = [-change(cost[n], usual) for n in range(4, 21)], printed["saving_percent"]
    pairs = [pair for series in ((3, 2, 1), (4, 5, 6, 7), (17, 18, 19, 20)) for pair in pairwise(series)]
    finer, then = (
        [cost[a] >= cost[b] for a, b in pairs],
        {n: run[7] for n, run in enumerate(printed["runs"], 1)},
    )
    entry, expected = -change(cost[26], cost[22]), printed["entry_saving_percent"]
    claims = [
        Claim(
            "§7.14.3",
            "a finer manhole step lowers the cost",
            all(finer),
            f"It does in {sum(finer)} of {len(finer)} steps of runs 1-7 and 17-20",
            "saving of a 10 m step on 120 m, %",
            [-change(cost[7], cost[4])],
            -change(then[7], then[4]),
        ),
        Claim(
            "§7.14.3",
            "a zone deeper than 1.5 m gains nothing",
            change(cost[15], cost[21]) > -0.05,
            f"3 m against 1.5 m (runs 15, 21) is {change(cost[15], cost[21]):+.2f}%; the test is 0.05%",
            "3 m against 1.5 m, %",
            [change(cost[15], cost[21])],
            change(then[15], then[21]),
        ),
        Claim(
            "§7.14.3",
            f"MOD saves {low} to {high}% on a minimum-gradient design",
            low - 0.5 <= min(savings) <= max(savings) <= high + 0.5,
            f"Runs 4-20 save {min(savings):.1f} to {max(savings):.1f}% on the conventional design of §7.14.5",
            "greatest saving, %",
            [max(savings)],
            -change(then[16], printed["minimum_gradient"]),
        ),
        Claim(
            "§7.14.4",
            f"a time of entry of 10 min saves about {expected}%",
            abs(entry - expected) <= 2,
            f"It saves {entry:.1f}%; the test is 2 points",
            "saving, %",
            [entry],
            expected,
        ),
    ]
    notes = [
        "Changes are against each network's first row. "
        "Runs 8 and 9 are printed with the same settings and different "
        "costs. A zone such as 0.5/1.5 is taken to deepen evenly along the three long drains."
    ]
    notes += _dearer_though_finer([*pairs, (21, 22)], decks, cost)
    return Study(notes, tables, claims, ["network2", "network3"])


def dpo_study(seed: int) -> Study:
    """MOD against DPO on Table 7.1's three grids for Network 2, and the sensitivity of Figure 7.7."""

    def dpo(deck: Deck) -> Design:
        return run_dpo(replace(deck, zones=len(deck.diameters)))

    rows: list[tuple[Cell, ...]] = []
    for network, step, *_, cost, _ in PRINTED["table_7_1"]["runs"]:
        if network == 2:
            one, other = run_mod(deck := _deck("network2", seed, step=step)), dpo(deck)
            rows.append((step, cost, one.cost, other.cost, *_agreement(one, other)))
    columns = [
        Column("Step", "m", 0),
        Column("MOD", "printed, £", 0),
        Column("MOD", "today, £", 0),
        Column("DPO", "today, £", 0),
        *_AGREEMENT,
    ]
    counts, steps = () if seed else (3, 5, 6, 11, 21), (10, 20, 30, 60)  # only the first is drawn
    cost = {
        (n, step): dpo(_deck("network2", seed, levels=n, step=step)).cost for n in counts for step in steps
    }
    by_level = [
        Series(f"manholes every {step} m", [0.5 / (n - 1) for n in counts], [cost[n, step] for n in counts])
        for step in steps
    ]
    by_step = [
        Series(f"levels {0.5 / (n - 1):g} m apart", steps, [cost[n, step] for step in steps]) for n in counts
    ]
    title = "What Figure 7.7 plotted, on the reconstruction of Network 2: DPO's cost against"
    charts = [
        Chart(f"{title} the spacing of levels", "Spacing of levels (m)", "Cost (£)", by_level),
        Chart(f"{title} the manhole step", "Spacing of possible manholes (m)", "Cost (£)", by_step),
    ]
    same = sum(row[-1] == "yes" for row in rows)
    claim = Claim(
        "§7.14.2",
        "MOD and DPO choose the same manholes and diameters",
        same == len(rows),
        f"They do in {same} of {len(rows)} runs",
        "runs of three that agree",
        [same],
        len(rows),
    )
    note = (
        "The thesis prints no cost for DPO. "
        "It counts pipe zones from the smallest size, so it is given all seven."
    )
    return Study([note], {"": Table(columns, rows)}, [claim], ["network2"], charts)


def example_study(seed: int) -> Study:
    """The 840 m example against the conventional design."""
    printed, deck = PRINTED["example"], _deck("run840", seed)
    designs = {"optimal": run_mod(deck), "conventional": conventional(deck.scheme())}
    costs = compared([printed[name] for name in designs], [design.cost for design in designs.values()])
    rows = [
        (name, *cost, printed["intermediate_manholes"] if name == "optimal" else None, len(design.pipes) - 1)
        for (name, design), cost in zip(designs.items(), costs, strict=True)
    ]
    columns = [
        Column("Design"),
        *COMPARED,
        Column("Inner manholes", "printed", 0),
        Column("Inner manholes", "today", 0),
    ]
    _, then, _, now = costs[1]
    claim = Claim(
        "§7.14.5",
        f"the conventional design is {then:.0f}% dearer",
        abs(now - then) <= 5,
        f"It is {now:.1f}% dearer; the test is 5 points",
        "dearer, %",
        [now],
        then,
    )
    note = (
        "Each stand-in keeps the text's clues: the optimum has six inner manholes, and it takes the middle "
        "slope from 375 to 300 mm and the last pipe from 450 to 375 mm."
    )
    return Study([note], {"": Table(columns, rows)}, [claim], ["run840"])


def modex_study(seed: int) -> Study:
    """MOD against MODEX without cross-drains."""
    rows: list[tuple[Cell, ...]] = []
    gaps = []
    for name, entry, said in (
        ("run840", 2, "identical"),
        ("network3", 2, "slightly apart"),
        ("network3", 4, "slightly apart"),
    ):
        grid = replace(GRIDS[name], step=10, zone_depth=1.0, levels=11, entry_min=entry)
        parameters = Parameters(
            entry, 1, grid.min_spacing, grid.max_spacing, grid.zone_depth, grid.step, grid.levels, grid.zones
        )
        one = run_mod(manvar_deck(stand_in(name, seed), grid))
        other = as_design(run_modex(run_sort(with_cross_drains(stand_in(name, seed)), parameters)))
        rows.append((name, entry, said, one.cost, other.cost, *_agreement(one, other)))
        gaps.append(abs(change(other.cost, one.cost)))
    columns = [
        Column("Reconstruction"),
        Column("Entry", "min", 0),
        Column("Printed"),
        Column("MOD", "£", 0),
        Column("MODEX", "£", 0),
        *_AGREEMENT,
    ]
    claims = [
        Claim(
            "§8.18.1",
            "the two agree exactly on the 840 m run",
            rows[0][-1] == "yes" and gaps[0] < 0.005,
            f"Their costs differ by {gaps[0]:.3f}%",
            "difference, %",
            gaps[:1],
            0,
        ),
        Claim(
            "§8.18.1",
            "they are substantially the same on Network 3",
            max(gaps[1:]) <= 0.5,
            f"They differ by up to {max(gaps[1:]):.2f}%; the test is 0.5%",
            "difference, %",
            [max(gaps[1:])],
        ),
    ]
    note = "The thesis does not give its two sets of design parameters; here they are two times of entry."
    return Study([note], {"": Table(columns, rows)}, claims, ["run840", "network3"])
