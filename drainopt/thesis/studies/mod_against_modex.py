"""§8.18.1: MODEX, with no cross-drains to place, should do as MOD does."""

import numpy as np

from ...cards.network import Parameters
from ...output.table import Cell, Column, Table
from ..claims import Claim
from ..comparing import AGREEMENT_COLUMNS, Agreement, agreement
from ..runner import Runner, cost_of
from ..study import Study

CASES = (("run840", 2, "identical"), ("network3", 2, "slightly apart"), ("network3", 4, "slightly apart"))
"""Each network, its time of entry in minutes, and what the thesis says of the two results."""

SAME_PERCENT = 0.005
"""Our test of "identical". It is under a pound on the 840 m run."""

CLOSE_PERCENT = 0.5
"""Our test of "substantially identical"."""


def modex_study(runner: Runner) -> Study:
    """The thesis's three test runs, all on the grid of the 840 m example."""
    runner.explain("The cards have no cross-drain sets, so `crossvar` runs SORT and MODEX on them just once.")
    rows: list[tuple[Cell, ...]] = []
    agreements: list[Agreement] = []
    for name, entry_min, printed in CASES:
        network = runner.network(name)
        deck = network.deck(step=10, zone_depth=1.0, levels=11, entry_min=entry_min)
        parameters = Parameters(
            entry_min=entry_min,
            min_spacing=deck.spacing[0],
            max_spacing=deck.spacing[1],
            zone_depth=1.0,
            step=10,
            levels=deck.levels,
            zones=deck.zones,
        )
        run_name = f"{name}-entry{entry_min}"
        by_mod = runner.mod(run_name, deck)
        cards = network.with_base_cross_drains
        by_modex = runner.crossvar(run_name, name, cards, parameters, same_for_second_pass=True)
        agreements.append(agreement(by_mod, by_modex))
        rows.append((network.label, entry_min, printed, cost_of(by_mod), cost_of(by_modex), *agreements[-1]))
    columns = [
        Column("Reconstruction"),
        Column("Entry", "min", 0),
        Column("Printed"),
        Column("MOD", "£", 0),
        Column("MODEX", "£", 0),
        *AGREEMENT_COLUMNS,
    ]

    on_840, *on_network3 = agreements
    difference_on_840 = abs(on_840.difference)
    difference_on_network3 = np.max([abs(found.difference) for found in on_network3])
    same_pipes = "the same" if on_840.same_sizes_too == "yes" else "not the same"
    claims = [
        Claim(
            "§8.18.1",
            "MOD and MODEX agree exactly on the 840 m run",
            holds=on_840.same_sizes_too == "yes" and difference_on_840 < SAME_PERCENT,
            evidence=f"Their manholes and sizes are {same_pipes}",
            measure="difference, %",
            figures=[difference_on_840],
            printed=0,
            network="run840",
        ),
        Claim(
            "§8.18.1",
            "they are substantially the same on Network 3",
            holds=difference_on_network3 <= CLOSE_PERCENT,
            test=f"That is the greater of the two, and the test is {CLOSE_PERCENT}%",
            measure="difference, %",
            figures=[difference_on_network3],
        ),
    ]
    note = "The thesis does not give its two sets of design parameters. Here they are two times of entry."
    return Study([note], {"": Table(columns, rows)}, claims)
