"""§7.10 and §7.14.2: what the thesis learnt from DPO on Network 2, and how DPO compares with MOD."""

import contextlib
import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ... import dpo
from ...arrays.nip_pip import Network
from ...cards.deck import Deck
from ...mod import design_at_least_gradient
from ...model.design import Design, Pipe
from ...model.errors import Infeasible
from ...output.sections import Chart, Series
from ...output.table import Cell, Column, Table
from ..claims import Claim
from ..comparing import AGREEMENT_COLUMNS, against_printed, agreement, saving, yes_or_no
from ..networks import levels_for
from ..printed import PRINTED, TABLE_7_1
from ..runner import Runner, cost_for_saving, cost_of, with_every_size
from ..study import Study
from .table_7_1 import deck_of_run

FIGURE_7_7_LEVELS = (3, 5, 6, 11, 21)
FIGURE_7_7_STEPS = (10, 20, 30, 60)
FIGURE_7_7_ZONE = 0.5
"""The thirteen runs of Figure 7.7 are lost. These grids span Table 7.1's for Network 2."""

DEEP_ZONE = 1.5
"""Three times the depth that §7.10.3 found enough, so that a deeper design would show itself."""

LEVEL_SPACINGS = (0.5, 0.3, 0.15, 0.1, 0.05)
"""From much coarser to much finer than the 0.15 m that §7.10.3 found enough. Each divides the deep zone."""

FINEST_STEP = 10
"""The finest manhole step of Table 7.1, which leaves the manholes most free to move."""

GENERALLY_PERCENT = 80
"""Our test of "tended to" and "generally": at least this percentage."""

_ALL_SIZES = "DPO counts its pipe zones from the smallest size, so its decks have a zone for every size."


def mod_against_dpo(runner: Runner) -> Study:
    """§7.14.2: both programs on Table 7.1's three grids for Network 2, and the runs of Figure 7.7."""
    network = runner.network("network2")
    runs = [run for run in TABLE_7_1.values() if run.network == 2]
    rows: list[tuple[Cell, ...]] = []
    agreements = []
    mod_costs = []
    for run in runs:
        deck = deck_of_run(network, run)
        by_mod = runner.mod(f"mod-step{run.step}", deck)
        by_dpo = runner.dpo(f"dpo-step{run.step}", deck)
        mod_costs.append(cost_of(by_mod))
        agreements.append(agreement(by_mod, by_dpo))
        rows.append((run.step, run.cost, cost_of(by_mod), cost_of(by_dpo), *agreements[-1]))
    columns = [
        Column("Step", "m", 0),
        Column("MOD", "printed, £", 0),
        Column("MOD", "today, £", 0),
        Column("DPO", "today, £", 0),
        *AGREEMENT_COLUMNS,
    ]
    tables = {"": Table(columns, rows)}

    charts: list[Chart] = []
    if runner.is_shown:
        tables["Today's costs by DPO for Figure 7.7"], charts = _figure_7_7(runner)

    agreeing = sum(found.same_sizes_too == "yes" for found in agreements)
    all_were_run = all(math.isfinite(found.difference) for found in agreements)
    claim = Claim(
        "§7.14.2",
        "MOD and DPO choose the same manholes and diameters",
        holds=agreeing == len(runs),
        evidence=f"They do in {agreeing} of {len(runs)} runs",
        measure="runs of three that agree",
        figures=[agreeing if all_were_run else math.nan],
        printed=len(runs),
    )
    findings = against_printed(network, [run.cost for run in runs], mod_costs)
    note = f"The thesis prints no cost for DPO. {_ALL_SIZES}"
    about_figure = (
        "The thirteen runs of Figure 7.7 are lost, so its grids are assumed. A 20 m step can be dearer "
        "than a 30 m one, because it clashes with a least spacing of 30 m and so allows fewer lengths of "
        "pipe."
    )
    return Study([note, about_figure], tables, [claim], charts=charts, findings=findings)


def _figure_7_7(runner: Runner) -> tuple[Table, list[Chart]]:
    runner.explain("These runs are for Figure 7.7.")
    network = runner.network("network2")
    costs = {}
    for levels in FIGURE_7_7_LEVELS:
        for step in FIGURE_7_7_STEPS:
            deck = network.deck(zone_depth=FIGURE_7_7_ZONE, levels=levels, step=step)
            costs[levels, step] = cost_of(runner.dpo(f"levels{levels}-step{step}", deck))

    spacings = [FIGURE_7_7_ZONE / (levels - 1) for levels in FIGURE_7_7_LEVELS]
    by_spacing = []
    for step in FIGURE_7_7_STEPS:
        at_this_step = [costs[levels, step] for levels in FIGURE_7_7_LEVELS]
        by_spacing.append(Series(f"manholes every {step} m", spacings, at_this_step))
    by_step = []
    rows = []
    for levels, spacing in zip(FIGURE_7_7_LEVELS, spacings, strict=True):
        with_these_levels = [costs[levels, step] for step in FIGURE_7_7_STEPS]
        by_step.append(Series(f"levels {spacing:g} m apart", FIGURE_7_7_STEPS, with_these_levels))
        rows.append((levels, spacing, *with_these_levels))

    columns = [Column("Levels", "", 0), Column("Apart", "m", 3)]
    columns += [Column(f"Step of {step} m", "£", 0) for step in FIGURE_7_7_STEPS]
    title = "What Figure 7.7 plotted: DPO's cost against"
    subtitle = f"On {network.title}"
    charts = [
        Chart(f"{title} the spacing of levels", "Spacing of levels (m)", "Cost (£)", by_spacing, subtitle),
        Chart(f"{title} the manhole step", "Spacing of possible manholes (m)", "Cost (£)", by_step, subtitle),
    ]
    return Table(columns, rows), charts


class _FirstIteration(NamedTuple):
    """How much of the final design the first iteration had found, as percentages of the final pipes."""

    kept: float = math.nan
    """The pipes to which it had given the same manholes and size."""
    same_gradient: float = math.nan
    """Those to which it had given the same gradient as well."""


class _Observed(NamedTuple):
    """What §7.10.3 looks at in one run of DPO. The shares are percentages of the final design's pipes."""

    iterations: float = math.nan
    has_settled: bool = False
    cost: float = math.nan
    cost_for_saving: float = math.nan
    from_guess: _FirstIteration = _FirstIteration()
    from_minimum_cover: _FirstIteration = _FirstIteration()
    near_top: float = math.nan
    """The pipes that end within §7.10.3's depth of the top of the zone."""
    greatest_depth: float = math.nan
    in_size_range: float = math.nan
    """The pipes that are no larger than the minimum-cover design's, and at most two sizes smaller."""
    pipes: Sequence[Pipe] = ()


def general_results(runner: Runner) -> Study:
    """§7.10.3: its six observations on DPO, and §7.9.2's on the number of iterations."""
    network = runner.network("network2")
    observed = {}
    for spacing in LEVEL_SPACINGS:
        levels = levels_for(DEEP_ZONE, spacing)
        deck = with_every_size(network.deck(step=FINEST_STEP, zone_depth=DEEP_ZONE, levels=levels))
        design = runner.dpo(f"levels{levels}", deck)
        observed[spacing] = _observe(deck, design) if design else _Observed()
    conventional = cost_of(runner.conventional("network2", network.deck()))
    runner.explain(
        "The other figures are counted from the traces that DPO prints with `--listing`. Those for a start "
        "from minimum cover are the exception, as no listing does that. They come from DPO's own search, "
        "started from the flows that MOD's first stage gives for the same deck."
    )

    tables = {
        "The final designs": _final_design_table(observed, conventional),
        "The share of the final pipes that the first iteration had found": _first_iteration_table(observed),
    }
    notes = [
        f"The runs have a {FINEST_STEP} m step and a zone {DEEP_ZONE} m deep. {_ALL_SIZES}",
        'The saving is on the conventional design. "As the finest" is the share of pipes that have the same '
        'manholes as with the finest levels. "Deepest" is the furthest that a soffit lies below the top '
        "of the zone. A size is in range if it is that of the minimum-cover design, or one or two smaller.",
        "The listing of DPO starts from a velocity of 1.5 m/s in every pipe. §7.9.2 says that Walters went "
        "on to start from the flows of a minimum-cover design. The second table has both, and claims (a) "
        "and (f) are tried on the start that he adopted.",
    ]
    return Study(notes, tables, _claims(observed, conventional))


def _final_design_table(observed: dict[float, _Observed], conventional: float) -> Table:
    columns = [
        Column("Levels apart", "m", 2),
        Column("Iterations", "", 0),
        Column("Settles"),
        Column("Cost", "£", 0),
        Column("Saving", "%", 2),
        Column("As the finest", "%", 0),
        Column("Deepest", "m", 2),
        Column("Size in range", "%", 0),
    ]
    finest = observed[min(LEVEL_SPACINGS)]
    rows = []
    for spacing, seen in observed.items():
        costs = seen.cost, saving(seen.cost_for_saving, conventional)
        as_finest = _same_manholes(seen.pipes, finest.pipes)
        settles = yes_or_no(seen.has_settled)
        rows.append(
            (spacing, seen.iterations, settles, *costs, as_finest, seen.greatest_depth, seen.in_size_range)
        )
    return Table(columns, rows)


def _first_iteration_table(observed: dict[float, _Observed]) -> Table:
    columns = [Column("Levels apart", "m", 2)]
    for start in ("from 1.5 m/s", "from minimum cover"):
        columns += [Column("Manholes and size", f"{start}, %", 0), Column("Gradient too", f"{start}, %", 0)]
    rows = [(spacing, *seen.from_guess, *seen.from_minimum_cover) for spacing, seen in observed.items()]
    return Table(columns, rows)


def _observe(deck: Deck, design: Design) -> _Observed:
    """Run DPO again on the deck that gave `design`, and look at its iterations."""
    network = dpo.load(deck)
    scheme = deck.scheme()
    dpo.guess_flows(network)
    iterations = dpo.iterate(network, scheme)
    final = iterations[-1]

    depths = []
    for branch in network.branches:
        levels = branch.levels
        # A trace's last state is the branch's first manhole, at which no pipe ends.
        for position, _, level in final.trace[branch.number][:-1]:
            depths.append(round(levels[position, 0] - levels[position, level], 3))
    observed = _Observed(
        iterations=len(iterations),
        has_settled=final.has_settled,
        cost=design.cost,
        cost_for_saving=cost_for_saving(design),
        from_guess=_found_at_first(iterations),
        near_top=_percent([depth <= PRINTED["dpo"]["zone_depth"] for depth in depths]),
        greatest_depth=max(depths),
        pipes=[link.pipe for link in final.laid],
    )

    # MOD's first stage makes the minimum-cover design, and leaves its flows and sizes in the arrays. It fails
    # if no size is large enough at the least gradient, though DPO may have done with steeper pipes.
    with contextlib.suppress(Infeasible):
        design_at_least_gradient(network)
        observed = observed._replace(in_size_range=_share_in_size_range(network, final))
        restarted = dpo.iterate(network, scheme)
        observed = observed._replace(from_minimum_cover=_found_at_first(restarted))
    return observed


def _found_at_first(iterations: list[dpo.Iteration]) -> _FirstIteration:
    first_pipes = {_manholes(link.pipe): link.pipe for link in iterations[0].laid}
    final_pipes = [link.pipe for link in iterations[-1].laid]
    kept = 0
    same_gradient = 0
    for pipe in final_pipes:
        at_first = first_pipes.get(_manholes(pipe))
        if at_first and at_first.diameter_m == pipe.diameter_m:
            kept += 1
            if math.isclose(at_first.slope, pipe.slope):
                same_gradient += 1
    return _FirstIteration(100 * kept / len(final_pipes), 100 * same_gradient / len(final_pipes))


def _share_in_size_range(network: Network, iteration: dpo.Iteration) -> float:
    """Compare an iteration's sizes with those of the minimum-cover design that `network` holds."""
    in_range = []
    for branch in network.branches:
        for position, zone, _ in iteration.trace[branch.number][:-1]:
            # MOD counts its sizes from 1, and DPO's zones count from 0.
            sizes_smaller = branch.largest_size[position] - 1 - zone
            in_range.append(bool(0 <= sizes_smaller <= PRINTED["dpo"]["sizes_below"]))
    return _percent(in_range)


def _manholes(pipe: Pipe) -> tuple[str | None, float, float]:
    return pipe.branch, pipe.from_m, pipe.to_m


def _same_manholes(pipes: Sequence[Pipe], others: Sequence[Pipe]) -> float:
    """The percentage of `pipes` that run between the same two manholes as one of `others`."""
    if not pipes or not others:
        return math.nan
    places = set(map(_manholes, others))
    return _percent([_manholes(pipe) in places for pipe in pipes])


def _percent(are_so: Sequence[bool]) -> float:
    return 100 * sum(are_so) / len(are_so)


def _claims(observed: dict[float, _Observed], conventional: float) -> list[Claim]:
    """The claims are tried on the runs whose levels are as close as the thesis advises."""
    printed = PRINTED["dpo"]
    advised = [seen for spacing, seen in observed.items() if spacing <= printed["level_spacing"]]
    finest = observed[min(LEVEL_SPACINGS)]
    at_advised_spacing = observed[printed["level_spacing"]]

    iterations = np.max([seen.iterations for seen in advised])
    unsettled = sum(not seen.has_settled for seen in advised)
    kept = fmean([seen.from_minimum_cover.kept for seen in advised])
    regraded = kept - fmean([seen.from_minimum_cover.same_gradient for seen in advised])
    moved = 100 - _same_manholes(at_advised_spacing.pipes, finest.pipes)
    near_top = fmean([seen.near_top for seen in advised])
    in_size_range = fmean([seen.in_size_range for seen in advised])
    saved = saving(finest.cost_for_saving, conventional)
    least_saving, most_saving = printed["saving_percent"]
    of_advised = f"That is over the runs with levels up to {printed['level_spacing']} m apart"
    about_unsettled = ""
    if unsettled:
        about_unsettled = f"In {unsettled} of the runs the flows never settle, and designs take turns"
    return [
        Claim(
            "§7.9.2",
            f"the flows settle within about {printed['iterations']} iterations",
            holds=unsettled == 0 and iterations <= printed["iterations"] + 1,
            evidence=about_unsettled,
            test=f"{of_advised}, and the test allows one more",
            measure="most iterations",
            figures=[iterations],
            printed=printed["iterations"],
        ),
        Claim(
            "§7.10.3(a)",
            "later iterations change more gradients than manholes and sizes",
            holds=regraded > 100 - kept,
            evidence=f"The manholes or the size change for {100 - kept:.0f}% of the pipes",
            test=of_advised,
            measure="pipes that change only their gradient, %",
            figures=[regraded],
        ),
        Claim(
            "§7.10.3(b)",
            "the manholes are sensitive to the spacing of levels",
            holds=moved > 100 - GENERALLY_PERCENT,
            test=(
                f"That is between levels {printed['level_spacing']} and {min(LEVEL_SPACINGS)} m apart, and "
                f"the test is {100 - GENERALLY_PERCENT}%"
            ),
            measure="pipes whose manholes move, %",
            figures=[moved],
        ),
        Claim(
            "§7.10.3(c)",
            f"designs tend to lie within {printed['zone_depth']} m of minimum cover",
            holds=near_top >= GENERALLY_PERCENT,
            test=f"{of_advised}, and the test is {GENERALLY_PERCENT}%",
            measure="pipes that do, %",
            figures=[near_top],
        ),
        Claim(
            "§7.10.3(d)",
            "every size is that of the minimum-cover design, or up to two smaller",
            holds=in_size_range == 100,
            test=of_advised,
            measure="pipes in that range, %",
            figures=[in_size_range],
            printed=100,
        ),
        Claim(
            "§7.10.3(e)",
            f"DPO saves {least_saving} to {most_saving}% on a minimum-cover design",
            holds=least_saving <= saved <= most_saving,
            test="That is with the finest levels",
            measure="saving, %",
            figures=[saved],
        ),
        Claim(
            "§7.10.3(f)",
            "with close levels, the first iteration generally finds the manholes and sizes",
            holds=kept >= GENERALLY_PERCENT,
            test=f"{of_advised}, and the test is {GENERALLY_PERCENT}%",
            measure="pipes that it finds, %",
            figures=[kept],
        ),
    ]
