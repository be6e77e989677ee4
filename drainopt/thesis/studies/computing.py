"""§7.14.3: how much computing is worth doing, judged from the runs of Table 7.1.

The thesis's rule is that each extra pound of computing should save at least twenty in construction. The rule
therefore picks the run for which the cost of construction, plus twenty times the cost of computing, is least.
"""

import math
from collections.abc import Mapping

import numpy as np

from ...output.table import Column, Table
from ..claims import PRINTED_DATA, Claim
from ..comparing import cheapest_of
from ..printed import PRINTED, TABLE_7_1
from ..work import POUNDS_A_SECOND, price_in_1981, seconds_a_pipe

LEAST_RETURN: float = PRINTED["computing"]["least_return"]
MOST_SECONDS: float = PRINTED["computing"]["most_seconds"]

RUNS = range(4, 23)
"""The runs of Network 3 with 2 min of entry.

The last two have a least spacing of 60 m. Their designs keep the others' 30 m too, so they are fair rivals,
and run 21 has the very grid that §7.14.3 goes on to advise.
"""

NOTE = (
    f"The thesis's rule is that each extra pound of computing must save at least £{LEAST_RETURN}, and the "
    "last column of that table shows the run at which the rule stops."
)

ByRun = Mapping[int, float]
"""A figure for each run, by its number in Table 7.1."""


def most_work_worth_doing() -> float:
    """The pipes that the ICL 1906S could try in the time at which the thesis would stop."""
    return MOST_SECONDS / seconds_a_pipe()


def picked_by_rule(costs: ByRun, computing: ByRun) -> int | None:
    """The run that the thesis's rule picks, or None if none has a design.

    >>> picked_by_rule({1: 1000, 2: 900, 3: 880}, {1: 1, 2: 3, 3: 5})
    2
    """
    weighted = {number: costs[number] + LEAST_RETURN * pounds for number, pounds in computing.items()}
    return cheapest_of(weighted)


def _printed_computing() -> dict[int, float]:
    return {number: TABLE_7_1[number].seconds * POUNDS_A_SECOND for number in RUNS}


def _picked_as_printed() -> int:
    number = picked_by_rule({number: run.cost for number, run in TABLE_7_1.items()}, _printed_computing())
    assert number is not None
    return number


def _picked_today(costs: ByRun, work: ByRun) -> int | None:
    return picked_by_rule(costs, {number: price_in_1981(pipes) for number, pipes in work.items()})


def table(costs: ByRun, work: ByRun, conventional: float) -> Table:
    """Each run's computing and its saving on the conventional design, from the quickest in 1981."""
    columns = [
        Column("Run", "", 0),
        Column("Computing", "printed, £", 1),
        Column("Saving", "printed, £", 0),
        Column("Work", "pipes tried", 0),
        Column("Computing", "today's work, 1981 £", 1),
        Column("Saving", "today, £", 0),
        Column("The rule picks it"),
    ]
    printed_computing = _printed_computing()
    printed_conventional = PRINTED["table_7_1"]["minimum_gradient"]
    picked = {"as printed": _picked_as_printed(), "today": _picked_today(costs, work)}
    rows = []
    for number in sorted(printed_computing, key=printed_computing.__getitem__):
        then = printed_computing[number], printed_conventional - TABLE_7_1[number].cost
        now = work[number], price_in_1981(work[number]), conventional - costs[number]
        picked_by = " and ".join(which for which, best in picked.items() if best == number)
        rows.append((number, *then, *now, picked_by))
    return Table(columns, rows)


def claims(costs: ByRun, work: ByRun) -> list[Claim]:
    """Where the rule stops, on the printed runs and on today's."""
    picked = TABLE_7_1[_picked_as_printed()]
    cheaper = [TABLE_7_1[number] for number in RUNS if TABLE_7_1[number].cost < picked.cost]
    next_seconds = min((run.seconds for run in cheaper), default=math.inf)
    on_printed = Claim(
        "§7.14.3",
        f"the printed runs stop being worth their computing at about {MOST_SECONDS} s",
        holds=MOST_SECONDS / 2 <= picked.seconds <= MOST_SECONDS * 2,
        evidence=(
            f"The rule picks a run of {picked.seconds} s, and the next cheaper design took "
            f"{next_seconds} s. The test is a factor of two"
        ),
        decided_by=PRINTED_DATA,
    )

    number = _picked_today(costs, work)
    pipes = math.nan if number is None else work[number]
    limit = most_work_worth_doing()
    on_today = Claim(
        "§7.14.3",
        f"work past {MOST_SECONDS} s on the ICL 1906S is not worth its cost",
        holds=pipes <= limit,
        evidence=(
            f"The rule picks run {number}. In that time the 1906S could try {limit / 1000:.0f} thousand pipes"
        ),
        measure="work of the run that the rule picks, thousand pipes",
        figures=[pipes / 1000],
    )
    return [on_printed, on_today]


def findings(work: ByRun) -> list[str]:
    """How well the count of work stands for the printed times."""
    ratios = np.array([work[number] * seconds_a_pipe() / TABLE_7_1[number].seconds for number in work])
    ratios = ratios[np.isfinite(ratios)]
    if not ratios.size:
        return []
    return [
        f"Today's work would have taken the 1906S {ratios.min():.2f} to {ratios.max():.2f} times the "
        f"printed seconds, and {np.median(ratios):.2f} times at the median."
    ]
