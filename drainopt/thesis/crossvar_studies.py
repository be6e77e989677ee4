"""§8.11 and §8.18: CROSSVAR."""

from itertools import pairwise

import numpy as np

from ..cards.network import Parameters
from ..crossvar import run_crossvar
from ..isdp.hydraulics import full_bore
from ..model.design import Design
from ..model.rainfall import bilham_holland
from ..output.sections import Chart, Series
from ..output.table import Cell, Column, Table
from .claims import PRINTED_DATA, Claim
from .stand_ins import stand_in
from .study import COMPARED, PRINTED, Study, change, compared, listed, timed


def flows_study(seed: int) -> Study:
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
            decided_by=PRINTED_DATA,
        ),
        Claim(
            "§8.11",
            f"the flow is {said}% higher in case (b)",
            abs(found - said) <= 1,
            f"The thesis's own rainfall formula gives {found:.1f}% from its own times",
            decided_by=PRINTED_DATA,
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
    return listed([crossing.chainage_m for crossing in design.cross_drains])


def table_8_4(seed: int) -> Study:
    """The stability of the cross-drains on Network 4."""
    runs, cards = PRINTED["table_8_4"]["runs"], stand_in("network4", seed)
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
        [(run[0], listed(run[6]), now) for run, now in zip(runs, places, strict=True)],
    )
    then = [run[4] for run in runs]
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
            "spread, %",
            [spread],
            change(max(then[:4]), min(then[:4])),
        ),
        Claim(
            "§8.18.3",
            "a deeper zone with the same levels gains nothing",
            deeper > -0.05,
            f"The best of 2 to 4 m is {deeper:+.2f}% on 1 m; the test is 0.05%",
            "change, %",
            [deeper],
            change(min(then[4:7]), then[3]),
        ),
        Claim(
            "§8.18.3",
            "the cross-drains stay put for levels up to 0.2 m apart",
            len(set(places[7:10])) == 1,
            f"Runs 51 to 53 give {len(set(places[7:10]))} different layouts",
            "layouts",
            [len(set(places[7:10]))],
            1,
        ),
        Claim(
            "§8.18.3",
            "placing them by a minimum-cover design costs about 1% more",
            0.5 <= shallow <= 2,
            f"It costs {shallow:.2f}% more than the best; the test is a factor of two",
            "dearer, %",
            [shallow],
            change(then[-1], min(then)),
        ),
    ]
    note = (
        "The last run, with one level, is from the text. "
        "Runs that the table repeats are shown once. Today's seconds include the baseline."
    )
    return Study(
        [note], {"Costs": Table(columns, rows), "Cross-drain chainages": chainages}, claims, ["network4"]
    )


def resolution_study(seed: int) -> Study:
    """§8.18.4 and Figure 8.14: the cost against the spacing of possible cross-drains."""
    metres, cards = PRINTED["resolution"]["metres"], stand_in("network4", seed)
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
    claim = Claim(
        "§8.18.4",
        "the cost tends to fall as the resolution gets finer",
        trend > 0,
        evidence,
        "rise for each 100 m, %",
        [100 * trend / costs[0]],
    )
    chart = Chart(title, "Spacing of possible cross-drains (m)", "Cost (£)", [Series("", metres, costs)])
    return Study(
        ["The printed costs were only in the lost figure."],
        {"": Table(columns, rows)},
        [claim],
        ["network4"],
        [chart],
    )
