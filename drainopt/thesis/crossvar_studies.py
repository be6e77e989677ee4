"""Chapter 8: the searches for cross-drains, and CROSSVAR."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays.cards import Parameters
from ..core.hydraulics1981 import full_bore
from ..core.rainfall import bilham_holland
from ..core.result import Design
from ..crossvar import PLACING, run_crossvar
from ..design.optimise import conventional
from ..output.sections import Chart, Series
from ..output.table import Cell, Column, Table
from .networks import GRIDS, cross_drain_cost, manvar_deck, reconstruction
from .searches import fibonacci_search, polytope_search
from .study import COMPARED, PRINTED, Claim, Study, change, compared, timed

_BEST = (
    Column("Method"),
    Column("Runs of MANVAR", "", 0),
    Column("Above the base", "m"),
    Column("Cost", "£", 0),
    Column("Against the base alone", "%", 2),
)


@cache
def _cost() -> Callable[..., float]:
    return cross_drain_cost(reconstruction("network3"))


def _road_length() -> float:
    return reconstruction("network3").branches[0].length


@cache
def _crossvar_on_network3() -> tuple[float, ...]:
    design = run_crossvar(reconstruction("network3"), replace(PLACING, step=120, max_spacing=120))
    return tuple(sorted(_road_length() - crossing.chainage_m for crossing in design.cross_drains))


def _listed(values: Any) -> str:
    return " ".join(f"{value:g}" for value in np.atleast_1d(values))


def _against_crossvar(searches: Mapping[str, Mapping[Any, float]]) -> Table:
    """Each search's best, and CROSSVAR's cross-drains priced by the same runs of MANVAR."""
    alone, placed = _cost()(), _crossvar_on_network3()
    found = [
        (name, len(tried), *min(tried.items(), key=lambda item: item[1])) for name, tried in searches.items()
    ]
    rows = [
        (name, runs, _listed(at), cost, change(cost, alone))
        for name, runs, at, cost in [*found, ("CROSSVAR", None, placed, _cost()(*placed))]
    ]
    return Table(_BEST, rows)


def _fed(
    search: Callable[[Callable[..., float]], object], costs: Mapping[tuple[float, ...], float]
) -> list[tuple[float, ...]]:
    """The points that a search asks for when it is given printed costs, up to the first that has none."""
    asked: list[tuple[float, ...]] = []

    def cost(*point: float) -> float:
        asked.append(point)
        return costs[point]

    with contextlib.suppress(KeyError):
        search(cost)
    return asked


def _replay(
    section: str, printed: list[tuple[float, ...]], asked: list[tuple[float, ...]]
) -> tuple[Table, Claim]:
    rows = [
        (n + 1, _listed(printed[n]) if n < len(printed) else "stopped", _listed(point))
        for n, point in enumerate(asked)
    ]
    agree = sum(a == b for a, b in zip(printed, asked, strict=False))
    claim = Claim(
        section,
        "the search visits the printed points, in order",
        agree == len(printed),
        f"Fed the printed costs, it visits {agree} of {len(printed)}",
    )
    return Table([Column("Step", "", 0), Column("Printed", "m"), Column("Today", "m")], rows), claim


def fibonacci_study() -> Study:
    """Table 8.1: the search replayed on the printed costs, then run on the reconstruction."""
    printed = PRINTED["table_8_1"]
    low, high, step = printed["range"]
    positions = range(low, high + 1, step)
    costs: dict[tuple[float, ...], float] = {(x,): cost for _, x, cost in printed["runs"]}
    replay, exact = _replay(
        "Fig. 8.2, Table 8.1", list(costs), _fed(lambda cost: fibonacci_search(cost, positions), costs)
    )
    rows = [
        (x, *row)
        for (x,), row in zip(costs, compared(list(costs.values()), [_cost()(*x) for x in costs]), strict=True)
    ]
    narrow, wide = (
        fibonacci_search(_cost(), span) for span in (positions, range(40, int(_road_length()) - 30, step))
    )
    best = min(wide, key=lambda x: wide[x])
    tables = {
        "Exact: the search fed the printed costs": replay,
        "The printed points on the reconstruction": Table(
            [Column("Above the base", "m", 0), *COMPARED], rows
        ),
        "Working searches on the reconstruction": _against_crossvar(
            {f"Fibonacci, {low} to {high} m": narrow, "Fibonacci, whole road": wide}
        ),
    }
    claims = [
        exact,
        Claim(
            "§8.4",
            f"{len(positions)} positions take {printed['evaluations']} runs",
            len(narrow) == printed["evaluations"],
            f"They take {len(narrow)}",
        ),
        Claim(
            "§8.4.2",
            f"the best single cross-drain lies outside {low} to {high} m",
            not low <= best <= high,
            f"The search of the whole road ends at {best:g} m",
        ),
    ]
    return Study([], tables, claims, ["network3"])


def single_study() -> Study:
    """Table 8.2 and Figure 8.3: the cost against the position of one cross-drain."""
    printed, cost = PRINTED["table_8_2"], _cost()
    at, manual = printed["manual"]
    usual = conventional(manvar_deck(reconstruction("network3"), GRIDS["network3"], [at]).scheme()).cost
    names = [*(f"{x} m" for x, _ in printed["runs"]), "base alone", f"minimum cover, {at} m"]
    then, now = (
        [*(c for _, c in printed["runs"]), printed["base_alone"], manual],
        [*(cost(x) for x, _ in printed["runs"]), cost(), usual],
    )
    rows = [(name, *row) for name, row in zip(names, compared(then, now), strict=True)]
    curve = {x: cost(x) for x in range(40, int(_road_length()) - 30, 40)}
    costs, least = list(curve.values()), min(curve.values())
    dips = sum(a > b < c for a, b, c in zip(costs, costs[1:], costs[2:], strict=False))
    points = sorted([*(run[1:] for run in PRINTED["table_8_1"]["runs"]), *printed["runs"]])
    series = [
        Series("today, reconstruction", list(curve), [change(value, cost()) for value in costs]),
        Series(
            "printed, Network 3",
            [x for x, _ in points],
            [change(value, printed["base_alone"]) for _, value in points],
        ),
    ]
    chart = Chart(
        "What Figure 8.3 plotted: cost against the position of one cross-drain",
        "Distance above the base (m)",
        "Against the base cross-drain alone (%)",
        series,
    )
    claims = [
        Claim(
            "§8.4.2",
            "the cost is not unimodal in the position",
            dips > 1,
            f"At 40 m steps it has {dips} local minima",
        )
    ]
    for row, what in ((-2, "the base cross-drain alone"), (-1, "a minimum-cover design")):
        said, found = change(then[row], min(then)), change(now[row], least)
        evidence = f"It is {found:.1f}% dearer; the test is a factor of two"
        claims.append(
            Claim(
                "§8.4.2",
                f"{what} is {said:.1f}% dearer than the best single cross-drain",
                said / 2 <= found <= said * 2,
                evidence,
            )
        )
    tables = {
        "": Table([Column("Cross-drain"), *COMPARED], rows),
        "Against CROSSVAR": _against_crossvar({"Every 40 m": curve}),
    }
    return Study([], tables, claims, ["network3"], [chart])


def polytope_study() -> Study:
    """Table 8.3: the search replayed on the printed costs, then run on the reconstruction."""
    costs: dict[tuple[float, ...], float] = {(x1, x2): cost for x1, x2, cost in PRINTED["table_8_3"]["runs"]}
    (x1, x2), (_, beyond), *_ = costs

    def search(cost: Callable[..., float], least: float | None = None) -> dict[tuple[float, float], float]:
        return polytope_search(cost, (x1, x2), beyond - x2, _road_length(), least)

    replay, exact = _replay("Table 8.3", list(costs), _fed(search, costs))
    rows = [
        (*x, *row)
        for x, row in zip(costs, compared(list(costs.values()), [_cost()(*x) for x in costs]), strict=True)
    ]
    tables = {
        "Exact: the search fed the printed costs": replay,
        "The printed vertices on the reconstruction": Table(
            [Column("x1", "m", 0), Column("x2", "m", 0), *COMPARED], rows
        ),
        "Working searches on the reconstruction": _against_crossvar(
            {"Polytope": search(_cost()), "Polytope, halved twice": search(_cost(), 50)}
        ),
    }
    placed, pair = _crossvar_on_network3(), min(search(_cost(), 50).values())
    gain = change(_cost()(*placed), pair)
    evidence = f"CROSSVAR places {len(placed)}, at {gain:+.2f}% on the best pair"
    several = Claim(
        "§8.5.3, §8.6",
        "several cross-drains are cheaper than one or two",
        len(placed) > 2 and gain < 0,
        evidence,
    )
    return Study([], tables, [exact, several], ["network3"])


def flows_study() -> Study:
    """§8.11: the time of flow with and without a cross-drain near the head."""
    printed = PRINTED["flows"]
    slow, fast = (full_bore(printed["slope"], diameter, 0.00015)[0] for diameter in printed["diameters"])
    whole, carrier = printed["lengths"]
    today = [120 + whole / slow, 120 + (whole - carrier) / slow + carrier / fast]

    def more_flow(times: list[float]) -> float:
        return change(bilham_holland(times[1] / 60), bilham_holland(times[0] / 60))

    rows: list[tuple[Cell, ...]] = [
        (f"t({case}), s", *times) for case, *times in zip("ab", printed["seconds"], today, strict=True)
    ]
    said, found = printed["difference_percent"], more_flow(printed["seconds"])
    rows += [
        ("Q(b) over Q(a), %", said, more_flow(today)),
        ("The same from the printed times, %", said, found),
    ]
    worst = max(abs(change(a, b)) for a, b in zip(today, printed["seconds"], strict=True))
    claims = [
        Claim(
            "§8.11",
            "the two times of flow are as printed",
            worst <= 5,
            f"They are within {worst:.1f}%; the test is 5%",
        ),
        Claim(
            "§8.11",
            f"the flow is {said}% higher in case (b)",
            abs(found - said) <= 1,
            f"The thesis's own rainfall formula gives {found:.1f}% from its own times",
        ),
    ]
    note = (
        "Exact: it needs no lost figure. Today's times take 2 min of entry, "
        "and leave out the cross-drain, whose length is not given."
    )
    return Study(
        [note],
        {"": Table([Column("Quantity"), Column("Printed", "", 0), Column("Today", "", 1)], rows)},
        claims,
    )


def _chainages(design: Design) -> str:
    return _listed([crossing.chainage_m for crossing in design.cross_drains])


def table_8_4() -> Study:
    """The stability of the cross-drains on Network 4."""
    runs, cards = PRINTED["table_8_4"]["runs"], reconstruction("network4")
    results = [
        timed(run_crossvar, cards, Parameters(2, 1, 25, 150, depth, step, levels, 3, 150 // step))
        for _, step, depth, levels, *_ in runs
    ]
    cost, places = [design.cost for design, _ in results], [_chainages(design) for design, _ in results]
    rows = [
        (*run[:4], *row, run[5] or None, seconds)
        for run, row, (_, seconds) in zip(
            runs, compared([run[4] for run in runs], cost), results, strict=True
        )
    ]
    columns = [
        Column("Run"),
        Column("Step", "m", 0),
        Column("Zone", "m", 1),
        Column("Levels", "", 0),
        *COMPARED,
        Column("1981", "s", 0),
        Column("Today", "s", 2),
    ]
    chainages = Table(
        [Column("Run"), Column("Printed", "m"), Column("Today", "m")],
        [(run[0], _listed(run[6]), now) for run, now in zip(runs, places, strict=True)],
    )
    spread, deeper, shallow = (
        change(max(cost[:4]), min(cost[:4])),
        change(min(cost[4:7]), cost[3]),
        change(cost[-1], min(cost)),
    )
    claims = [
        Claim(
            "§8.18.3",
            "the first pass's manhole step hardly matters (0.1%)",
            spread <= 0.25,
            f"The final cost varies by {spread:.2f}%; the test is 0.25%",
        ),
        Claim(
            "§8.18.3",
            "a deeper zone with the same levels gains nothing",
            deeper > -0.05,
            f"The best of 2 to 4 m is {deeper:+.2f}% on 1 m; the test is 0.05%",
        ),
        Claim(
            "§8.18.3",
            "the cross-drains stay put for levels up to 0.2 m apart",
            len(set(places[7:10])) == 1,
            f"Runs 51 to 53 give {len(set(places[7:10]))} different layouts",
        ),
        Claim(
            "§8.18.3",
            "placing them by a minimum-cover design costs about 1% more",
            0.5 <= shallow <= 2,
            f"It costs {shallow:.2f}% more than the best; the test is a factor of two",
        ),
    ]
    note = (
        "The last run, with one level, is from the text. "
        "Runs that the table repeats are shown once. Today's seconds include the baseline."
    )
    return Study(
        [note], {"Costs": Table(columns, rows), "Cross-drain chainages": chainages}, claims, ["network4"]
    )


def resolution_study() -> Study:
    """§8.18.4 and Figure 8.14: the cost against the spacing of possible cross-drains."""
    metres, cards = PRINTED["resolution"]["metres"], reconstruction("network4")
    designs = [
        run_crossvar(cards, Parameters(2, 1, 25, 100, 1.0, 100, 11, 3, spacing // 100)) for spacing in metres
    ]
    costs = [design.cost for design in designs]
    rows = [
        (spacing, d.cost, change(d.cost, costs[0]), _chainages(d))
        for spacing, d in zip(metres, designs, strict=True)
    ]
    columns = [Column("Resolution", "m", 0), *COMPARED[2:], Column("Cross-drains at", "m")]
    title = (
        "What Figure 8.14 plotted, on the reconstruction of Network 4: cost against cross-drain resolution"
    )
    trend, rises = 100 * np.polyfit(metres, costs, 1)[0], sum(a < b for a, b in pairwise(costs))
    evidence = (
        f"A fitted line changes by £{trend:+.0f} for each 100 m, "
        f"and the cost rises in {rises} of {len(costs) - 1} steps"
    )
    claim = Claim("§8.18.4", "the cost tends to fall as the resolution gets finer", trend > 0, evidence)
    chart = Chart(title, "Spacing of possible cross-drains (m)", "Cost (£)", [Series("", metres, costs)])
    return Study(
        ["The printed costs were only in the lost figure."],
        {"": Table(columns, rows)},
        [claim],
        ["network4"],
        [chart],
    )
