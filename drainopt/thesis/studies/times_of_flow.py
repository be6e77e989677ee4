"""§8.11: how a cross-drain changes the time of flow, and so the design flow."""

from ...isdp.hydraulics import full_bore
from ...model.rainfall import bilham_holland
from ...output.table import Column, Table
from ..claims import PRINTED_DATA, Claim
from ..comparing import change
from ..printed import PRINTED
from ..runner import Runner
from ..study import Study

# The example gives neither, so these are the values that the thesis uses everywhere else.
ENTRY_SECONDS = 120
ROUGHNESS = 0.00015


def flows_study(runner: Runner) -> Study:
    """The example's two cases: (a) one small drain all the way, and (b) a cross-drain into a larger one."""
    runner.explain(
        "This study runs no deck. Its figures come from the lengths and sizes that section 8.11 prints, by "
        "the 1981 routines for velocity and rainfall, VELOC and RAIN."
    )
    printed = PRINTED["flows"]
    whole_length, carrier_length = printed["lengths"]
    small, large = printed["diameters"]
    slow, _ = full_bore(printed["slope"], small, ROUGHNESS)
    fast, _ = full_bore(printed["slope"], large, ROUGHNESS)
    time_a = ENTRY_SECONDS + whole_length / slow
    time_b = ENTRY_SECONDS + (whole_length - carrier_length) / slow + carrier_length / fast

    printed_a, printed_b = printed["seconds"]
    printed_rise = printed["difference_percent"]
    rise_from_printed_times = _rise_in_flow(printed_a, printed_b)
    rows = [
        ("t(a), s", printed_a, time_a),
        ("t(b), s", printed_b, time_b),
        ("Q(b) over Q(a), %", printed_rise, _rise_in_flow(time_a, time_b)),
        ("The same from the printed times, %", printed_rise, rise_from_printed_times),
    ]
    table = Table([Column("Quantity"), Column("Printed", "", 0), Column("Today", "", 1)], rows)

    greatest_miss = max(abs(change(time_a, printed_a)), abs(change(time_b, printed_b)))
    claims = [
        Claim(
            "§8.11",
            "the two times of flow are as printed",
            holds=greatest_miss <= 5,
            evidence=f"They are within {greatest_miss:.1f}%, and the test is 5%",
            decided_by=PRINTED_DATA,
        ),
        Claim(
            "§8.11",
            f"the flow is {printed_rise}% higher in case (b)",
            holds=abs(rise_from_printed_times - printed_rise) <= 1,
            evidence=(
                f"The thesis's own rainfall formula gives {rise_from_printed_times:.1f}% from its own times"
            ),
            decided_by=PRINTED_DATA,
        ),
    ]
    note = (
        "This comparison is exact, as it needs no lost figure. Today's times take 2 min of entry, and leave "
        "out the cross-drain, whose length is not given."
    )
    return Study([note], {"": table}, claims)


def _rise_in_flow(seconds_a: float, seconds_b: float) -> float:
    """The area is the same in both cases, so the flow rises as the intensity does."""
    return change(bilham_holland(seconds_b / 60), bilham_holland(seconds_a / 60))
