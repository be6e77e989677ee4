"""§8.4 and §8.5: the searches for one and two cross-drains."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ..crossvar import PLACING, run_crossvar
from ..output.sections import Chart, Series
from ..output.table import Column, Table
from ..search.optimise import conventional
from .claims import PRINTED_DATA, Claim
from .networks import GRIDS, cross_drain_cost, manvar_deck
from .searches import fibonacci_search, polytope_search
from .stand_ins import ROAD_LENGTH, stand_in
from .study import COMPARED, PRINTED, Study, change, compared, listed

_BEST = (
    Column("Method"),
    Column("Runs of MANVAR", "", 0),
    Column("Above the base", "m"),
    Column("Cost", "£", 0),
    Column("Against the base alone", "%", 2),
)


@lru_cache(2)
def _cost(seed: int) -> Callable[..., float]:
    return cross_drain_cost(stand_in("network3", seed))


@lru_cache(2)
def _crossvar_on_network3(seed: int) -> tuple[float, ...]:
    design = run_crossvar(stand_in("network3", seed), replace(PLACING, step=120, max_spacing=120))
    return tuple(sorted(ROAD_LENGTH - crossing.chainage_m for crossing in design.cross_drains))


def _against_crossvar(seed: int, searches: Mapping[str, Mapping[Any, float]]) -> Table:
    """Each search's best, and CROSSVAR's cross-drains priced by the same runs of MANVAR."""
    alone, placed = _cost(seed)(), _crossvar_on_network3(seed)
    found = [
        (name, len(tried), *min(tried.items(), key=lambda item: item[1])) for name, tried in searches.items()
    ]
    rows = [
        (name, runs, listed(at), cost, change(cost, alone))
        for name, runs, at, cost in [*found, ("CROSSVAR", None, placed, _cost(seed)(*placed))]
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
        (n + 1, listed(printed[n]) if n < len(printed) else "stopped", listed(point))
        for n, point in enumerate(asked)
    ]
    agree = sum(a == b for a, b in zip(printed, asked, strict=False))
    claim = Claim(
        section,
        "the search visits the printed points, in order",
        agree == len(printed),
        f"Fed the printed costs, it visits {agree} of {len(printed)}",
        decided_by=PRINTED_DATA,
    )
    return Table([Column("Step", "", 0), Column("Printed", "m"), Column("Today", "m")], rows), claim


def fibonacci_study(seed: int) -> Study:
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
        for (x,), row in zip(
            costs, compared(list(costs.values()), [_cost(seed)(*x) for x in costs]), strict=True
        )
    ]
    narrow, wide = (
        fibonacci_search(_cost(seed), span) for span in (positions, range(40, int(ROAD_LENGTH) - 30, step))
    )
    best = min(wide, key=lambda x: wide[x])
    tables = {
        "Exact: the search fed the printed costs": replay,
        "The printed points on the reconstruction": Table(
            [Column("Above the base", "m", 0), *COMPARED], rows
        ),
        "Working searches on the reconstruction": _against_crossvar(
            seed, {f"Fibonacci, {low} to {high} m": narrow, "Fibonacci, whole road": wide}
        ),
    }
    claims = [
        exact,
        Claim(
            "§8.4",
            f"{len(positions)} positions take {printed['evaluations']} runs",
            len(narrow) == printed["evaluations"],
            f"They take {len(narrow)}",
            decided_by=PRINTED_DATA,
        ),
        Claim(
            "§8.4.2",
            f"the best single cross-drain lies outside {low} to {high} m",
            not low <= best <= high,
            f"The search of the whole road ends at {best:g} m",
            "best position, m",
            [best],
            min(PRINTED["table_8_2"]["runs"], key=lambda run: run[1])[0],
        ),
    ]
    return Study([], tables, claims, ["network3"])


def single_study(seed: int) -> Study:
    """Table 8.2 and Figure 8.3: the cost against the position of one cross-drain."""
    printed, cost = PRINTED["table_8_2"], _cost(seed)
    at, manual = printed["manual"]
    usual = conventional(manvar_deck(stand_in("network3", seed), GRIDS["network3"], [at]).scheme()).cost
    names = [*(f"{x} m" for x, _ in printed["runs"]), "base alone", f"minimum cover, {at} m"]
    then, now = (
        [*(c for _, c in printed["runs"]), printed["base_alone"], manual],
        [*(cost(x) for x, _ in printed["runs"]), cost(), usual],
    )
    rows = [(name, *row) for name, row in zip(names, compared(then, now), strict=True)]
    curve = {x: cost(x) for x in range(40, int(ROAD_LENGTH) - 30, 40)}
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
            "local minima",
            [dips],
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
                "dearer, %",
                [found],
                said,
            )
        )
    tables = {
        "": Table([Column("Cross-drain"), *COMPARED], rows),
        "Against CROSSVAR": _against_crossvar(seed, {"Every 40 m": curve}),
    }
    return Study([], tables, claims, ["network3"], [chart])


def polytope_study(seed: int) -> Study:
    """Table 8.3: the search replayed on the printed costs, then run on the reconstruction."""
    costs: dict[tuple[float, ...], float] = {(x1, x2): cost for x1, x2, cost in PRINTED["table_8_3"]["runs"]}
    (x1, x2), (_, beyond), *_ = costs

    def search(cost: Callable[..., float], least: float | None = None) -> dict[tuple[float, float], float]:
        return polytope_search(cost, (x1, x2), beyond - x2, ROAD_LENGTH, least)

    replay, exact = _replay("Table 8.3", list(costs), _fed(search, costs))
    rows = [
        (*x, *row)
        for x, row in zip(
            costs, compared(list(costs.values()), [_cost(seed)(*x) for x in costs]), strict=True
        )
    ]
    tables = {
        "Exact: the search fed the printed costs": replay,
        "The printed vertices on the reconstruction": Table(
            [Column("x1", "m", 0), Column("x2", "m", 0), *COMPARED], rows
        ),
        "Working searches on the reconstruction": _against_crossvar(
            seed, {"Polytope": search(_cost(seed)), "Polytope, halved twice": search(_cost(seed), 50)}
        ),
    }
    placed, pair = _crossvar_on_network3(seed), min(search(_cost(seed), 50).values())
    gain = change(_cost(seed)(*placed), pair)
    finding = (
        "§8.5.3 expects several cross-drains to be cheaper than one or two. On the stand-in, "
        f"CROSSVAR places {len(placed)}, at {gain:+.2f}% on the best pair."
    )
    return Study([], tables, [exact], ["network3"], findings=[finding])
