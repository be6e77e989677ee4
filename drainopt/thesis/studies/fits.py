"""The port against the printed costs themselves: fit a stand-in to some of them, and predict the others.

Any network can be bent to match a few costs, so a fitted cost shows nothing. Only the costs that were kept
out of the fit are scored. They are set beside two baselines: stand-ins that were not fitted, and the plain
mean of the fitted costs.
"""

import math
import statistics
from collections.abc import Callable, Sequence
from functools import partial
from random import Random
from typing import NamedTuple

import numpy as np

from ...cards.deck import Deck
from ...mod import run_mod
from ...model.errors import Infeasible, InputError
from ...model.types import Floats
from ...output.table import Cell, Column, Table
from ..comparing import change, listed
from ..networks import StudyNetwork
from ..printed import PRINTED, TABLE_7_1, TABLE_8_1, TABLE_8_2, TABLE_8_3
from ..runner import Runner, cost_of
from ..stand_ins import RUN_LENGTH, GroundOf840, Road
from ..study import Study
from .one_or_two_cross_drains import CrossDrainRuns
from .table_7_1 import deck_of_run

UNFITTED_STAND_INS = 8
"""The stand-ins that serve as a baseline."""

TRIALS_FOR_TABLE_7_1 = 45
TRIALS_FOR_CROSS_DRAINS = 100
"""Each trial of a road is about ten runs of MOD. These keep a fit to about a minute."""

STARTS_FOR_CROSS_DRAINS = 60
"""The effect of a cross-drain jumps as pipes change size, so this fit has many local minima."""

TRIALS_OF_840 = 150
"""The most that are made. This fit stops sooner once its one cost is met."""

PATTERN_WEIGHT = 5
"""A road's width can meet the general level of the costs, so the misfit of their pattern counts more."""

NO_DESIGN_ERROR = 100.0
"""The error, in percent, that is counted for a network with no design. Any real design does better."""

FIRST_STEP = 0.25
"""The fit starts by changing the logarithm of each unknown by this much, which is about a quarter of it."""

CARRIER_LENGTHS = (60, 1000)
"""The least and greatest length of carrier that a start may be given: one pipe each, and half the road."""

SLOPES_AND_SIZES = ("first_slope", "second_slope", "third_slope", "width", "carrier_length")

_WARNING = "A fitted network is not Walters's, and a fitted cost is no reproduction. Only predictions count."


class PrintedRun(NamedTuple):
    """A printed cost of Network 3, and how to make the deck that gave it."""

    label: Cell
    file_name: str
    cost: float
    deck_for: Callable[[StudyNetwork], Deck]


class RoadFit(NamedTuple):
    """A fitted road with its errors, and the errors of the two baselines, all in percent."""

    road: Road
    errors_on_fitted_runs: Floats
    errors: Floats
    unfitted_errors: list[Floats]
    errors_with_no_model: Floats
    """The errors from simply predicting the mean of the fitted costs for every run."""


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _errors(road: Road, runs: Sequence[PrintedRun]) -> Floats:
    """How far a road's costs are from the printed ones, in percent."""
    try:
        network = StudyNetwork("network3", road.cards())
        return np.array([change(run_mod(run.deck_for(network)).cost, run.cost) for run in runs])
    except (Infeasible, InputError):
        return np.full(len(runs), NO_DESIGN_ERROR)


def _random_roads(count: int) -> list[Road]:
    """The first so many stand-ins for Network 3, after the example."""
    return [Road.drawn(Random(f"network3 {seed}")) for seed in range(1, count + 1)]


def _brought_to_cost(road: Road, run: PrintedRun) -> Road:
    """The road with its carriers made longer or shorter, so that one run costs about what was printed.

    The carriers lie below everything else, so their length adds to the cost almost in proportion.
    """
    extra_length = 200
    longer = road._replace(carrier_length=road.carrier_length + extra_length)
    (error,) = _errors(road, [run])
    (error_when_longer,) = _errors(longer, [run])
    if error_when_longer <= error:  # there is no design
        return road
    length = road.carrier_length - error * extra_length / (error_when_longer - error)
    return road._replace(carrier_length=float(np.clip(length, *CARRIER_LENGTHS)))


def fit_road(
    fitted: Sequence[PrintedRun],
    predicted: Sequence[PrintedRun],
    starts: Sequence[Road],
    unknowns: Sequence[str],
    trials: int,
) -> RoadFit:
    """Fit a road to some runs, and score it on the others.

    The fit takes the best of the `starts`, and then varies its `unknowns` by Nelder and Mead's method.
    """
    from scipy.optimize import minimize

    def misfit(road: Road) -> float:
        # The errors' mean shows a road that is too dear or too cheap all round. Their spread about that mean
        # shows one whose costs do not rise and fall from run to run as the printed ones do.
        errors = _errors(road, fitted)
        return math.hypot(errors.mean(), PATTERN_WEIGHT * errors.std())

    start = min(starts, key=misfit)

    def road_at(steps: Floats) -> Road:
        # Each unknown is multiplied by the exponential of its step, which keeps it above zero.
        values = np.array([getattr(start, name) for name in unknowns]) * np.exp(steps)
        return start._replace(**dict(zip(unknowns, values.tolist(), strict=True)))

    no_steps = np.zeros(len(unknowns))
    first_simplex = np.vstack([no_steps, FIRST_STEP * np.eye(len(unknowns))])
    options = {"maxfev": trials, "initial_simplex": first_simplex}
    best = minimize(lambda steps: misfit(road_at(steps)), no_steps, method="Nelder-Mead", options=options)
    road = road_at(best.x)

    mean_cost = statistics.mean(run.cost for run in fitted)
    return RoadFit(
        road,
        errors_on_fitted_runs=_errors(road, fitted),
        errors=_errors(road, predicted),
        unfitted_errors=[_errors(other, predicted) for other in _random_roads(UNFITTED_STAND_INS)],
        errors_with_no_model=np.array([change(mean_cost, run.cost) for run in predicted]),
    )


def _score_table(fit: RoadFit) -> Table:
    columns = [
        Column("Prediction by"),
        Column("Error", "rms, %", 2),
        Column("Error about its own mean", "rms, %", 2),
    ]
    unfitted_rms = np.median([_rms(errors) for errors in fit.unfitted_errors])
    unfitted_spread = np.median([errors.std() for errors in fit.unfitted_errors])
    rows = [
        ("The fitted stand-in", _rms(fit.errors), fit.errors.std()),
        (f"{UNFITTED_STAND_INS} unfitted stand-ins, median", unfitted_rms, unfitted_spread),
        (
            "No model: the mean of the fitted rows",
            _rms(fit.errors_with_no_model),
            fit.errors_with_no_model.std(),
        ),
    ]
    return Table(columns, rows)


def _prediction_table(runner: Runner, road: Road, runs: Sequence[PrintedRun], label: Column) -> Table:
    """Each prediction, run once more so that its deck is on record."""
    network = StudyNetwork("network3", road.cards())
    cards_file = runner.keep("network3", network.cards)
    runner.explain(
        f"The fitted network is {cards_file}, and these runs are its predictions. The hundreds of networks "
        "that were tried on the way to it are not written, and nor are the unfitted stand-ins."
    )
    rows = []
    for run in runs:
        cost = cost_of(runner.mod(run.file_name, run.deck_for(network)))
        rows.append((run.label, run.cost, cost, change(cost, run.cost)))
    return Table(
        [label, Column("Printed", "£", 0), Column("Predicted", "£", 0), Column("Error", "%", 2)], rows
    )


def _judgement(fit: RoadFit) -> str:
    """A prediction is called good if it has under half the error of the plain mean."""
    error = _rms(fit.errors)
    error_with_no_model = _rms(fit.errors_with_no_model)
    quality = "good" if error < error_with_no_model / 2 else "poor"
    return (
        f"The prediction is {quality}: its error is {error:.2f}%, against {error_with_no_model:.2f}% with "
        "no model."
    )


def _described(fit: RoadFit) -> str:
    road = fit.road
    slopes = ", ".join(f"1 in {1 / slope:.0f}" for slope in road.slopes)
    return (
        f"The fitted road has slopes of {slopes}, drains {road.gap:.1f} m apart, a width of "
        f"{road.width:.1f} m to each outer drain, and {road.carrier_length:.0f} m of carriers. It misses "
        f"the costs that it was fitted to by {_rms(fit.errors_on_fitted_runs):.2f}% rms."
    )


def table_fit(runner: Runner) -> Study:
    """Fit Network 3's slopes, width and carriers to the odd runs of Table 7.1, and predict the even."""
    fitted: list[PrintedRun] = []
    predicted: list[PrintedRun] = []
    has_usual_entry = []
    for number, run in TABLE_7_1.items():
        if run.network != 3:
            continue
        printed_run = PrintedRun(number, f"run{number}", run.cost, partial(deck_of_run, run=run))
        if number % 2:
            fitted.append(printed_run)
        else:
            predicted.append(printed_run)
            has_usual_entry.append(run.entry_min == 2)
    fit = fit_road(
        fitted, predicted, _random_roads(UNFITTED_STAND_INS), SLOPES_AND_SIZES, TRIALS_FOR_TABLE_7_1
    )
    tables = {
        f"The {len(predicted)} even runs, which were not fitted": _score_table(fit),
        "Each prediction": _prediction_table(runner, fit.road, predicted, Column("Run", "", 0)),
    }

    # The time of entry has by far the largest effect, so the runs without it are scored apart.
    printed_spread = fit.errors_with_no_model[has_usual_entry].std()
    error_spread = fit.errors[has_usual_entry].std()
    quality = "well" if error_spread < printed_spread / 2 else "poorly"
    finding = (
        f"{_judgement(fit)} Among runs that differ only in their grid, the printed costs vary by "
        f"{printed_spread:.2f}% and the error by {error_spread:.2f}%, so the effect of the grid is predicted "
        f"{quality}."
    )
    about = (
        f"The fit is to the {len(fitted)} odd runs of Network 3, as Network 2's three rows are too few. "
        f"{_described(fit)}"
    )
    return Study([_WARNING, about], tables, [], findings=[finding])


def cross_drain_fit(runner: Runner) -> Study:
    """Fit Network 3 to every other run of Tables 8.1 to 8.3, and predict the rest."""
    printed = {(): PRINTED["table_8_2"]["base_alone"], **TABLE_8_1, **TABLE_8_2, **TABLE_8_3}
    runs = []
    for distances, cost in printed.items():
        deck_for = partial(StudyNetwork.deck, cross_drains=distances)
        runs.append(PrintedRun(listed(distances), CrossDrainRuns.name_of(distances), cost, deck_for))
    fitted, predicted = runs[::2], runs[1::2]
    starts = [_brought_to_cost(road, fitted[0]) for road in _random_roads(STARTS_FOR_CROSS_DRAINS)]
    # The length of a cross-drain is now part of each cost, so the gap between the drains is fitted too.
    fit = fit_road(fitted, predicted, starts, (*SLOPES_AND_SIZES, "gap"), TRIALS_FOR_CROSS_DRAINS)

    label = Column("Above the base", "m")
    tables = {
        f"The {len(predicted)} runs that were not fitted": _score_table(fit),
        "Each prediction": _prediction_table(runner, fit.road, predicted, label),
    }
    about = (
        f"The tables have {len(runs)} runs, counting the base cross-drain alone. The fit is to that one and "
        f"to every other one after it, in the printed order. {_described(fit)}"
    )
    return Study([_WARNING, about], tables, [], findings=[_judgement(fit)])


_DESIGNS = ("optimal", "conventional")


def _errors_of_840(ground: GroundOf840) -> dict[str, float] | None:
    """The error of each printed cost, or None for ground that does not keep the text's clues."""
    first_break, second_break = ground.breaks
    has_three_slopes = first_break > 0 and second_break - first_break > 90 and second_break < RUN_LENGTH - 30
    designs = ground.designs() if has_three_slopes else None
    if not designs:
        return None
    printed = PRINTED["example"]
    return {name: change(design.cost, printed[name]) for name, design in zip(_DESIGNS, designs, strict=True)}


def _fit_840(ground: GroundOf840, fitted: str, random: Random) -> tuple[GroundOf840, dict[str, float]]:
    """Make small random changes to the ground, and keep each that brings one cost nearer the printed one."""
    errors = _errors_of_840(ground)
    assert errors
    for _ in range(TRIALS_OF_840):
        if abs(errors[fitted]) < 0.2:  # about £25
            break
        first_break, second_break = (chainage + 10 * random.randint(-2, 2) for chainage in ground.breaks)
        slopes = tuple(slope + random.gauss(0, 0.0008) for slope in ground.slopes)
        trial = GroundOf840((first_break, second_break), slopes)
        trial_errors = _errors_of_840(trial)
        if trial_errors and abs(trial_errors[fitted]) < abs(errors[fitted]):
            ground, errors = trial, trial_errors
    return ground, errors


def example_fit(runner: Runner) -> Study:
    """Fit the 840 m run to the clues and one printed cost, and predict the other."""
    starts = [GroundOf840.drawn(Random(f"run840 {seed}")) for seed in range(UNFITTED_STAND_INS)]
    unfitted = [errors for errors in map(_errors_of_840, starts) if errors]
    rows: list[tuple[Cell, ...]] = []
    median_errors = []
    for fitted, predicted in (_DESIGNS, _DESIGNS[::-1]):
        runner.explain(f"These are the stand-ins that were fitted to the {fitted} cost.")
        misfits = []
        errors = []
        for seed, start in enumerate(starts):
            ground, errors_of_fit = _fit_840(start, fitted, Random(seed))
            misfits.append(abs(errors_of_fit[fitted]))
            errors.append(errors_of_fit[predicted])
            name = f"to-{fitted}-{seed + 1}"
            deck = StudyNetwork("run840", ground.cards()).deck()
            runner.mod(name, deck)
            runner.conventional(name, deck)
        median_errors.append(statistics.median(errors))
        unfitted_error = statistics.median(errors[predicted] for errors in unfitted)
        range_of_errors = median_errors[-1], min(errors), max(errors)
        rows.append((fitted, statistics.median(misfits), predicted, *range_of_errors, unfitted_error))

    columns = [Column("Fitted to"), Column("Misfit left", "median, %", 1), Column("Predicts")]
    columns += [Column("Error", f"{kind}, %", 1) for kind in ("median", "least", "greatest")]
    columns.append(Column("Unfitted", "median error, %", 1))

    # A prediction is called good if it is within a quarter of the gap that it has to predict.
    gap = change(PRINTED["example"]["conventional"], PRINTED["example"]["optimal"])
    worst = max(map(abs, median_errors))
    finding = (
        f"The prediction is {'good' if worst < gap / 4 else 'poor'}: the median error reaches {worst:.1f}%, "
        f"where the printed costs are {gap:.0f}% apart."
    )
    about = (
        f"Each of {UNFITTED_STAND_INS} stand-ins that keep the clues of §7.14.5 was fitted by its slopes and "
        "their lengths."
    )
    return Study([_WARNING, about], {"": Table(columns, rows)}, [], findings=[finding])
