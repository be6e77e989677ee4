"""§8.4 and §8.5: the searches for one and for two cross-drains, each step of which is a run of MOD."""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ...crossvar import PLACING
from ...model.design import Design
from ...output.sections import Chart, Series
from ...output.table import Cell, Column, Table
from ..claims import PRINTED_DATA, Claim
from ..comparing import COMPARED_COLUMNS, against_printed, change, cheapest_of, compared, listed
from ..networks import GRIDS, distances_above_bases, road_length
from ..printed import PRINTED, TABLE_8_1, TABLE_8_2, TABLE_8_3, Distances
from ..runner import Runner, cost_for_saving, cost_of
from ..searches import fibonacci_search, polytope_search
from ..stand_ins import ROAD_LENGTH
from ..study import Study

CURVE_STEP = 40
"""Metres between the positions of Figure 8.3's curve. It is the closest spacing of Table 8.2's runs."""

CLEAR_OF_ENDS = 40
"""A cross-drain is kept this far from each end of the road, which leaves room for a pipe of 30 m."""

SMALLEST_TRIANGLE = 50
"""The thesis stopped with sides of 200 m, and names halving as the next step. This is two halvings."""

Tried = Mapping[Distances, float]
"""The cost of each set of cross-drains that a search tried, in the order tried."""


class CrossDrainRuns:
    """MOD's cost for Network 3, with cross-drains at any distances above the base."""

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.network = runner.network("network3")
        self.length = road_length(self.network.cards)
        self._designs: dict[Distances, Design | None] = {}
        runner.explain("Each deck's name gives its cross-drains, in metres above the base cross-drain.")

    @property
    def for_caption(self) -> str:
        """The words that say which network a table's runs were made on."""
        return f"on {self.network.origin}" if self.network.is_own else "on the reconstruction"

    def design(self, *distances: float) -> Design | None:
        """MOD's design, or None if there is none or the road is too short for these distances."""
        distances = tuple(round(distance) for distance in distances)
        if not self.has_room_for(*distances):
            return None
        if distances not in self._designs:
            self._designs[distances] = self.runner.mod(self.name_of(distances), self.network.deck(distances))
        return self._designs[distances]

    def cost(self, *distances: float) -> float:
        """The cost, or NaN if there is no design."""
        return cost_of(self.design(*distances))

    def cost_for_search(self, *distances: float) -> float:
        """The cost, or infinity, which a search takes as worse than any other."""
        cost = self.cost(*distances)
        return math.inf if math.isnan(cost) else cost

    def has_room_for(self, *distances: float) -> bool:
        """Whether the cross-drains are all on the road, and all at different places."""
        return len(set(distances)) == len(distances) and all(0 < x < int(self.length) for x in distances)

    @staticmethod
    def name_of(distances: Distances) -> str:
        """A name for the deck."""
        return "at" + "-".join(f"{distance:g}" for distance in distances) if distances else "base-alone"

    def positions(self, step: int) -> range:
        """Positions for one cross-drain along the whole road."""
        return range(CLEAR_OF_ENDS, int(self.length) - CLEAR_OF_ENDS + 1, step)

    def notes(self) -> list[str]:
        """A note on the printed positions, if the road is not as long as the thesis's."""
        if self.length >= ROAD_LENGTH:
            return []
        return [
            f"This road is {self.length:g} m long, so nothing is run at a printed position, or over a "
            "printed range, that goes beyond it."
        ]

    def placed_by_crossvar(self) -> Distances | None:
        """Where CROSSVAR puts the first set's cross-drains, with the same greatest spacing as MOD's decks."""
        spacing = GRIDS["network3"].max_spacing
        first_pass = replace(PLACING, step=spacing, max_spacing=spacing)
        self.runner.explain(
            "The next command shows where CROSSVAR puts the cross-drains. The table's cost for those "
            "positions is MOD's, like its other costs, and comes from the deck that is named after them."
        )
        design = self.runner.crossvar("crossvar", "network3", self.network.cards, first_pass)
        return tuple(distances_above_bases(self.network.cards, design)[0]) if design else None

    def beside_printed(self, printed: Tried) -> tuple[list[tuple[Cell, ...]], list[str]]:
        """A row for each printed run, and any finding on how near today's costs are."""
        today = [self.cost(*distances) for distances in printed]
        costs = compared(list(printed.values()), today)
        rows: list[tuple[Cell, ...]] = [(*at, *row) for at, row in zip(printed, costs, strict=True)]
        return rows, against_printed(self.network, list(printed.values()), today)

    def table_of_bests(self, searches: Mapping[str, Tried], placed: Distances | None) -> Table:
        """The best that each search found, and the cross-drains that CROSSVAR `placed`."""
        bests: list[tuple[str, int | None, Distances | None]] = []
        for name, tried in searches.items():
            bests.append((name, len(tried), cheapest_of(tried)))
        bests.append(("CROSSVAR", None, placed))

        rows = []
        for name, runs, distances in bests:
            cost = math.nan if distances is None else self.cost(*distances)
            positions = listed([round(distance) for distance in distances or ()])
            against_base_alone = change(cost, self.cost())
            rows.append((name, runs, positions, cost, against_base_alone))
        columns = [
            Column("Method"),
            Column("Runs of MANVAR", "", 0),
            Column("Above the base", "m"),
            Column("Cost", "£", 0),
            Column("Against the base alone", "%", 2),
        ]
        return Table(columns, rows)


def _replay(
    section: str, printed: Tried, search: Callable[[Callable[..., float]], object]
) -> tuple[Table, Claim]:
    """Give a search the printed costs, and see whether it asks for the printed points in their order."""
    asked: list[Distances] = []

    def printed_cost(*distances: float) -> float:
        asked.append(distances)
        return printed[distances]

    # The search ends when it asks for a point that the thesis did not run.
    with contextlib.suppress(KeyError):
        search(printed_cost)

    points = list(printed)
    rows = []
    for index, point in enumerate(asked):
        printed_point = listed(points[index]) if index < len(points) else "stopped"
        rows.append((index + 1, printed_point, listed(point)))
    agreeing = sum(ours == theirs for ours, theirs in zip(asked, points, strict=False))
    claim = Claim(
        section,
        "the search visits the printed points, in order",
        holds=agreeing == len(points),
        evidence=f"Fed the printed costs, it visits {agreeing} of {len(points)}",
        decided_by=PRINTED_DATA,
    )
    return Table([Column("Step", "", 0), Column("Printed", "m"), Column("Today", "m")], rows), claim


def _fibonacci(runs: CrossDrainRuns, positions: range) -> Tried:
    """The runs of a search, which makes none if the road is too short for all the positions."""
    if not positions or not runs.has_room_for(*positions):
        return {}
    tried = fibonacci_search(runs.cost_for_search, positions)
    return {(position,): cost for position, cost in tried.items()}


def fibonacci_study(runner: Runner) -> Study:
    """Table 8.1: the search replayed on the printed costs, and then run with MOD."""
    printed = PRINTED["table_8_1"]
    low, high, step = printed["range"]
    positions = range(low, high + 1, step)
    replay, visits_printed = _replay(
        "Fig. 8.2, Table 8.1", TABLE_8_1, lambda cost: fibonacci_search(cost, positions)
    )

    runs = CrossDrainRuns(runner)
    rows, findings = runs.beside_printed(TABLE_8_1)
    whole_road = _fibonacci(runs, runs.positions(step))
    printed_range = _fibonacci(runs, positions)
    searches = {f"Fibonacci, {low} to {high} m": printed_range, "Fibonacci, whole road": whole_road}
    on_network = runs.for_caption
    tables = {
        "Exact: the search fed the printed costs": replay,
        f"The printed points {on_network}": Table(
            [Column("Above the base", "m", 0), *COMPARED_COLUMNS], rows
        ),
        f"Working searches {on_network}": runs.table_of_bests(searches, runs.placed_by_crossvar()),
    }

    counts = [_runs_to_find(least, positions) for least in positions]
    takes_nine = Claim(
        "§8.4",
        f"{len(positions)} positions take {printed['evaluations']} runs",
        holds=max(counts) == printed["evaluations"],
        evidence=f"Wherever the least lies, they take at most {max(counts)}",
        decided_by=PRINTED_DATA,
    )
    # On a road that is too short for the printed range, the claim says nothing.
    cheapest = cheapest_of({**printed_range, **whole_road}) if printed_range else None
    best = cheapest[0] if cheapest else math.nan
    (printed_best,) = min(TABLE_8_2, key=TABLE_8_2.__getitem__)
    lies_outside = Claim(
        "§8.4.2",
        f"the best single cross-drain lies outside {low} to {high} m",
        holds=not low <= best <= high,
        test="That is the cheapest that either search finds",
        measure="best position, m",
        figures=[best],
        printed=printed_best,
    )
    return Study(runs.notes(), tables, [visits_printed, takes_nine, lies_outside], findings=findings)


def _runs_to_find(least: int, positions: range) -> int:
    """How many runs the search takes, on a cost that rises evenly on each side of `least`."""
    return len(fibonacci_search(lambda position: abs(position - least), positions))


def single_study(runner: Runner) -> Study:
    """Table 8.2 and Figure 8.3: the cost against the position of one cross-drain."""
    printed = PRINTED["table_8_2"]
    runs = CrossDrainRuns(runner)
    manual_position, manual_cost = printed["manual"]

    names = [
        *(f"{distance} m" for (distance,) in TABLE_8_2),
        "base alone",
        f"minimum cover, {manual_position} m",
    ]
    printed_costs = [*TABLE_8_2.values(), printed["base_alone"], manual_cost]
    costs = [*(runs.cost(*distances) for distances in TABLE_8_2), runs.cost()]
    conventional = math.nan
    if runs.has_room_for(manual_position):
        deck = runs.network.deck([manual_position])
        conventional = cost_of(runner.conventional(runs.name_of((manual_position,)), deck))
    costs.append(conventional)
    rows = [(name, *row) for name, row in zip(names, compared(printed_costs, costs), strict=True)]

    runner.explain("These further runs are for Figure 8.3.")
    curve: Tried = {(position,): runs.cost(position) for position in runs.positions(CURVE_STEP)}
    tables = {
        "": Table([Column("Cross-drain"), *COMPARED_COLUMNS], rows),
        "Against CROSSVAR": runs.table_of_bests({f"Every {CURVE_STEP} m": curve}, runs.placed_by_crossvar()),
    }

    best = cheapest_of(curve)
    least = curve[best] if best else math.nan
    least_for_saving = cost_for_saving(runs.design(*best)) if best else math.nan
    printed_least = min(TABLE_8_2.values())
    claims = [
        _not_unimodal(list(curve.values())),
        _dearer_than_best(
            "the base cross-drain alone",
            change(runs.cost(), least),
            change(printed["base_alone"], printed_least),
        ),
        _dearer_than_best(
            "a minimum-cover design",
            change(conventional, least_for_saving),
            change(manual_cost, printed_least),
        ),
    ]
    findings = against_printed(runs.network, printed_costs, costs)
    return Study(runs.notes(), tables, claims, charts=[_figure_8_3(runs, curve)], findings=findings)


def _not_unimodal(costs: list[float]) -> Claim:
    with_design = np.array([cost for cost in costs if math.isfinite(cost)])
    inner = with_design[1:-1]
    minima = int(((inner < with_design[:-2]) & (inner < with_design[2:])).sum())
    return Claim(
        "§8.4.2",
        "the cost is not unimodal in the position",
        holds=minima > 1,
        test=f"They are counted at steps of {CURVE_STEP} m",
        measure="local minima",
        figures=[minima if inner.size else math.nan],
    )


def _dearer_than_best(what: str, today: float, printed: float) -> Claim:
    return Claim(
        "§8.4.2",
        f"{what} is {printed:.1f}% dearer than the best single cross-drain",
        holds=printed / 2 <= today <= printed * 2,
        test="The test is a factor of two",
        measure="dearer, %",
        figures=[today],
        printed=printed,
    )


def _figure_8_3(runs: CrossDrainRuns, curve: Tried) -> Chart:
    def series(label: str, tried: Tried, base_alone: float) -> Series:
        in_order = sorted(tried)
        changes = [change(tried[distances], base_alone) for distances in in_order]
        return Series(label, [distance for (distance,) in in_order], changes)

    return Chart(
        "What Figure 8.3 plotted: cost against the position of one cross-drain",
        "Distance above the base (m)",
        "Against the base cross-drain alone (%)",
        [
            series(f"today, {runs.network.origin}", curve, runs.cost()),
            series("printed, Network 3", TABLE_8_1 | TABLE_8_2, PRINTED["table_8_2"]["base_alone"]),
        ],
    )


def polytope_study(runner: Runner) -> Study:
    """Table 8.3: the search replayed on the printed costs, and then run with MOD."""
    # The first printed vertex is the corner of the first triangle, and the second is one side away from it.
    first_vertex, second_vertex, *_ = TABLE_8_3
    near, far = first_vertex
    side = second_vertex[1] - far
    replay, visits_printed = _replay(
        "Table 8.3", TABLE_8_3, lambda cost: polytope_search(cost, (near, far), side, ROAD_LENGTH)
    )

    runs = CrossDrainRuns(runner)
    rows, findings = runs.beside_printed(TABLE_8_3)
    # On a road of another length, the first triangle is in the same place along it.
    scale = runs.length / ROAD_LENGTH
    corner = round(near * scale), round(far * scale)
    scaled_side = round(side * scale)

    def search(least_side: float | None) -> Tried:
        tried = polytope_search(runs.cost_for_search, corner, scaled_side, runs.length, least_side)
        return dict(tried.items())

    as_printed = search(None)
    halved = search(scaled_side * SMALLEST_TRIANGLE / side)
    placed = runs.placed_by_crossvar()
    on_network = runs.for_caption
    position_columns = [Column("x1", "m", 0), Column("x2", "m", 0)]
    searches = {"Polytope": as_printed, "Polytope, halved twice": halved}
    tables = {
        "Exact: the search fed the printed costs": replay,
        f"The printed vertices {on_network}": Table([*position_columns, *COMPARED_COLUMNS], rows),
        f"Working searches {on_network}": runs.table_of_bests(searches, placed),
    }

    best_pair = cheapest_of(halved)
    if placed is not None and best_pair and math.isfinite(runs.cost(*placed)):
        dearer = change(runs.cost(*placed), halved[best_pair])
        findings.append(
            "§8.5.3 expects several cross-drains to be cheaper than one or two. Here CROSSVAR places "
            f"{len(placed)}, at {dearer:+.2f}% on the best pair."
        )
    notes = runs.notes()
    if scale != 1:
        notes.append(
            f"The first triangle is scaled to this road's length, and has its corner at {listed(corner)} m."
        )
    return Study(notes, tables, [visits_printed], findings=findings)
