"""§7.14.5: the 840 m example, against its conventional design."""

from ...model.design import Design
from ...output.table import Column, Table
from ..claims import Claim
from ..comparing import COMPARED_COLUMNS, against_printed, change, compared
from ..printed import PRINTED
from ..runner import Runner, cost_for_saving, cost_of
from ..study import Study

_CLUES = (
    "The text gives clues to the lost ground: the optimum has six inner manholes, and it takes the middle "
    "slope from 375 to 300 mm and the last pipe from 450 to 375 mm. Each stand-in keeps them."
)


def example_study(runner: Runner) -> Study:
    """MOD's design and the conventional one, beside their printed costs."""
    printed = PRINTED["example"]
    network = runner.network("run840")
    deck = network.deck()
    optimal = runner.mod("run840", deck)
    conventional = runner.conventional("run840", deck)

    printed_costs = [printed["optimal"], printed["conventional"]]
    costs = [cost_of(optimal), cost_of(conventional)]
    optimal_row, conventional_row = compared(printed_costs, costs)
    dearer = change(cost_of(conventional), cost_for_saving(optimal))
    conventional_row = conventional_row._replace(today_change=dearer)
    columns = [
        Column("Design"),
        *COMPARED_COLUMNS,
        Column("Inner manholes", "printed", 0),
        Column("Inner manholes", "today", 0),
    ]
    rows = [
        ("optimal", *optimal_row, printed["intermediate_manholes"], _inner_manholes(optimal)),
        ("conventional", *conventional_row, None, _inner_manholes(conventional)),
    ]
    claim = Claim(
        "§7.14.5",
        f"the conventional design is {conventional_row.printed_change:.0f}% dearer",
        holds=abs(conventional_row.today_change - conventional_row.printed_change) <= 5,
        test="The test is 5 points",
        measure="dearer, %",
        figures=[conventional_row.today_change],
        printed=conventional_row.printed_change,
    )
    findings = against_printed(network, printed_costs, costs)
    return Study([_CLUES], {"": Table(columns, rows)}, [claim], findings=findings)


def _inner_manholes(design: Design | None) -> int | None:
    """The manholes that are not at the end of a branch."""
    return len(design.pipes) - len(design.along) if design else None
