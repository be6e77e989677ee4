"""Chapter 5: MANFIX, which is MOD on a network whose manholes are all fixed."""

import math
from typing import NamedTuple

from ...cards.deck import Deck
from ...model.errors import Infeasible
from ...output.table import Cell, Column, Table
from ..claims import Claim
from ..comparing import change, saving
from ..dddp import dddp
from ..networks import levels_for
from ..printed import PRINTED
from ..runner import Runner, cost_for_saving, cost_of
from ..study import Study
from ..work import how_work_is_priced, pipes_tried, price_in_1981

TIMES_LESS_WORK = 10
"""Our test of "much more efficient": a tenth of the work, or less."""

LEVEL_COUNTS = (2, 3, 6, 11, 21, 71)
"""From the fewest levels that MOD allows to a centimetre apart, in the estate's zone of 0.7 m."""


def _note_free_manholes(deck: Deck) -> list[str]:
    if all(len(branch.chainage) == 2 for branch in deck.branches):
        return []
    return ["This network has free manholes, which MOD chooses. The thesis's estate had none."]


def manfix_study(runner: Runner) -> Study:
    """§5.14: MOD on a fixed plan against the minimum-cover design."""
    printed = PRINTED["manfix"]
    deck = runner.network("estate").deck()
    optimal = runner.mod("estate", deck)
    conventional = cost_of(runner.conventional("estate", deck))
    saved = saving(cost_for_saving(optimal), conventional)

    columns = [
        Column("Minimum cover", "£", 0),
        Column("MANFIX", "£", 0),
        Column("Saving", "today, %", 2),
        Column("Saving", "printed, %", 0),
    ]
    table = Table(columns, [(conventional, cost_of(optimal), saved, printed["estate_percent"])])
    least, most = printed["saving_percent"]
    claim = Claim(
        printed["section"],
        f"a fixed plan saves {least} to {most}% on a minimum-cover design",
        holds=least <= saved <= most,
        evidence=f"It saves {saved:.1f}%",
        measure="saving, %",
        figures=[saved],
        printed=printed["estate_percent"],
    )
    note = "The printed saving is against the estate's real design, which was not quite at minimum cover."
    return Study([note, *_note_free_manholes(deck)], {"": table}, [claim])


class _DddpCase(NamedTuple):
    """One of §5.13's two worked examples, with the work that it expects of each method."""

    name: str
    zone_depth: float
    accuracy: float
    plain_work: int
    dddp_work: int


class _DddpResult(NamedTuple):
    """Today's work and costs for one case."""

    plain_work: int
    dddp_work: float
    plain_cost: float
    dddp_cost: float


def dddp_study(runner: Runner) -> Study:
    """§5.13: DDDP against plain dynamic programming, at the two accuracies that the text works through."""
    fine, coarse = (_DddpCase(*case) for case in PRINTED["dddp"]["cases"])
    on_fine = _run_both_methods(runner, "fine", fine)
    on_coarse = _run_both_methods(runner, "coarse", coarse)

    columns = [
        Column("Grid"),
        Column("Range", "m", 1),
        Column("Accuracy", "m", 2),
        Column("Method"),
        Column("Work", "printed", 0),
        Column("Work", "today", 0),
        Column("Cost", "£", 0),
        Column("Against DP", "%", 2),
    ]
    rows: list[tuple[Cell, ...]] = []
    for case, result in ((fine, on_fine), (coarse, on_coarse)):
        grid = case.name, case.zone_depth, case.accuracy
        dearer = change(result.dddp_cost, result.plain_cost)
        rows.append((*grid, "plain DP", case.plain_work, result.plain_work, result.plain_cost, None))
        rows.append((*grid, "DDDP", case.dddp_work, result.dddp_work, result.dddp_cost, dearer))

    is_far_less = on_fine.dddp_work * TIMES_LESS_WORK < on_fine.plain_work
    is_plain_less = on_coarse.plain_work < on_coarse.dddp_work
    claims = [
        _work_claim("on a fine grid DDDP is far less work than plain DP", is_far_less, fine, on_fine),
        _work_claim(
            "on MANFIX's coarse grid plain DP is less work than DDDP", is_plain_less, coarse, on_coarse
        ),
    ]
    note = "DP is dynamic programming, and DDDP is its discrete differential form. "
    note += "Work is the pairs of levels tried for each pipe."
    return Study([note], {"": Table(columns, rows)}, claims)


def _run_both_methods(runner: Runner, name: str, case: _DddpCase) -> _DddpResult:
    levels = levels_for(case.zone_depth, case.accuracy)
    deck = runner.network("estate").deck(zone_depth=case.zone_depth, levels=levels)
    plain = runner.mod(name, deck)
    if not plain:
        return _DddpResult(levels**2, math.nan, math.nan, math.nan)
    try:
        design, work = dddp(deck, case.accuracy)
    except Infeasible as why:
        runner.failures.append((f"DDDP on the {name} grid", str(why)))
        return _DddpResult(levels**2, math.nan, plain.cost, math.nan)
    file = runner.keep(name, deck)
    runner.explain(
        f"DDDP's cost of £{design.cost:.1f} comes from no 1981 program, as the thesis only describes the "
        f"method. In Python, `drainopt.dddp(drainopt.read_deck('{file}'), accuracy={case.accuracy})` gives "
        "it."
    )
    return _DddpResult(levels**2, work, plain.cost, design.cost)


def _work_claim(claim: str, holds: bool, case: _DddpCase, result: _DddpResult) -> Claim:
    dearer = change(result.dddp_cost, result.plain_cost)
    return Claim(
        "§5.13",
        claim,
        holds,
        evidence=f"DDDP tries {result.dddp_work} against {result.plain_work}, and costs {dearer:+.2f}%",
        measure="plain DP's work over DDDP's",
        figures=[result.plain_work / result.dddp_work],
        printed=case.plain_work / case.dddp_work,
    )


def computing_study(runner: Runner) -> Study:
    """§5.15: what the search costs to run, against what it saves."""
    printed = PRINTED["computing"]
    network = runner.network("estate")
    usual_deck = network.deck()
    conventional = cost_of(runner.conventional(f"levels{usual_deck.levels}", usual_deck))

    rows: list[tuple[Cell, ...]] = []
    returns = {}
    for levels in sorted({*LEVEL_COUNTS, usual_deck.levels}):
        deck = network.deck(levels=levels)
        design = runner.mod(f"levels{levels}", deck)
        work = pipes_tried(deck) if design else math.nan
        computing = price_in_1981(work)
        saved = conventional - cost_for_saving(design)
        returns[levels] = saved / computing
        rows.append((f"today, {levels} levels", work, cost_of(design), saved, computing, returns[levels]))
    printed_return = printed["estate_saving"] / printed["estate_pounds"]
    rows.append(("printed", None, None, printed["estate_saving"], printed["estate_pounds"], printed_return))

    columns = [
        Column("Run"),
        Column("Work", "pipes tried", 0),
        Column("Cost", "£", 0),
        Column("Saving", "£", 0),
        Column("Computing", "1981 £", 2),
        Column("Saving", "for each £ of computing", 0),
    ]
    least_return = printed["least_return"]
    usual_return = returns[usual_deck.levels]
    claim = Claim(
        "§5.15",
        "the computing costs a small fraction of what it saves",
        holds=usual_return >= least_return,
        test=f"That is with {usual_deck.levels} levels. The test is §7.14.3's, of £{least_return}",
        measure="pounds saved for each pound of computing",
        figures=[usual_return],
        printed=printed_return,
    )
    notes = [
        how_work_is_priced(),
        f"The printed £{printed['estate_pounds']} is for {printed['estate_seconds']} s, on two networks and "
        "with a grid that the thesis does not give. Today's price is of the search alone, and leaves out "
        "loading the program, reading the deck and printing, which may well be most of so short a run.",
        *_note_free_manholes(usual_deck),
    ]
    return Study(notes, {"": Table(columns, rows)}, [claim])
